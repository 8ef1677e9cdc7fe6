import type { Cluster } from '../../cluster/cluster.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { visitMetric } from '../../cluster/readings.ts';
import type { SearchRateParameters } from './parameters.ts';
import type { WatchedShard } from './watched-shards.ts';

/** Solr's averages take a sample this often, from when a core is loaded. */
const SAMPLE_MS = 5000;
/** A shard that changes takes fresh slots, so there are this many times as many as are needed at first. */
const ROOM_FOR_CHANGES = 2;

export interface Sum {
  /** What the replicas serve together, at least. */
  total: number;
  /** Whether every replica has a rate, and has had the time to form it. Only then can a low total be believed. */
  isFormed: boolean;
  /** Whether every replica has a rate at all. */
  isRead: boolean;
}

export interface NodeRow extends Sum {
  readonly slots: number[];
  /** The core in each of its slots. Undefined once those have changed, until it is read again. */
  cores: readonly string[] | undefined;
  /** What the rates were taken from. Null when they have yet to be. */
  readings: NodeReadings | undefined | null;
}

/**
 * The rates of the watched replicas, each in a numbered slot, and their sums. Typed arrays, because a check that
 * visits an object for each of 100,000 replicas spends its time waiting for memory.
 */
export class RateTable {
  readonly shards: WatchedShard[];
  /** In order of name. */
  nodes = new Map<string, NodeRow>();
  /** By slot. A rate is NaN when unknown. */
  readonly rates: Float64Array;
  readonly agesMs: Float64Array;
  readonly shardOfSlot: Int32Array;
  /** By shard. It has a slot for each usable replica, from this one on. */
  readonly firstSlots: Int32Array;
  /** By shard. NaN unless every replica has a rate. */
  readonly means: Float64Array;
  /** By shard: 1 if it is hot, -1 if it is cold and above its floors, else 0. */
  readonly sides: Int8Array;
  readonly #coreOfSlot: string[] = [];
  readonly #usable: Int32Array;
  readonly #recovering: Int32Array;
  readonly #hasSpare: Uint8Array;
  readonly #config: SearchRateParameters;
  #slotsTaken = 0;
  #isInOrder = true;

