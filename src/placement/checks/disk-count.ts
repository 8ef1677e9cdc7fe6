import { BYTES_PER_GB, diskBytesOf } from '../../cluster/readings.ts';
import { byId, NONE } from '../ledger/ids.ts';
import type { Counter, Ledger } from '../ledger/ledger.ts';
import type { Bounds, DiskCount } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, ReplicaFilter, reward, type Check } from './check.ts';
import { miss } from './count.ts';

/** By scope, which is a shard's or a collection's id. */
type Counts = Map<number, number>;

export interface DiskBreach {
  readonly scope: number;
  /** Whether the bucket has too few replicas, and not too many. */
  readonly lacks: boolean;
  readonly nodes: readonly number[];
}

/**
 * A rule such as `{"replica": 0, "freedisk": "<120"}`, judged on the disks as they will be. A copy can take its target
 * under the limit, which breaks the rule for every replica there, and a delete can lift its node over it.
 */
export class DiskCountCheck implements Check, Counter {
  readonly verdict: Objection;
  private readonly filter: ReplicaFilter;
  private readonly isBound: readonly boolean[];
  private readonly isCandidate: readonly boolean[];
  // By node.
  private readonly freeBytes: number[];
  private readonly groups: number[];
  private readonly onNode: readonly Counts[];
  private readonly inPool: readonly Counts[];
  private readonly totals: Counts = new Map();

  constructor(
    private readonly ledger: Ledger,
    readonly constraint: DiskCount,
  ) {
    const { inventory } = ledger;
    const candidates = new Set(constraint.nodes);
    this.verdict = { code: 'count', rule: constraint.written, outlook: 'not now' };
    this.filter = new ReplicaFilter(inventory, constraint);
    this.isBound = inventory.collections.map((collection) => constraint.binds?.(collection) ?? true);
    this.isCandidate = inventory.nodes.map((name) => candidates.has(name));
    this.freeBytes = inventory.nodes.map((_, node) => ledger.finalFreeBytes(node));
    this.groups = inventory.nodes.map((_, node) => this.groupAfter(node, 0));
    this.onNode = inventory.nodes.map((): Counts => new Map());
    this.inPool = Array.from({ length: constraint.pools }, (): Counts => new Map());
    for (let replica = 0; replica < ledger.size; replica++)
      this.count(this.scopeOf(ledger.shardOf(replica), ledger.typeOf(replica)), ledger.nodeOf(replica), 1);
    ledger.keepCurrent(this, NONE);
  }

  /** Any collection's replica takes disk. */
  binds(): boolean {
    return true;
  }

  mayReward(): boolean {
    return this.constraint.pools > 0 || this.boundsAt(1).min > 0;
  }

  cost(shard: number, type: number, from: number, to: number): number {
    const own = this.scopeOf(shard, type);
    const crossing = [from, to].filter((node) =>
      this.crosses(node, (node === to ? -1 : 1) * this.bytesOn(shard, node)),
    );
    const scopes = new Set([...(own === NONE ? [] : [own]), ...crossing.flatMap((node) => this.scopesTouchedBy(node))]);
    const buckets = this.constraint.pools > 0 ? [...this.inPool.keys()] : [from, to].filter((node) => node !== NONE);
    // A share of the total, other than all of it, is judged before and after by the same total. Else no repair would pass.
    const total = (this.totals.get(own) ?? 0) + Number(to !== NONE) - Number(from !== NONE);
    const ownBounds = this.boundsAt(total).min < total ? this.boundsAt(total) : undefined;
    const misses = () =>
      [...scopes].flatMap((scope) =>
        buckets.map((bucket) => this.missIn(scope, bucket, scope === own ? ownBounds : undefined)),
      );

    const before = misses();
    this.shift(shard, type, from, to);
    const changes = misses().map((after, index) => after - (before[index] ?? 0));
    const offGB =
      to === NONE ? 0 : Math.abs(this.freeOn(to) - this.constraint.limitBytes(this.nameOf(to))) / BYTES_PER_GB;
    this.shift(shard, type, to, from);
    if (changes.some((change) => change > 0)) return penalty(this.constraint, offGB || 0);
    return changes.some((change) => change < 0) ? reward(this.constraint) : 0;
  }

