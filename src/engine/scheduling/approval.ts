import { createHash } from 'node:crypto';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import type { Operation } from '../../operations/operation.ts';
import type { Decision } from '../control/control.ts';
import type { LeaderContext } from '../leader-context.ts';

const POLL_MS = 500;

export interface ParkedPlan {
  readonly id: string;
  readonly operations: readonly Operation[];
  readonly expiresAt: Instant;
}

/** An approval is for these very operations, so a new leader that plans the same honours it, and one that does not asks again. */
export function planId(eventId: string, operations: readonly Operation[], { collections }: Cluster): string {
  const steps = operations.map(({ reason, ...step }) => [step, collections.get(step.collection)?.id]);
  return createHash('sha256')
    .update(JSON.stringify([eventId, steps]))
    .digest('hex')
    .slice(0, 12);
}

/** Undefined when the plan expires or `stopped` aborts first. */
export async function awaitDecision(
  { id, expiresAt }: ParkedPlan,
  { pauseAndBrake, clock, term }: LeaderContext,
  stopped: AbortSignal,
): Promise<Decision | undefined> {
  while (!stopped.aborted && term.now() < expiresAt) {
    const decision = pauseAndBrake.decisionOn(id);
    if (decision) return decision;
    await clock.sleep(POLL_MS, stopped);
  }
  return undefined;
}