  constructor(shards: WatchedShard[], config: SearchRateParameters) {
    this.shards = shards;
    this.#config = config;
    const slots = ROOM_FOR_CHANGES * shards.reduce((sum, { usable }) => sum + usable.length, 0);
    this.rates = new Float64Array(slots);
    this.agesMs = new Float64Array(slots);
    this.shardOfSlot = new Int32Array(slots);
    this.firstSlots = new Int32Array(shards.length);
    this.means = new Float64Array(shards.length);
    this.sides = new Int8Array(shards.length);
    this.#usable = new Int32Array(shards.length);
    this.#recovering = new Int32Array(shards.length);
    this.#hasSpare = new Uint8Array(shards.length);
    shards.forEach((shard, index) => this.#seat(shard, index));
  }

  /** Puts another shard in a shard's place. False when the table is full, and has to be made anew. */
  replace(index: number, shard: WatchedShard): boolean {
    const old = this.shards[index];
    if (!old || this.#slotsTaken + shard.usable.length > this.rates.length) return false;
    this.shards[index] = shard;
    const isSame =
      old.usable.length === shard.usable.length && old.usable.every((each, at) => each === shard.usable[at]);
    if (isSame && old.recovering === shard.recovering && old.hasSpare === shard.hasSpare) return true;
    old.usable.forEach(({ node }, place) => this.#vacate(node, (this.firstSlots[index] ?? 0) + place));
    this.#seat(shard, index);
    return true;
  }

  /** Reads only the nodes whose readings are new, and judges only their shards. */
  update(readings: Cluster['readings']): void {
    if (!this.#isInOrder) this.nodes = new Map([...this.nodes].sort(([a], [b]) => (a < b ? -1 : 1)));
    this.#isInOrder = true;
    const touched = new Uint8Array(this.shards.length);
    for (const [node, row] of this.nodes) {
      const latest = readings.get(node);
      if (row.readings !== latest) this.#reread(row, latest, touched);
    }
    for (let index = 0; index < touched.length; index++) if (touched[index]) this.#judge(index);
  }

  /**
   * `sureTotal` leaves out what may be counted twice. A newcomer's average starts at its first sample, while its
   * elders' still remember the requests that it took over. Fading it in as fast as they forget counts those once.
   */
  addUp(index: number): Sum & { sureTotal: number } {
    const first = this.firstSlots[index] ?? 0;
    const end = first + (this.#usable[index] ?? 0);
    let eldestMs = 0;
    for (let slot = first; slot < end; slot++) eldestMs = Math.max(eldestMs, this.agesMs[slot] ?? Infinity);
    const sum = { total: 0, sureTotal: 0, isRead: true, isFormed: true };
    for (let slot = first; slot < end; slot++) {
      const rate = this.rates[slot] ?? NaN;
      const ageMs = this.agesMs[slot] ?? Infinity;
      if (!this.#count(sum, rate, ageMs)) continue;
      const isNewcomer = eldestMs - ageMs > SAMPLE_MS;
      // The elders notice a sample later than the newcomer does.
      const fadingMs = Math.max(0, ageMs - 2 * SAMPLE_MS);
      sum.sureTotal += isNewcomer ? rate * -Math.expm1(-fadingMs / this.#config.windowMs) : rate;
    }
    return sum;
  }

  #seat({ usable, recovering, hasSpare }: WatchedShard, index: number): void {
    this.firstSlots[index] = this.#slotsTaken;
    this.#usable[index] = usable.length;
    this.#recovering[index] = recovering;
    this.#hasSpare[index] = Number(hasSpare);
    for (const { node, core } of usable) {
      const row = this.nodes.get(node) ?? this.#addNode(node);
      // In the order of the shards, so that a table is the same however it came about.
      const place = row.slots.findLastIndex((slot) => (this.shardOfSlot[slot] ?? 0) <= index) + 1;
      if (place === row.slots.length) row.slots.push(this.#slotsTaken);
      else row.slots.splice(place, 0, this.#slotsTaken);
      this.#coreOfSlot.push(core);
      row.cores = undefined;
      row.readings = null;
      this.shardOfSlot[this.#slotsTaken++] = index;
    }
  }

  #vacate(node: string, slot: number): void {
    const row = this.nodes.get(node);
    if (!row) return;
    row.slots.splice(row.slots.indexOf(slot), 1);
    row.cores = undefined;
    row.readings = null;
    if (row.slots.length === 0) this.nodes.delete(node);
  }

  #addNode(node: string): NodeRow {
    const row = { total: 0, isFormed: false, isRead: false, slots: [], cores: undefined, readings: null };
    this.nodes.set(node, row);
    this.#isInOrder = false;
    return row;
  }

  #reread(row: NodeRow, readings: NodeReadings | undefined, touched: Uint8Array): void {
    row.readings = readings;
    row.total = 0;
    row.isRead = row.isFormed = true;
    row.cores ??= row.slots.map((slot) => this.#coreOfSlot[slot] ?? '');
    visitMetric(readings, row.cores, this.#config.metric, (place, rate, ageMs) => {
      const slot = row.slots[place] ?? 0;
      this.rates[slot] = rate;
      this.agesMs[slot] = ageMs;
      this.#count(row, rate, ageMs);
      touched[this.shardOfSlot[slot] ?? 0] = 1;
    });
  }

  #judge(index: number): void {
    const { aboveRate = Infinity, belowRate = -Infinity } = this.#config;
    const { total, sureTotal, isRead, isFormed } = this.addUp(index);
    const usable = this.#usable[index] ?? 0;
    const recovering = this.#recovering[index] ?? 0;
    const isHot = sureTotal / (usable + recovering) > aboveRate;
    const isCold = isFormed && recovering === 0 && total / usable < belowRate && this.#hasSpare[index] === 1;
    this.means[index] = isRead ? total / usable : NaN;
    this.sides[index] = isHot ? 1 : isCold ? -1 : 0;
  }

  /** Returns whether the replica has a rate. */
  #count(sum: Sum, rate: number, ageMs: number): boolean {
    const isRead = Number.isFinite(rate);
    if (isRead) sum.total += rate;
    sum.isRead &&= isRead;
    sum.isFormed &&= isRead && ageMs >= this.#config.windowMs;
    return isRead;
  }
}
