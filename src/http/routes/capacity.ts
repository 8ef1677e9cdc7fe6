import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { CapacityWatch } from '../../capacity/watch.ts';
import { HttpError } from '../envelope.ts';
import { sendIndented } from '../indented.ts';

/** How long a fresh answer is waited for, before the last one is served. */
const WAIT_MS = 5000;

export function addCapacityRoutes(app: FastifyInstance, capacity: Pick<CapacityWatch, 'latest' | 'whyNone'>): void {
  const schema = { summary: 'How many nodes the cluster needs, and which can go', querystring: z.strictObject({}) };
  app.get('/api/capacity', { schema }, async (_request, reply) => {
    const report = await capacity.latest(WAIT_MS);
    if (!report) throw new HttpError(503, capacity.whyNone());
    return sendIndented(reply, report);
  });
}
