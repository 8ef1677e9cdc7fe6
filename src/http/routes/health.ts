import type { FastifyInstance } from 'fastify';
import type { Readiness } from '../../engine/engine.ts';
import { liveResponse, readyResponse, statusResponse, type Status } from '../../responses/status.ts';
import { accessOf } from '../caller.ts';
import { jsonRoute } from '../json-route.ts';

/** The probes and the status. None does I/O, so they answer while ZooKeeper or Solr is away. */
export function addHealthRoutes(app: FastifyInstance, status: () => Status, readiness: () => Readiness): void {
  const live = { summary: 'Whether the process answers', access: 'open', response: liveResponse } as const;
  jsonRoute(app, 'GET /health/live', live, () => ({ live: true as const }));

  const ready = { summary: 'Whether this instance can do its work', access: 'open', response: readyResponse } as const;
  jsonRoute(app, 'GET /health/ready', ready, (_query, request, reply) => {
    const state = readiness();
    if (state.ready) return { ready: true };
    reply.code(503);
    // The reason can name hosts and users.
    return { ready: false, ...(accessOf(request) !== 'none' && { reason: state.reason }) };
  });

  const summary = 'The leader, the cluster, the work in hand and any problems';
  jsonRoute(app, 'GET /api/status', { summary, response: statusResponse }, status);
}
