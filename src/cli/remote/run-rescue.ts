import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import {
  rescueOptionsResponse,
  rescueResponse,
  type RescueChoice,
  type RescueOptions,
  type RescueProgress,
} from '../../responses/rescue.ts';
import { print, printable, printJson, section, table } from '../output.ts';
import { DaemonClient, Denied } from './daemon-client.ts';

const POLL_MS = 500;
/** Long enough for a daemon to restart. */
const MOST_FAILED_POLLS = 240;

const CONDITIONS: Readonly<Record<string, string>> = {
  upToDate: 'has every update',
  stale: 'has missed updates',
  pull: 'cannot lead',
  notAnswering: 'does not answer',
  away: 'its node is not live',
};

export interface RescueFlags {
  readonly url: string;
  readonly backup?: string;
  readonly location?: string;
  readonly repository?: string;
  readonly backupId?: string;
  readonly confirm?: string;
  readonly json?: boolean;
}

export async function runRescue(label: string, { url, json, ...flags }: RescueFlags): Promise<void> {
  const [, collection, shard] = /^([^/]+)\/([^/]+)$/.exec(label) ?? [];
  if (!collection || !shard) throw new InvalidInput(`'${label}' is no shard. Name one as in books/shard1.`);
  const client = new DaemonClient(url);
  const path = `/api/rescue?${new URLSearchParams({ collection, shard, ...flags }).toString()}`;
  if (flags.confirm === undefined) {
    const options = await client.get(path, rescueOptionsResponse);
    return json ? printJson(options) : print(describe(label, options, flags.backup !== undefined));
  }
  const end = await awaitEnd(client, await client.post(path, '', rescueResponse));
  if (json) await printJson(end);
  if (end.state !== 'done') throw new Error(printable([end.message]));
  if (!json)
    await print(printable([end.message, 'Run `solr-autoscaler check` for the replicas that the shard still lacks.']));
}

/** Progress goes to standard error. */
async function awaitEnd(client: DaemonClient, first: RescueProgress): Promise<RescueProgress> {
  const path = `/api/rescue/progress?${new URLSearchParams({ id: first.id }).toString()}`;
  let [progress, told, failures] = [first, '', 0];
  while (progress.state === 'running') {
    if (progress.message !== told) console.error(printable([(told = progress.message)]));
    await sleep(POLL_MS);
    try {
      [progress, failures] = [await client.get(path, rescueResponse), 0];
    } catch (error) {
      if (error instanceof Denied || ++failures === MOST_FAILED_POLLS)
        throw new Error(`${messageOf(error)} The rescue may go on: see ${path}`);
      progress = { ...progress, message: messageOf(error) };
    }
  }
  return progress;
}

function describe(label: string, { leader, replicas, choices }: RescueOptions, hasBackup: boolean): string {
  const rows = replicas.map(({ replica, node, type, condition, documents }) => [
    ...[replica, node, type],
    ...[String(documents ?? 'unknown'), CONDITIONS[condition] ?? condition],
  ]);
  const needsMore = leader === null && !hasBackup && choices.every(({ kind }) => kind !== 'election');
  return printable([
    leader === null ? `${label} has no leader.` : `${label} needs no rescue: ${leader} leads it.`,
    ...section('Replicas', table([['REPLICA', 'NODE', 'TYPE', 'DOCUMENTS', 'CONDITION'], ...rows])),
    ...choices.flatMap((choice, index) => section(`${index + 1}. ${choice.summary}`, detailsOf(choice))),
    ...(needsMore ? ['', 'To be offered a backup, name it with --backup and --location.'] : []),
  ]);
}

function detailsOf({ loses, steps, confirm }: RescueChoice): string[] {
  return [
    `Loses: ${loses}`,
    ...steps.map((step) => `By hand: ${step}`),
    ...(confirm === undefined ? [] : [`To do it, run this command again with --confirm ${confirm}`]),
  ];
}
