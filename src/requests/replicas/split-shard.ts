import { SplitRoom } from '../../actions/intents/split-room.ts';
import { planSplits } from '../../actions/intents/splits.ts';
import {
  findShard,
  shardLabel,
  type Cluster,
  type Collection,
  type Shard,
  type ShardRef,
} from '../../cluster/cluster.ts';
import { isInTransition, isUsable, usableLeader } from '../../cluster/health.ts';
import { activeChildrenOf, isCovered, sharesNodes } from '../../operations/child-shards.ts';
import type { ShardView } from '../../operations/observation.ts';
import { isReplicaChange } from '../../operations/operation.ts';
import { place } from '../../placement/planner.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { awaitPicture } from '../await-picture.ts';
import { supposing } from '../creation/layout.ts';
import { inLines } from '../in-lines.ts';
import { coreProperties, refuse } from '../input/accepted-params.ts';
import { collectionNamed, lookUpShard, shardNamed, type FoundShard } from '../input/look-up.ts';
import { RequestFailure, type Job, type JobContext } from '../job.ts';
import { refuseUnplaced, requestFor } from '../planning.ts';
import { Workflow, type Decision } from '../workflow.ts';
import { answerFor, byNode, failureOf, shortfallOf, wordShortfall } from './answer.ts';
import { childCount, splitOptions, type SplitOptions } from './split-options.ts';

const PASSED_ON = ['numSubShards', 'ranges', 'split.key'] as const;

export const splitShard: Job = {
  action: 'SPLITSHARD',

  async run(context) {
    const given = splitOptions(context.params);
    // The disk that a split needs is judged by the index as it is now.
    if (!context.saved) await context.source.refreshReadings();
    const workflow = new Workflow(context);
    const split = await workflow.plan({
      lookUp: () => lookUpShard(context, given, given['split.key']),
      decide: (planningInput, found) => decide(context, given, planningInput, found),
    });
    const [parent] = split.operations;
    if (context.dryRun || !parent) return answerFor(context, split, undefined);
    const unsplit = await shortfallOf(context, split);
    if (unsplit.length > 0) throw failureOf(unsplit, 0);

    await awaitPicture(context, (cluster) => showsChildren(cluster, parent));
    await context.source.refreshReadings();
    const mending = await workflow.plan({ decide: (planningInput) => mendChildren(context, parent, planningInput) });
    const unmoved = await shortfallOf(context, mending);
    if (unmoved.length > 0 || mending.warnings.length > 0) {
      const why = inLines([wordShortfall(unmoved), ...mending.warnings].filter(Boolean));
      throw new RequestFailure(500, `${shardLabel(parent)} is split, but its children do not obey the rules.\n${why}`);
    }

    const view = await context.source.readShard(parent);
    const children = view ? activeChildrenOf(view) : [];
    const report = { ...mending, operations: [parent, ...mending.operations] };
    const answer = await answerFor(context, report, byNode(children.flatMap(({ replicas }) => replicas)));
    return { ...answer, shards: children.map(({ name }) => name) };
  },
};

async function decide(
  context: JobContext,
  given: SplitOptions,
  planningInput: PlanningInput,
  found: FoundShard,
): Promise<Decision> {
  const { cluster, inFlight } = planningInput;
  const collection = collectionNamed(cluster, found.collection);
  const shard = shardNamed(collection, found.shard ?? refuse(`SPLITSHARD needs 'shard' or 'split.key'.`));
  const ref = { collection: collection.name, shard: shard.name };
  const cannot = (why: string) => refuse(`${shardLabel(ref)} cannot be split: ${why}.`);

  const range = shard.range ?? cannot('a shard of the implicit router has no range');
  if (isInTransition(collection, shard)) cannot('it is already being split or restored');
  if (shard.state !== 'active') cannot(`it is ${shard.state}`);
  const count = childCount(given, range);
  if (inFlight.some((change) => shardLabel(change) === shardLabel(ref)))
    cannot('an operation is changing its replicas');
  const { splitMethod, splitFuzz, splitByPrefix } = given;
  const shortage = new SplitRoom(cluster).reserve(shard, splitMethod);
  if (shortage) cannot(shortage);
  await refuseHomelessChildren(context, planningInput, collection, shard, count);

  const splitParams = coreProperties(context.params);
  for (const name of PASSED_ON) if (given[name] !== undefined) splitParams.push([name, String(given[name])]);
  const options = { splitMethod, splitFuzz, splitByPrefix, splitParams };
  return { operations: [{ action: 'SPLITSHARD', ...ref, ...options, reason: 'SPLITSHARD was requested' }] };
}

/** A split cannot be taken back, so the children are placed on paper first. */
async function refuseHomelessChildren(
  context: JobContext,
  planningInput: PlanningInput,
  collection: Collection,
  parent: Shard,
  count: number,
): Promise<void> {
  const names = Array.from({ length: count }, (_, index) => `${parent.name}_${index}`);
  const shards: Shard[] = [
    ...collection.shards.filter((shard) => shard !== parent && !names.includes(shard.name)),
    { ...parent, state: 'inactive' },
    ...names.map((name) => ({ collection: collection.name, name, state: 'active' as const, replicas: [] })),
  ];
  const afterSplit = supposing(planningInput, { ...collection, shards });
  const wanted = names.flatMap((shard) =>
    parent.replicas.map(({ type }) => ({ collection: collection.name, shard, type, reason: 'its parent is split' })),
  );
  const request = requestFor(afterSplit, { sharing: sharesNodes(parent) });
  refuseUnplaced((await context.compute(place(request, wanted))).unplaced);
}

function viewOf(cluster: Cluster, ref: ShardRef): ShardView | undefined {
  const [collection, shard] = [cluster.collections.get(ref.collection), findShard(cluster, ref)];
  return collection && shard && { collection, shard, liveNodes: cluster.liveNodes, terms: new Map() };
}

function showsChildren(cluster: Cluster, parent: ShardRef): boolean {
  const view = viewOf(cluster, parent);
  const isWhole = (child: Shard) =>
    usableLeader(cluster, child) && child.replicas.every((each) => isUsable(cluster, each));
  return !view || (isCovered(view) && activeChildrenOf(view).every(isWhole));
}

/** Solr puts the first replica of each child beside the parent's leader, whatever the rules say. */
async function mendChildren(context: JobContext, parent: ShardRef, planningInput: PlanningInput): Promise<Decision> {
  const view = viewOf(planningInput.cluster, parent);
  if (!view) return { operations: [] };
  const children = activeChildrenOf(view).map(({ collection, name }) => ({ collection, shard: name }));
  const split = { splitMethod: 'rewrite', splitByPrefix: false } as const;
  const intent = { kind: 'resizeShards', resizes: [], maxOps: 0, split, children, unsupportedOps: [] } as const;
  const sharing = sharesNodes(view.shard);
  const { operations, unplaced } = await context.compute(planSplits(intent, requestFor(planningInput, { sharing })));
  return {
    operations: operations.map((each) => (sharing && isReplicaChange(each) ? { ...each, sharing } : each)),
    warnings: unplaced.map(({ message }) => message),
  };
}
