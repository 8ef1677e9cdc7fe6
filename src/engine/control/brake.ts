import { findShard, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { areEnough, isUsable } from '../../cluster/health.ts';
import { lostNodes } from '../../cluster/live-nodes.ts';
import { replicaCounts, replicasOn } from '../../cluster/occupancy.ts';
import type { Control } from './control.ts';

const LARGEST_SHARE_LOST = 0.4;

export interface Brake {
  readonly engaged: boolean;
  /** Nodes that are not live, and hold a replica that its shard needs. */
  readonly lost: readonly string[];
  /** Those, and the live nodes that hold replicas. */
  readonly holders: number;
}

/** Safety rule 8. So large a loss is more likely the network's than the disks', and copying would swamp what is left. */
export function brakeOf(cluster: Cluster, release: Control['brakeRelease']): Brake {
  const away = lostNodes(cluster);
  const lost = away.filter((node) => replicasOn(cluster, node).some((replica) => isNeeded(cluster, replica)));
  const holders = replicaCounts(cluster).size - (away.length - lost.length);
  const released = new Set(release?.nodes);
  const isMassFailure = lost.length > 1 && lost.length > LARGEST_SHARE_LOST * holders;
  return { engaged: isMassFailure && !lost.every((node) => released.has(node)), lost, holders };
}

/** False for a surplus replica, such as one that was added for a peak of queries. */
function isNeeded(cluster: Cluster, replica: Replica): boolean {
  const usable = findShard(cluster, replica)?.replicas.filter((other) => isUsable(cluster, other)) ?? [];
  const collection = cluster.collections.get(replica.collection);
  return !collection || !areEnough(usable, collection, replica.type);
}

export function describeBrake({ lost, holders }: Brake): string {
  return `the brake is on, because ${lost.length} of the ${holders} nodes that hold replicas are not live`;
}
