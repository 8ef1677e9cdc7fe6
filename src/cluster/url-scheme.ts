import type { Cluster } from './cluster.ts';

export type UrlScheme = 'http' | 'https';

function schemeIn(value: unknown): UrlScheme | undefined {
  const word = typeof value === 'string' ? value.split(':', 1)[0]?.toLowerCase() : undefined;
  return word === 'http' || word === 'https' ? word : undefined;
}

const recordedSchemes = new WeakMap<Cluster['collections'], { liveNodes: Cluster['liveNodes']; scheme: UrlScheme }>();

/** The `urlScheme` cluster property, which a TLS cluster need not set; else what a live node recorded; else `http`. */
export function urlSchemeOf(cluster: Cluster): UrlScheme {
  const declared = schemeIn(cluster.properties.urlScheme);
  if (declared) return declared;
  // Where no replica records one, every request would otherwise look through them all.
  const known = recordedSchemes.get(cluster.collections);
  const scheme = known?.liveNodes === cluster.liveNodes ? known.scheme : recordedScheme(cluster);
  recordedSchemes.set(cluster.collections, { liveNodes: cluster.liveNodes, scheme });
  return scheme;
}

function recordedScheme(cluster: Cluster): UrlScheme {
  for (const collection of cluster.collections.values()) {
    for (const shard of collection.shards) {
      for (const { node, properties } of shard.replicas) {
        const recorded = schemeIn(properties?.base_url);
        if (recorded && cluster.liveNodes.has(node)) return recorded;
      }
    }
  }
  return 'http';
}
