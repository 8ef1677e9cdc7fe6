import { CronExpressionParser } from 'cron-parser';
import type { Zone } from 'luxon';
import type { Instant } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import { applySteps, instantOf, InvalidDate, wallTimeAt, type DateStep, type WallTime } from './date-math.ts';

/** One of a schedule's times. */
export interface Slot {
  readonly at: Instant;
  /** The time that was meant, even if the clocks skipped it. Counting on from this keeps a schedule from drifting. */
  readonly wall: WallTime;
}

export interface Slots {
  /** Undefined when the calendar has none. */
  after(slot: Slot): Slot | undefined;
  /** The last slot from `first` on that has come by `now`, however many lie between. `first` has come. */
  latest(first: Slot, now: Instant): Slot;
}

const WEEK_MS = 7 * 86_400_000;
/** The starts and ends of the months of a common year and a leap year, where steps in months differ. */
export const TRIAL_DATES = Array.from({ length: 24 }, (_, month) =>
  [-2, -1, 0, 1].map((day) => Date.UTC(2023, month, day)),
).flat();

/** Throws `InvalidDate` unless repeating the steps keeps moving forward. */
export function everySlots(steps: readonly DateStep[], zone: Zone): Slots {
  const step = (wall: WallTime) => applySteps(wall, steps);
  const slotOf = (wall: WallTime) => ({ wall, at: instantOf(wall, zone) });
  // Without months and years, every stride after the first is the same, rounding or not.
  const isEven = steps.every(({ unit }) => unit !== 'month' && unit !== 'year');
  const strides = (isEven ? [0] : TRIAL_DATES).map(step).map((wall) => step(wall) - wall);
  const strideMs = Math.min(...strides);
  if (Number.isNaN(strideMs)) throw new InvalidDate('it leads beyond the calendar');
  if (strideMs <= 0) throw new InvalidDate('expected steps that move forward each time, such as +1DAY or /DAY+1DAY');
  if (!isEven && strideMs < WEEK_MS) throw new InvalidDate('steps in months or years must add up to a week or more');

  function lastUpTo(first: WallTime, bound: WallTime): WallTime {
    if (isEven) return first + Math.max(0, Math.floor((bound - first) / strideMs)) * strideMs;
    let last = first;
    for (let next = step(last); next > last && next <= bound; next = step(last)) last = next;
    return last;
  }

  return {
    after({ wall }) {
      const next = slotOf(step(wall));
      return next.wall > wall && !Number.isNaN(next.at) ? next : undefined;
    },
    latest(first, now) {
      const slot = slotOf(lastUpTo(first.wall, furthestWallTime(now, zone)));
      // A slot that the clocks skipped comes later than its wall time says.
      return slot.at <= now ? slot : slotOf(lastUpTo(first.wall, slot.wall - (slot.at - now)));
    },
  };
}

/** While the clocks repeat an hour, they have already shown the whole of it. */
function furthestWallTime(now: Instant, zone: Zone): WallTime {
  let [before, after] = [instantOf(wallTimeAt(now, zone), zone), now];
  const offset = zone.offset(before);
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (zone.offset(middle) === offset) before = middle;
    else after = middle;
  }
  return wallTimeAt(before, zone);
}

/** Throws `InvalidDate` for an expression that is malformed or never matches. */
export function cronSlots(expression: string, zone: Zone): Slots {
  // The seed makes `H` mean the same on every instance.
  const from = (at: Instant) =>
    CronExpressionParser.parse(expression, { currentDate: new Date(at), tz: zone.name, hashSeed: expression });
  const slotAt = (at: Instant) => ({ at, wall: wallTimeAt(at, zone) });
  const nextAfter = (at: Instant) => from(at).next().getTime();

  if (!/^(@\w+|\S+(\s+\S+){4,5})$/.test(expression.trim()))
    throw new InvalidDate("expected five fields, or six with seconds first, such as '30 2 * * *'");
  try {
    nextAfter(0);
  } catch (error) {
    throw new InvalidDate(`expected a cron expression that matches some date (${messageOf(error)})`);
  }

  return {
    after: ({ at }) => slotAt(nextAfter(at)),
    // By halving with `next` alone, so that where the clocks change the slots are those that `after` gives.
    latest(first, now) {
      let [last, noneAfter] = [first.at, now];
      for (let next = nextAfter(last); next <= now; next = nextAfter(last)) {
        const middle = Math.floor((next + noneAfter) / 2);
        const further = nextAfter(middle);
        if (further > now) noneAfter = middle;
        last = further > now ? next : Math.max(next, further);
      }
      return slotAt(last);
    },
  };
}
