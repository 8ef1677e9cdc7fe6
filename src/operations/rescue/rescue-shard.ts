import { z } from 'zod';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { ourShard, type Entry } from '../entry.ts';
import { shardFields, type Interest, type OperationKind } from '../kind.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { RescueShard } from '../operation.ts';
import { whyNoTarget } from '../safety.ts';
import { failed, needless, refused, wait, type Step } from '../step.ts';
import { whileForcing } from './forcing.ts';
import { whileRefounding } from './refounding.ts';
import { situationOf, whyLeftAlone } from './survivors.ts';

const AWAIT_COUNT_FOR_MS = 15_000;

const survivor = { replica: z.string(), documents: z.number() };
const newLeader = { node: z.string(), type: z.enum(['NRT', 'TLOG']) };

/** Gives a shard a leader that lacks updates. It sets safety rules 1, 3 and 9 aside, and so runs only on an operator's order. */
export const rescueShard = {
  schema: z.object({
    action: z.literal('RESCUESHARD'),
    ...shardFields,
    situation: z.string(),
    remove: z.array(z.string()),
    from: z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('replica'), ...survivor }),
      z.object({ kind: z.literal('pull'), ...survivor, ...newLeader, dataDir: z.string() }),
      z.object({
        kind: z.literal('backup'),
        ...newLeader,
        location: z.string(),
        repository: z.string().optional(),
        shardBackupId: z.string(),
      }),
    ]),
  }),
  phases: ['checking', 'rescuing'],
  describe: ({ from, ...shard }) =>
    `rescue ${shardLabel(shard)} from ${from.kind === 'backup' ? 'a backup' : from.replica}`,
  withoutSecrets: (operation) => operation,
  footprint: () => ({}),
  interest,
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<RescueShard>;

function interest({ phase, rescue }: Entry, operation: RescueShard, view: ShardView): Interest {
  const cores = view.shard.replicas;
  if (phase === 'checking') return { cores, count: survivorOf(operation, view) };
  const leader = usableLeader(view, view.shard);
  if (operation.from.kind !== 'backup' || rescue?.restoredAt !== undefined)
    return { cores, election: true, count: leader };
  return { cores, coreTask: leader && rescue?.restore && { node: leader.node, id: rescue.restore.id } };
}

function nextStep(entry: Entry, operation: RescueShard, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view)
    return entry.phase === 'checking' ? needless('the shard no longer exists') : failed('the shard was deleted');
  if (entry.phase === 'checking') return whileChecking(entry, operation, view, seen);
  const { from } = operation;
  return from.kind === 'replica'
    ? whileForcing(entry, operation, from, view, seen)
    : whileRefounding(entry, operation, from, view, seen);
}

function whileChecking(entry: Entry, operation: RescueShard, view: ShardView, seen: Observation): Step {
  const { from, remove } = operation;
  if (!seen.isRequested) return refused('notConfirmed', 'only an operator can order a rescue');
  const leader = usableLeader(view, view.shard);
  if (leader) return needless(`${leader.name} on ${leader.node} leads the shard`);
  const obstacle = whyLeftAlone(view) ?? (from.kind === 'backup' ? whyNoTarget(view, from.node) : undefined);
  if (obstacle) return refused('cannotElect', obstacle);
  if (situationOf(view, seen.probes) !== operation.situation)
    return refused('notConfirmed', "the shard's replicas are no longer as they were shown");
  if (from.kind !== 'backup' && seen.count?.documents !== from.documents) {
    return !seen.count && seen.now - entry.startedAt < AWAIT_COUNT_FOR_MS
      ? wait(`counting the documents of ${from.replica}`)
      : refused('notConfirmed', `${from.replica} no longer shows the ${from.documents} documents that were confirmed`);
  }
  const doomed = view.shard.replicas.filter(({ name }) => remove.includes(name));
  const namesOf = (replicas: readonly Replica[]) => replicas.map(({ name }) => name);
  const rescue = {
    away: namesOf(doomed.filter(({ node }) => !view.liveNodes.has(node))),
    silent: namesOf(doomed.filter(({ core }) => !seen.probes.has(core))),
  };
  return { kind: 'advance', entry: { ...entry, phase: 'rescuing', rescue }, note: 'the shard is as it was shown' };
}

function survivorOf({ from }: RescueShard, { shard }: ShardView): Replica | undefined {
  return shard.replicas.find(({ name }) => from.kind !== 'backup' && name === from.replica);
}
