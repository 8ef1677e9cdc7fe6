import { shardLabel, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { messageOf } from '../../lib/errors.ts';
import type { DrainProgress, DrainReport } from '../../responses/orders.ts';
import { drainsInForce, type NodeOrders } from '../control/node-orders.ts';
import { DRAIN_TRIGGER } from '../scheduling/order-triggers.ts';
import type { Activity } from './activity.ts';

export function drainProgress(nodeOrders: NodeOrders, cluster: Cluster, activity: Activity): DrainProgress[] {
  const event = activity.triggers.find(({ name }) => name === DRAIN_TRIGGER.name)?.current;
  const obstacles = [...(event?.heldBy ? [event.heldBy] : []), ...(event?.reasons ?? [])];
  return drainsInForce(nodeOrders, cluster).map(({ node, by, since, sealed = false }) => {
    const replicas = replicaCounts(cluster).get(node) ?? 0;
    const moves = activity.operations.filter(
      ({ operation }) => 'sourceNode' in operation && operation.sourceNode === node,
    );
    const waits = moves
      .filter(({ held, blocked, note }) => (held || blocked) && !obstacles.some((words) => words.includes(note)))
      .map(({ operation, note }) => `${shardLabel(operation)}: ${note}`);
    const live = cluster.liveNodes.has(node);
    return {
      node,
      by,
      since,
      live,
      replicas,
      moving: Math.min(moves.length, replicas),
      sealed,
      obstacles: replicas > 0 ? [...obstacles, ...waits] : sealed ? [] : whyUnsealed(activity, node),
    };
  });
}

/** Whether the node is safe to remove. The seal was read before the replicas are, so none can arrive after a read that finds none. */
export async function judgeRemoval(
  drain: DrainProgress,
  readReplicasOn: (node: string) => Promise<readonly Replica[]>,
): Promise<DrainReport> {
  if (!drain.sealed || drain.replicas > 0) return { ...drain, safeToRemove: false };
  return readReplicasOn(drain.node).then(
    ({ length }) => ({ ...drain, replicas: length, safeToRemove: length === 0 }),
    (error: unknown) => ({ ...drain, obstacles: [messageOf(error)], safeToRemove: false }),
  );
}

/** The work that may yet put a replica on an empty node. */
function whyUnsealed({ operations, requests = [] }: Activity, node: string): string[] {
  const placing = operations.filter(({ operation, phase }) =>
    'targetNode' in operation ? operation.targetNode === node : phase === 'splitting',
  );
  return [
    ...placing.map(({ operation, note }) => `${shardLabel(operation)} may yet get a replica there (${note})`),
    ...requests
      .filter(({ nodes }) => nodes?.includes(node))
      .map(({ summary, note }) => `${summary} may yet put a replica there (${note})`),
  ];
}
