import type { Unplaced } from '../../cluster/change.ts';
import { shardLabel, type ReplicaType } from '../../cluster/cluster.ts';
import { whyNoCopy } from '../../cluster/health.ts';
import { leadingType } from '../../cluster/replica-type.ts';
import { newCoreName } from '../../operations/entry.ts';
import type { Operation } from '../../operations/operation.ts';
import { wordNoCopy } from '../../placement/objection.ts';
import { place, rebalanceReplicas, type PlanRequest, type WantedReplica } from '../../placement/planner.ts';
import type { Work } from '../../placement/work.ts';
import type { TriggerEvent } from '../../triggers/trigger.ts';
import type { PlanPart } from '../action.ts';

export function* rebalance(request: PlanRequest): Work<PlanPart> {
  const { changes, unplaced } = yield* rebalanceReplicas(request);
  return { operations: changes, unplaced };
}

/** The new cores are named after the run, so a later attempt, by any leader, sees which shards have had their turn. */
export function* addToEachShard(
  request: PlanRequest,
  asked: ReplicaType | undefined,
  event: TriggerEvent,
): Work<PlanPart> {
  const { cluster } = request;
  // Unlike the event's id, this outlasts an edit of the trigger in mid-run.
  const run = `${event.source}@${event.eventTime}`;
  const coming = new Set<string | undefined>();
  for (const change of request.inFlight) coming.add('newCore' in change ? String(change.newCore) : change.core);

  const wanted: WantedReplica[] = [];
  const unplaced: Unplaced[] = [];
  const cores = new Map<string, string>();
  for (const collection of cluster.collections.values()) {
    if (request.includes?.(collection) === false) continue;
    for (const shard of collection.shards) {
      if (shard.state !== 'active') continue;
      const subject = { collection: collection.name, shard: shard.name, type: asked ?? leadingType(shard) };
      const replica = { ...subject, reason: `trigger ${event.source} adds a replica to each shard` };
      const core = newCoreName(run, { action: 'ADDREPLICA', ...replica, targetNode: '' });
      if (coming.has(core) || shard.replicas.some((held) => held.core === core)) continue;
      const why = whyNoCopy(cluster, collection, shard);
      if (why === undefined) wanted.push(replica);
      else unplaced.push({ ...subject, message: wordNoCopy(subject, why) });
      cores.set(shardLabel(subject), core);
    }
    yield;
  }
  const placed = yield* place(request, wanted);
  const operations = placed.changes.map((change): Operation => {
    // A shard may also be added to as another's `withCollection`, and no two cores can share a name.
    const newCore = cores.get(shardLabel(change));
    cores.delete(shardLabel(change));
    return { ...change, newCore };
  });
  return { operations, unplaced: [...unplaced, ...placed.unplaced] };
}
