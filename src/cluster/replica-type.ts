import { REPLICA_TYPES, type Collection, type ReplicaType, type Shard } from './cluster.ts';

/** The type for a further replica that can lead. An NRT replica does not belong in a shard that TLOG replicas lead. */
export function leadingType(shard: Shard): ReplicaType {
  return countOfType(shard, 'TLOG') > 0 && countOfType(shard, 'NRT') === 0 ? 'TLOG' : 'NRT';
}

/** The type for a further replica that is to take queries. */
export function servingType(shard: Shard): ReplicaType {
  return countOfType(shard, 'PULL') > 0 ? 'PULL' : leadingType(shard);
}

export function countOfType({ replicas }: Pick<Shard, 'replicas'>, type: ReplicaType): number {
  return replicas.reduce((sum, replica) => sum + Number(replica.type === type), 0);
}

/** One entry for each replica of a shard, those that can lead first. */
export function typesOf(counts: Collection['wantedReplicas']): ReplicaType[] {
  return REPLICA_TYPES.flatMap((type) => Array<ReplicaType>(counts[type]).fill(type));
}
