import {
  REPLICA_TYPES,
  type Cluster,
  type Collection,
  type Replica,
  type ReplicaState,
  type ReplicaType,
  type Shard,
} from '../../src/cluster/cluster.ts';
import type { CoreReadings, NodeReadings } from '../../src/cluster/node-readings.ts';
import { BYTES_PER_GB } from '../../src/cluster/readings.ts';

export interface NodeSketch {
  readonly name: string;
  readonly freeGB?: number;
  readonly totalGB?: number;
  readonly holdsData?: boolean;
  readonly designatedOverseer?: boolean;
  /** By attribute name, such as `sysprop.zone` or `host`. With `{}` the node has been read and has none. */
  readonly attributes?: Readonly<Record<string, string | number>>;
}

/** A replica is `node[*][:TYPE][:state]`: `a*` leads, `b:TLOG`, `dead:PULL:down`. The default is an active NRT. */
export interface ShardSketch extends Partial<Pick<Shard, 'state' | 'range' | 'parent' | 'stateChangedAt'>> {
  readonly replicas: readonly string[];
  readonly sizeGB?: number;
}

export interface CollectionSketch extends Partial<Omit<Collection, 'name' | 'shards'>> {
  readonly shards: Readonly<Record<string, readonly string[] | ShardSketch>>;
  /** The index size of every replica, unless its shard says otherwise. */
  readonly shardGB?: number;
}

export interface ClusterSketch {
  /** The live nodes. Any other node that a replica names is dead. */
  readonly nodes: readonly (string | NodeSketch)[];
  readonly collections?: Readonly<Record<string, CollectionSketch>>;
  readonly properties?: Cluster['properties'];
}

const REPLICA_SKETCH = /^(.+?)(\*)?(?::(NRT|TLOG|PULL))?(?::(active|down|recovering|recovery_failed))?(\*)?$/;

function buildReplica(collection: string, shard: string, number: number, sketch: string): Replica {
  const [, node, starAfterNode, type = 'NRT', state = 'active', starAtEnd] = REPLICA_SKETCH.exec(sketch) ?? [];
  if (node === undefined) throw new Error(`'${sketch}' is not node[*][:TYPE][:state]`);
  return {
    collection,
    shard,
    name: `core_node${number}`,
    core: `${collection}_${shard}_replica_${type.charAt(0).toLowerCase()}${number}`,
    node,
    type: type as ReplicaType,
    state: state as ReplicaState,
    leader: (starAfterNode ?? starAtEnd) !== undefined,
  };
}

type RecordSize = (replica: Replica, sizeGB: number) => void;

function buildCollection(name: string, sketch: CollectionSketch, recordSize: RecordSize): Collection {
  const { shards: shardSketches, shardGB, ...overrides } = sketch;
  let replicaCount = 0;
  const shards = Object.entries(shardSketches).map(([shard, given]): Shard => {
    const shardSketch: ShardSketch = 'replicas' in given ? given : { replicas: given };
    const { replicas: sketches, sizeGB = shardGB, ...rest } = shardSketch;
    const replicas = sketches.map((replica) => buildReplica(name, shard, ++replicaCount, replica));
    if (sizeGB !== undefined) for (const replica of replicas) recordSize(replica, sizeGB);
    return { collection: name, name: shard, state: 'active', replicas, ...rest };
  });
  const wantedReplicas = { NRT: 0, TLOG: 0, PULL: 0 };
  for (const type of REPLICA_TYPES)
    wantedReplicas[type] = shards[0]?.replicas.filter((replica) => replica.type === type).length ?? 0;
  const defaults = { id: `${name}-1`, router: 'compositeId', wantedReplicas, stateProperties: {}, properties: {} };
  return { name, shards, ...defaults, ...overrides };
}

/**
 * A cluster from a terse sketch. Replicas are named `core_node1`, `core_node2`... through each collection, with cores
 * such as `books_shard1_replica_n1`. A collection wants as many replicas as its first shard has.
 */
export function buildCluster(sketch: ClusterSketch): Cluster {
  const nodes = sketch.nodes.map((node): NodeSketch => (typeof node === 'string' ? { name: node } : node));
  const coresByNode = new Map(nodes.map(({ name }) => [name, new Map<string, CoreReadings>()]));
  const recordSize: RecordSize = ({ node, core }, sizeGB) =>
    coresByNode.get(node)?.set(core, { indexBytes: sizeGB * BYTES_PER_GB });
  const collections = new Map(
    Object.entries(sketch.collections ?? {}).map(([name, given]) => [name, buildCollection(name, given, recordSize)]),
  );
  const readings = new Map<string, NodeReadings>();
  for (const { name, freeGB, totalGB, attributes } of nodes) {
    const cores = coresByNode.get(name) ?? new Map<string, CoreReadings>();
    if (freeGB === undefined && totalGB === undefined && cores.size === 0 && !attributes) continue;
    readings.set(name, {
      takenAt: 0,
      cores,
      ...(attributes && { attributes: new Map(Object.entries(attributes)) }),
      ...(freeGB !== undefined && { freeDiskBytes: freeGB * BYTES_PER_GB }),
      ...(totalGB !== undefined && { totalDiskBytes: totalGB * BYTES_PER_GB }),
    });
  }
  const liveNodes = new Map(
    nodes.map(({ name, holdsData = true, designatedOverseer = false }) => [
      name,
      { name, holdsData, designatedOverseer },
    ]),
  );
  return { liveNodes, collections, properties: sketch.properties ?? {}, readings };
}

/** The cluster with these keys in every replica's record. */
export function withReplicaProperties(cluster: Cluster, properties: Replica['properties']): Cluster {
  const changed = (collection: Collection) => ({
    ...collection,
    shards: collection.shards.map((shard) => ({
      ...shard,
      replicas: shard.replicas.map((each) => ({ ...each, properties })),
    })),
  });
  return { ...cluster, collections: new Map([...cluster.collections].map(([name, each]) => [name, changed(each)])) };
}
