import type { AutoscalingConfig } from '../autoscaling/config.ts';
import type { RequestActivity } from '../responses/activity.ts';
import type { Executor } from './execution/executor.ts';
import type { LeaderContext } from './leader-context.ts';

/** Work beside the triggers that only the leader does. It lives for one term. */
export interface LeaderTask {
  /** Called at every tick once the journal is taken over. Long work must run on by itself. */
  tick(config: AutoscalingConfig | undefined): Promise<void>;
  /** Whether Solr may be placing replicas for work of an earlier leader that the journal does not show. */
  hasUnjournaledWork?(): boolean;
  requests?(): RequestActivity[];
  /** Its records that cannot be read, in words. */
  problems?(): string[];
}

export type LeaderTaskMaker = (context: LeaderContext, executor: Executor) => LeaderTask;
