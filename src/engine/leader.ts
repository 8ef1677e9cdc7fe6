import { setMaxListeners } from 'node:events';
import type { AutoscalingConfig } from '../autoscaling/config.ts';
import type { PlanActivity } from '../responses/activity.ts';
import { NodeOrderUpkeep } from './control/node-order-upkeep.ts';
import type { NodeOrdersRecord } from './control/node-orders.ts';
import { Executor } from './execution/executor.ts';
import type { LeaderContext } from './leader-context.ts';
import type { LeaderTask, LeaderTaskMaker } from './leader-task.ts';
import { Scheduler } from './scheduling/scheduler.ts';
import { ACTIVITY_PATH, encodeActivity, type Activity } from './status/activity.ts';

/** The activity record has to fit a znode. The log has a parked plan whole. */
const MOST_OPERATIONS_LISTED = 500;

/** Everything that acts, for one term. When the term ends it is dropped whole, and the next leader starts from the store. */
export class Leader {
  private readonly executor: Executor;
  private readonly scheduler: Scheduler;
  private readonly leaderTasks: readonly LeaderTask[];
  private resumed = false;
  private publishedText: string | undefined;
  private isPublishing = false;
  private publishingFailure: { error: unknown } | undefined;

  constructor(
    readonly context: LeaderContext,
    nodeOrders: NodeOrdersRecord,
    leaderTasks: readonly LeaderTaskMaker[],
  ) {
    // Every running operation listens for the end of the term.
    setMaxListeners(0, context.term.ended);
    this.executor = new Executor(context);
    const made = leaderTasks.map((make) => make(context, this.executor));
    this.leaderTasks = [...made, new NodeOrderUpkeep(nodeOrders, context, this.executor, made)];
    this.scheduler = new Scheduler(this.executor, context, this.leaderTasks);
  }

  /**
   * Without a readable configuration no event starts, but the operations in the journal are still seen through.
   * A stage that fails stops no other. The first failure is thrown at the end.
   */
  async tick(config: AutoscalingConfig | undefined): Promise<void> {
    const { countOverrides, source, pauseAndBrake, term } = this.context;
    if (!this.resumed) {
      await countOverrides.load();
      await this.executor.resume();
      this.resumed = true;
    }
    const picture = source.picture();
    const stages: (() => unknown)[] = [
      () => picture.ready && countOverrides.follow(picture.cluster),
      () => picture.ready && pauseAndBrake.follow(picture.cluster),
      () => config && this.scheduler.tick(config),
      () => this.executor.tick(),
      ...this.leaderTasks.map((task) => () => task.tick(config)),
      () => this.publish(),
    ];
    const failures: unknown[] = [];
    for (const stage of stages) {
      try {
        if (term.isCurrent()) await stage();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  msUntilDue(): number {
    return this.scheduler.msUntilDue();
  }

  activity(): Activity {
    return {
      plans: [...this.plans(), ...this.leaderTasks.flatMap((task) => task.plans?.() ?? [])],
      triggers: this.scheduler.activity(),
      operations: this.executor.runs().flatMap((run) => run.activity() ?? []),
      requests: this.leaderTasks.flatMap((task) => task.requests?.() ?? []),
      queuedOperations: this.executor.queued().length,
      unreadableRecords: [...this.unreadable(), ...this.scheduler.problems()],
    };
  }

  unreadable(): string[] {
    return [
      ...this.executor.problems(),
      ...this.scheduler.unreadable(),
      ...this.context.countOverrides.problems(),
      ...this.leaderTasks.flatMap((task) => task.problems?.() ?? []),
    ];
  }

  private plans(): PlanActivity[] {
    const runs = this.scheduler.eventRuns();
    const parked = runs.flatMap(({ event: { id: eventId, source: trigger, summary }, parked: plan }) =>
      plan ? [{ ...plan, state: 'awaitingApproval' as const, trigger, eventId, summary }] : [],
    );
    const running = [...this.executor.outstanding()].map(([eventId, { origin, operations }]) => {
      const summary = runs.find(({ event }) => event.id === eventId)?.event.summary;
      return { id: eventId, state: 'running' as const, trigger: origin.trigger, eventId, summary, operations };
    });
    const plans = [...parked, ...running];
    const mostEach = Math.floor(MOST_OPERATIONS_LISTED / plans.length);
    return plans.map(({ operations, ...plan }) => ({
      ...plan,
      operations: operations.slice(0, plan.state === 'running' ? Math.min(mostEach, 20) : mostEach),
      operationCount: operations.length,
    }));
  }

  /** Nothing waits for this write, since no decision rests on it. Its failure is thrown by the next tick. */
  private publish(): void {
    const failure = this.publishingFailure;
    const text = this.isPublishing ? undefined : encodeActivity(this.activity());
    if (text !== undefined && text !== this.publishedText) void this.write(text);
    if (failure) throw failure.error;
  }

  private async write(text: string): Promise<void> {
    this.isPublishing = true;
    // A write whose reply is lost may have taken effect.
    this.publishedText = undefined;
    try {
      await this.context.term.write(ACTIVITY_PATH, text);
      this.publishedText = text;
      this.publishingFailure = undefined;
    } catch (error) {
      this.publishingFailure = { error };
    }
    this.isPublishing = false;
  }
}
