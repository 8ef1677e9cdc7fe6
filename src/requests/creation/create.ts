import { z } from 'zod';
import type { Cluster, Collection } from '../../cluster/cluster.ts';
import { numeric, splitNames } from '../../lib/lenient-values.ts';
import type { Operation } from '../../operations/operation.ts';
import { awaitPicture } from '../await-picture.ts';
import { coreProperties, refuse, text } from '../input/accepted-params.ts';
import { parseParams, without } from '../input/params.ts';
import { RequestFailure, type Job, type JobContext, type Params } from '../job.ts';
import { requireSuccess } from '../replicas/answer.ts';
import { Workflow } from '../workflow.ts';
import { builtAnswer, dryRunAnswer } from './answer.ts';
import { needsNewReadings, planOrder } from './layout.ts';
import { collectionExists, isTaken, refuseAliases } from './names.ts';
import { removeCollection } from './removal.ts';
import { checkSettings, SETTING_NAMES, settingsIn, storeSettings, withSettings, type Settings } from './settings.ts';
import {
  countParams,
  countsAsParams,
  countsOf,
  defaultsOf,
  emptyCollection,
  MOST_REPLICAS,
  PLACING_PARAMS,
  solrName,
  targetsOf,
} from './shape.ts';

const parameters = z.object({
  ...countParams,
  name: solrName,
  alias: solrName.optional(),
  numShards: numeric(z.int().min(1).max(MOST_REPLICAS)).optional(),
  shards: z.string().transform(splitNames).pipe(z.array(solrName).min(1).max(MOST_REPLICAS)).optional(),
  'router.name': z.enum(['compositeId', 'implicit']).default('compositeId'),
  createNodeSet: text.optional(),
  'property.name': z.undefined('the cores of a collection cannot share a name').optional(),
});
type Given = z.output<typeof parameters> & { readonly settings: Settings };

export const create: Job = {
  action: 'CREATE',

  async run(context) {
    const given = { ...parseParams(parameters, context.params), settings: settingsIn(context.params) };
    const { name, alias = name } = given;
    if (context.dryRun) {
      const plan = await check(context, given);
      return dryRunAnswer(plan ?? [], plan ? [] : ['No plan: the rules use an attribute that is not being read yet.']);
    }
    const workflow = new Workflow(context);
    return workflow.attempt(
      async () => {
        const report = await workflow.plan({
          lookUp: () => createEmpty(workflow, given),
          decide: async ({ cluster }) => ({ operations: await plan(context, given, workflow.ownIn(cluster, name)) }),
        });
        requireSuccess(report);
        const answer = await builtAnswer(workflow, name);
        // Last, since Solr does not delete a collection that an alias points to.
        const params = Object.entries({ name: alias, collections: name });
        if (alias !== name) await workflow.call('alias', { command: 'CREATEALIAS', collection: name, params });
        return answer;
      },
      () => removeCollection(workflow, name),
    );
  },
};

/** Refuses what can be refused before anything is made. Undefined when the plan has to wait for new readings. */
async function check(context: JobContext, given: Given): Promise<Operation[] | undefined> {
  const { name, alias = name, settings } = given;
  if (await collectionExists(context, name)) refuse(`collection already exists: ${name}`);
  await refuseAliases(context, [name, alias]);
  await awaitPicture(context, ({ collections }) => !collections.has(name));
  const planningInput = context.planningInput();
  const collection = wouldBe(given, planningInput.cluster);
  checkSettings(planningInput, collection, settings);
  const settled = withSettings(collection, settings);
  return needsNewReadings(planningInput, settled) ? undefined : plan(context, given, settled);
}

function wouldBe(given: Given, cluster: Cluster): Collection {
  const defaults = defaultsOf(cluster);
  const numbered = () => {
    const length = given.numShards ?? defaults.numShards ?? refuse(`The compositeId router needs 'numShards'.`);
    return Array.from({ length }, (_, index) => `shard${index + 1}`);
  };
  const router = given['router.name'];
  const shards = router === 'implicit' ? (given.shards ?? refuse(`The implicit router needs 'shards'.`)) : numbered();
  return { ...emptyCollection(given.name, [...new Set(shards)], countsOf(given, defaults)), router };
}

async function plan(context: JobContext, given: Given, collection: Collection): Promise<Operation[]> {
  if (given.createNodeSet === 'EMPTY') return [];
  const planningInput = context.planningInput();
  return planOrder(context, planningInput, {
    collection,
    shards: collection.shards,
    counts: collection.wantedReplicas,
    targets: targetsOf(given.createNodeSet, planningInput.cluster),
    addParams: coreProperties(context.params),
    reason: 'CREATE was requested',
  });
}

/** Makes the collection with its shards and settings, and no replica. */
async function createEmpty(workflow: Workflow, given: Given): Promise<void> {
  const { context } = workflow;
  if (!workflow.progress.begun) {
    await check(context, given);
    await workflow.note({ begun: true });
  }
  if (workflow.progress.collectionId === undefined) await askSolrToCreate(workflow, given);
  const collection = await workflow.collection(given.name);
  const isUnread = needsNewReadings(context.planningInput(), withSettings(collection, given.settings));
  await storeSettings(workflow, collection, given.settings);
  if (isUnread || context.saved) await context.source.refreshReadings();
}

async function askSolrToCreate(workflow: Workflow, given: Given): Promise<void> {
  const { context } = workflow;
  const { name } = given;
  const { shards, router, wantedReplicas } = wouldBe(given, context.planningInput().cluster);
  const names = shards.map((shard) => shard.name);
  // After a change of leader the call may be long past. Ours has no replica yet, so one that has is someone else's.
  const claim = async () => {
    const { collection: made } = await context.source.readCollection(name);
    if (made?.shards.every(({ replicas }) => replicas.length === 0)) await workflow.note({ collectionId: made.id });
  };
  const params: Params = [
    ...without(context.params, ...SETTING_NAMES, ...PLACING_PARAMS, 'action', 'alias', 'shards', 'numShards'),
    router === 'implicit' ? ['shards', names.join(',')] : ['numShards', String(names.length)],
    ...countsAsParams(wantedReplicas),
    ['createNodeSet', 'EMPTY'],
  ];
  try {
    await workflow.call('create', { command: 'CREATE', collection: name, params });
  } catch (error) {
    // Solr may have got part of the way. Under any other status it has made nothing, and the name may be someone else's.
    if (error instanceof RequestFailure && error.status === 500 && !isTaken(error)) await claim();
    throw error;
  }
  await awaitPicture(context, ({ collections }) => collections.has(name));
  await claim();
  if (workflow.progress.collectionId === undefined)
    throw new RequestFailure(409, `Someone else changed ${name} while this request was creating it.`);
}
