import type { Replica, Shard } from '../cluster/cluster.ts';
import { isBeingBuilt, usableLeader } from '../cluster/health.ts';
import type { Observation, ShardView } from './observation.ts';
import { isUpToDate } from './safety.ts';

/** The children of a split that is not over. Solr drops the `parent` mark when they turn active. */
export function unfinishedChildren({ collection, shard }: ShardView): Shard[] {
  return collection.shards.filter((other) => other.parent === shard.name && isBeingBuilt(other));
}

/** The active shards that serve a part of the shard's range, in the order of their ranges. */
export function activeChildrenOf({ collection, shard }: ShardView): Shard[] {
  const { range } = shard;
  if (!range) return [];
  return collection.shards
    .filter((other) => other.name !== shard.name && other.state === 'active')
    .filter((other) => other.range && other.range.min <= range.max && other.range.max >= range.min)
    .sort((a, b) => (a.range?.min ?? 0) - (b.range?.min ?? 0));
}

export function isCovered(view: ShardView): boolean {
  const { range } = view.shard;
  if (!range) return false;
  let next = range.min;
  for (const child of activeChildrenOf(view))
    if (child.range && child.range.min <= next) next = Math.max(next, child.range.max + 1);
  return next > range.max;
}

export function childLeaders(view: ShardView): Replica[] {
  return activeChildrenOf(view).flatMap((child) => usableLeader(view, child) ?? []);
}

/** Safety rule 4: why the shard's children cannot stand in for it just now. */
export function whyNotReplaced(view: ShardView, probes: Observation['probes']): string | undefined {
  if (!isCovered(view)) return 'active shards do not cover its whole range';
  for (const child of activeChildrenOf(view)) {
    const leader = usableLeader(view, child);
    if (!leader) return `${child.name} has no usable leader`;
    if (!probes.has(leader.core)) return `the leader of ${child.name}, on ${leader.node}, does not answer`;
  }
  return undefined;
}

/** The replica of a split's parent that has every document the parent ever took, if one answers. */
export function parentLeaderOf(view: ShardView, probes: Observation['probes']): Replica | undefined {
  const leader = usableLeader(view, view.shard);
  return leader && isUpToDate(view, leader) && probes.has(leader.core) ? leader : undefined;
}

/** The children need not spread more widely than their parent does. */
export function sharesNodes({ replicas }: Shard): boolean {
  return new Set(replicas.map(({ node }) => node)).size < replicas.length;
}
