import type { Instant } from '../../cluster/cluster.ts';
import { URGENCIES, type Urgency } from '../../triggers/trigger.ts';

/** How long an event keeps others of its urgency, or less, from starting. A copy can take hours. */
const TURN_MS = 120_000;

export interface Contender {
  readonly urgency: Urgency;
  readonly lastStartedAt: Instant;
}

export interface Incumbent {
  readonly urgency: Urgency;
  readonly startedAt: Instant;
  readonly hasWorkToStart: boolean;
}

export function isMoreUrgent(a: Urgency, b: Urgency): boolean {
  return URGENCIES.indexOf(a) < URGENCIES.indexOf(b);
}

/** The event to start now, if any: the most urgent one, and among equals the one whose trigger has waited longest. */
export function nextInTurn<Due extends Contender>(
  due: readonly Due[],
  running: readonly Incumbent[],
  now: Instant,
): Due | undefined {
  const [first] = due.toSorted(
    (a, b) => URGENCIES.indexOf(a.urgency) - URGENCIES.indexOf(b.urgency) || a.lastStartedAt - b.lastStartedAt,
  );
  return first && running.every((incumbent) => yieldsTo(incumbent, first.urgency, now)) ? first : undefined;
}

function yieldsTo(incumbent: Incumbent, urgency: Urgency, now: Instant): boolean {
  if (urgency === 'repair' || isMoreUrgent(urgency, incumbent.urgency)) return true;
  const hadItsTurn = now - incumbent.startedAt >= TURN_MS;
  return hadItsTurn && (urgency === incumbent.urgency || !incumbent.hasWorkToStart);
}
