import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { COMMAND_NAMES } from '../../autoscaling/commands/batch.ts';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { unwrapped } from '../../autoscaling/json/text.ts';
import { documentWithoutSecrets } from '../../autoscaling/secrets.ts';
import type { ConfigStore, WriteResult } from '../../engine/config-store.ts';
import type { Inspector } from '../../engine/inspector.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import type { Member } from '../../lib/json.ts';
import { repeated } from '../../lib/lenient-values.ts';
import { RequestFailure } from '../../requests/job.ts';
import { commandsResponse, configResponse } from '../../responses/solr-style.ts';
import { attributesNamedIn, findSlips } from '../../risks/slips.ts';
import { bodyText } from '../body.ts';
import { accessOf } from '../caller.ts';
import { queryValues, sendCommandFailures, sendSuccess } from '../envelope.ts';
import { noteCommands } from '../guard/audit.ts';
import { commandsBody } from '../openapi-bodies.ts';

export const PATHS = ['/api/cluster/autoscaling', '/solr/admin/autoscaling'];

/** Loose, because Solr's clients add parameters of their own. */
export const solrQuery = z.looseObject({
  wt: repeated.describe('Only json'),
  omitHeader: repeated.describe('true leaves out responseHeader'),
});

/** What Solr's clients, its admin page and its tracing add to any request. */
const COMMON_PARAMETERS =
  'wt omitHeader indent json.nl json.wrf version _ echoParams debug distrib rid timeAllowed ie logParamsList'.split(
    ' ',
  );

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
export function addAutoscalingRoutes(app: FastifyInstance, configStore: ConfigStore, inspector: Inspector): void {
  /** The commands are stored by now, so a cluster that cannot be asked is no failure. `/api/risks` tells later. */
  async function slips(): Promise<string[]> {
    try {
      const config = await configStore.readConfig();
      return findSlips(await inspector.clusterWith(attributesNamedIn(config)), config).map(({ message }) => message);
    } catch {
      return [];
    }
  }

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
      refuseUnknownParameters(request);
      const text = unwrapped(bodyText(request));
      if (text.trim() === '') throw new RequestFailure(400, 'No commands specified for autoscaling');
      const commands = parseRelaxedJson(text);
      const known = commands.map(([name]) => name).filter((name) => COMMAND_NAMES.includes(name));
      noteCommands(request, known);
      const result = await configStore.write(commands);
      if (result.failures.length > 0) return sendCommandFailures(reply, result.failures);
      const namesThings = known.some((name) => /^set-(trigger|policy|cluster-)/.test(name));
      const warnings = [...result.warnings, ...(namesThings ? await slips() : [])];
      return sendSuccess(reply, [...writeResponse({ ...result, warnings })]);
    });
  }
}

export function requireJsonOutput(request: FastifyRequest): void {
  const other = queryValues(request, 'wt').find((format) => !/^(json)?$/i.test(format));
  if (other !== undefined)
    throw new RequestFailure(400, `wt=${other} is not supported: responses are JSON. Use wt=json.`);
}

/** A caller who sends `dryRun=true` must not find the commands stored. */
function refuseUnknownParameters({ query }: FastifyRequest): void {
  const unknown = Object.keys(query as object).find((name) => !COMMON_PARAMETERS.includes(name));
  if (unknown === undefined) return;
  const advice =
    didYouMean(unknown, COMMON_PARAMETERS) || ' To try rules without storing them, post them to /api/what-if.';
  throw new RequestFailure(400, `'${unknown}' is not a parameter of this request, so nothing was stored.${advice}`);
}

function* writeResponse({ response, warnings, retriedFromVersion }: WriteResult): Generator<Member> {
  yield* response;
  if (retriedFromVersion !== undefined) yield ['retry', `initialVersion=${retriedFromVersion}`];
  yield ['result', 'success'];
  if (warnings.length > 0) yield ['warnings', warnings];
}
