import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { RequestFailure } from '../../requests/job.ts';
import type { RescueDesk, RescueQuestion } from '../../requests/rescue/desk.ts';
import { rescueOptionsResponse, rescueResponse } from '../../responses/rescue.ts';
import { callerOf } from '../caller.ts';
import { jsonRoute } from '../json-route.ts';

export type RescueParts = Pick<RescueDesk, 'show' | 'order' | 'progress'>;

const text = z.string().min(1).max(1000);
const showQuery = z.strictObject({
  collection: text.describe("The collection's name"),
  shard: text.describe("The shard's name"),
  backup: text.optional().describe('The name of an incremental backup of the collection'),
  location: text.optional().describe("The backup's location"),
  repository: text.optional().describe("The backup's repository"),
  backupId: z
    .string()
    .regex(/^\d{1,9}$/, 'expected a whole number')
    .optional()
    .describe('By default the newest'),
});
const orderQuery = showQuery.extend({
  confirm: text.describe("The choice's confirm, from GET with the same parameters"),
});
const progressQuery = z.strictObject({ id: text.describe('From POST /api/rescue') });

export function addRescueRoutes(app: FastifyInstance, desk: RescueParts): void {
  const showing = { summary: 'What survives of a shard without a leader, and the choices', query: showQuery };
  jsonRoute(app, 'GET /api/rescue', { ...showing, response: rescueOptionsResponse }, (query) =>
    desk.show(questionOf(query)),
  );

  const ordering = { summary: 'Carry out one choice for a shard without a leader', query: orderQuery };
  jsonRoute(app, 'POST /api/rescue', { ...ordering, response: rescueResponse }, (query, request) =>
    desk.order(questionOf(query), query.confirm, callerOf(request)),
  );

  const following = { summary: 'How a rescue is going, or how it ended', query: progressQuery };
  jsonRoute(app, 'GET /api/rescue/progress', { ...following, response: rescueResponse }, ({ id }) => desk.progress(id));
}

function questionOf({
  collection,
  shard,
  backup: name,
  location,
  repository,
  backupId,
}: z.infer<typeof showQuery>): RescueQuestion {
  if ((name ?? location ?? repository ?? backupId) === undefined) return { collection, shard };
  if (name === undefined || location === undefined)
    throw new RequestFailure(400, "A backup is named by both 'backup' and 'location', as BACKUP was given them.");
  return {
    collection,
    shard,
    backup: { name, location, repository, backupId: backupId === undefined ? undefined : Number(backupId) },
  };
}
