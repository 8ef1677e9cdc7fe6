import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Metrics } from '../../metrics/metrics.ts';

export function addMetricsRoutes(app: FastifyInstance, metrics: Pick<Metrics, 'scrape' | 'contentType'>): void {
  // Loose, because a scrape configuration may add parameters of its own.
  const schema = { summary: "The daemon's metrics, for Prometheus", querystring: z.looseObject({}) };
  app.get('/metrics', { schema }, async (_request, reply) =>
    reply.type(metrics.contentType).send(await metrics.scrape()),
  );
}
