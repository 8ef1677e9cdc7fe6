import { findShard, type Cluster, type Replica, type Shard, type ShardRef } from '../cluster/cluster.ts';
import { canLead, isUsable } from '../cluster/health.ts';
import { leadingType } from '../cluster/replica-type.ts';
import { newCoreName } from '../operations/entry.ts';
import type { ReplicaOperation } from '../operations/operation.ts';
import { place, type PlanRequest, type Work } from '../placement/planner.ts';
import type { Spare } from './record.ts';

// The temporary replicas of `protect`.

export interface Protection {
  readonly adds: readonly ReplicaOperation[];
  readonly spares: readonly Spare[];
  readonly refusals: readonly string[];
}

export function* planSpares(
  request: PlanRequest,
  node: string,
  shards: readonly Shard[],
  newId: () => string,
): Work<Protection> {
  const reason = `${node} is to restart, and holds the only replica that can lead`;
  const wanted = shards.map((shard) => ({
    collection: shard.collection,
    shard: shard.name,
    type: leadingType(shard),
    reason,
  }));
  const { changes, unplaced } = yield* place(request, wanted);
  if (unplaced.length > 0) return { adds: [], spares: [], refusals: unplaced.map(({ message }) => message) };
  const adds = changes.map((change) => ({ ...change, newCore: newCoreName(newId(), change) }));
  const spares = adds
    .filter(({ action }) => action === 'ADDREPLICA')
    .map(({ collection, shard, newCore }) => ({
      collection,
      shard,
      core: newCore,
      node,
      beside: candidatesOf(request.cluster, { collection, shard }).length,
    }));
  return { adds, spares, refusals: [] };
}

export function replicaOf(cluster: Cluster, spare: Spare): Replica | undefined {
  return findShard(cluster, spare)?.replicas.find(({ core }) => core === spare.core);
}

function candidatesOf(cluster: Cluster, ref: ShardRef): Replica[] {
  return findShard(cluster, ref)?.replicas.filter(canLead) ?? [];
}

/**
 * `stays`: one of the shard's own replicas has been deleted meanwhile, so it has taken that one's place.
 * `notYet`: the one that it stood in for, or its own node, has not come back so far.
 */
export function fateOfSpare(cluster: Cluster, { beside }: Spare, replica: Replica): 'goes' | 'stays' | 'notYet' {
  const others = candidatesOf(cluster, replica).filter((each) => each !== replica);
  if (others.length < beside) return 'stays';
  const isSpare = others.some((each) => isUsable(cluster, each) && !cluster.inMaintenance?.has(each.node));
  return isSpare && !cluster.inMaintenance?.has(replica.node) ? 'goes' : 'notYet';
}

export function deletionOf({ collection, shard, type, name, node }: Replica): ReplicaOperation {
  const reason = 'the restart that it protected is over';
  return { action: 'DELETEREPLICA', collection, shard, type, replica: name, sourceNode: node, reason };
}
