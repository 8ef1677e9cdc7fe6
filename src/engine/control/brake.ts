import type { Cluster } from '../../cluster/cluster.ts';
import { lostNodes } from '../../cluster/live-nodes.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import type { Control } from './control.ts';

const LARGEST_SHARE_LOST = 0.4;

export interface Brake {
  readonly engaged: boolean;
  /** Nodes that hold replicas and are not live. */
  readonly lost: readonly string[];
  /** How many nodes hold replicas. */
  readonly holders: number;
}

/** Safety rule 8. So large a loss is more likely the network's than the disks', and copying would swamp what is left. */
export function brakeOf(cluster: Cluster, release: Control['brakeRelease']): Brake {
  const holders = replicaCounts(cluster);
  const lost = lostNodes(cluster);
  const released = new Set(release?.nodes);
  const isMassFailure = lost.length > 1 && lost.length > LARGEST_SHARE_LOST * holders.size;
  return { engaged: isMassFailure && !lost.every((node) => released.has(node)), lost, holders: holders.size };
}

export function describeBrake({ lost, holders }: Brake): string {
  return `the brake is on, because ${lost.length} of the ${holders} nodes that hold replicas are not live`;
}
