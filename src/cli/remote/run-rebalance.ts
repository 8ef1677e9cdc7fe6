import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../lib/errors.ts';
import { counted, spoken } from '../../lib/words.ts';
import { describeOperation } from '../../operations/kinds.ts';
import {
  rebalancePlanResponse,
  rebalanceResponse,
  rebalancesResponse,
  type RebalancePlan,
  type RebalanceReport,
} from '../../responses/orders.ts';
import { print, printable, printJson, section } from '../output.ts';
import { DaemonClient, Denied } from './daemon-client.ts';

const PATH = '/api/rebalances';
const POLL_MS = 1000;

export interface RebalanceFlags {
  readonly url: string;
  readonly leaders?: boolean;
  readonly dryRun?: boolean;
  readonly wait?: boolean;
  /** In seconds. */
  readonly timeout?: number;
  readonly cancel?: boolean;
  readonly json?: boolean;
}

export async function runRebalance(flags: RebalanceFlags): Promise<void> {
  const client = new DaemonClient(flags.url);
  const query = flags.leaders ? '?leaders=true' : '';
  if (flags.dryRun) {
    const plan = await client.get(`${PATH}/plan${query}`, rebalancePlanResponse);
    return flags.json ? printJson(plan) : print(describePlan(plan));
  }
  let { rebalance } = await (flags.cancel
    ? client.delete(PATH, rebalanceResponse)
    : client.post(PATH + query, '', rebalanceResponse));
  if (flags.wait) rebalance = await awaitEnd(client, rebalance, flags.timeout);
  await (flags.json ? printJson({ rebalance }) : print(describe(rebalance)));

  if (!flags.wait || rebalance.state === 'done') return;
  throw new Error(
    rebalance.state === 'running'
      ? `${spoken((flags.timeout ?? 0) * 1000)} have passed. The rebalance goes on.`
      : 'The rebalance was not finished.',
  );
}

/** Progress goes to standard error. A daemon that does not answer is waited for, since another leader carries on. */
async function awaitEnd(client: DaemonClient, first: RebalanceReport, timeoutSeconds = Infinity) {
  const deadline = performance.now() + timeoutSeconds * 1000;
  let [report, news, told] = [first, describe(first), ''];
  while (report.state === 'running' && performance.now() < deadline) {
    if (news !== told) console.error((told = news));
    await sleep(Math.min(POLL_MS, deadline - performance.now()));
    const reply = await client.get(PATH, rebalancesResponse).catch((error: unknown) => {
      if (error instanceof Denied) throw error;
      news = printable([messageOf(error)]);
    });
    if (!reply) continue;
    const latest = reply.rebalances.find(({ id }) => id === first.id);
    if (!latest) throw new Error('The daemon no longer knows this rebalance. Its history says how it ended.');
    [report, news] = [latest, describe(latest)];
  }
  return report;
}

function describe({ state, stage, operationsLeft, obstacles, undone }: RebalanceReport): string {
  const left = operationsLeft > 0 ? `: ${counted(operationsLeft, 'operation')} left` : '';
  const headline = {
    running: `Balancing the ${stage}${left}.`,
    done: 'The rebalance is done.',
    failed: 'The rebalance has left work undone:',
    cancelled: 'The rebalance is cancelled. Moves under way are finished.',
  }[state];
  const details = state === 'running' ? obstacles : undone;
  return printable([headline, ...details.flatMap((text) => text.split('\n').map((line) => `  ${line}`))]);
}

function describePlan({ operations, unplaced }: RebalancePlan): string {
  const movesReplicas = operations.some(({ action }) => action !== 'MOVELEADER');
  const then = movesReplicas ? ', and then level the leaders' : '';
  return printable([
    operations.length === 0
      ? 'A rebalance would move nothing.'
      : `A rebalance would make ${counted(operations.length, 'operation')}${then}:`,
    ...operations.map((operation) => `  ${describeOperation(operation)}: ${operation.reason}`),
    ...section('It would leave undone', unplaced),
  ]);
}
