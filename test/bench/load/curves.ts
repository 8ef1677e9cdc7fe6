import { basename } from 'node:path';
import { readInput } from '../../../src/cli/input-file.ts';
import { InvalidInput } from '../../../src/lib/errors.ts';
import { mean, quantile } from '../../../src/load/forecast/series.ts';
import { Random } from '../../../src/simulator/random.ts';
import { parseTrace, traceCurve, type Trace } from '../../../src/simulator/trace.ts';
import { DAY_SECONDS, sampled, SETUP, type Curve } from './setup.ts';

const LONGEST_SECONDS = 21 * DAY_SECONDS;
const ROW_SECONDS = 300;
const NOISE = 0.03;
/** A load has a daily rhythm if it correlates at least this well with itself a day or a week before. */
const RHYTHMIC_FROM = 0.5;

const ramp = (fraction: number) => Math.min(1, Math.max(0, fraction));

/** Each makes the load at an hour of a day. Day 0 is a Monday. */
const SHAPES: Record<string, (random: Random) => (hour: number, day: number) => number> = {
  daily: () => (hour) => 0.6 - 0.4 * Math.cos((2 * Math.PI * hour) / 24),
  // Fourfold within an hour, on working days.
  office: () => (hour, day) => 0.25 + (day % 7 < 5 ? 0.75 : 0.1) * ramp(hour - 8) * ramp((19 - hour) / 2),
  // About four bursts a day, of up to three times the load, each fading within the hour.
  spiky(random) {
    let burst = 0;
    return () => 1 + (burst = 0.8 * burst + (random.chance(1 / 72) ? 2 * random.fraction() : 0));
  },
};
export const GENERATED = Object.keys(SHAPES);

export function generatedCurve(name: string): Curve {
  const random = new Random(1);
  const shape = SHAPES[name]?.(random);
  if (!shape) throw new Error(`No curve is named ${name}.`);
  const trace = Array.from({ length: LONGEST_SECONDS / ROW_SECONDS + 1 }, (_, row) => {
    const second = row * ROW_SECONDS;
    const value = shape((second % DAY_SECONDS) / 3600, Math.floor(second / DAY_SECONDS));
    return { second, value: value * (1 + NOISE * (2 * random.fraction() - 1)) };
  });
  return scaled(name, trace);
}

/** The first three weeks of a CSV file. Throws `InvalidInput`. */
export function readCurve(path: string): Promise<Curve> {
  return readInput(path, (text) => scaled(basename(path), parseTrace(text)));
}

function scaled(name: string, trace: Trace): Curve {
  const seconds = Math.min(LONGEST_SECONDS, Math.floor((trace.at(-1)?.second ?? 0) / 60) * 60);
  const raw = traceCurve(trace, 0, 1);
  const peak = quantile(sampled({ name, seconds, at: (second) => raw(second * 1000) }, 60), 0.99);
  if (!peak)
    throw new InvalidInput('expected a trace that lasts over a minute, and is above 0 for over 1% of its time');
  const scale = ((SETUP.peakNodes - SETUP.spare) * SETUP.target) / peak;
  return { name, seconds, at: (second) => scale * raw(second * 1000) };
}

export function hasRhythm(curve: Curve): boolean {
  const values = sampled(curve, ROW_SECONDS);
  const average = mean(values) ?? 0;
  const offsets = values.map((value) => value - average);
  const covariance = (lag: number) => mean(offsets.slice(lag).map((offset, index) => offset * (offsets[index] ?? 0)));
  const lags = [1, 7].map((days) => (days * DAY_SECONDS) / ROW_SECONDS);
  return lags.some((lag) => (covariance(lag) ?? 0) >= RHYTHMIC_FROM * (covariance(0) || Infinity));
}
