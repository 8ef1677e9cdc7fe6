import type { Unplaced } from '../../cluster/change.ts';
import { findShard, shardLabel, type Shard, type ShardRef } from '../../cluster/cluster.ts';
import { isInTransition, isUsable, usableLeader } from '../../cluster/health.ts';
import { servingType } from '../../cluster/replica-type.ts';
import { isReplicaChange, type Operation } from '../../operations/operation.ts';
import { fixViolations, place, type PlanRequest, type Work } from '../../placement/planner.ts';
import { spareReplicas, type Resize, type SplitIntent } from '../../triggers/index-size/intent.ts';
import type { PlanPart } from '../action.ts';
import { SplitRoom } from './split-room.ts';

const NOTHING: PlanPart = { operations: [], unplaced: [] };

/** Plans up to `maxOps` operations on shards that are past a bound, and then mends the children of earlier splits. */
export function* planSplits(intent: SplitIntent, request: PlanRequest): Work<PlanPart> {
  const { cluster } = request;
  const busy = new Set(request.inFlight.map(shardLabel));
  const room = new SplitRoom(cluster);
  const operations: Operation[] = [];
  const unplaced: Unplaced[] = [];
  const soFar = () => ({ ...request, inFlight: [...request.inFlight, ...operations.filter(isReplicaChange)] });

  const resized = new Set<string>();
  for (const resize of intent.resizes) {
    if (resized.size >= intent.maxOps) break;
    const collection = cluster.collections.get(resize.collection);
    const shard = findShard(cluster, resize);
    if (!collection || shard?.state !== 'active' || isInTransition(collection, shard)) continue;
    if (request.includes?.(collection) === false) continue;

    const spare = spareReplicas(collection, shard);
    let part = NOTHING;
    if (busy.has(shardLabel(resize))) part = postponed(resize, 'an operation is changing its replicas now');
    else if (resize.action === 'SPLITSHARD') part = split(resize, shard, intent, room);
    else if (resize.action === 'ADDREPLICA' && spare < 1) part = yield* addReplica(resize, shard, soFar());
    else if (resize.action === 'DELETEREPLICA' && spare > 0) part = deleteSpare(resize, shard, request);
    if (part.operations.length > 0) resized.add(shardLabel(resize));
    operations.push(...part.operations);
    unplaced.push(...part.unplaced);
  }

  const children = intent.children.filter((child) => !resized.has(shardLabel(child)));
  const mending = children.length > 0 ? yield* mend(children, soFar()) : NOTHING;
  return {
    operations: [...operations, ...mending.operations],
    unplaced: [...unplaced, ...mending.unplaced],
    unsupportedOps: intent.unsupportedOps,
  };
}

function postponed({ action, collection, shard }: Resize, why: string): PlanPart {
  const verb = { SPLITSHARD: 'be split', ADDREPLICA: 'get a replica', DELETEREPLICA: 'lose a replica' }[action];
  const message = `${shardLabel({ collection, shard })} cannot ${verb} yet: ${why}.`;
  return { operations: [], unplaced: [{ collection, shard, type: 'NRT', message }] };
}

function split(resize: Resize, shard: Shard, { split: options }: SplitIntent, room: SplitRoom): PlanPart {
  const why = room.reserve(shard, options.splitMethod);
  if (why !== undefined) return postponed(resize, why);
  return { operations: [{ ...resize, ...options, action: 'SPLITSHARD' }], unplaced: [] };
}

function* addReplica({ collection, reason }: Resize, shard: Shard, request: PlanRequest): Work<PlanPart> {
  const type = servingType(shard);
  const { changes, unplaced } = yield* place(request, [{ collection, shard: shard.name, type, reason }]);
  return { operations: changes, unplaced };
}

/** The newest follower of a type that the shard has too many of. */
function deleteSpare(resize: Resize, shard: Shard, { cluster }: PlanRequest): PlanPart {
  const leader = usableLeader(cluster, shard);
  if (!leader || !shard.replicas.every((replica) => isUsable(cluster, replica)))
    return postponed(resize, 'it lacks a leader, or not all of its replicas are usable');
  const wanted = cluster.collections.get(resize.collection)?.wantedReplicas;
  const spare = shard.replicas.findLast(
    (replica) =>
      replica !== leader &&
      shard.replicas.filter(({ type }) => type === replica.type).length > (wanted?.[replica.type] ?? 0),
  );
  if (!spare) return NOTHING;
  const { name: replica, node: sourceNode, type } = spare;
  return { operations: [{ ...resize, action: 'DELETEREPLICA', replica, sourceNode, type }], unplaced: [] };
}

/** Moves only the children. A soft rule that cannot be kept is no reason to try again. */
function* mend(children: readonly ShardRef[], request: PlanRequest): Work<PlanPart> {
  const labels = new Set(children.map(shardLabel));
  const includesShard = ({ collection, name }: Shard) => labels.has(shardLabel({ collection, shard: name }));
  const narrowed = { ...request, includesShard };
  const { changes, unplaced } = yield* fixViolations(narrowed);
  if (unplaced.length === 0) return { operations: changes, unplaced };

  const model = request.model && {
    ...request.model,
    constraints: request.model.constraints.filter(({ strict }) => strict),
  };
  const rest = yield* fixViolations({ ...narrowed, model, inFlight: [...request.inFlight, ...changes] });
  return { operations: changes, unplaced: rest.unplaced.filter((entry) => labels.has(shardLabel(entry))) };
}
