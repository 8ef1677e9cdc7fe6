import type { Cluster } from './cluster.ts';
import { replicaCounts } from './occupancy.ts';

// What triggers and status ask about the live nodes every second. An unchanged answer is the same array.

type LiveNodes = Cluster['liveNodes'];

const names = new WeakMap<LiveNodes, string[]>();
const lost = new WeakMap<ReadonlyMap<string, number>, { liveNodes: LiveNodes; nodes: readonly string[] }>();

/** In order of name. Shared, and so never to be changed. */
export function liveNodeNames({ liveNodes }: Pick<Cluster, 'liveNodes'>): string[] {
  const sorted = names.get(liveNodes) ?? [...liveNodes.keys()].sort();
  names.set(liveNodes, sorted);
  return sorted;
}

/** The nodes that hold replicas and are not live, in order of name. */
export function lostNodes(cluster: Pick<Cluster, 'liveNodes' | 'collections'>): readonly string[] {
  const [{ liveNodes }, holders] = [cluster, replicaCounts(cluster)];
  const known = lost.get(holders);
  if (known?.liveNodes === liveNodes) return known.nodes;
  const nodes = [...holders.keys()].filter((node) => !liveNodes.has(node));
  lost.set(holders, { liveNodes, nodes });
  return nodes;
}

/** The live data nodes whose metrics are missing or stale, in order of name. */
export function silentNodes(cluster: Pick<Cluster, 'liveNodes' | 'readings'>): string[] {
  return liveNodeNames(cluster).filter(
    (node) => cluster.liveNodes.get(node)?.holdsData && cluster.readings.get(node)?.freeDiskBytes === undefined,
  );
}
