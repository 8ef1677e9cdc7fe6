import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { liveNodeNames, lostNodes } from '../../cluster/live-nodes.ts';
import { flag } from '../../lib/lenient-values.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Clock } from '../../ports/runtime.ts';
import { RequestFailure } from '../../requests/job.ts';
import { restartsCancelledResponse, restartsResponse } from '../../responses/restarts.ts';
import {
  DEFAULT_LEASE_MS,
  reportOn,
  withoutRestarts,
  withRestarts,
  type Round,
  type RoundRecord,
} from '../../restarts/record.ts';
import { callerOf } from '../caller.ts';
import { jsonRoute } from '../json-route.ts';
import { nodeParameter, resolveNodes, secondsOf } from '../node-parameters.ts';

export interface RestartParts {
  readonly round: RoundRecord;
  readonly picture: () => Picture;
  readonly clock: Clock;
  readonly newId: () => string;
  readonly dryRun: boolean;
  readonly protectOnEviction: boolean;
}

const nodesQuery = z.strictObject({
  node: nodeParameter,
  all: flag.default(false).describe('Every node, in place of node'),
});
const askingQuery = nodesQuery.extend({
  protect: flag.default(false).describe("Gives a shard's only copy a temporary second one"),
  duration: z
    .string()
    .optional()
    .describe('How long a node may take, from its grant until it is whole again; by default 15m'),
});

/** The restart gate. Any instance takes the orders, and the leader grants them. */
export function addRestartRoutes(app: FastifyInstance, { round, picture, clock, newId, dryRun }: RestartParts): void {
  const listing = {
    summary: 'How far restarts have come',
    query: z.strictObject({ node: nodeParameter }),
    response: restartsResponse,
  };
  jsonRoute(app, 'GET /api/restarts', listing, async ({ node }) => {
    const current = await round.read();
    return reportOn(current, node.length > 0 ? askedFor({ node, all: false }, current) : undefined);
  });

  const asking = { summary: 'Ask that nodes may restart', query: askingQuery, response: restartsResponse };
  jsonRoute(app, 'POST /api/restarts', asking, async ({ protect, duration, ...named }, request) => {
    if (dryRun) throw new RequestFailure(409, 'A dry run grants no restart, since it cannot hand leaders over.');
    const leaseMs = duration === undefined ? DEFAULT_LEASE_MS : 1000 * secondsOf(duration);
    const seen = picture();
    if (!seen.ready) throw new RequestFailure(503, seen.reason);
    const live = liveNodeNames(seen.cluster);
    const nodes = chosen(named, live, [...live, ...lostNodes(seen.cluster)], 'a node of this cluster');
    const order = { by: callerOf(request), since: clock.now(), protect, leaseMs };
    return reportOn(await round.update((before) => withRestarts(before, nodes, order, newId)), nodes);
  });

  const cancelling = {
    summary: 'Withdraw restarts, granted or not',
    query: nodesQuery,
    response: restartsCancelledResponse,
  };
  jsonRoute(app, 'DELETE /api/restarts', cancelling, async (named) => {
    const cancelled = askedFor(named, await round.read());
    await round.update((before) => withoutRestarts(before, cancelled));
    return { cancelled };
  });
}

type Named = z.infer<typeof nodesQuery>;

function askedFor(named: Named, { restarts }: Round): string[] {
  const nodes = restarts.map(({ node }) => node);
  return chosen(named, nodes, nodes, 'a node whose restart was asked for');
}

function chosen({ node, all }: Named, every: string[], known: readonly string[], kind: string): string[] {
  if (all && node.length > 0) throw new RequestFailure(400, "Give 'node' or 'all', not both.");
  return all ? every : resolveNodes(node, known, kind);
}
