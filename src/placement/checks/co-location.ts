import { byId, NONE } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { Tally } from '../ledger/tally.ts';
import type { CoLocation } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, type Check, type EffectSink, type LedgerStep } from './check.ts';

/** The primary may arrive only where the secondary is, and the secondary's last replica may not leave it behind. */
export class CoLocationCheck implements Check {
  readonly verdict: Objection;
  readonly primary: number;
  readonly secondary: number;
  private readonly perNode = new Map<number, Tally>();

  constructor(
    private readonly ledger: Ledger,
    readonly constraint: CoLocation,
  ) {
    this.verdict = { code: 'co-location', rule: constraint.written, outlook: 'not now' };
    this.primary = ledger.inventory.collectionId(constraint.primary);
    this.secondary = ledger.inventory.collectionId(constraint.secondary);
  }

  binds(collection: number): boolean {
    return collection === this.primary || collection === this.secondary;
  }

  cost(shard: number, _type: number, from: number, to: number): number {
    const parts =
      this.ledger.inventory.collectionOf(shard) === this.primary
        ? to !== NONE && this.replicasOn(to, this.secondary, shard) === 0
        : from !== NONE &&
          this.secondariesThatCount(from, shard) === 1 &&
          this.replicasOn(from, this.primary, shard) > 0;
    return parts ? penalty(this.constraint, 1) : 0;
  }

  /** Whether it may take new replicas to meet. */
  get isDemand(): boolean {
    return this.constraint.strict;
  }

  /** Each shard of the primary is judged alone. */
  scopeOf(shard: number): number {
    return this.ledger.inventory.collectionOf(shard) === this.primary ? shard : NONE;
  }

  /** The nodes on which the shard lacks the secondary. */
  brokenBuckets(shard: number): number[] {
    const { ledger } = this;
    const nodes = new Set<number>();
    for (let replica = ledger.firstOf(shard); replica !== NONE; replica = ledger.nextOf(replica))
      nodes.add(ledger.nodeOf(replica));
    return [...nodes].filter((node) => node !== NONE && !this.hasSecondary(shard, node));
  }

  hasSecondary(shard: number, node: number): boolean {
    return this.replicasOn(node, this.secondary, shard) > 0;
  }

  missIn(shard: number, node: number): number {
    return this.hasSecondary(shard, node) ? 0 : this.replicasOn(node, this.primary, shard);
  }

  /** Falls with each step that answers an objection to the node, Solr's veto included. */
  pressureIn(shard: number, node: number): number {
    return this.replicasOn(node, this.primary, shard) - this.replicasOn(node, this.secondary, shard);
  }

  /** Judges steps that the ledger already shows. */
  weigh(steps: readonly LedgerStep[], effect: EffectSink<CoLocationCheck>): void {
    const { inventory } = this.ledger;
    const { shardByShard, enforcedBySolr } = this.constraint;
    const shifts = new Map<string, { shard: number; node: number; primaries: number; secondaries: number }>();
    const record = (shard: number, node: number, change: number) => {
      if (node === NONE) return;
      const key = `${node}/${shardByShard ? inventory.shard(shard).name : ''}`;
      const shift = shifts.get(key) ?? { shard, node, primaries: 0, secondaries: 0 };
      shifts.set(key, shift);
      shift[inventory.collectionOf(shard) === this.primary ? 'primaries' : 'secondaries'] += change;
    };
    for (const { shard, from, to } of steps) {
      record(shard, from, -1);
      record(shard, to, 1);
      if (!enforcedBySolr || from === NONE || inventory.collectionOf(shard) !== this.secondary) continue;
      if (this.secondariesThatCount(from, shard) === 0 && this.replicasOn(from, this.primary, shard) > 0)
        effect.worsened.push({ check: this, shard, bucket: from });
    }
    for (const { shard, node, primaries, secondaries } of shifts.values()) {
      const hadSecondary = this.replicasOn(node, this.secondary, shard) > secondaries;
      const before = hadSecondary ? 0 : this.replicasOn(node, this.primary, shard) - primaries;
      const change = this.missIn(shard, node) - before;
      effect.count(this, change);
      if (change > 0) effect.worsened.push({ check: this, shard, bucket: node });
    }
  }

  private secondariesThatCount(node: number, shard: number): number {
    return this.constraint.enforcedBySolr
      ? this.ledger.replicasOfShardOn(shard, node)
      : this.replicasOn(node, this.secondary, shard);
  }

  /** Of the whole collection, or of its shard that is named like `namesake`. */
  private replicasOn(node: number, collection: number, namesake: number): number {
    if (collection === NONE) return 0;
    const { ledger } = this;
    const { inventory } = ledger;
    if (this.constraint.shardByShard) {
      const shard = inventory.shardId({
        collection: byId(inventory.collections, collection).name,
        shard: inventory.shard(namesake).name,
      });
      return shard === NONE ? 0 : ledger.replicasOfShardOn(shard, node);
    }
    let tally = this.perNode.get(collection);
    if (!tally) {
      const bucketOf = Int32Array.from(inventory.nodes.keys());
      tally = Tally.following(ledger, { bucketCount: bucketOf.length, bucketOf, selects: () => true }, collection);
      this.perNode.set(collection, tally);
    }
    return tally.countIn(node);
  }
}
