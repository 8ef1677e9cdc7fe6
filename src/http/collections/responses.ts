import type { FastifyReply, FastifyRequest } from 'fastify';
import type { SolrResponse } from '../../ports/solr.ts';
import { first } from '../../requests/input/params.ts';
import { RequestFailure, type Answer, type Params } from '../../requests/job.ts';
import { SOLR_EXCEPTION } from '../envelope.ts';
import { sendJson } from '../json-route.ts';
import { paramsOf } from './actions.ts';
import { toJavabin } from './javabin.ts';

/** Comes before anything is done: a client that cannot read the answer would take a success for a failure. */
export function requireKnownFormat(params: Params): void {
  const format = first(params, 'wt') ?? 'json';
  if (['json', 'javabin', ''].includes(format)) return;
  throw new RequestFailure(
    400,
    `The autoscaler answers this request itself, and only in JSON or javabin, not in ${JSON.stringify(format)}. Send wt=json. Nothing was done.`,
  );
}

export function sendAnswer(reply: FastifyReply, answer: Answer, omitHeader = false, status = 200): FastifyReply {
  const responseHeader = { status: status === 200 ? 0 : status, QTime: Math.round(reply.elapsedTime) };
  const body = { ...(!omitHeader && { responseHeader }), ...answer };
  if (!wantsJavabin(reply.request)) return sendJson(reply.code(status), body);
  return reply.code(status).type('application/octet-stream').send(toJavabin(body));
}

function wantsJavabin(request: FastifyRequest): boolean {
  try {
    return first(paramsOf(request), 'wt') === 'javabin';
  } catch {
    // The answer is then the refusal of a body that cannot be read.
    return false;
  }
}

export function sendRefusal(reply: FastifyReply, code: number, msg: string): FastifyReply {
  const metadata = ['error-class', SOLR_EXCEPTION, 'root-error-class', SOLR_EXCEPTION];
  return sendAnswer(reply, { error: { metadata, msg, code } }, false, code);
}

export function sendAsItCame(reply: FastifyReply, { status, contentType, body }: SolrResponse): FastifyReply {
  return reply
    .code(status)
    .header('content-type', contentType ?? 'application/octet-stream')
    .send(Buffer.from(body.buffer, body.byteOffset, body.byteLength));
}
