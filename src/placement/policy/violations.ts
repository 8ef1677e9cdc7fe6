import type { Cluster, Collection, Replica } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';
import type { Bounds, Buckets } from '../model.ts';
import type { PlacementRules } from '../rules.ts';
import { select } from './buckets.ts';
import { boundsAt, deltaOf } from './count.ts';
import { policyInForce, type PolicyInForce, type RuleInForce } from './in-force.ts';
import { admits } from './rule.ts';
import { targetNodes } from './targets.ts';
import type { CountViolation, Violation } from './violation.ts';

export { describeViolation, violationJson, type Violation } from './violation.ts';

/** Where the policy is broken, soft rules included. Replicas on dead nodes are not counted. */
export function findViolations(cluster: Cluster, rules: PlacementRules): Violation[] {
  const inForce = policyInForce(cluster, rules);
  return [
    ...inForce.rules.flatMap((rule) => [...countViolations(cluster, rule)]),
    ...strandedReplicas(cluster, inForce.links),
  ];
}

function* countViolations(cluster: Cluster, inForce: RuleInForce): Generator<CountViolation> {
  const { rule } = inForce;
  const { buckets, shares } = select(cluster, rule.selector, targetNodes(cluster));
  const bucketOf = bucketsByNode(buckets);
  const bucketNames = 'pools' in buckets ? [...buckets.pools.keys()] : buckets.eachNode;
  const countOf = (replicas: readonly Replica[]) =>
    rule.type ? replicas.filter(({ type }) => type === rule.type).length : replicas.length;
  for (const { replicas: inScope, ...scope } of scopesOf(cluster, inForce)) {
    if (inScope.length === 0 && rule.scope !== 'cores') continue;
    const total = countOf(inScope);
    const occupied = groupBy(inScope, ({ node }) => bucketOf.get(node));
    const mayBeEmpty = deltaOf(rule.count, total, shares, 0) === undefined;
    for (const bucket of mayBeEmpty ? occupied.keys() : bucketNames) {
      if (bucket === undefined) continue;
      const replicas = occupied.get(bucket) ?? [];
      const count = countOf(replicas);
      const delta = deltaOf(rule.count, total, shares, count);
      if (delta === undefined) continue;
      const bounds: Bounds = boundsAt(rule.count, total, shares);
      const node = 'eachNode' in buckets ? bucket : undefined;
      yield { kind: 'count', rule, ...scope, bucket, node, count, bounds, delta, replicas };
    }
  }
}

function* scopesOf(
  cluster: Cluster,
  { rule, binds }: RuleInForce,
): Generator<Pick<CountViolation, 'collection' | 'shard' | 'replicas'>> {
  const collections = [...cluster.collections.values()].filter(binds);
  if (rule.scope === 'cores') {
    yield { replicas: collections.flatMap((collection) => liveReplicas(cluster, collection)) };
    return;
  }
  for (const { name: collection, shards } of collections) {
    if (rule.scope === 'collection') yield { collection, replicas: liveReplicas(cluster, { shards }) };
    else {
      for (const shard of shards.filter(({ name }) => admits(rule.shard, name)))
        yield { collection, shard: shard.name, replicas: liveReplicas(cluster, { shards: [shard] }) };
    }
  }
}

function* strandedReplicas(cluster: Cluster, links: PolicyInForce['links']): Generator<Violation> {
  const replicasOf = (name: string) => liveReplicas(cluster, cluster.collections.get(name) ?? { shards: [] });
  const stranded = links.flatMap(({ primary, secondary }) => {
    const served = new Set(replicasOf(secondary).map(({ node }) => node));
    return replicasOf(primary).filter(({ node }) => !served.has(node));
  });
  const printed = `{${links.map(({ primary, secondary }) => `${primary}=${secondary}`).join(', ')}}`;
  for (const [node, replicas] of groupBy(stranded, ({ node }) => node))
    yield { kind: 'co-location', node, links: printed, delta: replicas.length, replicas };
}

function liveReplicas({ liveNodes }: Cluster, { shards }: Pick<Collection, 'shards'>): Replica[] {
  return shards.flatMap(({ replicas }) => replicas.filter(({ node }) => liveNodes.has(node)));
}

function bucketsByNode(buckets: Buckets): Map<string, string> {
  if ('eachNode' in buckets) return new Map(buckets.eachNode.map((node) => [node, node]));
  return new Map([...buckets.pools].flatMap(([pool, nodes]) => nodes.map((node) => [node, pool] as const)));
}
