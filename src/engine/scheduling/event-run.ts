import type { ActionContext, ExecutionOptions, Plan } from '../../actions/action.ts';
import type { SchedulerProperties, TriggerConfig } from '../../autoscaling/config.ts';
import type { ChangeInFlight } from '../../cluster/change.ts';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import { counted, firstLines, spoken } from '../../lib/words.ts';
import type { ListenerConfig, Notification, Stage } from '../../listeners/listener.ts';
import { describeOperation } from '../../operations/kinds.ts';
import { isPlannedResult, type Operation, type OperationResult } from '../../operations/operation.ts';
import type { Log } from '../../ports/runtime.ts';
import type { TriggerEvent } from '../../triggers/trigger.ts';
import { compute } from '../compute.ts';
import type { Batch } from '../execution/batch.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';
import { awaitDecision, planId, type ParkedPlan } from './approval.ts';
import { watchForTimeouts } from './task-timeouts.ts';

const MOST_REASONS = 5;
/** Telling listeners of a plan with more operations takes long enough to let requests in afterwards. */
const LARGE_PLAN = 1000;

export type EventEnd =
  | { readonly stage: 'SUCCEEDED' }
  /** Work failed or could not be placed. */
  | { readonly stage: 'FAILED'; readonly reasons: readonly string[] }
  /** `wasNeedless`: nothing stopped it, but the cluster was not as planned. */
  | { readonly stage: 'ABORTED'; readonly why: string; readonly wasNeedless: boolean };

/** One attempt at an event: its trigger's actions, in order. */
export class EventRun {
  readonly startedAt: Instant;
  readonly log: Log;
  /** True while an action other than executing runs. Events are planned one at a time. */
  isPlanning = true;
  /** Set while the plan awaits approval. The run then stands in no other event's way. */
  parked: ParkedPlan | undefined;
  isDropped = false;
  /** The changes in flight that its actions counted as done. Some may have begun since the attempt did. */
  reliedOn: readonly ChangeInFlight[] = [];
  private readonly plan: Plan = { operations: [], unplaced: [], results: [], reports: new Map() };
  private readonly stopped = new AbortController();
  private readonly actions: { begun: string[]; finished: string[] } = { begun: [], finished: [] };
  private batch: Batch | undefined;

  constructor(
    readonly event: TriggerEvent,
    private readonly trigger: TriggerConfig,
    /** Those that existed when the attempt began. */
    private readonly listeners: readonly ListenerConfig[],
    private readonly executor: Executor,
    private readonly context: LeaderContext,
  ) {
    this.startedAt = context.term.now();
    this.log = context.log.child({ trigger: trigger.name, eventId: event.id });
  }

  get hasExecuted(): boolean {
    return this.plan.results.length > 0;
  }

  get hasWorkToStart(): boolean {
    return this.isPlanning || (this.batch?.queued.size ?? 0) > 0;
  }

  private get isLarge(): boolean {
    return this.plan.operations.length > LARGE_PLAN;
  }

  /** Starts no more operations. Those under way are finished by the executor. */
  stop(why: string): void {
    if (this.stopped.signal.aborted) return;
    if (this.hasWorkToStart || this.parked)
      this.log.info({}, `Trigger ${this.trigger.name} starts no more operations: ${why}`);
    this.stopped.abort(new Error(why));
    this.batch?.withdraw(why);
  }

  /** Like `stop`, on an operator's word: the event then counts as dealt with. */
  drop(why: string): void {
    this.isDropped = true;
    this.stop(why);
  }

  async run(properties: SchedulerProperties): Promise<EventEnd> {
    this.notify('STARTED', { message: this.event.summary, context: undefined });
    const end = await this.attempt(properties);
    this.context.meter?.eventEnded(this.event, end.stage);
    const { begun, finished } = this.actions;
    const actionName = begun[finished.length];
    if (end.stage === 'FAILED')
      this.notify(end.stage, { actionName, error: firstLines(end.reasons, MOST_REASONS).join('\n') });
    else this.notify(end.stage, { actionName, message: end.stage === 'ABORTED' ? end.why : this.tally() });
    return end;
  }

