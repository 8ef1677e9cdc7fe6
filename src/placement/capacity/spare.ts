import type { Cluster } from '../../cluster/cluster.ts';
import { shardBytes } from '../../cluster/readings.ts';
import { groupBy } from '../../lib/group-by.ts';
import { counted } from '../../lib/words.ts';
import type { Zone } from './kinds.ts';

/** What the cluster must be able to lose: so many nodes, or a whole zone. */
export type Spare = number | 'zone';

/** Each loss is a run of the planner. With more zones than this, as when a rule names racks, the fullest are tried. */
const MOST_LOSSES = 6;

export function wordSpare(spare: Spare): string {
  return spare === 'zone' ? 'a zone' : counted(spare, 'node');
}

/** Whether any shard could be rebuilt after the loss of a node. */
export function hasCopies({ collections }: Cluster): boolean {
  return [...collections.values()].some(({ shards }) => shards.some(({ replicas }) => replicas.length > 1));
}

/** The losses that would be hardest to repair: for each zone its fullest nodes, or all of them. */
export function worstLosses(
  cluster: Cluster,
  nodes: readonly string[],
  spare: Spare,
  zoneOf: (node: string) => Zone,
): { readonly zone: Zone; readonly nodes: readonly string[] }[] {
  if (spare === 0) return [];
  const toRebuild = new Map<string, number>();
  for (const { shards } of cluster.collections.values()) {
    for (const shard of shards.filter(({ replicas }) => replicas.length > 1)) {
      // The extra byte lets the number of replicas decide among empty ones.
      const bytes = (shardBytes(cluster, shard) ?? 0) + 1;
      for (const { node } of shard.replicas) toRebuild.set(node, (toRebuild.get(node) ?? 0) + bytes);
    }
  }
  const fullest = nodes
    .filter((node) => toRebuild.has(node))
    .sort((a, b) => (toRebuild.get(b) ?? 0) - (toRebuild.get(a) ?? 0) || (a < b ? -1 : 1));
  return [...groupBy(fullest, zoneOf)].slice(0, MOST_LOSSES).map(([zone, own]) => ({
    zone,
    nodes:
      spare === 'zone'
        ? nodes.filter((node) => zoneOf(node) === zone)
        : [...new Set([...own, ...fullest])].slice(0, spare),
  }));
}
