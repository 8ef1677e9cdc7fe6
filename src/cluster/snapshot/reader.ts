import { REPLICA_TYPES, type Cluster, type Collection, type LiveNode } from '../cluster.ts';
import type { CoreReadings, NodeReadings } from '../node-readings.ts';
import { BYTES_PER_GB } from '../readings.ts';
import { countOfType } from '../replica-type.ts';
import { isCoordinatorCollection, parseCollection } from '../state.ts';
import { electLeaders } from '../what-if.ts';
import { asSnapshotFile } from './other-files.ts';
import { snapshotFile, type NodeRow, type ReplicaEntry, type SnapshotFile } from './schema.ts';
import { OUR_KEY, type Snapshot } from './snapshot.ts';

/** The keys of a node's row that are not kept as attributes, because other fields give them. */
const DERIVED = new Set(['node', 'isLive', 'replicas', 'cores', 'freedisk', 'totaldisk', 'nodeRole']);

/** Reads a parsed snapshot file, ours or Solr 8's. Throws an error that names the faulty place. */
export function readSnapshot(json: unknown): Snapshot {
  const file = parseFile(asSnapshotFile(json));
  const ours = file[OUR_KEY];
  const liveNodes = readLiveNodes(file);
  const collections = file.cluster ? fromClusterStatus(file) : fromRows(file.diagnostics.sortedNodes);
  const cluster: Cluster = {
    liveNodes,
    collections: new Map(collections.sort((a, b) => (a.name < b.name ? -1 : 1)).map((each) => [each.name, each])),
    properties: file.cluster?.properties ?? {},
    readings: readReadings(file, liveNodes),
  };
  return {
    // Only our own file tells a shard without a leader from a missing mark.
    cluster: ours ? cluster : electLeaders(cluster),
    config: file.diagnostics.config ?? {},
    inFlight: ours?.inFlight ?? [],
    defaultPlugin: ours?.defaultPlugin,
  };
}

function parseFile(json: unknown): SnapshotFile {
  const result = snapshotFile.safeParse(json);
  if (!result.success) {
    const [first] = result.error.issues;
    const place = first?.path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    throw new Error(`${place?.slice(1) || 'The top level'}: ${first?.message.replace(/^Invalid input: /, '')}.`);
  }
  const seen = new Set<string>();
  for (const [index, { node }] of result.data.diagnostics.sortedNodes.entries()) {
    if (seen.has(node)) throw new Error(`diagnostics.sortedNodes[${index}]: node '${node}' is listed twice.`);
    seen.add(node);
  }
  return result.data;
}

function readLiveNodes(file: SnapshotFile): Map<string, LiveNode> {
  const rows = file.diagnostics.sortedNodes;
  const named = (wanted: (row: NodeRow) => boolean) => rows.filter(wanted).map(({ node }) => node);
  const dead = new Set(named((row) => !row.isLive));
  const overseers = new Set([...named((row) => row.nodeRole === 'overseer'), ...(file.cluster?.roles?.overseer ?? [])]);
  const dataOff = new Set(file[OUR_KEY]?.nodes.filter((node) => !node.holdsData).map(({ name }) => name));
  return new Map(
    (file.diagnostics.liveNodes ?? file.cluster?.live_nodes ?? named(() => true))
      .filter((name) => !dead.has(name))
      .map((name) => [name, { name, holdsData: !dataOff.has(name), designatedOverseer: overseers.has(name) }]),
  );
}

function fromClusterStatus(file: SnapshotFile): Collection[] {
  const extras = new Map(file[OUR_KEY]?.collections.map((extra) => [extra.name, extra]));
  return [...(file.cluster?.collections ?? [])]
    .filter(([name]) => !isCoordinatorCollection(name))
    .map(([name, state]) => parseCollection({ name, id: name, state, ...extras.get(name) }));
}

function fromRows(rows: readonly NodeRow[]): Collection[] {
  const collections = new Map<string, Map<string, Map<string, object>>>();
  for (const [index, row] of rows.entries()) {
    const place = `diagnostics.sortedNodes[${index}]`;
    if (!row.replicas && (row.cores ?? 0) > 0) {
      throw new Error(`${place} has cores but no 'replicas'. Put CLUSTERSTATUS's 'cluster' key beside 'diagnostics'.`);
    }
    for (const { collection, shard, name, core, entry } of replicasOf(row)) {
      const shards = collections.get(collection) ?? new Map<string, Map<string, object>>();
      const replicas = shards.get(shard) ?? new Map<string, object>();
      if (replicas.has(name)) throw new Error(`${place}: replica ${collection}/${shard}/${name} is listed twice.`);
      replicas.set(name, { state: 'active', ...entry, core, node_name: row.node });
      collections.set(collection, shards.set(shard, replicas));
    }
  }
  return [...collections].map(([name, shards]) => {
    const states = [...shards]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([shard, replicas]) => [shard, { replicas: Object.fromEntries(replicas) }] as const);
    return wantingWhatItHas(parseCollection({ name, id: name, state: { shards: Object.fromEntries(states) } }));
  });
}

/** Diagnostics do not say how many replicas a collection asks for, and a guess must not invent repairs. */
function wantingWhatItHas(collection: Collection): Collection {
  const wantedReplicas = { NRT: Infinity, TLOG: Infinity, PULL: Infinity };
  for (const shard of collection.shards)
    for (const type of REPLICA_TYPES) wantedReplicas[type] = Math.min(wantedReplicas[type], countOfType(shard, type));
  return { ...collection, wantedReplicas };
}

function* replicasOf(row: NodeRow) {
  for (const [collection, shards] of row.replicas ?? []) {
    for (const [shard, list] of shards) {
      for (const [name, entry] of list.flatMap((named) => [...named])) {
        yield { collection, shard, name, core: entry.core ?? `${collection}_${shard}_${name}`, entry };
      }
    }
  }
}

function readReadings(file: SnapshotFile, liveNodes: Cluster['liveNodes']): Map<string, NodeReadings> {
  const extras = new Map(file[OUR_KEY]?.nodes.map((extra) => [extra.name, extra]));
  const readings = new Map<string, NodeReadings>();
  for (const row of file.diagnostics.sortedNodes) {
    const extra = extras.get(row.node);
    if (!liveNodes.has(row.node) || (extra && extra.readAt === undefined)) continue;
    const attributes = new Map<string, string | number>();
    for (const [name, value] of Object.entries(row)) {
      if (DERIVED.has(name)) continue;
      if (typeof value === 'string' || typeof value === 'number') attributes.set(name, value);
      else if (typeof value === 'boolean') attributes.set(name, String(value));
    }
    readings.set(row.node, {
      takenAt: extra?.readAt ?? 0,
      freeDiskBytes: inBytes(row.freedisk),
      totalDiskBytes: inBytes(row.totaldisk),
      cores: new Map([...replicasOf(row)].map(({ core, entry }) => [core, coreReadings(entry)])),
      ...(attributes.size > 0 && { attributes }),
      askedFor: extra?.askedFor && new Set(extra.askedFor),
    });
  }
  return readings;
}

function coreReadings(entry: ReplicaEntry): CoreReadings {
  return { indexBytes: entry['INDEX.sizeInBytes'] ?? inBytes(entry['INDEX.sizeInGB']) };
}

function inBytes(gigabytes: number | null | undefined): number | undefined {
  return typeof gigabytes === 'number' ? gigabytes * BYTES_PER_GB : undefined;
}
