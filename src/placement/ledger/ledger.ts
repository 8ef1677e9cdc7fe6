import { filled, NONE } from './ids.ts';
import type { Inventory } from './inventory.ts';

/** Told of each replica that changes place. `from` and `to` may be `NONE`. */
export interface Counter {
  shift(shard: number, type: number, from: number, to: number): void;
}

/** In the undo log, in place of the node that a replica came from. */
const ADDED = -2;

/** For the copies in flight, so that counting them does not copy every list again. */
const FIRST_SPARE_ROOM = 64;

/** Where every replica lies as a plan takes shape. Each `add` and `move` updates the counters and can be undone. */
export class Ledger {
  /** Rises with every change, undo included. */
  version = 0;
  readonly cores: Int32Array;

  private replicaCount: number;
  private replicaShard: Int32Array;
  private replicaNode: Int32Array;
  private replicaType: Int32Array;
  /** Added replicas hang in a chain before their shard's recorded ones. */
  private readonly chainStart: Int32Array;
  private readonly chainNext: number[] = [];
  private readonly arrivingBytes: Float64Array;
  private readonly leavingBytes: Float64Array;
  private readonly undoLog: number[] = [];
  private readonly clusterCounters: Counter[] = [];
  private readonly collectionCounters: (Counter[] | undefined)[];

  constructor(readonly inventory: Inventory) {
    this.replicaCount = inventory.replicaCount;
    const room = inventory.replicaCount + FIRST_SPARE_ROOM;
    this.replicaShard = filled(new Int32Array(room), inventory.replicaShard);
    this.replicaNode = filled(new Int32Array(room), inventory.replicaNode);
    this.replicaType = filled(new Int32Array(room), inventory.replicaType);
    this.cores = inventory.cores.slice();
    this.chainStart = new Int32Array(inventory.shardCount).fill(NONE);
    this.arrivingBytes = new Float64Array(inventory.nodes.length);
    this.leavingBytes = new Float64Array(inventory.nodes.length);
    this.collectionCounters = inventory.collections.map(() => undefined);
  }

  /** One more than the highest replica id. Ids beyond the inventory's belong to added replicas. */
  get size(): number {
    return this.replicaCount;
  }

  shardOf(replica: number): number {
    return this.replicaShard[replica] ?? NONE;
  }

  nodeOf(replica: number): number {
    return this.replicaNode[replica] ?? NONE;
  }

  typeOf(replica: number): number {
    return this.replicaType[replica] ?? NONE;
  }

  coresOn(node: number): number {
    return this.cores[node] ?? 0;
  }

  /** With `nextOf`, walks a shard's replicas until `NONE`, deleted ones and those on dead nodes included. */
  firstOf(shard: number): number {
    const added = this.chainStart[shard] ?? NONE;
    if (added !== NONE) return added;
    const first = this.inventory.firstReplica[shard] ?? 0;
    return first === this.inventory.firstReplica[shard + 1] ? NONE : first;
  }

  nextOf(replica: number): number {
    const recorded = this.inventory.replicaCount;
    if (replica >= recorded) return this.chainNext[replica - recorded] ?? NONE;
    return replica + 1 < recorded && this.replicaShard[replica + 1] === this.replicaShard[replica] ? replica + 1 : NONE;
  }

  replicasOfShardOn(shard: number, node: number): number {
    let count = 0;
    for (let replica = this.firstOf(shard); replica !== NONE; replica = this.nextOf(replica))
      if (this.replicaNode[replica] === node) count++;
    return count;
  }

  /** Free disk at the worst moment: every copy has arrived and no source is deleted yet. NaN when unknown. */
  leastFreeBytes(node: number): number {
    return (this.inventory.freeBytes[node] ?? NaN) - (this.arrivingBytes[node] ?? 0);
  }

  /** Free disk once every change is complete. NaN when unknown. */
  finalFreeBytes(node: number): number {
    return this.leastFreeBytes(node) + (this.leavingBytes[node] ?? 0);
  }

  /** Books disk for a copy that is recorded but not complete. */
  reserveBytes(node: number, bytes: number): void {
    this.arrivingBytes[node] = (this.arrivingBytes[node] ?? 0) + bytes;
  }

  /** Keeps a counter told of one collection's changes, or with `NONE` of all. */
  keepCurrent(counter: Counter, collection: number): void {
    (collection === NONE ? this.clusterCounters : (this.collectionCounters[collection] ??= [])).push(counter);
  }

  add(shard: number, type: number, node: number): number {
    const replica = this.replicaCount++;
    if (replica === this.replicaNode.length) {
      const length = replica + Math.max(1024, replica >> 1);
      this.replicaShard = filled(new Int32Array(length), this.replicaShard);
      this.replicaNode = filled(new Int32Array(length), this.replicaNode);
      this.replicaType = filled(new Int32Array(length), this.replicaType);
    }
    this.replicaShard[replica] = shard;
    this.replicaType[replica] = type;
    this.replicaNode[replica] = NONE;
    this.chainNext.push(this.firstOf(shard));
    this.chainStart[shard] = replica;
    this.undoLog.push(replica, ADDED);
    this.relocate(replica, node);
    return replica;
  }

  /** A move to `NONE` deletes. */
  move(replica: number, node: number): void {
    this.undoLog.push(replica, this.nodeOf(replica));
    this.relocate(replica, node);
  }

  /** Takes back the latest `add` or `move` that still stands. */
  undo(): void {
    const from = this.undoLog.pop();
    const replica = this.undoLog.pop();
    if (from === undefined || replica === undefined) throw new RangeError('The ledger has nothing to undo');
    this.relocate(replica, from === ADDED ? NONE : from);
    if (from !== ADDED) return;
    this.chainStart[this.shardOf(replica)] = this.chainNext.pop() ?? NONE;
    this.replicaCount--;
  }

  private relocate(replica: number, to: number): void {
    const { inventory } = this;
    const from = this.nodeOf(replica);
    const shard = this.shardOf(replica);
    const type = this.typeOf(replica);
    const home = replica < inventory.replicaCount ? (inventory.replicaNode[replica] ?? NONE) : NONE;
    const bytes = inventory.bytesOf(shard);
    if (from !== NONE) this.book(from, from === home, -1, bytes);
    if (to !== NONE) this.book(to, to === home, 1, bytes);
    this.replicaNode[replica] = to;
    this.version++;
    for (const counter of this.clusterCounters) counter.shift(shard, type, from, to);
    const counters = this.collectionCounters[inventory.collectionOf(shard)];
    if (counters) for (const counter of counters) counter.shift(shard, type, from, to);
  }

  private book(node: number, isHome: boolean, replicas: 1 | -1, bytes: number): void {
    this.cores[node] = this.coresOn(node) + replicas;
    if (isHome) this.leavingBytes[node] = (this.leavingBytes[node] ?? 0) - replicas * bytes;
    else this.arrivingBytes[node] = (this.arrivingBytes[node] ?? 0) + replicas * bytes;
  }
}
