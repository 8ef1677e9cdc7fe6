import type { Instant } from '../cluster/cluster.ts';
import { InvalidInput } from '../lib/errors.ts';

/** Values over time, in order. The first is at second 0. */
export type Trace = readonly { readonly second: number; readonly value: number }[];

/** Reads CSV: a header, then a time and a value in each row. A row without a value is a gap. Throws `InvalidInput`. */
export function parseTrace(text: string): Trace {
  const rows = text.split(/\r?\n/).flatMap((line, index) => {
    const [time = '', amount] = line.split(',').map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
    if (index === 0 || line.trim() === '' || amount === '') return [];
    const [second, value] = [secondOf(time), Number(amount)];
    if (!Number.isFinite(second))
      throw new InvalidInput(`line ${index + 1}: expected a time, as in 2030-01-07T12:00:00Z, or a number of seconds`);
    if (!(value >= 0 && value < Infinity))
      throw new InvalidInput(`line ${index + 1}: expected a comma and then a number, 0 or more`);
    return [{ second, value }];
  });
  const [first] = rows.sort((a, b) => a.second - b.second);
  if (!first) throw new InvalidInput('expected a header, and under it rows of a time and a value');
  return rows.map(({ second, value }) => ({ second: second - first.second, value }));
}

/** A time without a zone is in UTC. */
function secondOf(time: string): number {
  if (/^\d+(\.\d+)?$/.test(time)) return Number(time);
  if (!/^\d{4}-\d\d-\d\d/.test(time)) return NaN;
  const iso = time.replace(' ', 'T');
  return Date.parse(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso) / 1000;
}

/** The trace from `startsAt` on, times `scale`, with straight lines between its rows. Its last value stays. */
export function traceCurve(trace: Trace, startsAt: Instant, scale: number): (now: Instant) => number {
  let row = 0;
  return (now) => {
    const second = Math.max(0, (now - startsAt) / 1000);
    while ((trace[row]?.second ?? 0) > second) row--;
    while ((trace[row + 1]?.second ?? Infinity) <= second) row++;
    const [from, to] = [trace[row], trace[row + 1]];
    if (!from || !to) return scale * (from?.value ?? 0);
    return scale * (from.value + ((to.value - from.value) * (second - from.second)) / (to.second - from.second));
  };
}
