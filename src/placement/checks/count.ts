import { byId, NONE, typeName } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Tally } from '../ledger/tally.ts';
import type { Bounds, CountConstraint } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, reward, type Check, type EffectSink, type LedgerStep } from './check.ts';
import { CountScopes } from './count-scopes.ts';

/**
 * A step breaks a count when it leaves its target's bucket above the bounds, takes its source's bucket further below
 * them, or lands either on the excepted number. Old violations elsewhere do not block it. A step that changes the
 * total can also move the bounds of buckets it never touches; that counts when more moves are then needed to comply,
 * unless the step is a repair and the rule leaves room for replicas outside the bucket.
 */
export class CountCheck implements Check {
  readonly verdict: Objection;
  readonly groupOf: Int32Array;
  readonly scopes: CountScopes;

  constructor(
    private readonly ledger: Ledger,
    readonly constraint: CountConstraint,
  ) {
    const { code = 'count', written, bounds } = constraint;
    const isClosed = typeof bounds !== 'function' && bounds.max < 1;
    this.verdict = { code, rule: written, outlook: isClosed ? 'never' : 'not now' };
    this.scopes = new CountScopes(ledger, constraint);
    this.groupOf = this.scopes.bucketOf;
  }

  binds(collection: number): boolean {
    return this.constraint.binds?.(byId(this.ledger.inventory.collections, collection)) ?? true;
  }

  cost(shard: number, type: number, from: number, to: number): number {
    const { scopes, constraint } = this;
    const source = scopes.bucketOfNode(from);
    const target = scopes.bucketOfNode(to);
    const growth = (to === NONE ? 0 : 1) - (from === NONE ? 0 : 1);
    if ((growth === 0 && source === target) || !scopes.selects(shard, type)) return 0;

    const tally = scopes.around(shard);
    const before = scopes.boundsAt(tally.total);
    const after = growth === 0 ? before : scopes.boundsAt(tally.total + growth);
    let missBy = 0;
    let mends = false;
    if (target !== NONE) {
      const count = tally.countIn(target);
      missBy += count + 1 === after.except ? 1 : excess(count + 1, after);
      mends = count < after.min || count === before.except;
    }
    if (source !== NONE) {
      const count = tally.countIn(source);
      if (count - 1 === after.except) missBy++;
      else if (shortfall(count - 1, after) > shortfall(count, before)) missBy += shortfall(count - 1, after);
      mends ||= count > after.max || count === before.except;
    }
    const haveTightened = after.min > before.min || after.max < before.max;
    if (missBy === 0 && haveTightened && !(growth > 0 && after.min <= tally.total && this.isRepair(shard, type)))
      missBy = this.movesNeeded(tally, after, source, target) - this.movesNeeded(tally, before, NONE, NONE);
    if (missBy > 0) return penalty(constraint, missBy);
    // Where cores go is the ranking's business.
    return mends && constraint.scope !== 'cores' ? reward(constraint) : 0;
  }

  mayReward(shard: number, type: number, from: number): boolean {
    const { scopes } = this;
    if (this.constraint.scope === 'cores' || !scopes.selects(shard, type)) return false;
    const tally = scopes.around(shard);
    const { min, max, except } = scopes.boundsAt(tally.total + (from === NONE ? 1 : 0));
    const source = scopes.bucketOfNode(from);
    return min > 0 || except !== undefined || (source !== NONE && tally.countIn(source) > max);
  }

  /** Whether it asks for a number of replicas, which may take new ones. A share only divides what there is. */
  get isDemand(): boolean {
    const { strict, scope, bounds } = this.constraint;
    return strict && scope !== 'cores' && typeof bounds !== 'function' && bounds.min > 0;
  }

  /** Whether a new replica would stand in for one that the shard has lost. */
  isRepair(shard: number, type: number): boolean {
    const { inventory } = this.ledger;
    const { replicas } = inventory.shard(shard);
    const alike = replicas.filter((replica) => replica.type === typeName(type));
    const { wantedReplicas } = byId(inventory.collections, inventory.collectionOf(shard));
    const isShort = replicas.length > 0 && alike.length < wantedReplicas[typeName(type)];
    return isShort || alike.some(({ node }) => inventory.nodeId(node) === NONE);
  }

  /** The same for shards that are counted together; `NONE` for one that is not counted. */
  scopeOf(shard: number): number {
    if (!this.scopes.selectsShard(shard)) return NONE;
    const { scope } = this.constraint;
    return scope === 'shard' ? shard : scope === 'collection' ? this.ledger.inventory.collectionOf(shard) : 0;
  }

  /** Those with too many come first, since mending them often fills the others. */
  brokenBuckets(shard: number): number[] {
    const { scopes } = this;
    const tally = scopes.around(shard);
    const bounds = scopes.boundsAt(tally.total);
    const broken: number[] = [];
    for (let index = 0; index < tally.occupiedCount; index++)
      if (miss(tally.countIn(tally.occupiedBucket(index)), bounds) > 0) broken.push(tally.occupiedBucket(index));
    if (tally.occupiedCount < scopes.bucketCount && miss(0, bounds) > 0)
      for (let bucket = 0; bucket < scopes.bucketCount; bucket++) if (tally.countIn(bucket) === 0) broken.push(bucket);
    return broken.length < 2 ? broken : broken.sort((a, b) => tally.countIn(b) - tally.countIn(a) || a - b);
  }

