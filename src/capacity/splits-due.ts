import { isEnabled, type AutoscalingConfig } from '../autoscaling/config.ts';
import type { Cluster, Instant } from '../cluster/cluster.ts';
import { isInTransition, usableLeader } from '../cluster/health.ts';
import { diskBytesOf } from '../cluster/readings.ts';
import { diskForSplit } from '../operations/split-shard/disk.ts';
import type { SplitDue } from '../placement/capacity/disks.ts';
import type { Work } from '../placement/work.ts';
import { measure, sideOf } from '../triggers/index-size/measure.ts';
import { remedyFor, type IndexSizeParameters } from '../triggers/index-size/parameters.ts';
import { isWatched } from '../triggers/index-size/survey.ts';

/** The splits that the `indexSize` triggers call for, with the free disk that each needs on its leader's node. */
export function* splitsDue({ triggers }: AutoscalingConfig, cluster: Cluster, now: Instant): Work<SplitDue[]> {
  const splitting = triggers
    .filter((trigger) => trigger.type.event === 'indexSize' && isEnabled(trigger, now))
    .map(({ parameters }) => parameters as IndexSizeParameters)
    .filter((parameters) => remedyFor(parameters, 'above') === 'SPLITSHARD');
  const due: SplitDue[] = [];
  for (const parameters of splitting) {
    for (const collection of cluster.collections.values()) {
      if (!isWatched(parameters, collection)) continue;
      for (const shard of collection.shards) {
        const size = shard.state === 'active' ? measure(cluster, collection, shard) : undefined;
        if (!size || sideOf(parameters, size) !== 'above' || isInTransition(collection, shard)) continue;
        const leader = usableLeader(cluster, shard);
        const bytes = leader && diskBytesOf(cluster, leader);
        if (leader && bytes) due.push({ leader, neededBytes: diskForSplit(parameters.splitMethod, bytes) });
      }
      yield;
    }
  }
  return due;
}
