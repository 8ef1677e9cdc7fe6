import { z } from 'zod';
import { shardLabel, type ShardRef } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import type { Operation } from '../../operations/operation.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { coreProperties, ofCollection, refuse, text } from '../input/accepted-params.ts';
import { collectionName, collectionNamed } from '../input/look-up.ts';
import { parseParams } from '../input/params.ts';
import { RequestFailure, type Job, type JobContext } from '../job.ts';
import { requireSuccess } from '../replicas/answer.ts';
import { Workflow } from '../workflow.ts';
import { builtAnswer, dryRunAnswer } from './answer.ts';
import { planOrder } from './layout.ts';
import { isTaken } from './names.ts';
import { removeShard } from './removal.ts';
import { countParams, countsAsParams, countsOf, emptyShard, solrName, targetsOf } from './shape.ts';

const parameters = z.object({
  ...ofCollection,
  ...countParams,
  shard: solrName,
  createNodeSet: text.refine((nodes) => nodes !== 'EMPTY', 'Solr creates no shard without replicas').optional(),
  'property.name': z.undefined('the cores of a shard cannot share a name').optional(),
});
type Given = z.output<typeof parameters>;

export const createShard: Job = {
  action: 'CREATESHARD',

  async run(context) {
    const given = parseParams(parameters, context.params);
    const workflow = new Workflow(context);
    const name = await collectionName(context, given);
    if (context.dryRun) return dryRunAnswer((await decide(context, context.planningInput(), name, given)).plan);
    return workflow.attempt(
      async () => {
        const report = await workflow.plan({
          async decide(planningInput) {
            const { plan, collectionId } = await decide(context, planningInput, name, given);
            await workflow.note({ begun: true, collectionId });
            return { operations: plan };
          },
          prepare: (plan) => createWithFirstReplica(workflow, { collection: name, shard: given.shard }, plan),
        });
        requireSuccess(report);
        return builtAnswer(workflow, name, given.shard);
      },
      () => removeShard(workflow, { collection: name, shard: given.shard }),
    );
  },
};

async function decide(context: JobContext, planningInput: PlanningInput, name: string, given: Given) {
  const ref = { collection: name, shard: given.shard };
  if (
    planningInput.inFlight.some((change) => shardLabel(change) === shardLabel(ref)) ||
    (await context.source.readShard(ref))
  )
    refuse(`The shard ${shardLabel(ref)} already exists.`);
  const collection = collectionNamed(planningInput.cluster, name);
  if (collection.router !== 'implicit') refuse(`Shards can be added only under the implicit router, unlike ${name}'s.`);
  const { NRT, TLOG, PULL } = collection.wantedReplicas;
  const shard = emptyShard(name, given.shard);
  const plan = await planOrder(context, planningInput, {
    collection: { ...collection, shards: [...collection.shards.filter((other) => other.name !== shard.name), shard] },
    shards: [shard],
    counts: countsOf(given, { nrtReplicas: NRT, tlogReplicas: TLOG, pullReplicas: PULL }),
    targets: targetsOf(given.createNodeSet, planningInput.cluster),
    addParams: coreProperties(context.params),
    reason: 'CREATESHARD was requested',
  });
  return { plan, collectionId: collection.id };
}

/** Solr creates no empty shard, so it is asked for one replica, with the planned node as its only choice. */
async function createWithFirstReplica(
  workflow: Workflow,
  ref: ShardRef,
  plan: readonly Operation[],
): Promise<Operation[]> {
  const { context } = workflow;
  const { collection, shard } = ref;
  const first = plan.find((operation) => operation.collection === collection);
  if (first?.action !== 'ADDREPLICA') throw new Error(`The plan for ${shardLabel(ref)} adds no replica to it.`);
  if (workflow.progress.firstCore === undefined) {
    const noteCore = async () => {
      const replicas = (await context.source.readShard(ref))?.shard.replicas ?? [];
      const [made] = replicas;
      if (replicas.length === 1 && made?.node === first.targetNode) await workflow.note({ firstCore: made.core });
    };
    const params = [
      ...Object.entries({ collection, shard }),
      ...countsAsParams({ NRT: 0, TLOG: 0, PULL: 0, [first.type]: 1 }),
      ...coreProperties(context.params),
    ];
    try {
      await workflow.call('create', { command: 'CREATESHARD', collection, params, nodes: [first.targetNode] });
    } catch (error) {
      // A core that failed to load stays recorded. A shard that someone else was quicker to create is not ours.
      if (error instanceof RequestFailure && !isTaken(error)) await noteCore();
      throw error;
    }
    await noteCore();
  }
  context.reserve(plan.filter((operation) => operation !== first));
  await workflow.collection(collection, ({ shards }) => {
    const made = shards.find(({ name }) => name === shard);
    return made !== undefined && usableLeader(context.planningInput().cluster, made) !== undefined;
  });
  return [first];
}
