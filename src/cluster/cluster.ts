import type { ClusterLoad } from './load.ts';
import type { NodeReadings } from './node-readings.ts';

/** Epoch milliseconds. */
export type Instant = number;

export const REPLICA_TYPES = ['NRT', 'TLOG', 'PULL'] as const;
export type ReplicaType = (typeof REPLICA_TYPES)[number];
export type ReplicaState = 'active' | 'down' | 'recovering' | 'recovery_failed';
export type ShardState = 'active' | 'inactive' | 'construction' | 'recovery' | 'recovery_failed';

export interface Replica {
  readonly collection: string;
  readonly shard: string;
  /** Such as `core_node3`; unique only within the collection. */
  readonly name: string;
  readonly core: string;
  readonly node: string;
  readonly type: ReplicaType;
  /** As recorded. A crashed node's replicas stay `active`, so ask `isUsable`. */
  readonly state: ReplicaState;
  /** As recorded. The mark can stay on a dead replica, so ask `usableLeader`. */
  readonly leader: boolean;
  /** The record's other keys, such as `base_url`. */
  readonly properties?: Readonly<Record<string, unknown>>;
}

/** Signed 32-bit hash bounds, both inclusive. */
export interface HashRange {
  readonly min: number;
  readonly max: number;
}

export interface Shard {
  readonly collection: string;
  readonly name: string;
  readonly state: ShardState;
  /** Absent under the `implicit` router. */
  readonly range?: HashRange;
  /** The shard that this one is being split from. */
  readonly parent?: string;
  readonly stateChangedAt?: Instant;
  readonly replicas: readonly Replica[];
}

export interface Collection {
  readonly name: string;
  /** Differs between a deleted collection and a later one of the same name. */
  readonly id: string;
  readonly router: string;
  /** How many replicas of each type the collection asks for per shard. Intent only. */
  readonly wantedReplicas: Readonly<Record<ReplicaType, number>>;
  readonly shards: readonly Shard[];
  /** The top-level keys of `state.json` other than `shards`, and its `aliases`, as CLUSTERSTATUS shows them. */
  readonly stateProperties: Readonly<Record<string, unknown>>;
  /** `collectionprops.json`. */
  readonly properties: Readonly<Record<string, string>>;
}

export interface LiveNode {
  readonly name: string;
  /** False for a `data:off` node, which takes no replicas. */
  readonly holdsData: boolean;
  /** Named in `roles.json`, or started as `overseer:preferred`: the `nodeRole` of placement rules. */
  readonly designatedOverseer: boolean;
  /** An operator is having it emptied, so it takes no replicas. */
  readonly draining?: true;
  /** Set beside `draining` once the operator has confirmed that the node's zone is going too. */
  readonly zoneGoing?: true;
  /** The restart gate has granted it, or is about to. */
  readonly restarting?: true;
}

/**
 * The cluster at one moment. It is never changed in place, and a part that did not change keeps its identity
 * from one picture to the next, so anything derived from a part can be cached on it.
 */
export interface Cluster {
  readonly liveNodes: ReadonlyMap<string, LiveNode>;
  readonly collections: ReadonlyMap<string, Collection>;
  /** `clusterprops.json`. */
  readonly properties: Readonly<Record<string, unknown>>;
  /** By node name. A node that never answered has no entry; stale readings keep only what lasts while it is live. */
  readonly readings: ReadonlyMap<string, NodeReadings>;
  /** Absent while nothing needs it, and until a node has been read twice. */
  readonly load?: ClusterLoad;
  /** Since when each node, live or not, is being drained. */
  readonly drains?: ReadonlyMap<string, Instant>;
  /** The nodes under maintenance. They take no replicas, and nothing is copied because one of them is away or its replicas are down. */
  readonly inMaintenance?: ReadonlySet<string>;
  /** @deprecated The same as `inMaintenance`. Only an extension's picture has it. */
  readonly resting?: ReadonlySet<string>;
}

export interface ShardRef {
  readonly collection: string;
  readonly shard: string;
}

/** `books/shard1`: the shard's name in messages, and a unique key, since Solr allows no slash in either part. */
export function shardLabel({ collection, shard }: ShardRef): string {
  return `${collection}/${shard}`;
}

/** `shardLabel`, for the shard itself. */
export function labelOf({ collection, name }: Shard): string {
  return shardLabel({ collection, shard: name });
}

export function findShard(cluster: Pick<Cluster, 'collections'>, ref: ShardRef): Shard | undefined {
  return cluster.collections.get(ref.collection)?.shards.find((shard) => shard.name === ref.shard);
}

/**
 * A per-collection setting that Solr 9 dropped, such as `autoAddReplicas` or `policy`: the collection property,
 * else what an upgraded `state.json` still carries.
 */
export function collectionSetting(collection: Collection, key: string): unknown {
  if (Object.hasOwn(collection.properties, key)) return collection.properties[key];
  return Object.hasOwn(collection.stateProperties, key) ? collection.stateProperties[key] : undefined;
}

/** The live nodes, with those among `names` marked. The same map when there is none to mark. */
export function withDraining(
  liveNodes: Cluster['liveNodes'],
  names: Iterable<string>,
  also: Pick<LiveNode, 'zoneGoing'> = {},
): Cluster['liveNodes'] {
  const marked = [...names].flatMap((name) => liveNodes.get(name) ?? []);
  if (marked.length === 0) return liveNodes;
  return new Map([...liveNodes, ...marked.map((node) => [node.name, { ...node, ...also, draining: true }] as const)]);
}

/** The cluster with this collection, in place of any of the same name. */
export function withCollection(cluster: Cluster, collection: Collection): Cluster {
  return { ...cluster, collections: new Map(cluster.collections).set(collection.name, collection) };
}
