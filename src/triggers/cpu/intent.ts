import { isAmong } from '../../cluster/aliases.ts';
import type { Means, PlanRequest } from '../../placement/planner.ts';

/** In the order in which they are dealt with. */
export const TASKS = ['hot', 'idle', 'stuck'] as const;
export type Task = (typeof TASKS)[number];

/** What an event of the load trigger asks of the planner: to relieve hot nodes, remove extras, or say what would help. */
export interface CpuIntent {
  readonly kind: 'cpu';
  readonly task: Task;
  /** Those whose replicas may be changed. Empty means all. */
  readonly collections: readonly string[];
  readonly means: Means;
}

export function narrowedTo(collections: readonly string[], request: PlanRequest): PlanRequest {
  return { ...request, includes: (each) => isAmong(collections, each) && (request.includes?.(each) ?? true) };
}
