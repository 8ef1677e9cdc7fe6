import type { Cluster, Replica, Shard } from '../cluster/cluster.ts';
import { isUsable } from '../cluster/health.ts';
import type { ShardLoad } from '../cluster/load.ts';

/** A replica that takes load, recorded or only planned. */
export type Holder = Pick<Replica, 'node' | 'type' | 'leader'> & Partial<Pick<Replica, 'name' | 'core'>>;

export type Demand = Omit<ShardLoad, 'replicas'>;

export function holdersOf(cluster: Pick<Cluster, 'liveNodes'>, shard: Shard): Replica[] {
  return shard.state === 'active' ? shard.replicas.filter((replica) => isUsable(cluster, replica)) : [];
}

/** The fraction of its shard's queries that one of the holders takes. */
export function queryShare(prefersPull: boolean, holder: Holder, holders: readonly Holder[]): number {
  const pulls = prefersPull ? holders.filter(({ type }) => type === 'PULL').length : 0;
  if (pulls === 0) return 1 / holders.length;
  return holder.type === 'PULL' ? 1 / pulls : 0;
}

/** The CPUs that one of a shard's holders uses, with `growth` times the queries. */
export function cpusOf(demand: Demand, holder: Holder, holders: readonly Holder[], growth = 1): number {
  const indexing = holder.leader ? demand.leaderCpus : holder.type === 'NRT' ? demand.followerCpus : 0;
  return growth * demand.queryCpus * queryShare(demand.prefersPull, holder, holders) + indexing;
}