  missIn(shard: number, bucket: number): number {
    const tally = this.scopes.around(shard);
    return miss(tally.countIn(bucket), this.scopes.boundsAt(tally.total));
  }

  /** Falls with each step that answers an objection to the bucket. */
  pressureIn(shard: number, bucket: number): number {
    return this.missIn(shard, bucket);
  }

  lacks(shard: number, bucket: number): boolean {
    const tally = this.scopes.around(shard);
    return tally.countIn(bucket) < this.scopes.boundsAt(tally.total).min;
  }

  weigh(steps: readonly LedgerStep[], effect: EffectSink<CountCheck>): void {
    weighCounts(this, steps, effect);
  }

  /** After one replica has left `source` and one has entered `target`. A move can mend an excess and a shortfall. */
  private movesNeeded(tally: Tally, bounds: Bounds, source: number, target: number): number {
    let over = 0;
    let under = (this.scopes.bucketCount - tally.occupiedCount) * shortfall(0, bounds);
    for (let index = 0; index < tally.occupiedCount; index++) {
      const count = tally.countIn(tally.occupiedBucket(index));
      over += excess(count, bounds);
      under += shortfall(count, bounds);
    }
    if (target !== NONE) {
      if (tally.countIn(target) >= bounds.max) over++;
      if (tally.countIn(target) < bounds.min) under--;
    }
    if (source !== NONE) {
      if (tally.countIn(source) > bounds.max) over--;
      if (tally.countIn(source) <= bounds.min) under++;
    }
    return Math.max(over, under);
  }
}

/** The net change to one scope. */
interface Shift {
  readonly shard: number;
  readonly byBucket: Map<number, number>;
  growth: number;
  onlyRepairs: boolean;
}

/** Judges steps that the ledger already shows, by the measure that `CountCheck.cost` applies to one. */
function weighCounts(check: CountCheck, steps: readonly LedgerStep[], effect: EffectSink<CountCheck>): void {
  const { scopes } = check;
  const shifts = new Map<number, Shift>();
  for (const { shard, type, from, to } of steps) {
    if (!scopes.selects(shard, type)) continue;
    const shift = shifts.get(check.scopeOf(shard)) ?? { shard, byBucket: new Map(), growth: 0, onlyRepairs: true };
    shifts.set(check.scopeOf(shard), shift);
    record(shift, scopes.bucketOfNode(from), -1);
    record(shift, scopes.bucketOfNode(to), 1);
    if (from !== NONE) continue;
    shift.growth++;
    shift.onlyRepairs &&= check.isRepair(shard, type);
  }
  for (const shift of shifts.values()) weighScope(check, shift, effect);
}

function record({ byBucket }: Shift, bucket: number, change: number): void {
  if (bucket !== NONE) byBucket.set(bucket, (byBucket.get(bucket) ?? 0) + change);
}

function weighScope(
  check: CountCheck,
  { shard, byBucket, growth, onlyRepairs }: Shift,
  effect: EffectSink<CountCheck>,
): void {
  const { scopes } = check;
  const tally = scopes.around(shard);
  const before = scopes.boundsAt(tally.total - growth);
  const after = scopes.boundsAt(tally.total);
  const haveShifted = before.min !== after.min || before.max !== after.max;
  const moves = { over: 0, under: 0, overBefore: 0, underBefore: 0 };
  const lacking: number[] = [];
  for (const bucket of haveShifted ? tally.counts.keys() : byBucket.keys()) {
    const count = tally.countIn(bucket);
    const was = count - (byBucket.get(bucket) ?? 0);
    effect.count(check, miss(count, after) - miss(was, before));
    const isWorse = count > was ? excess(count, after) > 0 : shortfall(count, after) > shortfall(was, before);
    if (count !== was && (isWorse || count === after.except)) effect.worsened.push({ check, shard, bucket });
    moves.over += excess(count, after);
    moves.under += shortfall(count, after);
    moves.overBefore += excess(was, before);
    moves.underBefore += shortfall(was, before);
    if (count < after.min) lacking.push(bucket);
  }
  if (!haveShifted || (onlyRepairs && after.min < tally.total)) return;
  if (Math.max(moves.over, moves.under) > Math.max(moves.overBefore, moves.underBefore))
    for (const bucket of lacking) effect.worsened.push({ check, shard, bucket });
}

function excess(count: number, { max }: Bounds): number {
  return count > max ? count - max : 0;
}

function shortfall(count: number, { min }: Bounds): number {
  return count < min ? min - count : 0;
}

export function miss(count: number, bounds: Bounds): number {
  return excess(count, bounds) + shortfall(count, bounds) + (count === bounds.except ? 1 : 0);
}
