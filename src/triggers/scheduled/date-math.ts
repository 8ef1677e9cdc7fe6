import { DateTime, FixedOffsetZone, IANAZone, type Zone } from 'luxon';
import type { Instant } from '../../cluster/cluster.ts';

type Unit = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'millisecond';

/** Adds `amount` units or, without one, rounds down to the unit. */
export interface DateStep {
  readonly unit: Unit;
  readonly amount?: number;
}

/** What a clock on the wall shows, as the epoch milliseconds at which a clock in UTC shows the same. */
export type WallTime = number;

export class InvalidDate extends Error {}

const UNITS = new Map<string, Unit>([
  ...(['year', 'month', 'day', 'hour', 'minute', 'second', 'millisecond'] as const).flatMap(
    (unit): [string, Unit][] => [
      [unit.toUpperCase(), unit],
      [`${unit.toUpperCase()}S`, unit],
    ],
  ),
  ['DATE', 'day'],
  ['MILLI', 'millisecond'],
  ['MILLIS', 'millisecond'],
]);
const MOST_UNITS = 2 ** 31 - 1;
const MOST_STEPS = 50;
const DAY_MS = 86_400_000;
const UTC = FixedOffsetZone.utcInstance;

/** Reads steps such as `/DAY+1DAY`, from `start` to the end of the text. Throws `InvalidDate`. */
export function parseSteps(text: string, start = 0): DateStep[] {
  const step = /([-+/]?)(\d*)([A-Za-z]*)/y;
  const steps: DateStep[] = [];
  for (let at = start; at < text.length; at = step.lastIndex) {
    step.lastIndex = at;
    const [, sign = '', digits = '', word = ''] = step.exec(text) ?? [];
    const expected = (what: string, offset: number) =>
      new InvalidDate(`expected ${what} at character ${at + offset + 1}`);
    if (steps.length === MOST_STEPS) throw expected(`the end, after ${MOST_STEPS} steps,`, 0);
    if (sign === '') throw expected('a step such as +1DAY, -2HOURS or /DAY', 0);
    if (sign === '/' && digits !== '') throw expected('a unit without a number', 1);
    if (sign !== '/' && (digits === '' || Number(digits) > MOST_UNITS))
      throw expected(`a whole number up to ${MOST_UNITS}`, 1);
    const unit = UNITS.get(word);
    if (!unit) throw expected('YEARS, MONTHS, DAYS, HOURS, MINUTES, SECONDS or MILLIS', 1 + digits.length);
    steps.push(sign === '/' ? { unit } : { unit, amount: Number(sign + digits) });
  }
  return steps;
}

/** `NOW` or an instant in UTC, followed by steps. */
export interface DateExpression {
  readonly base: Instant | 'NOW';
  readonly steps: readonly DateStep[];
}

/** Undefined for a text that starts as no expression does. Throws `InvalidDate` for a fault further on. */
export function parseExpression(text: string): DateExpression | undefined {
  if (text.startsWith('NOW')) return { base: 'NOW', steps: parseSteps(text, 3) };
  const [instant] = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?Z/.exec(text) ?? [];
  return instant === undefined ? undefined : { base: readIso(instant), steps: parseSteps(text, instant.length) };
}

/** Reads `yyyy-MM-dd[THH[:mm[:ss]]]`. Undefined for any other form; throws `InvalidDate` for a date that does not exist. */
export function parseWallTime(text: string): WallTime | undefined {
  return /^\d{4}-\d\d-\d\d(T\d\d(:\d\d){0,2})?$/.test(text) ? readIso(text) : undefined;
}

function readIso(text: string): number {
  const time = DateTime.fromISO(text, { zone: UTC });
  if (!time.isValid) throw new InvalidDate(`${text} is not in the calendar`);
  return time.toMillis();
}

/** An IANA name, or an offset as Java writes it. Throws `InvalidDate`. */
export function parseZone(text: string): Zone {
  if (text === 'UTC') return UTC;
  const [, sign, hours, minutes = '0'] = /^GMT([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?$/.exec(text) ?? [];
  if (sign) return FixedOffsetZone.instance(Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)));
  if (/^[A-Za-z]/.test(text) && IANAZone.isValidZone(text)) return IANAZone.create(text);
  throw new InvalidDate('expected a zone such as Europe/Paris, UTC or GMT+05:30');
}

/** NaN when the result lies beyond the calendar. */
export function applySteps(from: WallTime, steps: readonly DateStep[]): WallTime {
  let time = DateTime.fromMillis(from, { zone: UTC });
  for (const { unit, amount } of steps)
    time = amount === undefined ? time.startOf(unit) : time.plus({ [unit]: amount });
  return time.toMillis();
}

export function wallTimeAt(instant: Instant, zone: Zone): WallTime {
  return instant + Math.round(zone.offset(instant) * 60_000);
}

/** A time that the clocks skip moves forward by the gap. One that they show twice is the earlier. */
export function instantOf(wall: WallTime, zone: Zone): Instant {
  // luxon's own choice between the two depends on the season in which it is asked.
  const byOffsetAt = (near: Instant) => wall - (wallTimeAt(near, zone) - near);
  const [before, after] = [byOffsetAt(wall - DAY_MS), byOffsetAt(wall + DAY_MS)];
  return wallTimeAt(before, zone) !== wall && wallTimeAt(after, zone) === wall ? after : before;
}

/** As in Solr, every step works on the zone's wall clock. */
export function addSteps(from: Instant, steps: readonly DateStep[], zone: Zone): Instant {
  return instantOf(applySteps(wallTimeAt(from, zone), steps), zone);
}
