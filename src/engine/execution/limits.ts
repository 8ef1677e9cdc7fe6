import { findShard, type Cluster } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { shardBytes } from '../../cluster/readings.ts';
import type { AnyOperation } from '../../operations/operation.ts';
import { diskForSplit } from '../../operations/split-disk.ts';
import type { Urgency } from '../../triggers/trigger.ts';

export interface Limits {
  readonly maxOperations: number;
  readonly maxCopiesIntoNode: number;
  readonly maxCopiesOutOfNode: number;
}

/** What a running operation takes up. A copy always comes from the shard's leader, whichever replica is being moved. */
export interface Load {
  readonly urgency: Urgency;
  readonly into?: string;
  readonly outOf?: string;
}

/** A split both reads and writes on the leader's node. */
export function loadOf(operation: AnyOperation, urgency: Urgency, cluster: Cluster | undefined): Load {
  if (operation.action === 'DELETEREPLICA' || operation.action === 'DELETESHARD' || operation.action === 'CALL')
    return { urgency };
  // A new shard has nothing to copy, so a CREATE need not wait for a node's long copies.
  if ('founding' in operation && operation.founding) return { urgency };
  const shard = cluster && findShard(cluster, operation);
  const outOf = shard && usableLeader(cluster, shard)?.node;
  return { urgency, into: operation.action === 'SPLITSHARD' ? outOf : operation.targetNode, outOf };
}

/** The most that a copy or a split writes to the node that its load goes into. */
export function bytesWrittenBy(operation: AnyOperation, cluster: Cluster): number {
  const shard = findShard(cluster, operation);
  const bytes = (shard && shardBytes(cluster, shard)) ?? 0;
  return operation.action === 'SPLITSHARD' ? diskForSplit(operation.splitMethod, bytes) : bytes;
}

/** Repairs count only against other repairs, so that hours of balancing cannot keep a shard short of a copy. */
export function competitors(urgency: Urgency, running: readonly Load[]): readonly Load[] {
  return urgency === 'repair' ? running.filter((other) => other.urgency === 'repair') : running;
}

export function fits(load: Load, running: readonly Load[], limits: Limits): boolean {
  const others = competitors(load.urgency, running);
  const sharing = (side: 'into' | 'outOf') =>
    load[side] === undefined ? 0 : others.filter((other) => other[side] === load[side]).length;
  return (
    others.length < limits.maxOperations &&
    sharing('into') < limits.maxCopiesIntoNode &&
    sharing('outOf') < limits.maxCopiesOutOfNode
  );
}
