import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { repeated } from '../../lib/lenient-values.ts';
import { RequestFailure, type Answer } from '../../requests/job.ts';
import { describeRequest } from '../../requests/queue/request-record.ts';
import { JOBS } from '../../requests/registry.ts';
import { collectionsResponse } from '../../responses/solr-style.ts';
import { callerOf } from '../caller.ts';
import { accessNeeded, actionOf, isOn, paramsOf, READ_ONLY_ACTIONS } from '../collections/actions.ts';
import { deleteStatus, queueJob, requestStatus, type Call } from '../collections/own-actions.ts';
import type { CollectionsParts } from '../collections/parts.ts';
import { passThrough } from '../collections/pass-through.ts';
import { sendAnswer, sendAsItCame, sendRefusal } from '../collections/responses.ts';
import { refusalFor } from '../failures.ts';

export type { CollectionsParts };

const querystring = z.looseObject({
  action: repeated.describe("A Collections API action, in any case. Its other parameters are Solr's."),
  async: repeated.describe('An id of your choice. The answer comes at once, and REQUESTSTATUS tells the result.'),
  requestid: repeated.describe('For REQUESTSTATUS and DELETESTATUS: the id that was given as async.'),
  wt: repeated.describe('The format of the answer. Actions that the autoscaler carries out take json and javabin.'),
});

export function addCollectionsRoutes(app: FastifyInstance, parts: CollectionsParts): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/solr/admin/collections',
    // A HEAD would carry the action out and throw its answer away.
    exposeHeadRoute: false,
    schema: {
      querystring,
      success: collectionsResponse,
      summary: "Solr's Collections API, with replicas placed by the rules",
    },
    config: { access: accessNeeded },
    errorHandler(error: unknown, _request, reply) {
      const refusal = error instanceof RequestFailure ? error : refusalFor(error);
      if (!refusal) throw error;
      void sendRefusal(reply, refusal.status, refusal.message);
    },
    async handler(request, reply) {
      const call = callOf(request, reply);
      const { action, params, caller } = call;
      if (action === '') throw new RequestFailure(400, 'action is a required param');
      if (!READ_ONLY_ACTIONS.has(action))
        parts.log.info({ caller }, `${caller} asks for ${describeRequest(action, params)}`);
      const answer = await ownAnswer(call, parts);
      if (answer) return sendAnswer(reply, answer, isOn(params, 'omitHeader'));
      return sendAsItCame(reply, await passThrough(call, parts));
    },
  });
}

function callOf(request: FastifyRequest, reply: FastifyReply): Call {
  const params = paramsOf(request);
  const gone = new AbortController();
  reply.raw.once('close', () => gone.abort());
  return { action: actionOf(params), params, caller: callerOf(request), gone: gone.signal };
}

async function ownAnswer(call: Call, parts: CollectionsParts): Promise<Answer | undefined> {
  if (JOBS.has(call.action)) return queueJob(call, parts);
  if (call.action === 'REQUESTSTATUS') return requestStatus(call, parts);
  return call.action === 'DELETESTATUS' ? deleteStatus(call, parts) : undefined;
}
