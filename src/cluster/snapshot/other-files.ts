// A saved CLUSTERSTATUS answer, a `state.json` and a `clusterstate.json` are snapshots without disks, sizes or rules.

type Fields = Readonly<Record<string, unknown>>;

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const valuesIn = (value: unknown) => (isFields(value) ? Object.values(value).filter(isFields) : []);

/** Such a file in the shape of a snapshot. Anything else comes back as it is, for the reader to judge. */
export function asSnapshotFile(json: unknown): unknown {
  if (!isFields(json) || 'diagnostics' in json) return json;
  if (isFields(json.error) && typeof json.error.msg === 'string')
    throw new Error(`This is a saved error response: ${JSON.stringify(json.error.msg)}.`);
  // The admin page's view of a znode has its content as text.
  if (isFields(json.znode) && typeof json.znode.data === 'string') return asSnapshotFile(JSON.parse(json.znode.data));
  const states = Object.values(json);
  const isStateFile = states.length > 0 && states.every((state) => isFields(state) && isFields(state.shards));
  const cluster = isStateFile ? { collections: json } : isFields(json.cluster) ? json.cluster : json;
  if (!isFields(cluster.collections)) return json;
  const named = valuesIn(cluster.collections)
    .flatMap(({ shards }) => valuesIn(shards))
    .flatMap(({ replicas }) => valuesIn(replicas).map(({ node_name }) => node_name))
    .filter((node) => typeof node === 'string');
  return {
    diagnostics: { sortedNodes: [] },
    cluster: { ...cluster, live_nodes: cluster.live_nodes ?? [...new Set(named)].sort() },
  };
}
