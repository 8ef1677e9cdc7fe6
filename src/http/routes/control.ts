import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { shardLabel } from '../../cluster/cluster.ts';
import { withDecision, withTrust, type ControlRecord, type Decision } from '../../engine/control/control.ts';
import { describeDifference } from '../../operations/replica/evidence.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import { RequestFailure } from '../../requests/job.ts';
import { brakeResponse, decision, pauseResponse, plansResponse, trustResponse } from '../../responses/orders.ts';
import type { Status } from '../../responses/status.ts';
import { callerOf } from '../caller.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';

export interface ControlParts {
  readonly control: ControlRecord;
  readonly status: () => Status;
  readonly clock: Clock;
  readonly log: Log;
}

const pauseQuery = z.strictObject({ reason: z.string().max(500).optional().describe('Shown in status') });
const planQuery = z.strictObject({ id: z.string().min(1).describe("The plan's id, from GET /api/plans") });

const trustQuery = z.strictObject({
  collection: z.string().min(1).describe("The collection's name"),
  shard: z.string().min(1).describe("The shard's name"),
  replica: z.string().min(1).describe('The replica that is right, such as core_node3'),
});

const VERDICTS = [
  { verb: 'approve', verdict: 'approved', summary: 'Carry out a plan that awaits approval' },
  { verb: 'reject', verdict: 'rejected', summary: 'Drop a plan that awaits approval' },
  { verb: 'cancel', verdict: 'cancelled', summary: 'Stop a running plan, and remove its unfinished copies' },
] as const;

/** An operator's orders. Any instance takes them, and the leader follows within a second. */
export function addControlRoutes(app: FastifyInstance, { control, status, clock, log }: ControlParts): void {
  const signed = (request: FastifyRequest) => ({ by: callerOf(request), at: clock.now() });

  const pausing = { summary: 'Pause everything', query: pauseQuery, response: pauseResponse };
  jsonRoute(app, 'POST /api/pause', pausing, async ({ reason }, request) => {
    const paused = { ...signed(request), reason };
    await control.update((before) => ({ ...before, paused }));
    return { paused };
  });

  jsonRoute(app, 'POST /api/resume', { summary: 'End a pause', query: NO_QUERY, response: pauseResponse }, async () => {
    await control.update((before) => ({ ...before, paused: undefined }));
    return { paused: null };
  });

  const releasing = { summary: 'Let triggers act although many nodes are lost', query: NO_QUERY };
  jsonRoute(app, 'POST /api/brake/release', { ...releasing, response: brakeResponse }, async (_query, request) => {
    const { brake, cluster } = readyStatus();
    if (!brake.engaged || !cluster) throw new RequestFailure(409, 'The brake is not on.');
    const brakeRelease = { ...signed(request), nodes: [...cluster.lostNodes] };
    await control.update((before) => ({ ...before, brakeRelease }));
    return { released: brakeRelease };
  });

  const trusting = { summary: 'Say which of two differing replicas is right', query: trustQuery };
  jsonRoute(app, 'POST /api/replicas/trust', { ...trusting, response: trustResponse }, async (query, request) => {
    const { replica, ...shard } = query;
    const label = shardLabel(shard);
    const held = readyStatus().operations.find(({ operation }) => shardLabel(operation) === label);
    if (!held?.difference) throw new RequestFailure(409, `No operation on ${label} is held over replicas that differ.`);
    const words = describeDifference(held.difference);
    if (!held.difference.some(({ name }) => name === replica))
      throw new RequestFailure(400, `'${replica}' is not one of the replicas that differ: ${words}.`);
    const trusted = { ...signed(request), operation: held.id, replica };
    await control.update((before) => withTrust(before, trusted));
    log.warn({ operationId: held.id }, `${label}: ${words}, and ${trusted.by} says that ${replica} is right`);
    return { trusted };
  });

  const listing = { summary: 'The plans that await approval or are running', query: NO_QUERY };
  jsonRoute(app, 'GET /api/plans', { ...listing, response: plansResponse }, () => ({ plans: status().plans }));

  for (const { verb, verdict, summary } of VERDICTS) {
    const deciding = { summary, query: planQuery, response: decision };
    jsonRoute(app, `POST /api/plans/${verb}`, deciding, async ({ id }, request) => {
      const decided = { ...signed(request), verdict, plan: subjectOf(id, verdict) };
      await control.update((before) => {
        const earlier = before.decisions.find(({ plan }) => plan === decided.plan);
        if (!earlier) return withDecision(before, decided);
        if (earlier.verdict === verdict) return before;
        throw new RequestFailure(409, `${earlier.by} has already ${earlier.verdict} the plan.`);
      });
      return decided;
    });
  }

  function readyStatus(): Status {
    const current = status();
    if (!current.ready) throw new RequestFailure(503, current.reason ?? 'This instance is not ready.');
    return current;
  }

  /** A cancellation is for the whole event, whatever it plans next. */
  function subjectOf(id: string, verdict: Decision['verdict']): string {
    const plan = readyStatus().plans.find((each) => each.id === id || (verdict === 'cancelled' && each.eventId === id));
    if (!plan)
      throw new RequestFailure(
        404,
        `There is no plan '${id}'. It may have ended or been planned afresh: see /api/plans.`,
      );
    if (verdict === 'cancelled') return plan.eventId;
    if (plan.state === 'running') throw new RequestFailure(409, `Plan '${id}' is running. It can only be cancelled.`);
    return plan.id;
  }
}
