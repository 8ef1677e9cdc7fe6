import { findShard, type Cluster } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { shardBytes } from '../../cluster/readings.ts';
import type { Footprint } from '../../operations/kind.ts';
import { kindOf } from '../../operations/kinds.ts';
import type { AnyOperation } from '../../operations/operation.ts';
import type { Urgency } from '../../triggers/trigger.ts';

export interface Limits {
  readonly maxOperations: number;
  readonly maxCopiesIntoNode: number;
  readonly maxCopiesOutOfNode: number;
}

/** Each stalls a shard's updates for about three seconds, and with them every batch that touches the shard. */
const MOST_ELECTIONS = 3;

/** What a running operation takes up. */
export interface Load extends Footprint {
  readonly urgency: Urgency;
}

export function loadOf(operation: AnyOperation, urgency: Urgency, cluster: Cluster | undefined): Load {
  const shard = cluster && findShard(cluster, operation);
  const leaderNode = shard && usableLeader(cluster, shard)?.node;
  const bytes = (shard && shardBytes(cluster, shard)) ?? 0;
  return { urgency, ...kindOf(operation).footprint(operation, { leaderNode, bytes }) };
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
    (!load.elects || running.filter(({ elects }) => elects).length < MOST_ELECTIONS) &&
    sharing('into') < limits.maxCopiesIntoNode &&
    sharing('outOf') < limits.maxCopiesOutOfNode
  );
}
