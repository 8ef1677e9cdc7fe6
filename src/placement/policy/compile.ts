import { FREE_DISK_UNITS } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { listed } from '../../lib/words.ts';
import type { Constraint, CountConstraint } from '../model.ts';
import type { PlacementRules } from '../rules.ts';
import { select } from './buckets.ts';
import { holdsFor, limitOn } from './condition.ts';
import { boundsAt, followsTotal } from './count.ts';
import { policyInForce } from './in-force.ts';
import { admits } from './rule.ts';
import type { Selector } from './selector.ts';

export interface CompiledPolicy {
  readonly constraints: readonly Constraint[];
  /** The counts whose lower bound is their author's wish. `#EQUAL` only shares out what there is. */
  readonly demands: readonly CountConstraint[];
  readonly warnings: readonly string[];
  readonly attributes: readonly string[];
}

export function compilePolicy(cluster: Cluster, rules: PlacementRules, targets: readonly string[]): CompiledPolicy {
  const inForce = policyInForce(cluster, rules);
  const constraints: Constraint[] = [];
  const demands: CountConstraint[] = [];
  const warnings = new Set(inForce.warnings);
  for (const { rule, binds } of inForce.rules) {
    const { count, scope, selector, shard, strict, type } = rule;
    const { buckets, shares, unread } = select(cluster, selector, targets);
    const shared = {
      strict,
      binds,
      written: JSON.stringify(rule.written),
      ...(type && { type }),
      ...(shard && { shards: (name: string) => admits(shard, name) }),
    };
    const bounds = followsTotal(count) ? (total: number) => boundsAt(count, total, shares) : boundsAt(count, 0, shares);
    const unitBytes = FREE_DISK_UNITS.get(selector.attribute);
    if (unitBytes === undefined) {
      const constraint: CountConstraint = { kind: 'count', ...shared, scope, buckets, bounds };
      constraints.push(constraint);
      if (count.form !== 'equal') demands.push(constraint);
    } else {
      constraints.push({
        kind: 'disk-count',
        ...shared,
        scope,
        bounds,
        ...byFreeDisk(cluster, selector, targets, unitBytes),
      });
    }
    if (unread.size === 0) continue;
    constraints.push({ kind: 'filter', code: 'unread', ...shared, missBy: (node) => (unread.has(node) ? 1 : 0) });
    warnings.add(
      `'${selector.attribute}' has not been read from ${listed([...unread])}, so its rules keep replicas away.`,
    );
  }
  for (const link of inForce.links) {
    const written = JSON.stringify({ collection: link.primary, withCollection: link.secondary });
    constraints.push({ kind: 'co-location', strict: true, written, ...link, shardByShard: false });
  }
  return { constraints, demands, warnings: [...warnings], attributes: attributesOf(rules) };
}

/** What `select` does for the disks as they are, for any free disk. */
function byFreeDisk(
  cluster: Cluster,
  { bucketPer, conditions }: Selector,
  targets: readonly string[],
  unitBytes: number,
) {
  return {
    nodes: bucketPer === 'node' ? targets : [...cluster.liveNodes.keys()],
    pools: bucketPer === 'node' ? 0 : conditions.length,
    groupAt: (node: string, freeBytes: number) =>
      Number.isNaN(freeBytes)
        ? -1
        : conditions.findIndex((each) => holdsFor(freeBytes / unitBytes, limitOn(cluster, node, each), each)),
    limitBytes: (node: string) => (conditions[0] ? Number(limitOn(cluster, node, conditions[0])) * unitBytes : NaN),
  };
}

/** Of unused policies too, so that their attributes are at hand when a collection first names one. */
function attributesOf({ clusterPolicy, policies, preferences }: PlacementRules): string[] {
  const selectors = [clusterPolicy, ...policies.values()].flat().map(({ selector }) => selector);
  const needsTotalDisk = selectors.some(({ conditions }) => conditions.some(({ ofTotalDisk }) => ofTotalDisk));
  return [
    ...[...selectors, ...preferences.filter(({ attribute }) => attribute !== 'cpu')].map(({ attribute }) => attribute),
    ...(needsTotalDisk ? ['totaldisk'] : []),
  ];
}
