import { z } from 'zod';
import { hashOfNode } from '../load/replica-hashes.ts';
import type { CheckContext } from '../trigger.ts';

/** One node's breach, from its first sight until a reading is back within the bounds. */
export const breach = z.object({
  node: z.string(),
  side: z.enum(['above', 'below']),
  /** Absent while the value is unknown. */
  since: z.number().optional(),
  /** The node's replicas before the change that is due or under way. */
  mark: z.number().optional(),
  /** Whether the trigger asked for that change, and has acted on it. */
  progress: z.enum(['due', 'tried']).optional(),
  /** The reading that was current when the change ended. Only a later one shows its effect. */
  outdatedReading: z.number().optional(),
  /** The nearest to its bound that the value has been when the breach fell due, and the changes made since. */
  leastExcess: z.number().optional(),
  fruitlessChanges: z.number(),
});
export type MetricBreach = z.infer<typeof breach>;

interface Sighting {
  readonly node: string;
  /** Undefined when the value is unknown. */
  readonly value: number | undefined;
  /** Undefined for a value that no reading gives. */
  readonly takenAt: number | undefined;
  readonly isInFlux: boolean;
}

interface Bounds {
  readonly above?: number | undefined;
  readonly below?: number | undefined;
}

export function excessOf(value: number, { above = Infinity, below = -Infinity }: Bounds) {
  if (value > above) return { side: 'above', by: value - above, bound: above } as const;
  return value < below ? ({ side: 'below', by: below - value, bound: below } as const) : undefined;
}

/** The breach after one more check, if there still is one. */
export function followBreach(
  previous: MetricBreach | undefined,
  { node, value, takenAt, isInFlux }: Sighting,
  bounds: Bounds,
  { cluster, now, waitForMs }: CheckContext,
): MetricBreach | undefined {
  let known = previous;
  if (known?.mark !== undefined && !isInFlux && known.mark !== hashOfNode(cluster, node)) {
    const fruitlessChanges = known.fruitlessChanges + Number(known.progress === 'tried');
    known = { node, side: known.side, leastExcess: known.leastExcess, fruitlessChanges, outdatedReading: takenAt };
  }
  if (isInFlux && known?.progress === 'due') known = { ...known, progress: 'tried' };
  const isOutdated = takenAt !== undefined && takenAt === known?.outdatedReading;
  if (value === undefined || isOutdated) return known && { ...known, since: undefined };
  const excess = excessOf(value, bounds);
  if (!excess) return undefined;

  const next: MetricBreach =
    known?.side === excess.side ? { ...known } : { node, side: excess.side, fruitlessChanges: 0 };
  next.since ??= now;
  const isDue = now - next.since >= waitForMs;
  if (isDue || isInFlux) next.mark ??= hashOfNode(cluster, node);
  if (!isDue || isInFlux || next.progress) return next;
  next.progress = 'due';
  const hasImproved = excess.by < (next.leastExcess ?? Infinity);
  return hasImproved ? { ...next, leastExcess: excess.by, fruitlessChanges: 0 } : next;
}
