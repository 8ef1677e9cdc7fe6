import type { Cluster, Collection, Replica, Shard, ShardRef } from '../../cluster/cluster.ts';
import { canLead, whyNoCopy } from '../../cluster/health.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { indexBytesOf, isOnSharedStorage } from '../../cluster/readings.ts';
import { finish, type Pace, type Work } from '../work.ts';
import { byId, NONE, typeName } from './ids.ts';
import { Layout } from './layout.ts';
import { ACTIVE, LEADER } from './numbering.ts';

/**
 * One cluster picture with its live nodes, collections, shards and replicas numbered from 0. Nodes and collections
 * go by name, so that no plan depends on the order in which they were discovered. A collection's shards have
 * consecutive ids, and so have a shard's replicas.
 */
export class Inventory {
  readonly nodes: readonly string[];
  readonly collections: readonly Collection[];
  readonly shardCount: number;
  readonly replicaCount: number;
  /** By collection and by shard, each with one more entry that ends the last range. */
  readonly firstShard: Int32Array;
  readonly firstReplica: Int32Array;
  readonly shardCollection: Int32Array;
  /** The first replica that is marked as the leader, or `NONE`. */
  readonly shardLeader: Int32Array;
  readonly replicaShard: Int32Array;
  readonly replicaNode: Int32Array;
  readonly replicaType: Int32Array;
  readonly cores: Int32Array;
  /** NaN where unknown. */
  readonly freeBytes: Float64Array;
  readonly sizes: ShardSizes;

  private readonly layout: Layout;
  private readonly shardIds = new Map<number, ReadonlyMap<string, number>>();
  private readonly withChildrenOnly = new Map<number, Collection>();

  constructor(readonly cluster: Cluster) {
    const layout = (this.layout = finish(Layout.read(cluster)));
    this.nodes = layout.numbering.nodes;
    this.collections = layout.collections;
    this.shardCount = layout.shardCollection.length;
    this.replicaCount = layout.replicaShard.length;
    this.firstShard = layout.firstShard;
    this.firstReplica = layout.firstReplica;
    this.shardCollection = layout.shardCollection;
    this.shardLeader = layout.shardLeader;
    this.replicaShard = layout.replicaShard;
    this.replicaNode = layout.replicaNode;
    this.replicaType = layout.replicaType;
    this.cores = layout.cores;
    this.freeBytes = new Float64Array(this.nodes.map((name) => cluster.readings.get(name)?.freeDiskBytes ?? NaN));
    this.sizes = new ShardSizes(this);
  }

  shard(id: number): Shard {
    const collection = this.collectionOf(id);
    return byId(byId(this.collections, collection).shards, id - (this.firstShard[collection] ?? 0));
  }

  replica(id: number): Replica {
    const shard = this.replicaShard[id] ?? NONE;
    return byId(this.shard(shard).replicas, id - (this.firstReplica[shard] ?? 0));
  }

  nodeId(name: string): number {
    return this.layout.numbering.nodeId(name);
  }

  collectionId(name: string): number {
    return this.layout.collectionIds.get(name) ?? NONE;
  }

  shardId(ref: ShardRef): number {
    const collection = this.collectionId(ref.collection);
    if (collection === NONE) return NONE;
    let ids = this.shardIds.get(collection);
    if (!ids) {
      const first = this.firstShard[collection] ?? 0;
      ids = new Map(byId(this.collections, collection).shards.map(({ name }, index) => [name, first + index]));
      this.shardIds.set(collection, ids);
    }
    return ids.get(ref.shard) ?? NONE;
  }

  replicaId(shard: number, key: 'name' | 'core', value: string | undefined): number {
    const index = this.shard(shard).replicas.findIndex((replica) => replica[key] === value);
    return index < 0 ? NONE : (this.firstReplica[shard] ?? 0) + index;
  }

  collectionOf(shard: number): number {
    return this.shardCollection[shard] ?? NONE;
  }

  /** As recorded, and without a visit to the record. False for a replica that only a plan has. */
  isActive(replica: number): boolean {
    return ((this.layout.replicaMarks[replica] ?? 0) & ACTIVE) !== 0;
  }

  isLeader(replica: number): boolean {
    return ((this.layout.replicaMarks[replica] ?? 0) & LEADER) !== 0;
  }

  leaderCore(shard: number): string {
    const collection = this.collectionOf(shard);
    return byId(this.layout.numbered, collection).leaderCores[shard - (this.firstShard[collection] ?? 0)] ?? '';
  }

  /** The disk that one more replica needs; 0 when unknown. */
  bytesOf(shard: number): number {
    return this.sizes.largestBytes(shard);
  }

