import { nodeAttribute } from '../attributes.ts';
import type { Cluster, Collection, Replica, Shard } from '../cluster.ts';
import { replicaCounts, replicasOn } from '../occupancy.ts';
import { BYTES_PER_GB } from '../readings.ts';
import { OUR_KEY, SNAPSHOT_FORMAT, type Snapshot, type WrittenSnapshot } from './snapshot.ts';

const ALWAYS_SHOWN = ['cores', 'freedisk', 'totaldisk'];

/** What only the placement engine can tell. */
export interface Assessment {
  /** The live nodes, most loaded first. */
  readonly nodesByLoad: readonly string[];
  /** Those that the rules name. */
  readonly attributes: ReadonlySet<string>;
  readonly violations: readonly object[];
}

/** The `diagnostics` key of Solr 8's response. Pauses after each node. */
export function* writeDiagnostics({ cluster, config }: Snapshot, assessment: Assessment): Generator<void, object> {
  const dead = [...replicaCounts(cluster).keys()].filter((node) => !cluster.liveNodes.has(node)).sort();
  const sortedNodes: object[] = [];
  for (const node of [...assessment.nodesByLoad, ...dead]) {
    sortedNodes.push(nodeRow(cluster, node, assessment.attributes));
    yield;
  }
  return { sortedNodes, liveNodes: [...cluster.liveNodes.keys()], violations: assessment.violations, config };
}

/** The snapshot file: diagnostics with every attribute that was read, CLUSTERSTATUS's `cluster`, and our own key. */
export function* writeSnapshot(snapshot: Snapshot, assessment: Assessment): Generator<void, WrittenSnapshot> {
  const { cluster, inFlight, defaultPlugin } = snapshot;
  const read = [...cluster.readings.values()].flatMap(({ attributes }) => [...(attributes?.keys() ?? [])]);
  const attributes = new Set([...assessment.attributes, ...read]);
  const diagnostics = yield* writeDiagnostics(snapshot, { ...assessment, attributes });
  const states: [string, object][] = [];
  for (const collection of cluster.collections.values()) {
    states.push([collection.name, collectionState(collection)]);
    yield;
  }
  const live = [...cluster.liveNodes.values()];
  return {
    diagnostics,
    cluster: {
      collections: Object.fromEntries(states),
      properties: cluster.properties,
      roles: { overseer: live.filter((node) => node.designatedOverseer).map(({ name }) => name) },
      live_nodes: live.map(({ name }) => name),
    },
    [OUR_KEY]: {
      formatVersion: SNAPSHOT_FORMAT,
      defaultPlugin,
      inFlight,
      nodes: live.map(({ name, holdsData }) => {
        const readings = cluster.readings.get(name);
        return { name, holdsData, readAt: readings?.takenAt, askedFor: readings?.askedFor && [...readings.askedFor] };
      }),
      collections: [...cluster.collections.values()].map(({ name, id, properties }) => ({ name, id, properties })),
    },
  };
}

function nodeRow(cluster: Cluster, node: string, attributes: ReadonlySet<string>): object {
  const values = [...ALWAYS_SHOWN, ...attributes].map((name) => [name, nodeAttribute(cluster, node, name)] as const);
  const collections = new Map<string, Map<string, object[]>>();
  for (const replica of replicasOn(cluster, node)) {
    const shards = collections.get(replica.collection) ?? new Map<string, object[]>();
    shards.set(replica.shard, [...(shards.get(replica.shard) ?? []), replicaEntry(cluster, replica)]);
    collections.set(replica.collection, shards);
  }
  return {
    node,
    isLive: cluster.liveNodes.has(node),
    ...Object.fromEntries(values.filter(([, value]) => value !== undefined)),
    replicas: Object.fromEntries([...collections].map(([name, shards]) => [name, Object.fromEntries(shards)])),
  };
}

function replicaEntry(cluster: Cluster, replica: Replica): object {
  const { name, core, shard, collection, node } = replica;
  const bytes = cluster.readings.get(node)?.cores.get(core)?.indexBytes;
  const size = bytes === undefined ? {} : { 'INDEX.sizeInBytes': bytes, 'INDEX.sizeInGB': bytes / BYTES_PER_GB };
  return { [name]: { core, shard, collection, ...replicaState(replica), ...size } };
}

function collectionState({ router, wantedReplicas, stateProperties, shards }: Collection): object {
  return {
    router: { name: router },
    nrtReplicas: wantedReplicas.NRT,
    tlogReplicas: wantedReplicas.TLOG,
    pullReplicas: wantedReplicas.PULL,
    ...stateProperties,
    shards: Object.fromEntries(shards.map((shard) => [shard.name, shardState(shard)])),
  };
}

function shardState({ state, range, parent, stateChangedAt, replicas }: Shard): object {
  return {
    state,
    range: range && [range.min, range.max].map((bound) => (bound >>> 0).toString(16)).join('-'),
    parent,
    stateTimestamp: stateChangedAt === undefined ? undefined : `${stateChangedAt}000000`,
    replicas: Object.fromEntries(replicas.map((replica) => [replica.name, replicaState(replica)])),
  };
}

function replicaState({ core, node, type, state, leader, properties }: Replica): object {
  return { core, node_name: node, type, state, ...(leader && { leader: 'true' }), ...properties };
}
