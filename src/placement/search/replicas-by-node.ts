import { filled } from '../ledger/ids.ts';

/** The effort of a replica that stays where it is. */
export const FIXED = 2 ** 30 - 1;

const LEAST_ROOM = 8;

/**
 * Every node's replicas as parallel lists, in which a node has the entries from `startOf` up to `endOf`. A scan reads
 * them in a row, and the garbage collector has nothing to copy. `add` may replace the lists.
 */
export class ReplicasByNode {
  replicas: Int32Array;
  collections: Int32Array;
  efforts: Int32Array;
  bytes: Float64Array;

  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  /** By node, where its room ends. */
  private readonly limits: Int32Array;
  private readonly leastEfforts: Int32Array;
  private readonly leastSizes: Float64Array;
  private allotted = 0;

  /** By node, the replicas to make room for. A node that outgrows its room gets more. */
  constructor(expected: Int32Array) {
    this.limits = expected.map((count) => (this.allotted += count));
    this.starts = this.limits.map((limit, node) => limit - (expected[node] ?? 0));
    this.ends = this.starts.slice();
    this.leastEfforts = new Int32Array(expected.length).fill(FIXED);
    this.leastSizes = new Float64Array(expected.length).fill(Infinity);
    this.replicas = new Int32Array(this.allotted);
    this.collections = new Int32Array(this.allotted);
    this.efforts = new Int32Array(this.allotted);
    this.bytes = new Float64Array(this.allotted);
  }

  startOf(node: number): number {
    return this.starts[node] ?? 0;
  }

  endOf(node: number): number {
    return this.ends[node] ?? 0;
  }

  leastEffortOn(node: number): number {
    return this.leastEfforts[node] ?? FIXED;
  }

  /** Of those that may move. */
  leastBytesOn(node: number): number {
    return this.leastSizes[node] ?? Infinity;
  }

  /** Adds `step` to a collection's count for each of its replicas on the node. */
  countCollections(node: number, counts: Int32Array, step: number): void {
    const { collections } = this;
    for (let index = this.startOf(node), end = this.endOf(node); index < end; index++) {
      const collection = collections[index] ?? 0;
      counts[collection] = (counts[collection] ?? 0) + step;
    }
  }

  add(node: number, replica: number, collection: number, effort: number, bytes: number): void {
    if (this.endOf(node) === this.limits[node]) this.makeRoom(node);
    const index = this.endOf(node);
    this.ends[node] = index + 1;
    this.replicas[index] = replica;
    this.collections[index] = collection;
    this.efforts[index] = effort;
    this.bytes[index] = bytes;
    if (effort < this.leastEffortOn(node)) this.leastEfforts[node] = effort;
    if (effort !== FIXED && bytes < this.leastBytesOn(node)) this.leastSizes[node] = bytes;
  }

  remove(node: number, replica: number): void {
    const { replicas, collections, efforts, bytes } = this;
    const start = this.startOf(node);
    const last = this.endOf(node) - 1;
    let index = start;
    while (index < last && replicas[index] !== replica) index++;
    replicas[index] = replicas[last] ?? 0;
    collections[index] = collections[last] ?? 0;
    efforts[index] = efforts[last] ?? FIXED;
    bytes[index] = bytes[last] ?? 0;
    this.ends[node] = last;
    let leastEffort = FIXED;
    let leastBytes = Infinity;
    for (let other = start; other < last; other++) {
      const effort = efforts[other] ?? FIXED;
      const size = bytes[other] ?? 0;
      if (effort < leastEffort) leastEffort = effort;
      if (effort !== FIXED && size < leastBytes) leastBytes = size;
    }
    this.leastEfforts[node] = leastEffort;
    this.leastSizes[node] = leastBytes;
  }

  /** Takes the node's entries to the end of the lists, where they get twice the room. */
  private makeRoom(node: number): void {
    const start = this.startOf(node);
    const end = this.endOf(node);
    const newStart = this.allotted;
    this.allotted += Math.max(LEAST_ROOM, 2 * (end - start));
    if (this.allotted > this.replicas.length) {
      const length = Math.ceil(1.5 * this.allotted);
      this.replicas = filled(new Int32Array(length), this.replicas);
      this.collections = filled(new Int32Array(length), this.collections);
      this.efforts = filled(new Int32Array(length), this.efforts);
      this.bytes = filled(new Float64Array(length), this.bytes);
    }
    for (const list of [this.replicas, this.collections, this.efforts, this.bytes])
      list.copyWithin(newStart, start, end);
    this.starts[node] = newStart;
    this.ends[node] = newStart + end - start;
    this.limits[node] = this.allotted;
  }
}
