import type { Zone } from 'luxon';
import { z } from 'zod';
import { REPLICA_TYPES, type Instant, type ReplicaType } from '../../cluster/cluster.ts';
import { anyCase } from '../../lib/lenient-values.ts';
import {
  addSteps,
  applySteps,
  instantOf,
  InvalidDate,
  parseExpression,
  parseSteps,
  parseWallTime,
  parseZone,
  wallTimeAt,
} from './date-math.ts';
import { cronSlots, everySlots, TRIAL_DATES, type Slot, type Slots } from './slots.ts';

/** Solr 8 accepts these too, and plans nothing for them. */
const UNPLANNED = ['deletereplica', 'deletenode', 'splitshard', 'mergeshards'] as const;
const LAST_START = Date.UTC(10_000, 0);
const FIRST_START = new Date('0000-01-01T00:00:00Z').getTime();

const text = z.string().trim().optional();
const fields = z.strictObject({
  startTime: text,
  every: text,
  cron: text,
  graceDuration: text,
  graceTime: text,
  timeZone: text,
  preferredOperation: anyCase(['movereplica', 'addreplica', 'none', ...UNPLANNED]).optional(),
  replicaType: anyCase(REPLICA_TYPES).optional(),
});
type Fields = z.infer<typeof fields>;

export interface Schedule {
  /** The keys that fix the slots, as written. The schedule starts afresh when they change. */
  readonly definition: string;
  readonly slots: Slots;
  /** Where the count starts. The first run is the slot after it. */
  start(now: Instant): Slot;
  /** The last moment at which the slot's run may start. */
  graceEnd(slot: Slot): Instant;
  readonly preferredOperation: Fields['preferredOperation'];
  readonly replicaType: ReplicaType | undefined;
}

export const scheduleParameters = fields.transform((given, context): Schedule => {
  function read<Value>(key: keyof Fields, parse: (text: string) => Value, fallback?: string): Value | undefined {
    try {
      const written = given[key] ?? fallback;
      if (written === undefined) throw new InvalidDate('missing required property');
      return parse(written);
    } catch (error) {
      if (!(error instanceof InvalidDate)) throw error;
      context.addIssue({ code: 'custom', path: [key], message: error.message });
      return undefined;
    }
  }
  for (const [one, other] of [
    ['cron', 'every'],
    ['graceTime', 'graceDuration'],
  ] as const) {
    if (given[one] !== undefined && given[other] !== undefined)
      context.addIssue({ code: 'custom', path: [one], message: `expected either ${one} or ${other}, not both` });
  }

  const { startTime, every, cron, timeZone, preferredOperation, replicaType } = given;
  const zone = read('timeZone', parseZone, 'UTC') ?? parseZone('UTC');
  const start = read(
    'startTime',
    (written) => parseStart(written, zone, timeZone !== undefined),
    cron === undefined ? undefined : 'NOW',
  );
  const slots =
    cron === undefined
      ? read('every', (written) => everySlots(parseSteps(written), zone))
      : read('cron', (written) => cronSlots(written, zone));
  const graceKey = given.graceTime === undefined ? 'graceDuration' : 'graceTime';
  const graceEnd = read(graceKey, (written) => parseGrace(written, zone), '+15MINUTES');
  if (!start || !slots || !graceEnd) return z.NEVER;
  const definition = JSON.stringify({ startTime, every, cron, timeZone });
  return { definition, slots, start, graceEnd, preferredOperation, replicaType };
});

function parseStart(written: string, zone: Zone, isZoneGiven: boolean): Schedule['start'] {
  const expression = parseExpression(written);
  if (expression) {
    const { base, steps } = expression;
    const startAt = (now: Instant) => applySteps(base === 'NOW' ? now : base, steps);
    const trial = startAt(Date.UTC(2000, 0));
    if (!(trial >= FIRST_START && trial < LAST_START)) throw new InvalidDate('it leads beyond the years 0 to 9999');
    return (now) => ({ at: startAt(now), wall: wallTimeAt(startAt(now), zone) });
  }
  const wall = parseWallTime(written);
  if (wall === undefined)
    throw new InvalidDate('expected NOW or 2030-01-31T02:00:00Z, with any date math, or a local 2030-01-31T02:00');
  if (!isZoneGiven) throw new InvalidDate("a local time needs 'timeZone'; a time in UTC has seconds and ends in Z");
  return () => ({ at: instantOf(wall, zone), wall });
}

function parseGrace(written: string, zone: Zone): Schedule['graceEnd'] {
  const steps = parseSteps(written);
  if (!TRIAL_DATES.every((date) => applySteps(date, steps) > date))
    throw new InvalidDate('expected steps that move forward, such as +15MINUTES, or no run would ever be on time');
  // In the second pass of a repeated hour, the wall clock's answer lies in the first.
  return ({ at, wall }) => Math.max(addSteps(at, steps, zone), at + applySteps(wall, steps) - wall);
}

export function scheduleWarnings(schedule: Schedule, written: Readonly<Record<string, unknown>>): string[] {
  const { preferredOperation, replicaType } = schedule;
  const { startTime, timeZone = 'UTC', waitFor = 0 } = written;
  const warnings: string[] = [];
  if (typeof startTime === 'string' && startTime.includes('/') && timeZone !== 'UTC')
    warnings.push("'startTime' is rounded in UTC, whatever 'timeZone' says. A local time or 'cron' follows the zone.");
  if (/[1-9]/.test(JSON.stringify(waitFor))) warnings.push("'waitFor' has no effect on a schedule.");
  if (UNPLANNED.some((operation) => operation === preferredOperation))
    warnings.push('a schedule plans only MOVEREPLICA and ADDREPLICA, so its plan will be empty.');
  if (preferredOperation === 'addreplica')
    warnings.push('every run adds one more replica to each shard. In Solr 8 such a run failed.');
  else if (replicaType) warnings.push("'replicaType' has no effect unless 'preferredOperation' is ADDREPLICA.");
  return warnings;
}
