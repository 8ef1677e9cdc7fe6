import { z } from 'zod';
import type { Cluster } from '../cluster/cluster.ts';
import { listed } from '../lib/words.ts';
import { isReplicaChange } from '../operations/operation.ts';
import {
  evacuate,
  fillNodes,
  rebalanceLeaders,
  replicateOnto,
  type PlanRequest,
  type Work,
} from '../placement/planner.ts';
import type { TriggerEvent } from '../triggers/trigger.ts';
import type { ActionType, PlanPart } from './action.ts';
import { collectionFilter, matchesFilter } from './collection-filter.ts';
import { planCpu } from './intents/cpu.ts';
import { planDrain, planNodeDeletion } from './intents/leaving-nodes.ts';
import { planLoad } from './intents/load.ts';
import { planOddReplicas, planRebuilds } from './intents/rebuilds.ts';
import { addToEachShard, rebalance } from './intents/scheduled.ts';
import { planSplits } from './intents/splits.ts';

const parameters = z.strictObject({ collections: collectionFilter.optional() });
export type ComputePlanParameters = z.infer<typeof parameters>;

/** Turns what the event asks for into operations, and appends them to the plan. */
export const computePlan: ActionType<ComputePlanParameters> = {
  className: 'ComputePlanAction',
  parameters,
  plansFor: ({ collections }, collection) => matchesFilter(collections, collection),

  async run({ collections }, context) {
    const { cluster, plan } = context;
    const request: PlanRequest = {
      cluster,
      model: context.model,
      // An earlier action's operations count as made, until an execute action has put them in flight.
      inFlight: [...context.inFlight, ...plan.operations.slice(plan.results.length).filter(isReplicaChange)],
      includes: (collection) => matchesFilter(collections, collection),
      maxOperations: context.maxOperations ?? estimateCap(cluster),
    };
    const { operations, unplaced, unsupportedOps } = await context.compute(planFor(request, context.event));
    plan.operations = plan.operations.concat(operations);
    plan.unplaced = plan.unplaced.concat(unplaced);
    if (unsupportedOps?.length) plan.reports.set('unsupportedOps', unsupportedOps);
  },
};

function* planFor(request: PlanRequest, event: TriggerEvent): Work<PlanPart> {
  const { intent } = event;
  switch (intent.kind) {
    case 'none':
      return { operations: [], unplaced: [] };
    case 'rebuildNodes': {
      const { changes, unplaced } = yield* evacuate(request, intent.nodes);
      return { operations: changes.map((change) => ({ ...change, sourceLost: true })), unplaced };
    }
    case 'emptyNodes':
      return yield* planDrain(request, intent.nodes);
    case 'deleteNodes':
      return planNodeDeletion(request, intent.nodes);
    case 'rebuildReplicas':
      return yield* planRebuilds(intent, request);
    case 'rebuildOddReplicas':
      return planOddReplicas(intent, request);
    case 'load':
      return yield* planLoad(intent, request);
    case 'cpu':
      return yield* planCpu(intent, request, event);
    case 'resizeShards':
      return yield* planSplits(intent, request);
    case 'rebalance':
      return yield* rebalance(request);
    case 'addToEachShard':
      return yield* addToEachShard(request, intent.type, event);
    case 'levelLeaders':
      return { operations: rebalanceLeaders(request), unplaced: [] };
    case 'fillNodes': {
      requireRead(request, intent.nodes);
      const { changes, unplaced } = yield* fillNodes(request, intent.nodes);
      return { operations: changes, unplaced };
    }
    case 'replicateOnto': {
      requireRead(request, intent.nodes);
      const { changes, unplaced } = yield* replicateOnto(request, intent.nodes, intent.type);
      return { operations: changes, unplaced };
    }
  }
}

/** No replica may go to a node whose attributes are not known. That is no empty plan: the event fails, and is tried again. */
function requireRead({ model }: PlanRequest, nodes: readonly string[]): void {
  const filters =
    model?.constraints.filter((each) => each.kind === 'filter').filter(({ code }) => code === 'unread') ?? [];
  const unread = nodes.filter((node) => filters.some(({ missBy }) => missBy(node) > 0));
  if (unread.length > 0)
    throw new Error(`The attributes that the placement rules need have not been read from ${listed(unread)} yet.`);
}

/** Solr 8's cap on an open-ended plan, counting replicas of every type. */
function estimateCap({ liveNodes, collections }: Cluster): number {
  let replicas = 0;
  for (const { shards } of collections.values()) for (const shard of shards) replicas += shard.replicas.length;
  return Math.max(1, 3 * liveNodes.size * replicas);
}
