import { isJsonObject } from '../../lib/json.ts';

// A saved CLUSTERSTATUS answer, a `state.json` and a `clusterstate.json` are snapshots without disks, sizes or rules.

const valuesIn = (value: unknown) => (isJsonObject(value) ? Object.values(value).filter(isJsonObject) : []);

/** Such a file in the shape of a snapshot. Anything else comes back as it is, for the reader to judge. */
export function asSnapshotFile(json: unknown): unknown {
  if (!isJsonObject(json) || 'diagnostics' in json) return json;
  if (isJsonObject(json.error) && typeof json.error.msg === 'string')
    throw new Error(`This is a saved error response: ${JSON.stringify(json.error.msg)}.`);
  // The admin page's view of a znode has its content as text.
  if (isJsonObject(json.znode) && typeof json.znode.data === 'string')
    return asSnapshotFile(JSON.parse(json.znode.data));
  const states = Object.values(json);
  const isStateFile = states.length > 0 && states.every((state) => isJsonObject(state) && isJsonObject(state.shards));
  const cluster = isStateFile ? { collections: json } : isJsonObject(json.cluster) ? json.cluster : json;
  if (!isJsonObject(cluster.collections)) return json;
  const named = valuesIn(cluster.collections)
    .flatMap(({ shards }) => valuesIn(shards))
    .flatMap(({ replicas }) => valuesIn(replicas).map(({ node_name }) => node_name))
    .filter((node) => typeof node === 'string');
  return {
    diagnostics: { sortedNodes: [] },
    cluster: { ...cluster, live_nodes: cluster.live_nodes ?? [...new Set(named)].sort() },
  };
}
