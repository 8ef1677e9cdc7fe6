import { z } from 'zod';
import type { Instant } from '../../cluster/cluster.ts';
import type { Check, CheckContext, Countdown, DueEvent, Intent, TriggerType } from '../trigger.ts';
import { scheduleParameters, scheduleWarnings, type Schedule } from './parameters.ts';
import type { Slot } from './slots.ts';

const slot = z.object({ at: z.number(), wall: z.number() });
const state = z.object({
  definition: z.string(),
  /** The first slot that has not been dealt with. */
  next: slot.optional(),
  /** The run that is due. */
  run: z.object({ slot, seenAt: z.number(), hasStarted: z.boolean() }).optional(),
  /** Slots have piled up since the trigger last had nothing to do. */
  isBehind: z.boolean().optional(),
});
type ScheduleState = z.infer<typeof state>;
type Run = NonNullable<ScheduleState['run']>;

/**
 * Fires at each slot of a schedule. Slots that have piled up make one run, and those past their grace one ignored
 * event. A run that has started stays due beyond its grace, until it succeeds or the next slot comes.
 */
export const scheduled: TriggerType<Schedule, ScheduleState> = {
  event: 'scheduled',
  parameters: scheduleParameters,
  state,
  finishesPlan: true,
  warnings: scheduleWarnings,

  check(schedule, previous, context) {
    const { definition, slots } = schedule;
    const { now } = context;
    const known: ScheduleState =
      previous?.definition === definition ? previous : { definition, next: slots.after(schedule.start(now)) };
    if (!known.next || now < known.next.at)
      return { state: { definition, next: known.next }, countdowns: countdownTo(known.next) };

    const run = noticeStart(known.run, context);
    const next = run?.hasStarted ? slots.after(run.slot) : known.next;
    if (run && (!next || now < next.at)) return running(schedule, { ...known, run }, run);
    return catchUp(schedule, { ...known, run }, next ?? known.next, now);
  },

  settle({ slots }, { definition, next, isBehind }, { eventTime }) {
    const isCovered = next && next.at <= eventTime;
    return { definition, next: isCovered ? slots.after(slots.latest(next, eventTime)) : next, isBehind };
  },
};

function noticeStart(run: Run | undefined, { lastStartedAt = 0 }: CheckContext): Run | undefined {
  return run && lastStartedAt >= run.seenAt ? { ...run, hasStarted: true } : run;
}

/** `next` has come, and no run has started for it. */
function catchUp(schedule: Schedule, known: ScheduleState, next: Slot, now: Instant): Check<ScheduleState> {
  const { definition, slots } = schedule;
  const latest = slots.latest(next, now);
  const earlier = known.run?.slot.at === latest.at ? undefined : known.run;
  const isBehind = known.isBehind === true || earlier !== undefined || latest.at > next.at;
  if (now > schedule.graceEnd(next)) {
    const lastMissed = now > schedule.graceEnd(latest) ? latest : slots.latest(next, latest.at - 1);
    return {
      state: { definition, next, isBehind },
      countdowns: countdownTo(slots.after(latest)),
      due: missedEvent(schedule, next, lastMissed, now),
    };
  }
  const run = known.run && !earlier ? known.run : { slot: latest, seenAt: now, hasStarted: false };
  return running(schedule, { definition, next, run, isBehind }, run);
}

function running(schedule: Schedule, current: ScheduleState, run: Run): Check<ScheduleState> {
  const due: DueEvent = {
    eventTime: run.slot.at,
    // A schedule that is behind is always due, so it takes turns with the least urgent events or they would never run.
    urgency: current.isBehind ? 'removal' : 'balance',
    subjects: [iso(run.slot)],
    summary: `the run of ${iso(run.slot)} is due`,
    properties: propertiesOf(schedule, run.seenAt),
    intent: intentOf(schedule),
  };
  return { state: current, countdowns: countdownTo(schedule.slots.after(run.slot)), due };
}

function missedEvent(schedule: Schedule, first: Slot, last: Slot, now: Instant): DueEvent {
  const runs = first.at === last.at ? `the run of ${iso(first)}` : `the runs from ${iso(first)} to ${iso(last)}`;
  return {
    eventTime: last.at,
    urgency: 'balance',
    subjects: [`missed from ${iso(first)}`],
    summary: `${runs} could not start within the grace time`,
    properties: propertiesOf(schedule, now),
    intent: { kind: 'none' },
    ignored: true,
  };
}

function intentOf({ preferredOperation = 'movereplica', replicaType }: Schedule): Intent {
  if (preferredOperation === 'addreplica') return { kind: 'addToEachShard', type: replicaType };
  return { kind: preferredOperation === 'movereplica' ? 'rebalance' : 'none' };
}

function propertiesOf({ preferredOperation }: Schedule, actualEventTime: Instant): DueEvent['properties'] {
  return { actualEventTime, ...(preferredOperation && { preferredOperation }) };
}

function countdownTo(next: Slot | undefined): Countdown[] {
  if (!next) return [];
  return [{ subject: 'the next run', summary: `The next run is at ${iso(next)}`, dueAt: next.at, isScheduled: true }];
}

function iso({ at }: Slot): string {
  return new Date(at).toISOString().replace('.000Z', 'Z');
}
