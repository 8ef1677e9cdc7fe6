import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { repeated } from '../../lib/lenient-values.ts';
import { RequestFailure, type Answer, type Params } from '../../requests/job.ts';
import { describeRequest } from '../../requests/queue/request-record.ts';
import { JOBS } from '../../requests/registry.ts';
import { collectionsResponse } from '../../responses/solr-style.ts';
import { bodyText } from '../body.ts';
import { callerOf } from '../caller.ts';
import { accessNeeded, actionOf, isOn, paramsOf, queryOf, READ_ONLY_ACTIONS } from '../collections/actions.ts';
import { deleteStatus, queueJob, requestStatus, type Call } from '../collections/own-actions.ts';
import type { CollectionsParts } from '../collections/parts.ts';
import { passThrough } from '../collections/pass-through.ts';
import { sendAnswer, sendAsItCame, sendRefusal } from '../collections/responses.ts';
import { asV1, V2_ROUTES } from '../collections/v2.ts';
import { refusalFor } from '../failures.ts';

const querystring = z.looseObject({
  action: repeated.describe("A Collections API action, in any case. Its other parameters are Solr's."),
  async: repeated.describe('An id of your choice. The answer comes at once, and REQUESTSTATUS tells the result.'),
  requestid: repeated.describe('For REQUESTSTATUS and DELETESTATUS: the id that was given as async.'),
  wt: repeated.describe('The format of the answer. Actions that the autoscaler carries out take json and javabin.'),
});

export function addCollectionsRoutes(app: FastifyInstance, parts: CollectionsParts): void {
  async function answer(params: Params, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const gone = new AbortController();
    reply.raw.once('close', () => gone.abort());
    const [action, caller] = [actionOf(params), callerOf(request)];
    const call: Call = { action, params, caller, gone: gone.signal };
    if (action === '') throw new RequestFailure(400, 'action is a required param');
    if (!READ_ONLY_ACTIONS.has(action))
      parts.log.info({ caller }, `${caller} asks for ${describeRequest(action, params)}`);
    const own = await ownAnswer(call, parts);
    if (own) return sendAnswer(reply, own, isOn(params, 'omitHeader'));
    return sendAsItCame(reply, await passThrough(call, parts));
  }

  // A HEAD would carry the action out and throw its answer away.
  const common = { exposeHeadRoute: false, errorHandler };
  app.route({
    ...common,
    method: ['GET', 'POST'],
    url: '/solr/admin/collections',
    schema: {
      querystring,
      success: collectionsResponse,
      summary: "Solr's Collections API, with replicas placed by the rules",
    },
    config: { access: accessNeeded },
    handler: (request, reply) => answer(paramsOf(request), request, reply),
  });
  for (const route of V2_ROUTES) {
    const actions = new Set([route.action ?? [], ...Object.values(route.commands ?? {})].flat());
    app.route<{ Params: Record<string, string> }>({
      ...common,
      method: route.method,
      url: route.path,
      schema: { success: collectionsResponse, summary: `Solr's v2 form of ${[...actions].join(', ')}` },
      handler(request, reply) {
        const text = bodyText(request);
        const body = text.trim() === '' ? [] : parseRelaxedJson(text);
        if (new Set(body.map(([key]) => key)).size < body.length)
          throw new RequestFailure(400, 'A key is repeated. Send one command at a time.');
        const inUrl = [...Object.entries(request.params), ...queryOf(request)];
        return answer(asV1(route, inUrl, Object.fromEntries(body)), request, reply);
      },
    });
  }
}

function errorHandler(error: unknown, _request: FastifyRequest, reply: FastifyReply): void {
  const refusal = refusalFor(error);
  if (!refusal) throw error;
  void sendRefusal(reply, refusal.status, refusal.message);
}

async function ownAnswer(call: Call, parts: CollectionsParts): Promise<Answer | undefined> {
  if (JOBS.has(call.action)) return queueJob(call, parts);
  if (call.action === 'REQUESTSTATUS') return requestStatus(call, parts);
  return call.action === 'DELETESTATUS' ? deleteStatus(call, parts) : undefined;
}
