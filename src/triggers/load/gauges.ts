import type { Gauge } from '../trigger.ts';

const SHOWN_PER_BOUND = 5;

/** The highest values if there is an upper bound, and the lowest if there is a lower one. NaN is left out. */
export function extremeGauges(
  values: Float64Array,
  subjectAt: (index: number) => string | undefined,
  scale: Omit<Gauge, 'subject' | 'value'>,
): Gauge[] {
  const shown = new Set([
    ...(scale.above !== undefined || scale.below === undefined ? highest(values, 1) : []),
    ...(scale.below !== undefined ? highest(values, -1) : []),
  ]);
  return [...shown].map((index) => ({ subject: subjectAt(index) ?? '', value: values[index] ?? NaN, ...scale }));
}

/** Their indexes, in one pass, since there may be tens of thousands of values at every check. */
export function highest(values: ArrayLike<number>, sign: 1 | -1): number[] {
  const top: { index: number; value: number }[] = [];
  let toBeat = -Infinity;
  for (let index = 0; index < values.length; index++) {
    const value = sign * (values[index] ?? NaN);
    if (!(value > toBeat)) continue;
    top.splice(top.findLastIndex((other) => other.value >= value) + 1, 0, { index, value });
    if (top.length > SHOWN_PER_BOUND) top.pop();
    toBeat = top[SHOWN_PER_BOUND - 1]?.value ?? -Infinity;
  }
  return top.map(({ index }) => index);
}
