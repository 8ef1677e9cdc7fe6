import type { FastifyInstance, FastifyReply } from 'fastify';
import { z } from 'zod';
import { REPLICA_TYPES, type Cluster, type Collection, type ShardRef } from '../../cluster/cluster.ts';
import type { Inspector, Question } from '../../engine/inspector.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { anyCase, repeated } from '../../lib/lenient-values.ts';
import { explain, type Work } from '../../placement/planner.ts';
import { diagnose, planRequest, takeSnapshot, type PlanningInput } from '../../placement/planning-input.ts';
import { RequestFailure } from '../../requests/job.ts';
import { explainResponse, snapshotResponse } from '../../responses/placement.ts';
import { diagnosticsResponse, suggestionsResponse } from '../../responses/solr-style.ts';
import { sendSuccess } from '../envelope.ts';
import { refuseSecretAttributes } from '../guard/attributes.ts';
import { jsonRoute } from '../json-route.ts';
import { trialBody } from '../openapi-bodies.ts';
import { suggest } from '../placement/suggestions.ts';
import { trialConfig, untilClientLeaves } from '../placement/trial.ts';
import { PATHS, requireJsonOutput, solrQuery } from './autoscaling.ts';

const requestBody = { required: false, schema: trialBody };
const suggestionsQuery = solrQuery.extend({
  type: repeated.describe('violation, repair or improvement; by default all'),
});
const explainQuery = z.strictObject({
  collection: z.string().min(1).describe("The collection's name"),
  shard: z.string().min(1).describe("The shard's name"),
  type: anyCase(REPLICA_TYPES).optional().describe("The replica's type; by default the first that the collection uses"),
});
const snapshotQuery = z.strictObject({
  attribute: repeated
    .pipe(
      z.array(
        z
          .string()
          .regex(
            /^(sysprop\..+|metrics:.+|diskType|ip_[1-4])$/,
            'expected sysprop.NAME, metrics:KEY, diskType or ip_1 to ip_4',
          ),
      ),
    )
    .describe('A node attribute to read beside those that the rules name'),
});

/** The routes that judge placement and change nothing. */
export function addPlacementRoutes(app: FastifyInstance, inspector: Inspector): void {
  function ask<T>(
    reply: FastifyReply,
    question: Question,
    answer: (planningInput: PlanningInput) => Work<T>,
  ): Promise<T> {
    return inspector.ask(question, answer, untilClientLeaves(reply));
  }

  async function report(reply: FastifyReply, key: string, answer: (planningInput: PlanningInput) => Work<object>) {
    requireJsonOutput(reply.request);
    const trial = trialConfig(reply.request);
    // Just after the start no node has been read, and an answer would lack their disks and versions.
    const body = await ask(reply, { trial: trial?.rules, attributes: ['freedisk'] }, answer);
    const warnings = trial?.warnings.length ? { warnings: trial.warnings } : {};
    return sendSuccess(reply, Object.entries({ [key]: body, ...warnings }));
  }

  for (const path of PATHS) {
    app.route({
      method: ['GET', 'POST'],
      url: `${path}/diagnostics`,
      schema: {
        summary: 'The nodes by load, and the violations',
        querystring: solrQuery,
        requestBody,
        success: diagnosticsResponse,
      },
      config: { access: 'read' },
      handler: (_request, reply) => report(reply, 'diagnostics', diagnose),
    });
    app.route<{ Querystring: z.output<typeof suggestionsQuery> }>({
      method: ['GET', 'POST'],
      url: `${path}/suggestions`,
      schema: {
        summary: 'Operations that would improve the cluster',
        querystring: suggestionsQuery,
        requestBody,
        success: suggestionsResponse,
      },
      config: { access: 'read' },
      handler: ({ query }, reply) =>
        report(reply, 'suggestions', (planningInput) => suggest(planningInput, query.type)),
    });
  }

  const explaining = { summary: 'Why each node can or cannot take a replica of a shard', query: explainQuery };
  jsonRoute(app, 'GET /api/explain', { ...explaining, response: explainResponse }, (query, _request, reply) =>
    ask(reply, {}, (planningInput) => explainShard(planningInput, query)),
  );

  const saving = { summary: 'The cluster and its rules, for planning offline', query: snapshotQuery };
  jsonRoute(app, 'GET /api/snapshot', { ...saving, response: snapshotResponse }, ({ attribute }, request, reply) => {
    refuseSecretAttributes(request, attribute);
    return ask(reply, { attributes: attribute }, takeSnapshot);
  });
}

function* explainShard(
  planningInput: PlanningInput,
  query: z.output<typeof explainQuery>,
): Work<z.infer<typeof explainResponse>> {
  const { collection, shard } = query;
  const { wantedReplicas } = collectionOf(planningInput.cluster, query);
  const type = query.type ?? REPLICA_TYPES.find((each) => wantedReplicas[each] > 0) ?? 'NRT';
  const request = planRequest(planningInput);
  yield;
  return { collection, shard, type, nodes: explain(request, { collection, shard }, type) };
}

/** Refuses an unknown collection or shard with the nearest name. */
function collectionOf({ collections }: Cluster, ref: ShardRef): Collection {
  const collection = collections.get(ref.collection);
  if (!collection) {
    throw new RequestFailure(
      404,
      `There is no collection '${ref.collection}'.${didYouMean(ref.collection, collections.keys())}`,
    );
  }
  const shards = collection.shards.map(({ name }) => name);
  if (shards.includes(ref.shard)) return collection;
  throw new RequestFailure(
    404,
    `Collection '${ref.collection}' has no shard '${ref.shard}'.${didYouMean(ref.shard, shards)}`,
  );
}
