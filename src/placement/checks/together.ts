import { NONE } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Objection } from '../objection.ts';
import type { LedgerStep } from './check.ts';
import type { Judge } from './judge.ts';

/** `replica` is `NONE` for an add. */
export interface ReplicaStep extends LedgerStep {
  readonly replica: number;
}

export function applyStep(ledger: Ledger, { replica, shard, type, to }: ReplicaStep): number {
  if (replica === NONE) return ledger.add(shard, type, to);
  ledger.move(replica, to);
  return replica;
}

/**
 * Why steps that stand or fall together are refused. Counts and co-location are judged at their end; each target's
 * disk with all the other copies on it. The ledger shows those that are `done` already, and is left as it was.
 */
export function refusalOfAll<Member extends ReplicaStep>(
  ledger: Ledger,
  judge: Judge,
  steps: readonly Member[],
  done: readonly LedgerStep[] = [],
): { verdict: Objection; step?: Member } | undefined {
  const placed = steps.map((step) => ({ step, replica: applyStep(ledger, step) }));
  const objection = judge.effectOf([...done, ...steps]).objection;
  let refusal: { verdict: Objection; step?: Member } | undefined = objection && { verdict: objection.check.verdict };
  for (const { step, replica } of placed) {
    ledger.move(replica, NONE);
    const verdict = judge.arrivalVerdict(step.shard, step.type, step.to);
    ledger.undo();
    if (verdict) refusal = { verdict, step };
  }
  steps.forEach(() => ledger.undo());
  return refusal;
}
