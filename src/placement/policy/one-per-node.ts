import { REPLICA_TYPES, type Cluster, type Collection, type ReplicaType } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';
import { oneReplicaPerNode } from '../built-ins.ts';
import type { CountConstraint } from '../model.ts';

/**
 * The built-in limit of one replica of a shard per node, raised just as far as strict lower bounds on single nodes
 * demand. A pool's lower bound raises nothing: another node in the pool would meet it too.
 */
export function onePerNodeUnlessDemanded(cluster: Cluster, counts: readonly CountConstraint[]): CountConstraint[] {
  const limit = oneReplicaPerNode(cluster);
  const demands = counts.filter(
    ({ strict, scope, buckets, bounds }) =>
      strict && scope !== 'cores' && 'eachNode' in buckets && (typeof bounds === 'function' || bounds.min > 0),
  );
  if (demands.length === 0) return [limit];

  const raised = new Set<string>();
  const limits: CountConstraint[] = [];
  const shardCountOf = ({ shards }: Collection) => Math.max(1, shards.length);
  const kindOf = (collection: Collection) =>
    `${shardCountOf(collection)} ${keyOf(demands, ({ binds }) => binds?.(collection) ?? true)}`;
  for (const alike of groupBy(cluster.collections.values(), kindOf).values()) {
    const own = demands.filter(({ binds }) => binds?.(alike[0]) ?? true);
    const shardCount = shardCountOf(alike[0]);
    if (demanded(own, shardCount, Number.MAX_SAFE_INTEGER) < 2) continue;
    const names = new Set(alike.map(({ name }) => name));
    for (const name of names) raised.add(name);
    for (const part of raisedLimits(cluster, alike, own, shardCount))
      limits.push({ ...limit, ...part, binds: ({ name }) => names.has(name) });
  }
  return raised.size === 0 ? [limit] : [{ ...limit, binds: ({ name }) => !raised.has(name) }, ...limits];
}

/** One limit for each set of shards and set of nodes that the same demands fall on. */
function* raisedLimits(
  cluster: Cluster,
  collections: readonly Collection[],
  demands: readonly CountConstraint[],
  shardCount: number,
): Generator<Pick<CountConstraint, 'shards' | 'buckets' | 'bounds'>> {
  const nodesOf = new Map(demands.map((one) => [one, new Set('eachNode' in one.buckets ? one.buckets.eachNode : [])]));
  const covers = (node: string) => (demand: CountConstraint) => nodesOf.get(demand)?.has(node) ?? false;
  const selects = (shard: string) => (demand: CountConstraint) => demand.shards?.(shard) ?? true;
  const shardNames = new Set(collections.flatMap(({ shards }) => shards.map(({ name }) => name)));
  for (const eachNode of groupBy(cluster.liveNodes.keys(), (node) => keyOf(demands, covers(node))).values()) {
    for (const shards of groupBy(shardNames, (shard) => keyOf(demands, selects(shard))).values()) {
      const here = demands.filter(covers(eachNode[0])).filter(selects(shards[0]));
      const names = new Set(shards);
      yield {
        shards: (name) => names.has(name),
        buckets: { eachNode },
        bounds: (total) => ({ min: 0, max: Math.max(1, demanded(here, shardCount, total)) }),
      };
    }
  }
}

/** How many replicas of one shard, which has `total`, the demands put on one node. Those of different types add up. */
function demanded(demands: readonly CountConstraint[], shardCount: number, total: number): number {
  const leastOf = ({ bounds, scope }: CountConstraint) => {
    if (typeof bounds === 'function') return bounds(total).min;
    return scope === 'shard' ? bounds.min : Math.ceil(bounds.min / shardCount);
  };
  const ofType = (type?: ReplicaType) => Math.max(0, ...demands.filter((one) => one.type === type).map(leastOf));
  const typed = REPLICA_TYPES.reduce((sum, type) => sum + ofType(type), 0);
  return Math.max(ofType(), typed);
}

function keyOf(demands: readonly CountConstraint[], holds: (demand: CountConstraint) => boolean): string {
  return demands.map((demand) => (holds(demand) ? 1 : 0)).join('');
}
