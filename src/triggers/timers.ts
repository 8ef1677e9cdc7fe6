import { z } from 'zod';
import type { Instant } from '../cluster/cluster.ts';

/** When each subject's condition was first seen. Pairs, since a subject may be any text. */
export const timers = z.array(z.tuple([z.string(), z.number()]));
export type Timers = z.infer<typeof timers>;

/** Keeps the timers of the subjects whose condition still holds, starts the missing ones, and drops the rest. */
export function trackSince(previous: Timers, subjects: Iterable<string>, now: Instant): Timers {
  const since = new Map(previous);
  const tracked: Timers = [...new Set(subjects)].map((subject) => [subject, since.get(subject) ?? now]);
  return tracked.sort(([a, aSince], [b, bSince]) => aSince - bSince || (a < b ? -1 : 1));
}

/** The timers that have run for the whole of `waitForMs`, oldest first, and a countdown for each of the others. */
export function partitionDue(all: Timers, waitForMs: number, now: Instant, describe: (subject: string) => string) {
  const isDue = ([, since]: Timers[number]) => now - since >= waitForMs;
  const countdowns = all
    .filter((timer) => !isDue(timer))
    .map(([subject, since]) => ({ subject, summary: describe(subject), dueAt: since + waitForMs }));
  return { due: all.filter(isDue), countdowns };
}

export function subjectsOf(some: Timers): string[] {
  return some.map(([subject]) => subject);
}
