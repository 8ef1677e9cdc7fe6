import type { Work } from '../work.ts';
import type { Placement, PlanRequest } from './draft.ts';
import { fixViolations } from './fix-violations.ts';
import { balance } from './level.ts';

/** Mends violations, then balances around those moves, so that no replica moves twice. */
export function* rebalanceReplicas(request: PlanRequest): Work<Placement> {
  const mended = yield* fixViolations(request);
  const balanced = yield* balance({
    ...request,
    inFlight: [...request.inFlight, ...mended.changes],
    maxOperations: Math.max(0, (request.maxOperations ?? Infinity) - mended.changes.length),
  });
  return { changes: [...mended.changes, ...balanced.changes], unplaced: [...mended.unplaced, ...balanced.unplaced] };
}
