import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Inspector } from '../../engine/inspector.ts';
import { numeric, repeated } from '../../lib/lenient-values.ts';
import { RequestFailure } from '../../requests/job.ts';
import { overviewResponse, whatIfResponse } from '../../responses/overview.ts';
import { risksResponse } from '../../responses/risks.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';
import { trialBody } from '../openapi-bodies.ts';
import { Overviews, type OverviewSources } from '../overview/overview.ts';
import { whatIf } from '../overview/what-if.ts';
import { trialConfig, untilClientLeaves } from '../placement/trial.ts';

/** How long a fresh answer is waited for, before the last one is served. */
const RISKS_WAIT_MS = 5000;

const overviewQuery = z.strictObject({
  collection: z.string().optional().describe("Only this collection's replicas"),
  node: z.string().optional().describe('Only this node'),
});
const whatIfQuery = z.strictObject({
  addNodes: numeric(z.number().int().min(0).max(1000)).default(0).describe('How many empty nodes join'),
  zone: z.string().optional().describe("The new nodes' zone; by default they are spread like the others"),
  remove: repeated.describe('A node that is drained'),
  lose: repeated.describe('A node that dies'),
});

/** What the dashboard reads. None of it changes anything. */
export function addOverviewRoutes(app: FastifyInstance, sources: OverviewSources, inspector: Inspector): void {
  const overviews = new Overviews(sources);
  const closed = new AbortController();
  app.server.once('listening', () => void overviews.followZones(closed.signal));
  app.server.once('close', () => closed.abort());
  const summary = 'A one-line summary, the status, the violations and the layout';
  const viewing = { summary, query: overviewQuery, response: overviewResponse, compact: true };
  jsonRoute(app, 'GET /api/overview', viewing, (query) => overviews.current(query));

  const listing = { summary: "The cluster's risks, worst first", query: NO_QUERY, response: risksResponse };
  jsonRoute(app, 'GET /api/risks', listing, async () => {
    const report = await sources.risks.latest(RISKS_WAIT_MS);
    if (!report) throw new RequestFailure(503, sources.risks.whyNone());
    return report;
  });

  const supposing = {
    summary: 'The plan for other rules or other nodes',
    query: whatIfQuery,
    requestBody: { required: false, schema: trialBody },
    response: whatIfResponse,
    access: 'read',
    compact: true,
  } as const;
  jsonRoute(app, 'POST /api/what-if', supposing, async (query, request, reply) => {
    const trial = trialConfig(request);
    const report = await inspector.ask(
      { trial: trial?.rules },
      (planningInput) => whatIf(planningInput, query, overviews.knownZones()),
      untilClientLeaves(reply),
    );
    return { ...report, warnings: trial?.warnings ?? [] };
  });
}
