import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { runningOf, withRebalance, type RebalanceRecord } from '../../engine/control/rebalances.ts';
import type { Inspector } from '../../engine/inspector.ts';
import { flag } from '../../lib/lenient-values.ts';
import { rebalanceLeaders, rebalanceReplicas, type Work } from '../../placement/planner.ts';
import { planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import type { Clock } from '../../ports/runtime.ts';
import { RequestFailure } from '../../requests/job.ts';
import {
  rebalancePlanResponse,
  rebalanceResponse,
  rebalancesResponse,
  type RebalanceOrder,
  type RebalancePlan,
  type RebalanceReport,
} from '../../responses/orders.ts';
import { callerOf } from '../caller.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';
import { untilClientLeaves } from '../placement/trial.ts';

export interface RebalanceParts {
  readonly record: RebalanceRecord;
  readonly report: (order: RebalanceOrder) => RebalanceReport;
  readonly clock: Clock;
  readonly newId: () => string;
  readonly dryRun: boolean;
}

const query = z.strictObject({ leaders: flag.default(false).describe('Level the leaders, and move no replica') });

/** One balance, now. Any instance takes the order. */
export function addRebalanceRoutes(app: FastifyInstance, parts: RebalanceParts, inspector: Inspector): void {
  const { record, report, clock, newId, dryRun } = parts;

  const listing = { summary: 'The last rebalances, oldest first', query: NO_QUERY, response: rebalancesResponse };
  jsonRoute(app, 'GET /api/rebalances', listing, async () => ({ rebalances: (await record.read()).map(report) }));

  const planning = { summary: 'What a rebalance would start now', query, response: rebalancePlanResponse };
  jsonRoute(app, 'GET /api/rebalances/plan', planning, ({ leaders }, _request, reply) =>
    inspector.ask(
      { attributes: leaders ? [] : ['freedisk'] },
      (input) => plan(input, leaders),
      untilClientLeaves(reply),
    ),
  );

  const ordering = { summary: 'Balance the replicas, then the leaders', query, response: rebalanceResponse };
  jsonRoute(app, 'POST /api/rebalances', ordering, async ({ leaders }, request) => {
    if (dryRun)
      throw new RequestFailure(409, 'This instance is a dry run, and moves nothing. It can only show the plan.');
    const asked = { id: newId(), by: callerOf(request), since: clock.now(), leadersOnly: leaders };
    const running = runningOf(await record.update((orders) => withRebalance(orders, asked)));
    if (running?.leadersOnly === leaders) return { rebalance: report(running) };
    const kind = leaders ? 'replicas and leaders' : 'leaders alone';
    throw new RequestFailure(409, `A rebalance of ${kind} is under way. Wait for it, or cancel it.`);
  });

  const cancelling = { summary: 'Start no more moves of the rebalance', query: NO_QUERY, response: rebalanceResponse };
  jsonRoute(app, 'DELETE /api/rebalances', cancelling, async () => {
    const orders = await record.update((before) => {
      if (!runningOf(before)) throw new RequestFailure(409, 'No rebalance is under way.');
      return before.map((order) => (order.state === 'running' ? { ...order, state: 'cancelled' } : order));
    });
    const [cancelled] = orders.slice(-1).map(report) as [RebalanceReport];
    return { rebalance: cancelled };
  });
}

/** Who leads after a replica has moved is up to Solr, so leaders are planned only once the replicas are in place. */
function* plan(input: PlanningInput, leadersOnly: boolean): Work<RebalancePlan> {
  const { changes, unplaced } = leadersOnly
    ? { changes: [], unplaced: [] }
    : yield* rebalanceReplicas(planRequest(input));
  return {
    operations: changes.length > 0 ? changes : rebalanceLeaders(input),
    unplaced: unplaced.map(({ message }) => message),
  };
}
