import type { Instant } from '../cluster/cluster.ts';
import type { AsyncCall, Entry } from './entry.ts';
import type { Observation } from './observation.ts';
import type { Step } from './step.ts';

/** Solr's look-up of a request is not atomic, so `notfound` is believed only when it lasts. */
const NOT_FOUND_FOR_MS = 2000;
/** A call whose reply was lost can still be on its way into Solr for this long. */
const MAY_ARRIVE_FOR_MS = 30_000;
/** `state.json` can trail a finished request by a moment. */
const STATE_TRAILS_FOR_MS = 3000;
const LONGEST_PAUSE_MS = 60_000;

export const AWAITING_SOLR = 'waiting for Solr to finish the requests it was sent';

export type Fate =
  | { readonly kind: 'unsent' }
  /** Solr may yet act on it, and it cannot be called back. */
  | { readonly kind: 'pending' }
  /** Solr does not know it. Sending it again is safe; doing without it is safe only when it cannot still arrive. */
  | { readonly kind: 'lost'; readonly mayArrive: boolean }
  /** It is over, and the cluster state shows whatever it did. */
  | { readonly kind: 'ended'; readonly failure: string | undefined; readonly forMs: number };

export function fateOf(request: AsyncCall | undefined, seen: Observation): Fate {
  if (!request) return { kind: 'unsent' };
  const status = seen.requests.get(request.id);
  if (!status || status.state === 'submitted' || status.state === 'running') return { kind: 'pending' };
  if (status.state === 'notfound') {
    if (status.forMs < NOT_FOUND_FOR_MS) return { kind: 'pending' };
    return { kind: 'lost', mayArrive: mayArrive(request.sentAt, seen) };
  }
  if (status.state === 'orphaned') return { kind: 'ended', failure: undefined, forMs: status.forMs };
  if (status.forMs < STATE_TRAILS_FOR_MS) return { kind: 'pending' };
  return { kind: 'ended', failure: status.state === 'failed' ? status.message : undefined, forMs: status.forMs };
}

export function mayArrive(sentAt: Instant | undefined, { now }: Pick<Observation, 'now'>): boolean {
  return sentAt !== undefined && now - sentAt < MAY_ARRIVE_FOR_MS;
}

export function mayStillAct(fate: Fate): boolean {
  return fate.kind === 'pending' || (fate.kind === 'lost' && fate.mayArrive);
}

/** For a call that cannot be called back, and so must not be reported as failed. */
export function overseerIsLate(purpose: string): Step {
  return { kind: 'blocked', note: `Solr has not run the request to ${purpose}. Check its Overseer` };
}

/** True while Solr is known to be working on the request. */
export function isRunning(request: AsyncCall | undefined, { requests }: Observation): boolean {
  const state = request && requests.get(request.id)?.state;
  return state === 'submitted' || state === 'running';
}

/** After a request that ended without effect, the next one waits, longer each time. */
export function isPausing(request: AsyncCall | undefined, fate: Fate): boolean {
  return (
    request !== undefined &&
    fate.kind === 'ended' &&
    fate.forMs < Math.min(1000 * 2 ** request.attempt, LONGEST_PAUSE_MS)
  );
}

/** The request to send now. A lost one keeps its id, so Solr runs it once even if both arrive. */
export function nextAsyncCall(
  entry: Entry,
  purpose: 'add' | 'deleteSource' | 'deleteCopy' | 'split',
  seen: Observation,
): AsyncCall {
  return asyncCallAfter(entry[purpose], `${entry.id}-${purpose}`, seen);
}

export function asyncCallAfter(previous: AsyncCall | undefined, name: string, seen: Observation): AsyncCall {
  if (previous && fateOf(previous, seen).kind === 'lost') return { ...previous, sentAt: seen.now };
  const attempt = (previous?.attempt ?? 0) + 1;
  return { id: `autoscaler-${name}-${attempt}`, attempt, sentAt: seen.now };
}
