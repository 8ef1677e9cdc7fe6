import { findShard, type Cluster } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { shardBytes } from '../../cluster/readings.ts';
import type { Observation } from '../../operations/observation.ts';
import type { AnyOperation } from '../../operations/operation.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';

/** Has the node that is about to be written to report its disk anew, and a leader an index size that is not known. */
export async function refreshDisk(source: ClusterSource, operation: AnyOperation): Promise<void> {
  const { cluster } = source.picture();
  const shard = cluster && findShard(cluster, operation);
  const leader = shard && usableLeader(cluster, shard);
  if (operation.action === 'SPLITSHARD' && leader) await source.refreshReadings([leader.node]);
  if (!('targetNode' in operation)) return;
  const isUnsized = shard && leader && shardBytes(cluster, shard) === undefined;
  await source.refreshReadings(isUnsized ? [operation.targetNode, leader.node] : [operation.targetNode]);
}

export function unknownRoomFor(cluster: Cluster, operation: AnyOperation): Observation['unknownRoom'] {
  const shard = 'targetNode' in operation ? findShard(cluster, operation) : undefined;
  const leader = shard && usableLeader(cluster, shard);
  if (!('targetNode' in operation) || !shard || !leader) return undefined;
  const from = (node: string, missing: string) => {
    const readings = cluster.readings.get(node);
    return { missing, outlook: !readings ? 'unread' : readings.withholdsMetrics ? 'withheld' : 'omitted' } as const;
  };
  const { targetNode } = operation;
  if (cluster.readings.get(targetNode)?.freeDiskBytes === undefined)
    return from(targetNode, `the free disk of ${targetNode}`);
  return shardBytes(cluster, shard) === undefined
    ? from(leader.node, `the size of the index on ${leader.node}`)
    : undefined;
}
