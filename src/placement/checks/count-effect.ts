import { NONE } from '../ledger/ids.ts';
import { excess, miss, shortfall } from './bounds.ts';
import type { Effect, LedgerStep } from './breach.ts';
import type { CountCheck } from './count.ts';

/** The net change to one scope. */
interface Shift {
  readonly shard: number;
  readonly byBucket: Map<number, number>;
  growth: number;
  onlyRepairs: boolean;
}

/** Judges steps that the ledger already shows, by the measure that `CountCheck.cost` applies to one. */
export function weighCounts(check: CountCheck, steps: readonly LedgerStep[], effect: Effect): void {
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

function weighScope(check: CountCheck, { shard, byBucket, growth, onlyRepairs }: Shift, effect: Effect): void {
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
