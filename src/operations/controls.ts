import type { Entry } from './entry.ts';
import { isRemoval, type CollectionCall } from './operation.ts';
import { advance, callsSolr, failed, refused, undo, wait, type Step } from './step.ts';

/** What operators, callers and the brake ask of an operation. */
export interface Controls {
  /** Why it has to wait, in words. */
  readonly halted: string | undefined;
  /** Why it has to stop, in words. */
  readonly cancelled: string | undefined;
  /** A caller is told of its failure as soon as it holds, so from then on it must not take effect. */
  readonly failsOnHold?: boolean;
}

/** Removing what an operation half made is never held up: left alone, an unfinished copy can erase its shard. */
export function underControls(entry: Entry, step: Step, { halted, cancelled, failsOnHold }: Controls): Step {
  if (entry.phase === 'undoing' || step.kind === 'finish') return step;
  if (entry.operation.action === 'CALL') return callUnderControls(entry, entry.operation, step, { halted, cancelled });
  if (entry.calledOff && entry.phase !== 'verifying' && (!entry.difference || cancelled))
    return stop(entry, entry.calledOff);
  if (step.kind === 'advance') return step;
  if (cancelled && entry.phase === 'checking') return refused('cancelled', cancelled);
  if (cancelled && entry.phase === 'copying') return undo(entry, cancelled);
  if (cancelled && entry.phase === 'electing' && step.kind !== 'wait') return failed(cancelled);
  if (step.kind === 'hold' && entry.phase !== 'verifying' && !entry.calledOff && (failsOnHold || cancelled))
    return advance(entry, { calledOff: cancelled ?? step.note }, step.note);
  if (!halted || !callsSolr(step)) return step;
  return entry.phase === 'checking' && !entry.difference ? refused('halted', halted) : wait(`waiting, since ${halted}`);
}

/** A request that has begun waits out a pause, since giving up would mean undoing its earlier steps. */
function callUnderControls(entry: Entry, call: CollectionCall, step: Step, { halted, cancelled }: Controls): Step {
  if (isRemoval(call) || step.kind === 'advance') return step;
  if (cancelled && entry.phase === 'checking') return refused('cancelled', cancelled);
  return halted && callsSolr(step) ? { kind: 'blocked', note: `waiting, since ${halted}` } : step;
}

function stop(entry: Entry, why: string): Step {
  if (entry.phase === 'checking') return refused('cancelled', why);
  return entry.core === undefined && !entry.split ? failed(why) : undo(entry, why);
}
