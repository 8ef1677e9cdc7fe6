import { shardLabel, type Cluster, type Collection, type Replica, type Shard } from '../../cluster/cluster.ts';
import { isUsable } from '../../cluster/health.ts';
import { isInScope } from '../load/intent.ts';
import type { SearchRateParameters } from './parameters.ts';

/** What is known of a shard without any reading. */
export interface WatchedShard {
  readonly subject: string;
  readonly collection: Collection;
  readonly shard: Shard;
  readonly usable: readonly Replica[];
  readonly recovering: number;
  /** Whether it has more replicas than its floors. */
  readonly hasSpare: boolean;
}

interface Watched {
  readonly liveNodes: Cluster['liveNodes'];
  readonly shards: readonly WatchedShard[];
}

const cache = new WeakMap<SearchRateParameters, WeakMap<Collection, Watched>>();

/** For each collection, its active shards in scope that have a usable replica. An unchanged list is the same array. */
export function watchedShards(config: SearchRateParameters, cluster: Cluster): (readonly WatchedShard[])[] {
  const { liveNodes } = cluster;
  const byCollection = cache.get(config) ?? new WeakMap<Collection, Watched>();
  cache.set(config, byCollection);
  return [...cluster.collections.values()].map((collection) => {
    const kept = byCollection.get(collection);
    if (kept?.liveNodes === liveNodes) return kept.shards;
    const shards = watchedIn(collection, config, cluster);
    byCollection.set(collection, { liveNodes, shards });
    return shards;
  });
}

function watchedIn(collection: Collection, config: SearchRateParameters, cluster: Cluster): WatchedShard[] {
  const watched: WatchedShard[] = [];
  for (const shard of collection.shards) {
    const ref = { collection: collection.name, shard: shard.name };
    if (shard.state !== 'active' || !isInScope(config, collection, shard.name)) continue;
    const usable = shard.replicas.filter((replica) => isUsable(cluster, replica));
    if (usable.length === 0) continue;
    const recovering = shard.replicas.filter(
      ({ state, node }) => state === 'recovering' && cluster.liveNodes.has(node),
    ).length;
    const hasSpare = exceedsFloors(usable, collection, config);
    watched.push({ subject: shardLabel(ref), collection, shard, usable, recovering, hasSpare });
  }
  return watched;
}

function exceedsFloors(usable: readonly Replica[], collection: Collection, { minReplicas }: SearchRateParameters) {
  const { NRT, TLOG, PULL } = collection.wantedReplicas;
  const pulls = usable.filter(({ type }) => type === 'PULL').length;
  return pulls > PULL || usable.length - pulls > Math.max(1, minReplicas ?? NRT + TLOG);
}