  private notify(stage: Stage, details: Partial<Notification>): void {
    const { operations, results, unplaced, reports } = this.plan;
    const context = {
      operations: [...operations],
      results: [...results],
      unplaced: [...unplaced],
      reports: new Map(reports),
      before: [...this.actions.begun],
      after: [...this.actions.finished],
    };
    const { notifier, term } = this.context;
    notifier.notify(this.listeners, { stage, event: this.event, time: term.now(), context, ...details });
  }

  private async attempt(properties: SchedulerProperties): Promise<EventEnd> {
    // An earlier attempt's operations are counted by this plan, so their outcome is this attempt's too.
    const inherited = this.executor.awaitTrigger(this.trigger.name);
    const reasons: string[] = [];
    try {
      await this.runActions(properties);
      this.isPlanning = false;
      const earlier = (await this.unlessStopped(inherited)) ?? [];
      for (const { operation, outcome, message } of earlier) {
        if (outcome !== 'succeeded') reasons.push(`Could not ${describeOperation(operation)}: ${message}`);
      }
    } catch (error) {
      reasons.push(messageOf(error));
    }
    const { signal } = this.stopped;
    if (signal.aborted) return { stage: 'ABORTED', why: messageOf(signal.reason), wasNeedless: false };
    const all = reasons.concat(this.plan.unplaced.map(({ message }) => message));
    if (all.length > 0) return { stage: 'FAILED', reasons: all };
    // The cluster was not as planned, so only the next check can tell whether the event's cause is gone.
    const needless = this.plan.results.find(({ outcome }) => outcome === 'needless');
    if (!needless) return { stage: 'SUCCEEDED' };
    const why = `There was no need to ${describeOperation(needless.operation)}: ${needless.message}`;
    return { stage: 'ABORTED', why, wasNeedless: true };
  }

  /** What was done, for the log. */
  tally(): string {
    const { operations, results } = this.plan;
    if (operations.length === 0) return 'nothing to do';
    if (results.length === 0)
      return `${counted(operations.length, 'operation')} planned, and no action to carry them out`;
    if (this.context.dryRun) return `${counted(operations.length, 'operation')} planned, and none made in this dry run`;
    const done = results.filter(({ outcome }) => outcome === 'succeeded').length;
    return `${done} of ${counted(operations.length, 'operation')} done`;
  }

  private async runActions({ maxComputeOperations }: SchedulerProperties): Promise<void> {
    const { source } = this.context;
    if (this.event.intent.kind !== 'none') await this.refreshMissingReadings();
    const picture = source.picture();
    if (!picture.ready) throw new Error(picture.reason);
    const { cluster } = picture;

    for (const { name, type, parameters } of this.trigger.actions) {
      this.stopped.signal.throwIfAborted();
      const before = { operations: this.plan.operations.length, unplaced: this.plan.unplaced.length };
      const context: ActionContext = {
        actionName: name,
        event: this.event,
        now: this.context.term.now(),
        removeInactiveMarkers: () => this.context.countOverrides.removeStale(cluster),
        cluster,
        model: this.context.modelFor(cluster),
        inFlight: this.executor.inFlight(),
        maxOperations: maxComputeOperations,
        plan: this.plan,
        compute: (work) => this.compute(work),
        execute: (operations, options) => this.execute(operations, options, cluster),
      };
      this.reliedOn = this.reliedOn.concat(context.inFlight);
      this.actions.begun.push(name);
      this.notify('BEFORE_ACTION', { actionName: name });
      if (this.isLarge) await this.context.clock.sleep(0);
      await type.run(parameters, context);
      this.logPlanned(name, before);
      this.actions.finished.push(name);
      this.notify('AFTER_ACTION', { actionName: name });
      if (this.isLarge) await this.context.clock.sleep(0);
    }
  }

