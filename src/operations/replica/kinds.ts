import { z } from 'zod';
import { describeChange } from '../../cluster/change.ts';
import { REPLICA_TYPES } from '../../cluster/cluster.ts';
import { ourCopy, ourShard, type Entry } from '../entry.ts';
import { extraParams, shardFields, type Footprint, type Interest, type OperationKind } from '../kind.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { ReplicaOperation } from '../operation.ts';
import type { Step } from '../step.ts';
import { whileChecking } from './checking.ts';
import { whileCopying } from './copying.ts';
import { whileDeleting } from './deleting.ts';
import { whileDiffering } from './differing.ts';
import { whileUndoing } from './undoing.ts';

// A move is an add followed by a delete, so the three kinds share their phases.

type Kind<Action> = OperationKind<Extract<ReplicaOperation, { action: Action }>>;

const subject = {
  ...shardFields,
  type: z.enum(REPLICA_TYPES),
  sourceLost: z.boolean().optional(),
  sourceDown: z.boolean().optional(),
  toBeReplaced: z.boolean().optional(),
  sparesLeader: z.boolean().optional(),
  newCore: z.string().optional(),
  sharing: z.boolean().optional(),
  founding: z.boolean().optional(),
  addParams: extraParams.optional(),
  swap: z.string().optional(),
};
const source = { replica: z.string(), sourceNode: z.string() };
const target = { targetNode: z.string() };

const shared = {
  describe: describeChange,
  withoutSecrets: <Operation extends ReplicaOperation>(operation: Operation): Operation =>
    'addParams' in operation ? { ...operation, addParams: undefined } : operation,
  footprint,
  interest,
  progressOf: 'copy',
  nextStep,
} as const;

export const addReplica = {
  ...shared,
  schema: z.object({ action: z.literal('ADDREPLICA'), ...subject, ...target }),
  phases: ['checking', 'copying', 'undoing'],
} satisfies Kind<'ADDREPLICA'>;

/** `undoing` turns back into `deleting` only if the shard can no longer spare the copy. */
export const moveReplica = {
  ...shared,
  schema: z.object({ action: z.literal('MOVEREPLICA'), ...subject, ...source, ...target }),
  phases: ['checking', 'copying', 'deleting', 'undoing'],
} satisfies Kind<'MOVEREPLICA'>;

export const deleteReplica = {
  ...shared,
  schema: z.object({ action: z.literal('DELETEREPLICA'), ...subject, ...source }),
  phases: ['checking', 'deleting'],
} satisfies Kind<'DELETEREPLICA'>;

/** A copy always comes from the shard's leader, whichever replica is being moved. */
function footprint(operation: ReplicaOperation, shard: { leaderNode: string | undefined; bytes: number }): Footprint {
  // A new shard has nothing to copy, so a CREATE need not wait for a node's long copies.
  if (operation.action === 'DELETEREPLICA' || operation.founding) return {};
  return { into: operation.targetNode, outOf: shard.leaderNode, bytes: shard.bytes };
}

function interest(entry: Entry, { action }: ReplicaOperation, view: ShardView): Interest {
  const { phase, difference } = entry;
  // For the hours that a copy may take, only the copy is of interest.
  const copy = phase === 'copying' ? ourCopy(entry, view) : undefined;
  const mayHandOver = phase === 'checking' ? action === 'DELETEREPLICA' || difference : phase !== 'copying';
  return { cores: copy ? [copy] : view.shard.replicas, also: mayHandOver ? 'lossyElection' : undefined };
}

function nextStep(entry: Entry, operation: ReplicaOperation, seen: Observation): Step {
  const { phase } = entry;
  const differing = overDifference(entry, operation, seen);
  if (differing) return differing;
  if (phase === 'copying' && operation.action !== 'DELETEREPLICA') return whileCopying(entry, operation, seen);
  if (phase === 'deleting' && operation.action !== 'ADDREPLICA') return whileDeleting(entry, operation, seen);
  return phase === 'undoing' ? whileUndoing(entry, seen) : whileChecking(entry, operation, seen);
}

/** A difference is settled before anything else, except that a faulty copy is removed while it only follows. */
function overDifference(entry: Entry, operation: ReplicaOperation, seen: Observation): Step | undefined {
  const view = ourShard(entry, seen.view);
  if (!entry.difference || !view) return undefined;
  if (entry.phase === 'undoing') {
    const copy = ourCopy(entry, view);
    return copy?.leader ? whileDiffering(entry, entry.difference, view, copy, seen) : undefined;
  }
  const source = view.shard.replicas.find(({ name }) => 'replica' in operation && name === operation.replica);
  return source && whileDiffering(entry, entry.difference, view, source, seen);
}
