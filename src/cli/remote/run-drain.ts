import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import { counted, listed, spoken } from '../../lib/words.ts';
import { drainsCancelledResponse, drainsResponse, type DrainReport } from '../../responses/orders.ts';
import { nodeQuery } from '../options.ts';
import { print, printable, printJson } from '../output.ts';
import { DaemonClient, Denied } from './daemon-client.ts';

const POLL_MS = 1000;

export async function runDrain(nodes: readonly string[], flags: DrainFlags): Promise<void> {
  const { zone: zones = [], zoneAttribute } = flags;
  const isOrder = nodes.length + zones.length > 0;
  if (zoneAttribute !== undefined && zones.length === 0) throw new InvalidInput('--zone-attribute needs --zone.');
  if (!isOrder && (flags.wait ?? flags.cancel ?? flags.removeZone))
    throw new InvalidInput('Name at least one node, or give --zone.');
  const client = new DaemonClient(flags.url);
  const query = new URLSearchParams(nodeQuery(nodes));
  for (const zone of zones) query.append('zone', zone);
  if (zoneAttribute !== undefined) query.set('zoneAttribute', zoneAttribute);
  const path = `/api/drains?${query.toString()}`;
  if (flags.cancel) {
    const reply = await client.delete(path, drainsCancelledResponse);
    return flags.json ? printJson(reply) : print(printable([`No longer draining ${listed(reply.cancelled)}.`]));
  }
  const order = flags.removeZone ? `${path}&removeZone=true` : path;
  let { drains } = await (isOrder ? client.post(order, '', drainsResponse) : client.get(path, drainsResponse));
  if (flags.wait) drains = await awaitEmpty(client, drains, flags.timeout);
  await (flags.json ? printJson({ drains }) : print(describe(drains) || 'No node is being drained.'));

  const unsafe = drains.filter(({ safeToRemove }) => !safeToRemove).map(({ node }) => node);
  if (flags.wait && unsafe.length > 0)
    throw new Error(
      `Do not remove ${listed(unsafe)} yet: ${spoken((flags.timeout ?? 0) * 1000)} have passed. The drain goes on.`,
    );
}

/** Progress goes to standard error. A daemon that does not answer is waited for, since another leader carries on. */
async function awaitEmpty(
  client: DaemonClient,
  first: readonly DrainReport[],
  timeoutSeconds = Infinity,
): Promise<readonly DrainReport[]> {
  const deadline = performance.now() + timeoutSeconds * 1000;
  const nodes = first.map(({ node }) => node);
  let [drains, news, told] = [first, describe(first), ''];
  while (!drains.every(({ safeToRemove }) => safeToRemove) && performance.now() < deadline) {
    if (news !== told) console.error((told = news));
    await sleep(Math.min(POLL_MS, deadline - performance.now()));
    try {
      ({ drains } = await client.get(`/api/drains?${nodeQuery(nodes)}`, drainsResponse));
      news = describe(drains);
    } catch (error) {
      if (error instanceof Denied) throw error;
      if (error instanceof InvalidInput)
        throw new Error(`Do not remove ${listed(nodes)}: a drain was cancelled, or a node left and joined again.`);
      news = printable([messageOf(error)]);
    }
  }
  return drains;
}

function describe(drains: readonly DrainReport[]): string {
  const obstacles = new Set(drains.flatMap((drain) => drain.obstacles));
  const lines = drains.map(({ node, replicas, moving, safeToRemove }) => {
    if (safeToRemove) return `${node} is empty, and safe to remove.`;
    if (replicas === 0) return `${node} is empty, but not yet certain to stay so`;
    return `${node}: ${counted(replicas, 'replica')} left, ${moving} being moved`;
  });
  return printable([...lines, ...[...obstacles].flatMap((text) => text.split('\n').map((line) => `  ${line}`))]);
}

export interface DrainFlags {
  readonly url: string;
  readonly wait?: boolean;
  /** In seconds. */
  readonly timeout?: number;
  readonly cancel?: boolean;
  readonly zone?: readonly string[];
  readonly zoneAttribute?: string;
  readonly removeZone?: boolean;
  readonly json?: boolean;
}
