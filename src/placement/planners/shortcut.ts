import type { ReplicaChange } from '../../cluster/change.ts';
import { findShard, shardLabel, type Cluster } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';

/**
 * Joins a change that ends on a node with a move of the same shard and type that starts there, so that no replica
 * moves twice and none is replaced by its like. `join` words the result: the arrival, with the departure's target.
 */
export function withShortcuts<Change extends ReplicaChange>(
  cluster: Cluster,
  changes: readonly Change[],
  join: (arrival: Change, departure: Change) => Change = (arrival) => arrival,
): Change[] {
  const slots = changes.map((change): { change: Change | undefined } => ({ change }));
  const alike = groupBy(slots, ({ change }) => change && `${shardLabel(change)}/${change.type}`);
  for (const group of alike.values()) {
    if (group.length < 2) continue;
    // A move of a replica that only the plan puts on its source must be joined, so it has the first pick.
    const byNeed = group.toSorted((a, b) => Number(isReal(cluster, a.change)) - Number(isReal(cluster, b.change)));
    for (const leaving of byNeed) {
      const departure = leaving.change;
      if (departure?.action !== 'MOVEREPLICA') continue;
      const arriving = group.find(({ change }) => change && targetOf(change) === departure.sourceNode);
      if (!arriving?.change) continue;
      const joined: Change = { ...join(arriving.change, departure), targetNode: departure.targetNode };
      arriving.change = joined.action === 'MOVEREPLICA' && joined.sourceNode === joined.targetNode ? undefined : joined;
      leaving.change = undefined;
    }
  }
  return slots.flatMap(({ change }) => (change ? [change] : []));
}

function targetOf(change: ReplicaChange): string | undefined {
  return change.action === 'DELETEREPLICA' ? undefined : change.targetNode;
}

function isReal(cluster: Cluster, change: ReplicaChange | undefined): boolean {
  if (change?.action !== 'MOVEREPLICA') return true;
  const replicas = findShard(cluster, change)?.replicas ?? [];
  return replicas.some(({ name, node }) => name === change.replica && node === change.sourceNode);
}
