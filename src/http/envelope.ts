import type { FastifyReply, FastifyRequest } from 'fastify';
import type { CommandFailure } from '../autoscaling/commands/batch.ts';
import { payloadWithoutSecrets } from '../autoscaling/secrets.ts';
import { isJsonObject, type JsonObject, type Member } from '../lib/json.ts';

const EXPERIMENTAL = 'This response format is experimental.  It is likely to change in the future.';
export const SOLR_EXCEPTION = 'org.apache.solr.common.SolrException';
const COMMAND_EXCEPTION = 'org.apache.solr.api.ApiBag$ExceptionWithErrObject';

/** A key of a response, with anything that JSON can hold. */
type Written = readonly [key: string, value: unknown];

export function sendSuccess(reply: FastifyReply, members: readonly Written[]): FastifyReply {
  return send(reply, 200, [...members, ['WARNING', EXPERIMENTAL]]);
}

/** A search result, which in Solr has no `WARNING`. */
export function sendSearchResult(reply: FastifyReply, response: object, warnings: readonly string[]): FastifyReply {
  return send(reply, 200, Object.entries({ response, ...(warnings.length > 0 && { warnings }) }));
}

export function sendFailure(reply: FastifyReply, status: number, msg: string): FastifyReply {
  return sendError(reply, status, SOLR_EXCEPTION, { msg });
}

export function sendCommandFailures(reply: FastifyReply, failures: readonly CommandFailure[]): FastifyReply {
  const details = failures.map(({ command, payload, messages }) => ({
    [command]: payloadWithoutSecrets(command, payload),
    errorMessages: messages,
  }));
  return sendError(reply, 400, COMMAND_EXCEPTION, { details, msg: 'Error in command payload' });
}

/** Every value of a query parameter. */
export function queryValues({ query }: FastifyRequest, name: string): string[] {
  return isJsonObject(query) ? [query[name]].flat().filter((value) => typeof value === 'string') : [];
}

function sendError(reply: FastifyReply, code: number, exception: string, error: JsonObject): FastifyReply {
  const metadata = ['error-class', exception, 'root-error-class', exception];
  return send(reply, code, [
    ['result', 'failure'],
    ['WARNING', EXPERIMENTAL],
    ['error', { metadata, ...error, code }],
  ]);
}

/** Written member by member, because Solr's responses can repeat a key. */
function send(reply: FastifyReply, status: number, members: readonly Written[]): FastifyReply {
  const header: Member = [
    'responseHeader',
    { status: status === 200 ? 0 : status, QTime: Math.round(reply.elapsedTime) },
  ];
  const omitHeader = /^(true|on|yes)$/i.test(queryValues(reply.request, 'omitHeader')[0] ?? '');
  const lines = (omitHeader ? members : [header, ...members]).map(
    ([key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value, null, 2).replaceAll('\n', '\n  ')}`,
  );
  return reply
    .code(status)
    .type('application/json; charset=utf-8')
    .send(`{\n${lines.join(',\n')}\n}\n`);
}
