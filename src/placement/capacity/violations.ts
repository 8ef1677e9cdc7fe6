import { Draft } from '../planners/draft.ts';
import { brokenScopes } from '../planners/mender.ts';
import { planRequest, type PlanningInput } from '../planning-input.ts';
import type { Work } from '../work.ts';

export interface ViolationCounts {
  readonly strict: number;
  readonly soft: number;
}

/** Where rules of any dialect are broken now: one for each rule, scope, and node or zone. */
export function* countViolations(planningInput: PlanningInput): Work<ViolationCounts> {
  const draft = yield* Draft.open(planRequest({ ...planningInput, inFlight: [] }));
  const counts = { strict: 0, soft: 0 };
  for (const { check, shard } of yield* brokenScopes(draft, Array(draft.inventory.shardCount).keys())) {
    counts[check.constraint.strict ? 'strict' : 'soft'] += check.brokenBuckets(shard).length;
    yield;
  }
  return counts;
}
