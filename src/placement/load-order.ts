import type { Cluster } from '../cluster/cluster.ts';
import { cpuPercentOf } from '../cluster/load.ts';
import { replicaCounts } from '../cluster/occupancy.ts';
import type { Preference, Ranking } from './model.ts';

const TYING_SHARE = 0.01;

/** The live nodes, most loaded first: by each preference's band, then by each one's exact value, then by name. */
export function sortByLoad(cluster: Cluster, ranking: Ranking): string[] {
  const nodes = [...cluster.liveNodes.keys()].sort();
  const loads = ranking.map((preference) => new Map(nodes.map((node) => [node, loadOf(cluster, preference, node)])));
  const bands = ranking.map(({ precision }, index) => anchorsOf(loads[index] ?? new Map(), precision));
  const keys = [...bands, ...loads];
  return nodes.sort((a, b) => {
    const deciding = keys.find((key) => key.get(a) !== key.get(b));
    return deciding ? (deciding.get(b) ?? 0) - (deciding.get(a) ?? 0) : 0;
  });
}

/** Higher is more loaded. A node without a value counts as the most loaded, so that it is the last to be chosen. */
function loadOf(cluster: Cluster, { by, prefer }: Preference, node: string): number {
  let value: number | undefined;
  if (by === 'cores') value = replicaCounts(cluster).get(node) ?? 0;
  else if (by === 'cpu') value = cpuPercentOf(cluster, node);
  else value = by === 'freeBytes' ? cluster.readings.get(node)?.freeDiskBytes : by.get(node);
  return value === undefined ? Infinity : prefer === 'least' ? value : -value;
}

/** From the most loaded down, a node within `precision` or 1% of the band's first value joins that band. */
function anchorsOf(loads: ReadonlyMap<string, number>, precision: number): Map<string, number> {
  const anchors = new Map<string, number>();
  let anchor = Infinity;
  for (const [node, load] of [...loads].sort(([, a], [, b]) => (a === b ? 0 : b - a))) {
    if (anchor - load >= Math.max(precision, TYING_SHARE * Math.abs(anchor))) anchor = load;
    anchors.set(node, anchor);
  }
  return anchors;
}
