import type { Json } from '../lib/json.ts';

const UNIT_SECONDS = new Map(Object.entries({ s: 1, m: 60, h: 3600 }));
/** Solr keeps a duration in a 32-bit integer. */
const MAX_SECONDS = 2 ** 31 - 1;

export const DURATION_ADVICE = 'Write a whole number followed by s, m or h, such as "90s" or "10m"';

/** The seconds in `90s`, `10m` or `2h`. Undefined for anything else. */
export function durationSeconds(value: Json): number | undefined {
  const [, count, unit = ''] = (typeof value === 'string' && /^(-?\d+)([smh])$/.exec(value.trim())) || [];
  return inRange(Number(count) * (UNIT_SECONDS.get(unit) ?? NaN));
}

/** A duration, or a number of seconds, which is how `waitFor` is stored and shown. */
export function waitForSeconds(value: Json): number | undefined {
  const isNumber = typeof value === 'number' || (typeof value === 'string' && /^\s*-?\d+\s*$/.test(value));
  return isNumber ? inRange(Number(value)) : durationSeconds(value);
}

function inRange(seconds: number): number | undefined {
  return Math.abs(seconds) <= MAX_SECONDS ? seconds : undefined;
}
