import type { AutoscalingConfig, TriggerConfig } from '../autoscaling/config.ts';
import type { PlanActivity, RequestActivity } from '../responses/activity.ts';
import type { TriggerEvent } from '../triggers/trigger.ts';
import type { Executor } from './execution/executor.ts';
import type { LeaderContext } from './leader-context.ts';
import type { EventEnd } from './scheduling/event-run.ts';

/** `CANCELLED`: an operator has dropped the event. */
export type AttemptEnd = EventEnd | { readonly stage: 'CANCELLED' };

/** Work beside the triggers that only the leader does. It lives for one term. */
export interface LeaderTask {
  /** Called at every tick once the journal is taken over. Long work must run on by itself. */
  tick(config: AutoscalingConfig | undefined): Promise<void>;
  /** Whether Solr may be placing replicas for work of an earlier leader that the journal does not show. */
  hasUnjournaledWork?(): boolean;
  requests?(): RequestActivity[];
  /** Plans of its own that await approval. */
  plans?(): PlanActivity[];
  /** Triggers of its own for the scheduler to run. Each keeps its identity for as long as it is unchanged. */
  triggers?(): TriggerConfig[];
  /** Hears how each attempt at an event, of any trigger, has ended. */
  attemptEnded?(event: TriggerEvent, end: AttemptEnd): void;
  /** Its records that cannot be read, in words. */
  problems?(): string[];
}

export type LeaderTaskMaker = (context: LeaderContext, executor: Executor) => LeaderTask;
