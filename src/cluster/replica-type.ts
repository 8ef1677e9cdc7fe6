import type { ReplicaType, Shard } from './cluster.ts';

/** The type for a further replica that can lead. An NRT replica does not belong in a shard that TLOG replicas lead. */
export function leadingType(shard: Shard): ReplicaType {
  return has(shard, 'TLOG') && !has(shard, 'NRT') ? 'TLOG' : 'NRT';
}

/** The type for a further replica that is to take queries. */
export function servingType(shard: Shard): ReplicaType {
  return has(shard, 'PULL') ? 'PULL' : leadingType(shard);
}

function has({ replicas }: Shard, type: ReplicaType): boolean {
  return replicas.some((replica) => replica.type === type);
}
