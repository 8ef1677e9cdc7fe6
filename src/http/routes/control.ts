import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { shardLabel } from '../../cluster/cluster.ts';
import { withDecision, withTrust, type ControlRecord, type Decision } from '../../engine/control/control.ts';
import type { Status } from '../../engine/status/status.ts';
import { describeDifference } from '../../operations/replica/evidence.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import { callerOf } from '../caller.ts';
import { HttpError } from '../envelope.ts';
import { sendIndented } from '../indented.ts';

export interface ControlParts {
  readonly control: ControlRecord;
  readonly status: () => Status;
  readonly clock: Clock;
  readonly log: Log;
}

const none = z.strictObject({});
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

  app.post<{ Querystring: z.output<typeof pauseQuery> }>(
    '/api/pause',
    { schema: { summary: 'Pause everything', querystring: pauseQuery } },
    async (request, reply) => {
      const paused = { ...signed(request), reason: request.query.reason };
      await control.update((before) => ({ ...before, paused }));
      return sendIndented(reply, { paused });
    },
  );

  app.post('/api/resume', { schema: { summary: 'End a pause', querystring: none } }, async (_request, reply) => {
    await control.update((before) => ({ ...before, paused: undefined }));
    return sendIndented(reply, { paused: null });
  });

  app.post(
    '/api/brake/release',
    { schema: { summary: 'Let triggers act although many nodes are lost', querystring: none } },
    async (request, reply) => {
      const { brake, cluster } = readyStatus();
      if (!brake.engaged || !cluster) throw new HttpError(409, 'The brake is not on.');
      const brakeRelease = { ...signed(request), nodes: [...cluster.lostNodes] };
      await control.update((before) => ({ ...before, brakeRelease }));
      return sendIndented(reply, { released: brakeRelease });
    },
  );

  app.post<{ Querystring: z.output<typeof trustQuery> }>(
    '/api/replicas/trust',
    { schema: { summary: 'Say which of two differing replicas is right', querystring: trustQuery } },
    async (request, reply) => {
      const { replica, ...shard } = request.query;
      const label = shardLabel(shard);
      const held = readyStatus().operations.find(({ operation }) => shardLabel(operation) === label);
      if (!held?.difference) throw new HttpError(409, `No operation on ${label} is held over replicas that differ.`);
      const words = describeDifference(held.difference);
      if (!held.difference.some(({ name }) => name === replica))
        throw new HttpError(400, `'${replica}' is not one of the replicas that differ: ${words}.`);
      const trusted = { ...signed(request), operation: held.id, replica };
      await control.update((before) => withTrust(before, trusted));
      log.warn({ operationId: held.id }, `${label}: ${words}, and ${trusted.by} says that ${replica} is right`);
      return sendIndented(reply, { trusted });
    },
  );

  app.get(
    '/api/plans',
    { schema: { summary: 'The plans that await approval or are running', querystring: none } },
    (_request, reply) => sendIndented(reply, { plans: status().plans }),
  );

  for (const { verb, verdict, summary } of VERDICTS) {
    app.post<{ Querystring: z.output<typeof planQuery> }>(
      `/api/plans/${verb}`,
      { schema: { summary, querystring: planQuery } },
      async (request, reply) => {
        const decision = { ...signed(request), verdict, plan: subjectOf(request.query.id, verdict) };
        await control.update((before) => {
          const earlier = before.decisions.find(({ plan }) => plan === decision.plan);
          if (!earlier) return withDecision(before, decision);
          if (earlier.verdict === verdict) return before;
          throw new HttpError(409, `${earlier.by} has already ${earlier.verdict} the plan.`);
        });
        return sendIndented(reply, decision);
      },
    );
  }

  function readyStatus(): Status {
    const current = status();
    if (!current.ready) throw new HttpError(503, current.reason ?? 'This instance is not ready.');
    return current;
  }

  /** A cancellation is for the whole event, whatever it plans next. */
  function subjectOf(id: string, verdict: Decision['verdict']): string {
    const plan = readyStatus().plans.find((each) => each.id === id || (verdict === 'cancelled' && each.eventId === id));
    if (!plan)
      throw new HttpError(404, `There is no plan '${id}'. It may have ended or been planned afresh: see /api/plans.`);
    if (verdict === 'cancelled') return plan.eventId;
    if (plan.state === 'running') throw new HttpError(409, `Plan '${id}' is running. It can only be cancelled.`);
    return plan.id;
  }
}
