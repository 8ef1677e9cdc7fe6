import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { COMMAND_NAMES } from '../../autoscaling/commands/batch.ts';
import type { Member } from '../../autoscaling/json/json.ts';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { documentWithoutSecrets } from '../../autoscaling/secrets.ts';
import type { ConfigStore, WriteResult } from '../../engine/config-store.ts';
import { repeated } from '../../lib/lenient-values.ts';
import { commandsResponse, configResponse } from '../../responses/solr-style.ts';
import { bodyText } from '../body.ts';
import { accessOf } from '../caller.ts';
import { HttpError, queryValues, sendCommandFailures, sendSuccess } from '../envelope.ts';
import { noteCommands } from '../guard/audit.ts';
import { commandsBody } from '../openapi-bodies.ts';

export const PATHS = ['/api/cluster/autoscaling', '/solr/admin/autoscaling'];

/** Loose, because Solr's clients add parameters of their own. */
export const solrQuery = z.looseObject({
  wt: repeated.describe('Only json'),
  omitHeader: repeated.describe('true leaves out responseHeader'),
});

const reading = {
  summary: 'The configuration: rules, triggers, listeners and properties',
  querystring: solrQuery,
  success: configResponse,
};
const writing = {
  summary: 'Change the configuration, by all of the commands or by none',
  querystring: solrQuery,
  requestBody: { required: true, schema: commandsBody },
  success: commandsResponse,
};

/** Solr 8's configuration API, on its v2 and v1 paths. */
export function addAutoscalingRoutes(app: FastifyInstance, configStore: ConfigStore): void {
  for (const path of PATHS) {
    app.get(path, { schema: reading }, async (request, reply) => {
      requireJsonOutput(request);
      const document = await configStore.read();
      return sendSuccess(
        reply,
        Object.entries(accessOf(request) === 'write' ? document : documentWithoutSecrets(document)),
      );
    });

    app.post(path, { schema: writing }, async (request, reply) => {
      requireJsonOutput(request);
      const text = bodyText(request);
      if (text.trim() === '') throw new HttpError(400, 'No commands specified for autoscaling');
      const commands = parseRelaxedJson(text);
      const known = commands.map(([name]) => name).filter((name) => COMMAND_NAMES.includes(name));
      noteCommands(request, known);
      const result = await configStore.write(commands);
      if (result.failures.length > 0) return sendCommandFailures(reply, result.failures);
      return sendSuccess(reply, [...writeResponse(result)]);
    });
  }
}

export function requireJsonOutput(request: FastifyRequest): void {
  const other = queryValues(request, 'wt').find((format) => !/^(json)?$/i.test(format));
  if (other !== undefined) throw new HttpError(400, `wt=${other} is not supported: responses are JSON. Use wt=json.`);
}

function* writeResponse({ response, warnings, retriedFromVersion }: WriteResult): Generator<Member> {
  yield* response;
  if (retriedFromVersion !== undefined) yield ['retry', `initialVersion=${retriedFromVersion}`];
  yield ['result', 'success'];
  if (warnings.length > 0) yield ['warnings', warnings];
}
