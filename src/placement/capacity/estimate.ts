import { compileModel } from '../compile.ts';
import type { Zone } from './kinds.ts';
import type { Ground } from './trial.ts';

// In place of no limit, since infinities cannot be subtracted.
const MOST_BYTES = 2 ** 50;
const MOST_CORES = 2 ** 30;

/**
 * How many of the first `candidates` could go if all that mattered were the sums of free disk and of room for cores on
 * `nodes`, which include them. The true number is seldom much lower, so the search starts here.
 */
export function estimateRemovable(
  ground: Ground,
  nodes: readonly Removable[],
  candidates: readonly Removable[],
): number {
  const mostCores = coreLimits(ground);
  const headroom = ground.headroomAt(0);
  const roomOf = ({ node, bytes }: Removable) => {
    const { freeDiskBytes = MOST_BYTES, totalDiskBytes = 0 } = ground.cluster.readings.get(node) ?? {};
    return { bytes: freeDiskBytes + bytes - headroom * totalDiskBytes, cores: mostCores.get(node) ?? MOST_CORES };
  };
  const spare = { bytes: 0, cores: 0 };
  for (const node of nodes) {
    spare.bytes += roomOf(node).bytes - node.bytes;
    spare.cores += roomOf(node).cores - node.replicas;
  }
  const firstToStay = candidates.findIndex((node) => {
    spare.bytes -= roomOf(node).bytes;
    spare.cores -= roomOf(node).cores;
    return spare.bytes < 0 || spare.cores < 0;
  });
  return firstToStay < 0 ? candidates.length : firstToStay;
}

function coreLimits({ cluster, rules }: Ground): Map<string, number> {
  const limits = new Map<string, number>();
  for (const constraint of compileModel(cluster, rules).constraints) {
    if (constraint.kind !== 'count' || constraint.scope !== 'cores' || !constraint.strict) continue;
    const { buckets, bounds } = constraint;
    if (!('eachNode' in buckets) || typeof bounds === 'function') continue;
    for (const node of buckets.eachNode) limits.set(node, Math.min(limits.get(node) ?? MOST_CORES, bounds.max));
  }
  return limits;
}

export interface Removable {
  readonly node: string;
  readonly zone: Zone;
  readonly replicas: number;
  readonly bytes: number;
}
