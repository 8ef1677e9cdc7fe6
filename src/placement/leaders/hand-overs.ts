import type { LeaderChange } from '../../cluster/change.ts';
import { findShard, type Cluster, type Replica, type Shard } from '../../cluster/cluster.ts';
import { canLead, isUsable, usableLeader } from '../../cluster/health.ts';

/** The moves that would take the lead from this replica. None if it does not lead, or is the preferredLeader. */
export function handOversOf(cluster: Cluster, replica: Replica, reason: string): LeaderChange[] {
  const shard = replica.leader && !isPreferred(replica) ? findShard(cluster, replica) : undefined;
  if (!shard || activeLeader(cluster, shard) !== replica || isRecovering(cluster, shard)) return [];
  return successorsOf(cluster, shard, replica).map((successor) => moveOf(replica, successor, reason));
}

/** Set while balancing would undo what the restart gate does. */
export function whyLeadersStay({ liveNodes }: Cluster): string | undefined {
  const restarting = [...liveNodes.values()].find((node) => node.restarting);
  return restarting && `leaders are not balanced while ${restarting.name} is restarting`;
}

export function activeLeader(cluster: Cluster, shard: Shard): Replica | undefined {
  return shard.state === 'active' ? usableLeader(cluster, shard) : undefined;
}

/** An election would start the recovery afresh. */
export function isRecovering({ liveNodes }: Cluster, { replicas }: Shard): boolean {
  return replicas.some(({ state, node }) => state === 'recovering' && liveNodes.has(node));
}

export function successorsOf(cluster: Cluster, shard: Shard, leader: Replica): Replica[] {
  return shard.replicas.filter((replica) => {
    if (replica === leader || !canLead(replica) || !isUsable(cluster, replica)) return false;
    const node = cluster.liveNodes.get(replica.node);
    return !node?.draining && !node?.restarting && !cluster.inMaintenance?.has(replica.node);
  });
}

/** Solr stores the property's name in lower case. */
export function isPreferred({ properties }: Replica): boolean {
  const value = properties?.['property.preferredleader'];
  return value === true || (typeof value === 'string' && value.toLowerCase() === 'true');
}

export function moveOf(
  { collection, shard, node: fromNode }: Replica,
  successor: Replica,
  reason: string,
): LeaderChange {
  return {
    action: 'MOVELEADER',
    collection,
    shard,
    successor: successor.name,
    fromNode,
    toNode: successor.node,
    reason,
  };
}
