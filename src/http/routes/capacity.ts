import type { FastifyInstance } from 'fastify';
import type { CapacityWatch } from '../../capacity/watch.ts';
import { RequestFailure } from '../../requests/job.ts';
import { capacityResponse } from '../../responses/placement.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';

/** How long a fresh answer is waited for, before the last one is served. */
const WAIT_MS = 5000;

export function addCapacityRoutes(app: FastifyInstance, capacity: Pick<CapacityWatch, 'latest' | 'whyNone'>): void {
  const summary = 'How many nodes the cluster needs, and which can go';
  jsonRoute(app, 'GET /api/capacity', { summary, query: NO_QUERY, response: capacityResponse }, async () => {
    const report = await capacity.latest(WAIT_MS);
    if (!report) throw new RequestFailure(503, capacity.whyNone());
    return report;
  });
}
