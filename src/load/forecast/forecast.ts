import type { Instant } from '../../cluster/cluster.ts';
import { DAY_SLOTS, HOUR_SLOTS, mean, quantile, SLOT_MS, WEEK_SLOTS, type Series } from './series.ts';

const RHYTHMS = {
  daily: { period: DAY_SLOTS, periods: 7 },
  weekly: { period: WEEK_SLOTS, periods: 3 },
};
export type Rhythm = keyof typeof RHYTHMS;

/** A whole week would be fairer to a weekly rhythm, and slower to notice that a rhythm has ended. */
const SCORED_SLOTS = 3 * DAY_SLOTS;
const FEWEST_SCORED_SLOTS = 3 * HOUR_SLOTS;
/** A flat night proves nothing either way, so until a whole day is scored the forecast must lose by this to stand down. */
const BENEFIT_OF_DOUBT = 0.02;
/** What the forecast and its score look back on. */
export const HISTORY_SLOTS = RHYTHMS.weekly.periods * WEEK_SLOTS + SCORED_SLOTS;
/** An unusual hour says less about a later one: its weight halves in this many slots. */
const FADING_SLOTS = 6 * HOUR_SLOTS;
/** Load in an hour that is usually idle must not multiply the next peak. */
const MOST_SCALE = 2;

export interface Score {
  readonly rhythm: Rhythm;
  /** The error an hour ahead, as a fraction of the load. */
  readonly error: number;
  /** The same for assuming that the load stays as it is, over the same slots. */
  readonly sameAsNowError: number;
}

export interface Forecast extends Score {
  /** False while it stands down: it is then shown, and adds no capacity. */
  readonly isTrusted: boolean;
  /** When the first of `values` begins. */
  readonly from: Instant;
  /** The next day, by slot. */
  readonly values: readonly (number | null)[];
}

/**
 * The median of the same time on earlier days or weeks, scaled by how the last hour compared with its own median.
 * Of the two rhythms, the one that has lately done better. Undefined while the history is too short to score either.
 */
export function forecastOf({ until, values }: Series): Forecast | undefined {
  const candidates = (['daily', 'weekly'] as const).flatMap((rhythm) => {
    const predict = predictor(values, rhythm);
    const score = scoreOf(values, predict);
    return score ? { rhythm, ...score, predict } : [];
  });
  const [best] = candidates.sort((a, b) => a.error * b.sameAsNowError - b.error * a.sameAsNowError);
  if (!best) return undefined;
  const { predict, slots, ...score } = best;
  return {
    ...score,
    isTrusted: score.error < score.sameAsNowError + (slots < DAY_SLOTS ? BENEFIT_OF_DOUBT : 0),
    from: until,
    values: Array.from({ length: DAY_SLOTS }, (_, index) => predict(values.length - 1, index + 1) ?? null),
  };
}

/**
 * The load to be ready for by `end`: the highest that a trusted forecast expects from `start` until then, else 0. A later
 * peak counts too, less what the cluster can still grow by after `end`, at `cpusPerMs`.
 */
export function peakBetween(
  forecast: Forecast | undefined,
  start: Instant,
  end: Instant,
  cpusPerMs = Infinity,
): number {
  if (!forecast?.isTrusted) return 0;
  let peak = 0;
  for (const [index, value] of forecast.values.entries()) {
    const from = forecast.from + index * SLOT_MS;
    if (value !== null && from + SLOT_MS > start)
      peak = Math.max(peak, from <= end ? value : value - (from - end) * cpusPerMs);
  }
  return peak;
}

/** The load so many slots after slot `last`, from what was known when that one ended. */
type Predict = (last: number, ahead: number) => number | undefined;

function predictor(values: Series['values'], rhythm: Rhythm): Predict {
  const { period, periods } = RHYTHMS[rhythm];
  const medians = new Map<number, number | undefined>();
  function usual(slot: number): number | undefined {
    if (medians.has(slot)) return medians.get(slot);
    const earlier: Series['values'][number][] = [];
    for (let back = 1; back <= periods; back++)
      earlier.push(slot < back * period ? null : (values[slot - back * period] ?? null));
    const median = quantile(earlier, 0.5);
    medians.set(slot, median);
    return median;
  }
  return (last, ahead) => {
    const expected = usual(last + ahead);
    if (expected === undefined) return undefined;
    let [seen, usually] = [0, 0];
    for (let slot = Math.max(0, last - HOUR_SLOTS + 1); slot <= last; slot++) {
      const [value, median] = [values[slot], usual(slot)];
      if (typeof value === 'number' && median !== undefined) [seen, usually] = [seen + value, usually + median];
    }
    const scale = usually > 0 ? Math.min(MOST_SCALE, seen / usually) : 1;
    return expected * (1 + (scale - 1) * 0.5 ** (ahead / FADING_SLOTS));
  };
}

/** "Now" is the last slot or the last hour, whichever does better, so that merely smoothing out noise wins nothing. */
function scoreOf(values: Series['values'], predict: Predict) {
  const sums = { slots: 0, load: 0, forecast: 0, lastSlot: 0, lastHour: 0 };
  for (let slot = Math.max(HOUR_SLOTS, values.length - SCORED_SLOTS); slot < values.length; slot++) {
    const last = slot - HOUR_SLOTS;
    const [actual, before, predicted] = [values[slot], values[last], predict(last, HOUR_SLOTS)];
    if (typeof actual !== 'number' || typeof before !== 'number' || predicted === undefined) continue;
    const lastHour = mean(values.slice(Math.max(0, last - HOUR_SLOTS + 1), last + 1)) ?? before;
    sums.slots++;
    sums.load += actual;
    sums.forecast += Math.abs(predicted - actual);
    sums.lastSlot += Math.abs(before - actual);
    sums.lastHour += Math.abs(lastHour - actual);
  }
  if (sums.slots < FEWEST_SCORED_SLOTS || sums.load === 0) return undefined;
  return {
    slots: sums.slots,
    error: sums.forecast / sums.load,
    sameAsNowError: Math.min(sums.lastSlot, sums.lastHour) / sums.load,
  };
}
