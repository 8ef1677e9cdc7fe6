import { isUnread, nodeAttribute, SYSPROP_PREFIX } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import type { Buckets } from '../model.ts';
import { meets, type Condition } from './condition.ts';
import type { Selector } from './selector.ts';

/** A selector, applied to the live nodes. */
export interface Selection {
  readonly buckets: Buckets;
  /** The number of equal parts that `#EQUAL` divides by. */
  readonly shares: number;
  /** Nodes that may take replicas, but whose bucket cannot be told yet. */
  readonly unread: ReadonlySet<string>;
}

const latest = new WeakMap<Selector, { targets: unknown; readings: unknown; selection: Selection }>();

/**
 * `targets` are the live nodes that may take replicas, in an array that is replaced when the live nodes change.
 * Any other node has no bucket of its own, but its replicas count in a pool that it shares with a target.
 */
export function select(cluster: Cluster, selector: Selector, targets: readonly string[]): Selection {
  const { attribute } = selector;
  const readings = attribute === 'node' ? undefined : cluster.readings;
  const known = latest.get(selector);
  if (known?.targets === targets && known.readings === readings) return known.selection;
  const unread = new Set(readings ? targets.filter((node) => isUnread(cluster, node, attribute)) : []);
  const selection = { ...group(cluster, selector, targets, unread), unread };
  latest.set(selector, { targets, readings, selection });
  return selection;
}

function group(
  cluster: Cluster,
  { attribute, bucketPer, conditions }: Selector,
  targets: readonly string[],
  unread: ReadonlySet<string>,
): Omit<Selection, 'unread'> {
  // An unread node would otherwise meet every `!v`, and its replicas be moved for nothing.
  const metBy = (node: string) =>
    unread.has(node) ? undefined : conditions.find((condition) => meets(cluster, node, attribute, condition));
  const live = [...cluster.liveNodes.keys()];
  if (bucketPer === 'pool') {
    return { buckets: { pools: new Map([[conditions.map(labelOf).join(','), live.filter(metBy)]]) }, shares: 1 };
  }
  if (bucketPer === 'node') {
    if (conditions.length === 0) return { buckets: { eachNode: targets }, shares: targets.length };
    const eachNode = targets.filter(metBy);
    const closedCount = live.filter(metBy).length - eachNode.length;
    return { buckets: { eachNode }, shares: conditions.length - closedCount };
  }

  const pools = new Map(conditions.map((condition): [string, string[]] => [labelOf(condition), []]));
  for (const node of live) {
    const condition = metBy(node);
    const value = bucketPer === 'value' ? nodeAttribute(cluster, node, attribute) : condition && labelOf(condition);
    if (value === undefined) continue;
    const pool = pools.get(String(value));
    if (pool) pool.push(node);
    else pools.set(String(value), [node]);
  }
  const open = new Set(targets);
  // Draining a zone's last node must not silently drop the zone from the rule.
  const keepsPool = (node: string) =>
    open.has(node) || (attribute.startsWith(SYSPROP_PREFIX) && awaitsZoneConfirmation(cluster, node));
  for (const [name, nodes] of pools) if (nodes.length > 0 && !nodes.some(keepsPool)) pools.delete(name);
  return { buckets: { pools }, shares: pools.size };
}

export function awaitsZoneConfirmation({ liveNodes }: Cluster, node: string): boolean {
  const { draining = false, zoneGoing = false, holdsData = false } = liveNodes.get(node) ?? {};
  return holdsData && draining && !zoneGoing;
}

function labelOf({ operator, value, ofTotalDisk }: Condition): string {
  return `${operator === '=' ? '' : operator}${value}${ofTotalDisk ? '%' : ''}`;
}
