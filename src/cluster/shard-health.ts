import type { Cluster, Collection, Shard } from './cluster.ts';
import { isUsable, usableLeader } from './health.ts';

export interface AilingShards {
  /** Active shards that take no updates. */
  readonly leaderless: readonly Shard[];
  /** Active shards with a leader, and fewer usable replicas than their collection asks for. */
  readonly underReplicated: readonly Shard[];
}

const cache = new WeakMap<Collection, { ailing: AilingShards; liveNodes: Cluster['liveNodes'] }>();

export function ailingShards(cluster: Cluster): AilingShards {
  const { liveNodes } = cluster;
  const each = [...cluster.collections.values()].map((collection) => {
    const known = cache.get(collection);
    if (known?.liveNodes === liveNodes) return known.ailing;
    const ailing = ailingIn(collection, cluster);
    cache.set(collection, { ailing, liveNodes });
    return ailing;
  });
  return {
    leaderless: each.flatMap(({ leaderless }) => leaderless),
    underReplicated: each.flatMap(({ underReplicated }) => underReplicated),
  };
}

function ailingIn(collection: Collection, cluster: Cluster): AilingShards {
  const { NRT, TLOG, PULL } = collection.wantedReplicas;
  const leaderless: Shard[] = [];
  const underReplicated: Shard[] = [];
  for (const shard of collection.shards) {
    if (shard.state !== 'active') continue;
    if (!usableLeader(cluster, shard)) leaderless.push(shard);
    else if (shard.replicas.filter((replica) => isUsable(cluster, replica)).length < NRT + TLOG + PULL)
      underReplicated.push(shard);
  }
  return { leaderless, underReplicated };
}
