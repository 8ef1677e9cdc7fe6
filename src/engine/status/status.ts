import { isEnabled, type AutoscalingConfig } from '../../autoscaling/config.ts';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import { lostNodes } from '../../cluster/live-nodes.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { ailingShards } from '../../cluster/shard-health.ts';
import type { Control } from '../control/control.ts';
import type { Maintenance } from '../control/node-orders.ts';
import type { Activity, OperationActivity, PlanActivity, RequestActivity, TriggerActivity } from './activity.ts';
import type { DrainProgress } from './drain-progress.ts';
import type { Problem } from './problems.ts';

export interface ClusterSummary {
  readonly liveNodes: number;
  /** Nodes that hold replicas and are not live. */
  readonly lostNodes: readonly string[];
  readonly collections: number;
  readonly replicas: number;
  readonly leaderlessShards: number;
  readonly underReplicatedShards: number;
}

export interface TriggerStatus extends TriggerActivity {
  readonly event: string;
  readonly enabled: boolean;
  /** Whether the leader has begun to check it. */
  readonly checking: boolean;
}

/** The body of `/api/status`. */
export interface Status {
  /** Whether this instance is the one that acts. */
  readonly leader: boolean;
  readonly instance: string;
  readonly leaderInstance: string | null;
  readonly ready: boolean;
  /** What this instance is waiting for, when it is not ready. */
  readonly reason?: string;
  readonly dryRun: boolean;
  readonly paused: NonNullable<Control['paused']> | null;
  readonly brake: { readonly engaged: boolean; readonly lostNodes: number; readonly holders: number };
  readonly cluster: ClusterSummary | null;
  readonly drains: readonly DrainProgress[];
  readonly maintenance: readonly Maintenance[];
  readonly plans: readonly PlanActivity[];
  readonly problems: readonly Problem[];
  readonly triggers: readonly TriggerStatus[];
  readonly operations: readonly OperationActivity[];
  readonly queuedOperations: number;
  /** The Collections API requests that are being carried out. */
  readonly requests: readonly RequestActivity[];
}

export function summarise(cluster: Cluster): ClusterSummary {
  const counts = replicaCounts(cluster);
  const { leaderless, underReplicated } = ailingShards(cluster);
  return {
    liveNodes: cluster.liveNodes.size,
    lostNodes: lostNodes(cluster),
    collections: cluster.collections.size,
    replicas: [...counts.values()].reduce((sum, count) => sum + count, 0),
    leaderlessShards: leaderless.length,
    underReplicatedShards: underReplicated.length,
  };
}

export function triggerStatuses({ triggers }: AutoscalingConfig, activity: Activity, now: Instant): TriggerStatus[] {
  const activities = new Map(activity.triggers.map((trigger) => [trigger.name, trigger]));
  return triggers.map((trigger) => {
    const { name, type } = trigger;
    return {
      name,
      event: type.event,
      enabled: isEnabled(trigger, now),
      checking: activities.has(name),
      countdowns: [],
      ...activities.get(name),
    };
  });
}
