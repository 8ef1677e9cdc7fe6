import { BYTES_PER_GB } from '../../cluster/readings.ts';
import type { SplitRoom } from '../observation.ts';
import type { SplitShard } from '../operation.ts';

type Method = SplitShard['splitMethod'];

const DISK_FACTOR: Record<Method, number> = { rewrite: 2, link: 1.05 };

/** The free disk that a split needs on the leader's node. */
export function diskForSplit(method: Method, indexBytes: number): number {
  return indexBytes * DISK_FACTOR[method];
}

export function whyNoDiskForSplit(method: Method, node: string, room: Omit<SplitRoom, 'admittedNodes'>) {
  const { indexBytes, freeDiskBytes, promisedBytes } = room;
  if (indexBytes === undefined || freeDiskBytes === undefined)
    return `the free disk of ${node}, or the size of the index there, is unknown`;
  const neededBytes = diskForSplit(method, indexBytes);
  if (freeDiskBytes - promisedBytes >= neededBytes) return undefined;
  const others = promisedBytes > 0 ? `, of which other operations need ${inGB(promisedBytes)}` : '';
  const remedy = `Free some disk there${method === 'rewrite' ? ', or set splitMethod to link' : ''}`;
  return `splitMethod ${method} needs ${inGB(neededBytes)} of free disk on ${node}, which has ${inGB(freeDiskBytes)}${others}. ${remedy}`;
}

function inGB(bytes: number): string {
  return `${Number((bytes / BYTES_PER_GB).toPrecision(3))} GB`;
}
