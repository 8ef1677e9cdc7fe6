import type { FastifyInstance } from 'fastify';
import { accessOf } from '../caller.ts';
import { sendIndented } from '../indented.ts';

export type Readiness = { readonly ready: true } | { readonly ready: false; readonly reason: string };

export interface HealthSources {
  /** Plain JSON. */
  readonly status: () => object;
  readonly readiness: () => Readiness;
}

/** The probes and the status. None does I/O, so they answer while ZooKeeper or Solr is away. */
export function addHealthRoutes(app: FastifyInstance, { status, readiness }: HealthSources): void {
  const probe = (summary: string) => ({ schema: { summary }, config: { access: 'open' as const } });
  app.get('/health/live', probe('Whether the process answers'), (_request, reply) =>
    sendIndented(reply, { live: true }),
  );
  app.get('/health/ready', probe('Whether this instance can do its work'), (request, reply) => {
    const state = readiness();
    if (state.ready) return sendIndented(reply, { ready: true });
    // The reason can name hosts and users.
    return sendIndented(reply.code(503), {
      ready: false,
      ...(accessOf(request) !== 'none' && { reason: state.reason }),
    });
  });
  const schema = { summary: 'The leader, the cluster, the work in hand and any problems' };
  app.get('/api/status', { schema }, (_request, reply) => sendIndented(reply, status()));
}
