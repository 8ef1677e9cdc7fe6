import type { Cluster, Instant } from '../../cluster/cluster.ts';
import { replicasOn } from '../../cluster/occupancy.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** Merges make an index swell and shrink, so a shorter time says little. */
const SHORTEST_WATCH_MS = 6 * HOUR_MS;
/** Older growth counts for less: half, after this long. */
const HALF_LIFE_MS = 3 * DAY_MS;
/** A disk that lasts longer is not said to fill. */
const FURTHEST_MS = 365 * DAY_MS;

/** How much free disk a node has lost, over how long a time in which no replica came or went. */
export interface DiskGrowth {
  readonly node: string;
  readonly bytes: number;
  readonly ms: number;
}

export interface DiskSample {
  readonly at: Instant;
  /** `cores` tells whether the node still holds the same replicas. */
  readonly nodes: ReadonlyMap<string, { readonly freeBytes: number; readonly cores: string }>;
}

/** Leaves out a node whose disk is unknown, or may be changing because of a copy. */
export function sampleDisks(cluster: Cluster, at: Instant): DiskSample {
  const nodes = [...cluster.liveNodes.keys()].flatMap((node) => {
    const read = cluster.readings.get(node);
    const replicas = replicasOn(cluster, node);
    if (read?.freeDiskBytes === undefined || replicas.some(({ state }) => state !== 'active')) return [];
    // The readings' own cores too, since they may be older than the cluster's state.
    const cores = [...replicas.map(({ core }) => core), ...read.cores.keys()].sort().join();
    return [[node, { freeBytes: read.freeDiskBytes, cores }] as const];
  });
  return { at, nodes: new Map(nodes) };
}

/** Adds what happened between two samples. Nodes that are not among `known` are forgotten. */
export function grownBetween(
  growth: readonly DiskGrowth[],
  [before, after]: readonly [DiskSample, DiskSample],
  known: readonly string[],
): DiskGrowth[] {
  const ms = after.at - before.at;
  const weight = 0.5 ** (ms / HALF_LIFE_MS);
  const byNode = new Map(growth.map((each) => [each.node, each]));
  return known.flatMap((node) => {
    const [past, then, now] = [byNode.get(node), before.nodes.get(node), after.nodes.get(node)];
    if (ms <= 0 || !then || then.cores !== now?.cores) return past ?? [];
    return {
      node,
      bytes: Math.round((past?.bytes ?? 0) * weight + then.freeBytes - now.freeBytes),
      ms: Math.round((past?.ms ?? 0) * weight + ms),
    };
  });
}

/** The nodes that have been watched for long enough, the first to be full first. */
export function diskForecasts(growth: readonly DiskGrowth[], { readings }: Pick<Cluster, 'readings'>, now: Instant) {
  const disks = growth.flatMap(({ node, bytes, ms }) => {
    const freeBytes = readings.get(node)?.freeDiskBytes;
    if (freeBytes === undefined || ms < SHORTEST_WATCH_MS) return [];
    const lastsMs = bytes > 0 ? (freeBytes * ms) / bytes : Infinity;
    const fullAt = lastsMs > FURTHEST_MS ? null : Math.round(now + lastsMs);
    return { node, freeBytes, bytesPerDay: Math.round((bytes * DAY_MS) / ms), fullAt };
  });
  return disks.sort((a, b) => (a.fullAt ?? Number.MAX_VALUE) - (b.fullAt ?? Number.MAX_VALUE));
}
