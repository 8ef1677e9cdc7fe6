import type { Instant } from '../../cluster/cluster.ts';
import { peakBetween, type Forecast } from './forecast.ts';
import { DAY_SLOTS, quantile, SLOT_MS, type Series } from './series.ts';

const RISES_FROM_SLOTS = 3 * DAY_SLOTS;
/** The very fastest rise is a spike, and room for it would stand idle for days. */
const RISE_QUANTILE = 0.95;
/** A rise that nobody foresaw may take the nodes past their target, up to this, until new ones serve. */
const MOST_CPU_IN_A_RISE = 0.9;

/** What the history says of the coming load. It changes once a slot. Loads are in CPUs. */
export interface Outlook {
  readonly history: Series;
  readonly forecast: Forecast | undefined;
  /** How much the load has lately risen, at the fastest, in the time that a new node needs to serve. */
  readonly rise: number;
}

export interface ExpectedLoad {
  /** The load to keep under the target. Never less than the present one. */
  readonly cpu: number;
  readonly basis: 'measured' | 'trend' | 'forecast' | 'headroom';
}

export interface Question {
  /** The load now. */
  readonly cpu: number;
  readonly now: Instant;
  readonly aheadMs: number;
  readonly target: number;
  /** How fast the cluster can grow. By default at once. */
  readonly cpusPerMs?: number;
}

export function fastestRise({ values }: Series, withinMs: number): number {
  const slots = Math.max(1, Math.round(withinMs / SLOT_MS));
  const recent = values.slice(-RISES_FROM_SLOTS);
  const rises = recent.slice(0, -slots).map((value, index) => {
    const later = recent.slice(index + 1, index + 1 + slots).filter((each) => each !== null);
    return value === null || later.length === 0 ? null : Math.max(value, ...later) - value;
  });
  return (quantile(rises, RISE_QUANTILE) ?? 0) * Math.min(1, withinMs / SLOT_MS);
}

/** The highest load to be ready for within `aheadMs`. */
export function expectedLoad(
  { history, forecast, rise }: Outlook,
  { cpu, now, aheadMs, target, cpusPerMs }: Question,
): ExpectedLoad {
  const candidates: ExpectedLoad[] = [
    { basis: 'measured', cpu },
    { basis: 'trend', cpu: cpu + Math.min(cpu, steadyGrowth(history, cpu, now) * aheadMs) },
    { basis: 'forecast', cpu: peakBetween(forecast, now, now + aheadMs, cpusPerMs) },
    { basis: 'headroom', cpu: (cpu + rise) * Math.min(1, target / MOST_CPU_IN_A_RISE) },
  ];
  return candidates.reduce((highest, each) => (each.cpu > highest.cpu ? each : highest));
}

/** CPUs a millisecond: the slowest growth over the last three slots and up to now, so that one jump is no trend. */
function steadyGrowth({ until, values }: Series, cpu: number, now: Instant): number {
  const [first, second, third] = values.slice(-3);
  if (typeof first !== 'number' || typeof second !== 'number' || typeof third !== 'number') return 0;
  if (now - until > 2 * SLOT_MS) return 0;
  const sinceThird = Math.max(0, now - until) + SLOT_MS / 2;
  return Math.max(0, Math.min((second - first) / SLOT_MS, (third - second) / SLOT_MS, (cpu - third) / sinceThird));
}
