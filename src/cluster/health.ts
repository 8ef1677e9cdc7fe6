import type { Cluster, Collection, Replica, ReplicaType, Shard } from './cluster.ts';
import { isOnSharedStorage } from './readings.ts';
import { countOfType } from './replica-type.ts';

type Liveness = Pick<Cluster, 'liveNodes'>;

export function isUsable(cluster: Liveness, replica: Replica): boolean {
  return replica.state === 'active' && cluster.liveNodes.has(replica.node);
}

export function canLead(replica: Pick<Replica, 'type'>): boolean {
  return replica.type !== 'PULL';
}

export function usableLeader(cluster: Liveness, shard: Shard): Replica | undefined {
  return shard.replicas.find((replica) => replica.leader && canLead(replica) && isUsable(cluster, replica));
}

/** How many replicas stand between the shard and data loss. */
export function redundancy(cluster: Liveness, shard: Shard): number {
  return shard.replicas.filter((replica) => canLead(replica) && isUsable(cluster, replica)).length;
}

export function isBeingBuilt(shard: Shard): boolean {
  return shard.state === 'construction' || shard.state === 'recovery';
}

/** True for a shard that is being restored or split, and for the children of a split. */
export function isInTransition(collection: Collection, shard: Shard): boolean {
  return isBeingBuilt(shard) || collection.shards.some((other) => other.parent === shard.name && isBeingBuilt(other));
}

export function isReadOnly({ stateProperties: { readOnly } }: Collection): boolean {
  return readOnly === true || readOnly === 'true';
}

/** A new replica asks its leader to commit, a read-only leader answers 403, and the copy starts again for ever (SOLR-18083). */
export function whyReadOnlyStays({ name }: Collection): string {
  return `${name} is read-only, and Solr cannot copy such a replica. Lift the flag for the time of the copy, with MODIFYCOLLECTION and readOnly=false`;
}

/** Why no replica may be copied into the shard now, in words; undefined when one may. */
export function whyNoCopy(cluster: Liveness, collection: Collection, shard: Shard): string | undefined {
  if (isInTransition(collection, shard)) return 'it is being split or restored';
  if (shard.state !== 'active') return `it is ${shard.state}`;
  if (usableLeader(cluster, shard)) return isReadOnly(collection) ? whyReadOnlyStays(collection) : undefined;
  if (redundancy(cluster, shard) > 0) return 'it is electing a leader';
  const away = shard.replicas.filter((replica) => canLead(replica) && !cluster.liveNodes.has(replica.node));
  const remedy = away.length > 0 ? `. Bring back ${[...new Set(away.map(({ node }) => node))].join(' or ')}` : '';
  const inPlace = away.some(isOnSharedStorage)
    ? ', or send MOVEREPLICA to Solr itself, which opens the index on shared storage from another node'
    : '';
  return `it has no usable leader, and a new, empty replica would take the lead and erase its documents${remedy}${inPlace}`;
}

/** Whether one of a shard's replicas can lead, and they have as many of the type as the collection asks for. */
export function areEnough(replicas: readonly Replica[], { wantedReplicas }: Collection, type: ReplicaType): boolean {
  return replicas.some(canLead) && countOfType({ replicas }, type) >= wantedReplicas[type];
}
