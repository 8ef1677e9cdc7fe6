import type { Cluster, Instant } from '../cluster/cluster.ts';
import { lostNodes } from '../cluster/live-nodes.ts';
import type { Fleet } from './record.ts';

const START_TIMES_KEPT = 9;

/** The data nodes that are live or away for maintenance, less those that the provider has been told to stop. */
export function presentNodes({ liveNodes, inMaintenance }: Cluster, { stopping }: Fleet): string[] {
  const live = [...liveNodes.values()].filter(({ holdsData }) => holdsData).map(({ name }) => name);
  const away = [...(inMaintenance ?? [])].filter((node) => !liveNodes.has(node));
  return [...live, ...away].filter((name) => !stopping.some(({ node }) => node === name));
}

/** The nodes whose joining would not be the start of a new one. */
export function knownNodes(cluster: Cluster, fleet: Fleet): string[] {
  return [...new Set([...fleet.known, ...presentNodes(cluster, fleet), ...lostNodes(cluster)])];
}

/** Notes the ordered nodes that have joined, the stopped ones that have left, and those that are overdue. */
export function followNodes(
  fleet: Fleet,
  cluster: Cluster,
  size: number | undefined,
  timeoutMs: number,
  now: Instant,
): Fleet {
  if (fleet.starting.length + fleet.stopping.length + fleet.known.length === 0) return fleet;
  const timed = <Node extends { since: Instant }>(node: Node) => ({ ...node, isOverdue: now - node.since > timeoutMs });
  const present = presentNodes(cluster, fleet);
  const joined = present.filter((node) => !fleet.known.includes(node)).length;

  // Nothing says which order a new node answers. It is taken for the oldest that is still in time.
  const expected = fleet.starting.map(timed).toSorted((a, b) => Number(a.isOverdue) - Number(b.isOverdue));
  const measured = expected.slice(0, joined).filter(({ isOverdue }) => !isOverdue);
  // An overdue node is forgotten once the provider no longer counts it.
  const starting = expected
    .slice(joined)
    .filter(({ isOverdue }, index) => !isOverdue || size === undefined || present.length + index < size);
  return {
    ...fleet,
    starting,
    known: starting.length > 0 ? knownNodes(cluster, fleet) : [],
    startTimesMs: [...fleet.startTimesMs, ...measured.map(({ since }) => now - since)].slice(-START_TIMES_KEPT),
    stopping: fleet.stopping.filter(({ node }) => cluster.liveNodes.get(node)?.draining).map(timed),
  };
}
