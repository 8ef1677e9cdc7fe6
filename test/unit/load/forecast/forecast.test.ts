import { expect, test } from 'vitest';
import { expectedLoad, fastestRise } from '../../../../src/load/forecast/expected.ts';
import { forecastOf, HISTORY_SLOTS, peakBetween } from '../../../../src/load/forecast/forecast.ts';
import { appended, DAY_SLOTS, EMPTY_SERIES, SLOT_MS, type Series } from '../../../../src/load/forecast/series.ts';
import { Random } from '../../../../src/simulator/random.ts';

const HOUR_MS = 3_600_000;

function seriesOf(days: number, load: (hour: number, day: number) => number | null): Series {
  const length = Math.round(days * DAY_SLOTS);
  const values = Array.from({ length }, (_, slot) => load((slot % DAY_SLOTS) / 6, Math.floor(slot / DAY_SLOTS)));
  return { until: length * SLOT_MS, values };
}

const office = (hour: number) => (hour >= 9 && hour < 17 ? 10 : 2);

function expected(history: Series, cpu: number, aheadMs = HOUR_MS / 2) {
  const outlook = { history, forecast: forecastOf(history), rise: fastestRise(history, aheadMs) };
  return expectedLoad(outlook, { cpu, now: history.until, aheadMs, target: 0.7 });
}

test('the history is bounded, and marks a gap as unknown', () => {
  const one = appended(EMPTY_SERIES, 1e6 * SLOT_MS, 1, 4);
  const gapped = appended(one, one.until + 3 * SLOT_MS, 2, 4);
  expect([one.values, gapped.values]).toEqual([[1], [1, null, null, 2]]);
  expect(appended(gapped, gapped.until + SLOT_MS, 3, 4).values).toEqual([2, 3]);
  expect(appended(gapped, gapped.until - SLOT_MS, 5, 4).values).toEqual([1, null, 5]);
});

test('there is no forecast on the first day, and the second morning is foreseen', () => {
  expect(forecastOf(seriesOf(1, office))).toBeUndefined();
  expect(expected(seriesOf(1 + 8.5 / 24, office), 2)).toEqual({ basis: 'forecast', cpu: 10 });
});

test('a cluster that grows slowly starts on a peak sooner', () => {
  const forecast = forecastOf(seriesOf(3, office));
  const readyBy = (hour: number, cpusPerHour: number) =>
    peakBetween(forecast, 72 * HOUR_MS, (72 + hour) * HOUR_MS, cpusPerHour / HOUR_MS);
  expect([readyBy(7, Infinity), readyBy(7, 2), readyBy(8, 2), readyBy(9, 2)]).toEqual([2, 6, 8, 10]);
});

test('a weekly rhythm wins where weekends are quiet', () => {
  const week = (hour: number, day: number) => (day % 7 < 5 ? office(hour) : 2);
  const [monday, sunday] = [21, 20].map((days) => forecastOf(seriesOf(days, week)));
  expect(monday).toMatchObject({ rhythm: 'weekly', isTrusted: true });
  expect([monday, sunday].map((each) => Math.max(...(each?.values ?? []).map(Number)))).toEqual([10, 2]);
});

test('one odd day and a gap leave the forecast as it was', () => {
  const forecast = forecastOf(seriesOf(6, (hour, day) => (day === 1 ? 90 : day === 2 ? null : office(hour))));
  expect(forecast?.values).toEqual(seriesOf(1, office).values);
});

test('a busy hour raises the next one, and a quiet forecast never lowers the present load', () => {
  const busier = seriesOf(5 + 8.5 / 24, (hour, day) => office(hour) * (day === 5 ? 1.5 : 1));
  expect(expected(busier, 3).cpu).toBeCloseTo(14.6, 0);
  expect(expected(seriesOf(5, office), 7)).toEqual({ basis: 'measured', cpu: 7 });
});

test.each([
  ['noise', (random: Random) => () => 5 + random.fraction()],
  [
    'a random walk',
    (random: Random, load = 100) =>
      () =>
        (load += random.fraction() - 0.5),
  ],
  ['a rhythm that has ended', () => (hour: number, day: number) => (day < 7 ? office(hour) : 2)],
])('the forecast stands down on %s', (_, make) => {
  const forecast = forecastOf(seriesOf(10, make(new Random(1))));
  expect(forecast?.isTrusted).toBe(false);
  expect(peakBetween(forecast, 0, Infinity)).toBe(0);
});

test('the history is long enough to score three weeks', () => {
  const forecast = forecastOf(seriesOf(HISTORY_SLOTS / DAY_SLOTS, (hour, day) => office(hour) + (day % 7)));
  expect(forecast).toMatchObject({ rhythm: 'weekly', error: 0 });
});

test('steady growth is carried forward, and a single jump is not', () => {
  const at = (...values: number[]) => ({ until: 100 * SLOT_MS, values: [...Array<number>(97).fill(4), ...values] });
  expect(expected(at(4, 5, 6), 6.5)).toEqual({ basis: 'trend', cpu: 9.5 });
  expect(expected(at(4, 4, 8), 8)).toEqual({ basis: 'measured', cpu: 8 });
});

test('load that often surges gets headroom, for a longer lead more', () => {
  const surging = seriesOf(0.9, (hour) => 2 + 12 * (hour % 1));
  const [soon, late] = [SLOT_MS, 3 * SLOT_MS].map((aheadMs) => expected({ ...surging, until: 0 }, 2, aheadMs));
  expect([soon?.basis, late?.basis]).toEqual(['headroom', 'headroom']);
  expect(soon?.cpu).toBeCloseTo((4 * 0.7) / 0.9);
  expect(late?.cpu).toBeCloseTo((8 * 0.7) / 0.9);
});
