import type { FastifyInstance } from 'fastify';
import type { Capacity } from '../../capacity/capacity.ts';
import { RequestFailure } from '../../requests/job.ts';
import { forecastResponse } from '../../responses/forecast.ts';
import { capacityResponse } from '../../responses/placement.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';

/** How long a fresh answer is waited for, before the last one is served. */
const WAIT_MS = 5000;

export function addCapacityRoutes(
  app: FastifyInstance,
  capacity: Pick<Capacity, 'latest' | 'whyNone' | 'forecast'>,
): void {
  const summary = 'How many nodes the cluster needs, and which can go';
  jsonRoute(app, 'GET /api/capacity', { summary, query: NO_QUERY, response: capacityResponse }, async () => {
    const report = await capacity.latest(WAIT_MS);
    if (!report) throw new RequestFailure(503, capacity.whyNone());
    return report;
  });
  const forecast = { summary: "The last day's load, the next day's, and when disks will be full", query: NO_QUERY };
  jsonRoute(app, 'GET /api/forecast', { ...forecast, response: forecastResponse }, () => capacity.forecast());
}
