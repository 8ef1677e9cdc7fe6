import { isEnabled, type AutoscalingConfig } from '../../autoscaling/config.ts';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import { lostNodes } from '../../cluster/live-nodes.ts';
import type { ClusterLoad } from '../../cluster/load.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { ailingShards } from '../../cluster/shard-health.ts';
import type { ClusterSummary, LoadSummary, TriggerStatus } from '../../responses/status.ts';
import type { Activity } from './activity.ts';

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

export function summariseLoad({ targetCpu, nodes }: ClusterLoad): LoadSummary {
  return { targetCpu, nodes: Array.from(nodes, ([name, { cpus, usedCpus }]) => ({ name, cpus, usedCpus })) };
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