  shift(shard: number, type: number, from: number, to: number): void {
    const scope = this.scopeOf(shard, type);
    this.count(scope, from, -1);
    this.count(scope, to, 1);
    if (from !== NONE) this.resize(from, this.bytesOn(shard, from));
    if (to !== NONE) this.resize(to, -this.bytesOn(shard, to));
  }

  breaches(): DiskBreach[] {
    const members = [...this.groups.keys()].filter((node) => this.groups[node] !== NONE);
    const buckets =
      this.constraint.pools > 0
        ? this.inPool.map((counts, bucket) => ({
            bucket,
            counts,
            nodes: members.filter((node) => this.groups[node] === bucket),
          }))
        : members.map((node) => ({ bucket: node, counts: byId(this.onNode, node), nodes: [node] }));
    return buckets.flatMap(({ bucket, counts, nodes }) =>
      (this.constraint.pools > 0 ? [...this.totals.keys()] : this.scopesTouchedBy(bucket))
        .filter((scope) => this.missIn(scope, bucket) > 0)
        .map((scope) => ({
          scope,
          nodes,
          lacks: (counts.get(scope) ?? 0) < this.boundsAt(this.totals.get(scope) ?? 0).min,
        })),
    );
  }

  /** `NONE` for a replica that the rule does not count. */
  scopeOf(shard: number, type: number): number {
    const collection = this.ledger.inventory.collectionOf(shard);
    if (!this.isBound[collection] || !this.filter.selects(shard, type)) return NONE;
    return this.constraint.scope === 'shard' ? shard : collection;
  }

  /** Whether so much more free disk takes the node into or out of the rule. */
  crosses(node: number, freedBytes: number): boolean {
    return node !== NONE && this.groupAfter(node, freedBytes) !== this.groups[node];
  }

  /** What the shard's replica takes on that node: its own size if it is there now, else that of a new copy. */
  bytesOn(shard: number, node: number): number {
    if (node === NONE) return 0;
    const { inventory } = this.ledger;
    const name = this.nameOf(node);
    const there = inventory.shard(shard).replicas.find((replica) => replica.node === name);
    return Math.round((there && diskBytesOf(inventory.cluster, there)) ?? inventory.bytesOf(shard));
  }

  private missIn(scope: number, bucket: number, bounds?: Bounds): number {
    const total = this.totals.get(scope) ?? 0;
    const isPooled = this.constraint.pools > 0;
    if (total === 0 || (!isPooled && this.groups[bucket] === NONE)) return 0;
    return miss(byId(isPooled ? this.inPool : this.onNode, bucket).get(scope) ?? 0, bounds ?? this.boundsAt(total));
  }

  /** A node that enters the rule breaks a lower bound for the scopes that it does not hold. */
  private scopesTouchedBy(node: number): number[] {
    const touchesAll = this.constraint.pools === 0 && miss(0, this.boundsAt(Number.MAX_SAFE_INTEGER)) > 0;
    return [...(touchesAll ? this.totals : byId(this.onNode, node)).keys()];
  }

  private count(scope: number, node: number, change: number): void {
    if (scope === NONE || node === NONE) return;
    for (const counts of [this.totals, this.onNode[node], this.poolOf(node)]) add(counts, scope, change);
  }

  private resize(node: number, freedBytes: number): void {
    const left = this.poolOf(node);
    this.groups[node] = this.groupAfter(node, freedBytes);
    this.freeBytes[node] = this.freeOn(node) + freedBytes;
    const entered = this.poolOf(node);
    if (entered === left) return;
    for (const [scope, count] of byId(this.onNode, node)) {
      add(left, scope, -count);
      add(entered, scope, count);
    }
  }

  private groupAfter(node: number, freedBytes: number): number {
    return this.isCandidate[node] ? this.constraint.groupAt(this.nameOf(node), this.freeOn(node) + freedBytes) : NONE;
  }

  private boundsAt(total: number): Bounds {
    const { bounds } = this.constraint;
    return typeof bounds === 'function' ? bounds(total) : bounds;
  }

  private poolOf(node: number): Counts | undefined {
    return this.inPool[this.groups[node] ?? NONE];
  }

  private freeOn(node: number): number {
    return this.freeBytes[node] ?? NaN;
  }

  private nameOf(node: number): string {
    return byId(this.ledger.inventory.nodes, node);
  }
}

function add(counts: Counts | undefined, scope: number, change: number): void {
  counts?.set(scope, (counts.get(scope) ?? 0) + change);
}
