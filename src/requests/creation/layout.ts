import type { ReplicaChange } from '../../cluster/change.ts';
import { shardLabel, withCollection, type Collection, type Shard } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { typesOf } from '../../cluster/replica-type.ts';
import { newCoreName } from '../../operations/entry.ts';
import type { ExtraParams, ReplicaOperation } from '../../operations/operation.ts';
import { attributesNeeded } from '../../placement/compile.ts';
import { place } from '../../placement/planner.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { refuse } from '../input/accepted-params.ts';
import type { JobContext } from '../job.ts';
import { refuseUnplaced, requestFor, type Targets } from '../planning.ts';
import { MOST_REPLICAS, type Counts } from './shape.ts';

type Planning = Pick<JobContext, 'compute' | 'newId'>;

/** Shards without replicas, and what each is to get. */
export interface Order {
  readonly collection: Collection;
  readonly shards: readonly Shard[];
  readonly counts: Counts;
  readonly targets: Targets | undefined;
  readonly addParams: ExtraParams;
  readonly reason: string;
}

export function supposing(planningInput: PlanningInput, collection: Collection): PlanningInput {
  return { ...planningInput, cluster: withCollection(planningInput.cluster, collection) };
}

/** Nodes are asked only for the attributes that some rule uses, so a rule's new one is unknown until it is stored. */
export function needsNewReadings(planningInput: PlanningInput, collection: Collection): boolean {
  const known = attributesNeeded(planningInput.cluster, planningInput.rules);
  const needed = attributesNeeded(supposing(planningInput, collection).cluster, planningInput.rules);
  return [...needed].some((name) => !known.has(name) && !['node', 'cores', 'nodeRole'].includes(name));
}

export function placeOrder(context: Planning, planningInput: PlanningInput, order: Order) {
  const { collection, shards, counts, targets, reason } = order;
  const types = typesOf(counts);
  if (shards.length * types.length > MOST_REPLICAS)
    refuse(`${shards.length * types.length} replicas are over the limit of ${MOST_REPLICAS} for one request.`);
  const wanted = shards.flatMap(({ name }) =>
    types.map((type) => ({ collection: collection.name, shard: name, type, reason })),
  );
  return context.compute(place(requestFor(supposing(planningInput, collection), { targets, sharing: true }), wanted));
}

/** The adds that fill the order, with those of a `withCollection`. Throws a 400 that names the rule in the way. */
export async function planOrder(
  context: Planning,
  planningInput: PlanningInput,
  order: Order,
): Promise<ReplicaOperation[]> {
  const { changes, unplaced } = await placeOrder(context, planningInput, order);
  refuseUnplaced(unplaced);
  const { collection, addParams } = order;
  const own = { sharing: true, founding: true, ...(addParams.length > 0 && { addParams }) };
  return leadersFirst(changes).map((change) => ({
    ...change,
    ...(change.collection === collection.name && own),
    newCore: newCoreName(context.newId(), change),
  }));
}

/** A shard's operations run in order, and a PULL replica has nothing to follow until there is a leader. */
function leadersFirst(changes: readonly ReplicaChange[]): ReplicaChange[] {
  const ordered = new Set<ReplicaChange>();
  for (const change of changes) {
    const leads = (other: ReplicaChange) => canLead(other) && shardLabel(other) === shardLabel(change);
    if (!canLead(change)) ordered.add(changes.find(leads) ?? change);
    ordered.add(change);
  }
  return [...ordered];
}