  whyNoCopy(shard: number): string | undefined {
    if (this.isPlainlyHealthy(shard)) return undefined;
    // The answer scans the collection for the shard's children, which is quadratic unless it sees only children.
    const id = this.collectionOf(shard);
    let collection = this.withChildrenOnly.get(id);
    if (!collection) {
      const whole = byId(this.collections, id);
      const shards = whole.shards.filter(({ parent, state }) => parent !== undefined && state !== 'active');
      this.withChildrenOnly.set(id, (collection = { ...whole, shards }));
    }
    return whyNoCopy(this.cluster, collection, this.shard(shard));
  }

  /** The usual case of `whyNoCopy`, told without a visit to the records. */
  private isPlainlyHealthy(shard: number): boolean {
    const leader = this.shardLeader[shard] ?? NONE;
    if (leader === NONE || !byId(this.layout.numbered, this.collectionOf(shard)).isSettled) return false;
    const type = typeName(this.replicaType[leader] ?? NONE);
    return this.replicaNode[leader] !== NONE && this.isActive(leader) && canLead({ type });
  }
}

/** The sizes of an inventory's shards. Looking up a core by name is dear, so each is looked up once and when needed. */
class ShardSizes {
  private readonly readings: readonly (NodeReadings | undefined)[];
  /** By shard; `NONE` until looked up. */
  private readonly largest: Float64Array;
  /** The same, and NaN without a live leader whose size is known. */
  private readonly ofLeader: Float64Array;

  constructor(private readonly inventory: Inventory) {
    this.readings = inventory.nodes.map((name) => inventory.cluster.readings.get(name));
    this.largest = new Float64Array(inventory.shardCount).fill(NONE);
    this.ofLeader = this.largest.slice();
  }

  largestBytes(shard: number): number {
    if (this.largest[shard] === NONE) this.largest[shard] = Math.round(this.measure(shard));
    return this.largest[shard] ?? 0;
  }

  /** What a copy transfers, which is the leader's index. It takes one look-up instead of one per replica. */
  copiedBytes(shard: number): number {
    if (this.ofLeader[shard] === NONE) this.readLeader(shard, this.leaderNode(shard), this.inventory.leaderCore(shard));
    const bytes = this.ofLeader[shard] ?? NaN;
    return Number.isNaN(bytes) ? this.largestBytes(shard) : bytes;
  }

  /** Looks up every leader, node by node: shard by shard, each look-up would land in another part of memory. */
  *readLeaders(pace: Pace): Work<void> {
    const { shards, cores } = this.leadersByNode();
    for (let index = 0; index < shards.length; index++) {
      const shard = shards[index] ?? NONE;
      this.readLeader(shard, this.leaderNode(shard), cores[index] ?? '');
      pace.spend(4);
      if (pace.isPauseDue()) yield;
    }
  }

  private leadersByNode(): { shards: Int32Array; cores: string[] } {
    const { inventory } = this;
    // A counting sort. Shards without a live leader, whose node is `NONE`, come first.
    const next = new Int32Array(inventory.nodes.length + 2);
    for (let shard = 0; shard < inventory.shardCount; shard++) {
      const after = this.leaderNode(shard) + 2;
      next[after] = (next[after] ?? 0) + 1;
    }
    for (let slot = 1; slot < next.length; slot++) next[slot] = (next[slot] ?? 0) + (next[slot - 1] ?? 0);
    const shards = new Int32Array(inventory.shardCount);
    const cores = new Array<string>(inventory.shardCount);
    for (let shard = 0; shard < inventory.shardCount; shard++) {
      const slot = this.leaderNode(shard) + 1;
      const index = next[slot] ?? 0;
      next[slot] = index + 1;
      shards[index] = shard;
      cores[index] = inventory.leaderCore(shard);
    }
    return { shards, cores };
  }

  private leaderNode(shard: number): number {
    const leader = this.inventory.shardLeader[shard] ?? NONE;
    return leader === NONE ? NONE : (this.inventory.replicaNode[leader] ?? NONE);
  }

  private readLeader(shard: number, node: number, core: string): void {
    this.ofLeader[shard] = node === NONE ? NaN : (indexBytesOf(this.readings[node], core) ?? NaN);
  }

  /** What `shardBytes` says, without looking up the live nodes by name again. */
  private measure(shard: number): number {
    const { inventory } = this;
    const leaderBytes = this.ofLeader[shard] ?? NONE;
    const measured = leaderBytes >= 0 ? inventory.shardLeader[shard] : NONE;
    let largest = leaderBytes >= 0 ? leaderBytes : 0;
    let replica = inventory.firstReplica[shard] ?? 0;
    for (const record of inventory.shard(shard).replicas) {
      if (isOnSharedStorage(record)) return 0;
      const node = inventory.replicaNode[replica] ?? NONE;
      if (replica++ === measured) continue;
      const readings = node === NONE ? inventory.cluster.readings.get(record.node) : this.readings[node];
      largest = Math.max(largest, indexBytesOf(readings, record.core) ?? 0);
    }
    return largest;
  }
}