  /** A node that has just joined may not have been read yet. The others are read again before each copy. */
  private async refreshMissingReadings(): Promise<void> {
    const picture = this.context.source.picture();
    if (!picture.ready) return;
    const { liveNodes, readings } = picture.cluster;
    const unread = [...liveNodes.keys()].filter((node) => readings.get(node)?.freeDiskBytes === undefined);
    if (unread.length > 0) await this.context.source.refreshReadings(unread);
  }

  private logPlanned(action: string, before: { operations: number; unplaced: number }): void {
    const operations = this.plan.operations.slice(before.operations);
    if (operations.length > 0) this.log.info({ action }, `Planned ${counted(operations.length, 'operation')}`);
    const runsAtOnce = !this.context.dryRun && this.trigger.approvalTimeoutMs === undefined;
    const level = runsAtOnce && this.trigger.actions.some(({ type }) => type.executes) ? 'debug' : 'info';
    for (const operation of operations) this.log[level]({ action, operation }, `Plan: ${describeOperation(operation)}`);
    for (const { message } of this.plan.unplaced.slice(before.unplaced)) this.log.error({ action }, message);
  }

  private async execute(
    operations: readonly Operation[],
    options: ExecutionOptions,
    planned: Cluster,
  ): Promise<OperationResult[]> {
    this.stopped.signal.throwIfAborted();
    if (this.context.dryRun) {
      const message = 'this is a dry run';
      return operations.map((operation) => ({ id: this.context.newId(), operation, outcome: 'withdrawn', message }));
    }
    await this.awaitApproval(operations, planned);
    const { id: eventId, source: trigger, urgency } = this.event;
    const batch = this.executor.submit({ trigger, eventId, urgency }, operations, planned);
    this.batch = batch;
    this.isPlanning = false;
    const over = new AbortController();
    void watchForTimeouts(batch, options, this.executor, { ...this.context, log: this.log }, over.signal);
    const results = await batch.results;
    over.abort();
    this.isPlanning = true;
    return results.filter(isPlannedResult);
  }

  private async awaitApproval(operations: readonly Operation[], planned: Cluster): Promise<void> {
    const { approvalTimeoutMs } = this.trigger;
    if (approvalTimeoutMs === undefined || operations.length === 0) return;
    const id = planId(this.event.id, operations, planned);
    this.parked = { id, operations, expiresAt: this.context.term.now() + approvalTimeoutMs };
    this.isPlanning = false;
    this.log.warn(
      { planId: id },
      `Plan ${id} awaits approval for ${spoken(approvalTimeoutMs)}: POST /api/plans/approve?id=${id}`,
    );
    const decision = await awaitDecision(this.parked, this.context, this.stopped.signal);
    this.parked = undefined;
    this.stopped.signal.throwIfAborted();
    if (!decision) throw new Error(`Plan ${id} expired, since nobody approved it within ${spoken(approvalTimeoutMs)}.`);
    this.log.info({ planId: id, by: decision.by }, `${decision.by} ${decision.verdict} plan ${id}`);
    if (decision.verdict !== 'approved') this.drop(`${decision.by} rejected the plan`);
    this.stopped.signal.throwIfAborted();
  }

  private async compute<T>(work: Generator<void, T>): Promise<T> {
    const { clock, meter } = this.context;
    const startedAt = clock.now();
    const result = await compute(work, clock, this.stopped.signal);
    meter?.planned(clock.now() - startedAt);
    return result;
  }

  private unlessStopped<T>(work: Promise<T>): Promise<T | undefined> {
    const { signal } = this.stopped;
    if (signal.aborted) return Promise.resolve(undefined);
    const stopped = new Promise<undefined>((resolve) => signal.addEventListener('abort', () => resolve(undefined)));
    return Promise.race([work, stopped]);
  }
}
