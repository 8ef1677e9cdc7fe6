import type { Unplaced } from '../../cluster/change.ts';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { cpusOf } from '../../load/shares.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import { wordNoCopy, wordNoTarget } from '../objection.ts';
import { Draft, type PlanRequest } from '../planners/draft.ts';
import type { Work } from '../work.ts';
import { CpuBounds, percent } from './bounds.ts';

/** The nodes that are clearly above the target now, and will be when the work under way is done. */
export function overTarget({ cluster }: PlanRequest, bounds: CpuBounds): string[] {
  return bounds.nodes.filter((node) => {
    const use = Math.min(bounds.use(node), bounds.share(node, cluster.load?.nodes.get(node)?.usedCpus ?? 0));
    return use > bounds.target + bounds.leastExcess(node) && replicasOn(cluster, node).length > 0;
  });
}

/** What would help each node above the target, for when no plan does. */
export function* explainOverload(request: PlanRequest): Work<Unplaced[]> {
  const { load } = request.cluster;
  const cluster = { ...request.cluster, load: load && { ...load, expectedGrowth: 1 } };
  const bounds = new CpuBounds({ ...request, cluster });
  const draft = yield* Draft.open(request);
  const byMessage = new Map<string, Unplaced>();
  for (const node of overTarget(request, bounds)) {
    const busiest = replicasOn(cluster, node).reduce((a, b) => (costOf(bounds, b) > costOf(bounds, a) ? b : a));
    const message = whatWouldHelp(draft, bounds, busiest);
    byMessage.set(message, { collection: busiest.collection, shard: busiest.shard, type: busiest.type, message });
    yield;
  }
  return [...byMessage.values()];
}

function costOf({ tally }: CpuBounds, replica: Replica, growth = 1): number {
  const shard = tally.shards.get(shardLabel(replica));
  return shard ? cpusOf(shard.demand, replica, shard.holders, growth) : 0;
}

function whatWouldHelp({ inventory, judge }: Draft, bounds: CpuBounds, busiest: Replica): string {
  const { node } = busiest;
  const target = `the target of ${percent(bounds.target)}`;
  const fact = `${node} uses ${percent(bounds.use(node))} of its CPU, above ${target}`;
  const indexing = bounds.share(node, costOf(bounds, busiest, 0));
  if (indexing > bounds.target)
    return `${fact}. Indexing into ${shardLabel(busiest)} alone takes ${percent(indexing)}, and more replicas do not divide that. Split the shard, or use larger nodes.`;
  const other = bounds.share(node, inventory.cluster.load?.nodes.get(node)?.otherCpus ?? 0);
  if (other > bounds.target / 2)
    return `${fact}. Even shares of its shards' queries and indexing leave ${percent(other)} unexplained. Look for clients that favour this node, or for a handler that the trigger's 'handlers' should name.`;
  if (bounds.mean > bounds.target)
    return `The nodes use ${percent(bounds.mean)} of their CPU on average, above ${target}. Add nodes, or use larger ones.`;
  const shard = inventory.shardId(busiest);
  const whyNoCopy = inventory.whyNoCopy(shard);
  if (whyNoCopy !== undefined) return `${fact}.\n${wordNoCopy(busiest, whyNoCopy)}`;
  const refusals = judge.refusals(shard, typeId(busiest.type), NONE);
  if ([...refusals.values()].flat().length === inventory.nodes.length)
    return `${fact}.\n${wordNoTarget(busiest, refusals)}`;
  return `${fact}. No move or further replica that the trigger may make would lower that without breaking a rule or making another node as hot. Add a node, split ${shardLabel(busiest)}, or use larger nodes.`;
}
