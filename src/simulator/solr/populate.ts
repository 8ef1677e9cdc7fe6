import { findShard, type Cluster, type Collection, type HashRange, type Shard } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { replicaCounts, replicasOn } from '../../cluster/occupancy.ts';
import { shardBytes } from '../../cluster/readings.ts';
import { typesOf } from '../../cluster/replica-type.ts';
import type { ModelCloud } from './cloud.ts';
import type { ModelCollection, ModelNode, ModelReplica, ModelShard } from './parts.ts';

export const BYTES_PER_DOCUMENT = 2048;
/** The replicas that exist at the start have run for long enough for their rates to have formed. */
const FIRST_AGE_MS = 3_600_000;

export interface CollectionSpec extends Pick<
  ModelCollection,
  'name' | 'wantedReplicas' | 'queryCostMs' | 'indexCostMs'
> {
  readonly shards: number;
  /** Of one copy of the whole collection. */
  readonly bytes: number;
  readonly properties?: Collection['properties'];
}

/** A healthy collection, on the emptiest of `nodes`. `zoneOf` spreads each shard. */
export function createCollection(
  cloud: ModelCloud,
  spec: CollectionSpec,
  nodes: readonly ModelNode[],
  zoneOf: (node: ModelNode) => unknown = (node) => node,
): ModelCollection {
  const { name, wantedReplicas, properties = {} } = spec;
  const id = `${name}@${cloud.clock.now()}`;
  const collection = addCollection(cloud, {
    name,
    id,
    router: 'compositeId',
    wantedReplicas,
    properties,
    stateProperties: {},
  });
  collection.queryCostMs = spec.queryCostMs;
  collection.indexCostMs = spec.indexCostMs;
  for (let index = 0; index < spec.shards; index++) {
    const shard = addShard(
      collection,
      { name: `shard${index + 1}`, state: 'active', range: rangeOf(index, spec.shards) },
      spec.bytes / spec.shards,
    );
    for (const type of typesOf(wantedReplicas)) {
      const shared = (of: (node: ModelNode) => unknown, node: ModelNode) =>
        shard.replicas.filter((replica) => of(replica.node) === of(node)).length;
      const [node] = nodes.toSorted(
        (a, b) =>
          shared((each) => each, a) - shared((each) => each, b) ||
          shared(zoneOf, a) - shared(zoneOf, b) ||
          a.replicas.size - b.replicas.size,
      );
      if (node) fill(cloud.record(shard, node, type), !shard.leader && canLead({ type }));
    }
  }
  return collection;
}

/** The nodes and collections of a snapshot. Every replica on a live node is taken to have its files. */
export function copyCluster(cloud: ModelCloud, cluster: Cluster, cpus?: number): void {
  cloud.state.properties = cluster.properties;
  for (const name of new Set([...cluster.liveNodes.keys(), ...replicaCounts(cluster).keys()])) {
    const { attributes, freeDiskBytes, totalDiskBytes, solrVersion } = cluster.readings.get(name) ?? {};
    const sizes = replicasOn(cluster, name).map((replica) => {
      const shard = findShard(cluster, replica);
      return (shard && shardBytes(cluster, shard)) ?? 0;
    });
    const accounted = freeDiskBytes === undefined ? undefined : sizes.reduce((sum, size) => sum + size, freeDiskBytes);
    const total = totalDiskBytes ?? accounted;
    const otherBytes = total === undefined || accounted === undefined ? 0 : total - accounted;
    cloud.addNode(
      { ...cluster.liveNodes.get(name), name, attributes, totalDiskBytes: total, otherBytes, solrVersion, cpus },
      cluster.liveNodes.has(name),
    );
  }
  for (const { shards, ...recorded } of cluster.collections.values()) {
    const collection = addCollection(cloud, recorded);
    const numbers = shards.flatMap(({ replicas }) => replicas.map(({ name }) => Number(/\d+$/.exec(name)?.[0] ?? 0)));
    collection.counter = numbers.reduce((most, number) => Math.max(most, number), 0);
    for (const each of shards) {
      const shard = addShard(collection, each, shardBytes(cluster, each) ?? 0);
      for (const { node: host, type, name, core, leader } of each.replicas) {
        const node = cloud.state.nodes.get(host);
        if (node) fill(cloud.record(shard, node, type, { name, core }), leader && node.isLive);
      }
    }
  }
}

export function addCollection(cloud: ModelCloud, recorded: Omit<Collection, 'shards'>): ModelCollection {
  const collection = { ...recorded, shards: [], counter: 0 };
  cloud.state.collections.set(collection.name, collection);
  cloud.state.collectionChanged(collection);
  return collection;
}

export function addShard(
  collection: ModelCollection,
  { name, state, range, stateChangedAt }: Omit<Shard, 'collection' | 'replicas'>,
  bytes: number,
): ModelShard {
  const documents = bytes / BYTES_PER_DOCUMENT;
  const shard = {
    collection,
    name,
    state,
    range,
    stateChangedAt,
    replicas: [],
    leader: undefined,
    terms: new Map(),
    bytes,
    documents,
    writes: 1n,
  };
  collection.shards.push(shard);
  return shard;
}

function fill(replica: ModelReplica, leads: boolean): void {
  const { shard } = replica;
  const createdAt = replica.createdAt - FIRST_AGE_MS;
  Object.assign(replica, { state: 'active', hasCore: true, writes: shard.writes, isMarkedLeader: leads, createdAt });
  if (canLead(replica)) shard.terms.set(replica.name, 0);
  if (leads) shard.leader = replica;
}

export function rangeOf(index: number, count: number): HashRange {
  const start = (part: number) => Math.floor((part * 2 ** 32) / count) - 2 ** 31;
  return { min: start(index), max: start(index + 1) - 1 };
}
