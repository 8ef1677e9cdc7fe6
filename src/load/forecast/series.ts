import type { Instant } from '../../cluster/cluster.ts';

export const SLOT_MS = 600_000;
export const HOUR_SLOTS = 6;
export const DAY_SLOTS = 24 * HOUR_SLOTS;
export const WEEK_SLOTS = 7 * DAY_SLOTS;

/** One value for each ten minutes, oldest first. Null is unknown. */
export interface Series {
  /** When the last slot ended. */
  readonly until: Instant;
  readonly values: readonly (number | null)[];
}

export const EMPTY_SERIES: Series = { until: 0, values: [] };

export function slotStart(at: Instant): Instant {
  return Math.floor(at / SLOT_MS) * SLOT_MS;
}

/** The last `most` slots once the one that ends at `until` is added. Slots that were skipped are unknown. */
export function appended(series: Series, until: Instant, value: number | null, most: number): Series {
  // A clock that was set back overwrites what lay in its future.
  const skipped = Math.round((until - series.until) / SLOT_MS) - 1;
  const kept = series.values.slice(0, Math.max(0, series.values.length + skipped));
  const values = [...kept, ...Array<null>(Math.min(most, Math.max(0, skipped))).fill(null), value].slice(-most);
  const first = values.findIndex((each) => each !== null);
  return { until, values: first < 0 ? [] : values.slice(first) };
}

/** The known value that this fraction of the known values do not exceed, interpolated. */
export function quantile(values: readonly (number | null | undefined)[], fraction: number): number | undefined {
  const known = values.filter((value) => typeof value === 'number').sort((a, b) => a - b);
  const place = fraction * (known.length - 1);
  const [below, above] = [known[Math.floor(place)], known[Math.ceil(place)]];
  return below === undefined || above === undefined ? undefined : below + (above - below) * (place % 1);
}

export function mean(values: readonly (number | null | undefined)[]): number | undefined {
  let [sum, count] = [0, 0];
  for (const value of values) if (typeof value === 'number') [sum, count] = [sum + value, count + 1];
  return count === 0 ? undefined : sum / count;
}
