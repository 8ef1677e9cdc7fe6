import {
  isEnabled,
  type AutoscalingConfig,
  type SchedulerProperties,
  type TriggerConfig,
} from '../../autoscaling/config.ts';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import { spoken, tryingAgain } from '../../lib/words.ts';
import type { TriggerActivity } from '../../responses/activity.ts';
import { UnreadableRecords } from '../../store/records.ts';
import { TRIGGER_TYPES } from '../../triggers/registry.ts';
import type { CheckContext, TriggerEvent } from '../../triggers/trigger.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';
import type { AttemptEnd, LeaderTask } from '../leader-task.ts';
import { EventRun } from './event-run.ts';
import { DRAIN_TRIGGER, ORDER_LISTENERS } from './order-triggers.ts';
import { TRIGGER_FOLDER, whySavedIsUnreadable } from './trigger-record.ts';
import { TriggerWatch } from './trigger-watch.ts';
import { isMoreUrgent, nextInTurn } from './turns.ts';

/** Checks the triggers, and starts their events one at a time, by urgency. */
export class Scheduler {
  private readonly watches = new Map<string, TriggerWatch>();
  /** By trigger name. */
  private readonly runs = new Map<string, EventRun>();
  /** Triggers that have a saved state, which goes when they do. Undefined until read. */
  private saved: Set<string> | undefined;
  /** By name: why the saved state of a trigger that is gone or suspended cannot be read, and so stays. */
  private readonly leftBehind = new UnreadableRecords();
  /** By name: why a trigger's record cannot be loaded, stored or removed. No other trigger suffers from that. */
  private readonly recordFaults = new Map<string, string>();
  /** Why a trigger's last check threw. It starts no event until a check works again. */
  private readonly faults = new WeakMap<TriggerWatch, string>();
  /** The id of the event whose plan was last found needless. */
  private readonly needless = new WeakMap<TriggerWatch, string>();
  private cooldownEndsAt: Instant = 0;
  private last: { config: AutoscalingConfig; liveNodes: Cluster['liveNodes'] } | undefined;

  constructor(
    private readonly executor: Executor,
    private readonly context: LeaderContext,
    private readonly tasks: readonly LeaderTask[],
  ) {
    context.term.ended.addEventListener('abort', () => {
      for (const run of this.runs.values()) run.stop('this instance is no longer the leader');
    });
  }

  async tick(config: AutoscalingConfig): Promise<void> {
    await this.followConfig(config);
    const { cluster } = this.context.source.picture();
    if (!cluster) return;

    this.noticeChanges(config, cluster);
    this.checkTriggers(cluster, config);
    await Promise.all([...this.watches].map(([name, watch]) => this.withRecord(name, () => watch.save())));
    this.startNextEvent(cluster, config);
  }

  activity(): TriggerActivity[] {
    return [...this.watches].map(([name, watch]) => {
      const run = this.runs.get(name);
      return watch.activity(run && (run.parked ? 'awaitingApproval' : 'running'));
    });
  }

  /** How long it is until the next countdown ends. */
  msUntilDue(): number {
    const now = this.context.term.now();
    return Math.min(...[...this.watches.values()].map((watch) => watch.nextDueAt(now))) - now;
  }

  eventRuns(): EventRun[] {
    return [...this.runs.values()];
  }

  /** Why triggers cannot be checked. */
  problems(): string[] {
    const oversized = [...this.watches].flatMap(([name, { isOversized }]) =>
      isOversized
        ? `The state of trigger ${name} is too large to store. The trigger works, and a new leader starts its timers afresh.`
        : [],
    );
    const faults = [...this.watches.values()].flatMap((watch) => this.faults.get(watch) ?? []);
    return [...faults, ...this.recordFaults.values(), ...oversized];
  }

  unreadable(): string[] {
    return [...this.leftBehind.problems(), ...[...this.watches.values()].flatMap(({ problem }) => problem ?? [])];
  }

  private async followConfig({ triggers }: AutoscalingConfig): Promise<void> {
    const { store, term } = this.context;
    const enabled = new Map(
      [...triggers, DRAIN_TRIGGER, ...this.taskTriggers()]
        .filter((trigger) => isEnabled(trigger, term.now()))
        .map((trigger) => [trigger.name, trigger]),
    );
    this.saved ??= new Set(await store.list([TRIGGER_FOLDER]));

    for (const name of this.saved) {
      if (enabled.has(name)) continue;
      this.runs.get(name)?.stop('the trigger was removed or suspended');
      this.watches.delete(name);
      await this.withRecord(name, async () => (await this.removeSaved(name)) && this.saved?.delete(name));
    }
    for (const [name, trigger] of enabled) {
      const watch = this.watches.get(name);
      if (!watch) {
        await this.withRecord(name, async () => this.watches.set(name, await TriggerWatch.load(trigger, this.context)));
        this.saved.add(name);
        this.leftBehind.note(name, undefined);
      } else if (watch.config !== trigger) {
        this.runs.get(name)?.stop('the trigger was changed');
        watch.reconfigure(trigger);
      }
    }
  }

  private async removeSaved(name: string): Promise<boolean> {
    const problem = await whySavedIsUnreadable(this.context.store, name, TRIGGER_TYPES);
    this.leftBehind.note(name, problem);
    if (!problem) await this.context.term.remove([TRIGGER_FOLDER, name]);
    return !problem;
  }

  private async withRecord(name: string, work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
      this.recordFaults.delete(name);
    } catch (error) {
      if (!this.context.term.isCurrent()) throw error;
      const fault = `The saved state of trigger ${name} cannot be read or written: ${tryingAgain(messageOf(error))}.`;
      if (!this.recordFaults.has(name)) this.context.log.warn({ trigger: name }, fault);
      this.recordFaults.set(name, fault);
    }
  }

  /** A new configuration or another set of nodes may be just what stuck work was waiting for. */
  private noticeChanges(config: AutoscalingConfig, { liveNodes }: Cluster): void {
    const { last } = this;
    this.last = { config, liveNodes };
    if (!last) return;
    if (last.config !== config) this.cooldownEndsAt = 0;
    if (last.config !== config || last.liveNodes !== liveNodes)
      for (const watch of this.watches.values()) watch.retrySoon();
  }

  private checkTriggers(cluster: Cluster, config: AutoscalingConfig): void {
    const [inFlight, abandonedCores] = [this.executor.inFlight(), this.executor.abandonedCores()];
    for (const [name, watch] of this.watches) {
      try {
        this.checkTrigger(watch, { ...watch.checkContext(cluster, inFlight), abandonedCores }, config);
        this.faults.delete(watch);
      } catch (error) {
        const fault = `Trigger ${name} cannot be checked, and does not fire meanwhile: ${messageOf(error)}`;
        if (this.faults.get(watch) !== fault) this.context.log.error({ trigger: name, err: error }, fault);
        this.faults.set(watch, fault);
      }
    }
  }

  private checkTrigger(watch: TriggerWatch, context: CheckContext, { listeners, properties }: AutoscalingConfig): void {
    const run = this.runs.get(watch.config.name);
    watch.check(context, run !== undefined && !run.parked);
    const event = watch.event();
    this.restrain(watch, event, run, context, properties);
    if (run && run.event.id !== event?.id)
      run.stop(event ? 'the event has changed, and is planned afresh' : 'its cause is gone');
    if (run || !event?.ignored) return;
    watch.settle(event, context);
    const fields = { trigger: event.source, eventId: event.id, stage: 'IGNORED' };
    this.context.log.info(fields, `Trigger ${event.source} ignored an event: ${event.summary}`);
    this.context.meter?.eventEnded(event, 'IGNORED');
    this.context.notifier.notify(listeners, {
      stage: 'IGNORED',
      event,
      time: context.now,
      message: 'Event was ignored.',
    });
  }

  private restrain(
    watch: TriggerWatch,
    event: TriggerEvent | undefined,
    run: EventRun | undefined,
    context: CheckContext,
    properties: SchedulerProperties,
  ): void {
    const { pauseAndBrake, log } = this.context;
    const heldBy = event && !event.ignored ? pauseAndBrake.holdOf(event, watch.config, properties) : undefined;
    if (heldBy && heldBy !== watch.heldBy)
      log.info({ trigger: watch.config.name }, `Trigger ${watch.config.name} is due, and waits: ${heldBy}`);
    watch.heldBy = heldBy;
    if (heldBy && run?.hasWorkToStart) run.stop(heldBy);
    const decision = event && pauseAndBrake.decisionOn(event.id);
    if (!event || decision?.verdict !== 'cancelled') return;
    if (run) return run.drop(`${decision.by} cancelled the plan`);
    watch.settle(event, { ...context, inFlight: [] });
    this.tellTasks(event, { stage: 'CANCELLED' });
  }

  private taskTriggers(): TriggerConfig[] {
    return this.tasks.flatMap((task) => task.triggers?.() ?? []);
  }

  private tellTasks(event: TriggerEvent, end: AttemptEnd): void {
    for (const task of this.tasks) task.attemptEnded?.(event, end);
  }

  private startNextEvent(cluster: Cluster, config: AutoscalingConfig): void {
    const now = this.context.term.now();
    if (now < this.cooldownEndsAt || !this.context.term.isCurrent()) return;
    const due = [...this.watches].flatMap(([name, watch]) => {
      const event =
        this.runs.has(name) || this.faults.has(watch) || watch.heldBy || watch.isBackingOff(now)
          ? undefined
          : watch.event();
      return event && !event.ignored
        ? [{ watch, event, urgency: event.urgency, lastStartedAt: watch.lastStartedAt }]
        : [];
    });
    const runs = this.eventRuns().filter(({ parked }) => !parked);
    const running = runs.map(({ event, startedAt, hasWorkToStart }) => ({
      urgency: event.urgency,
      startedAt,
      hasWorkToStart,
    }));
    const next = nextInTurn(due, running, now);
    if (!next) return;

    const outranked = runs.filter((run) => run.hasWorkToStart && isMoreUrgent(next.urgency, run.event.urgency));
    for (const run of outranked)
      run.stop(`trigger ${next.event.source} is more urgent; the rest is planned afresh later`);
    if (runs.some((run) => run.isPlanning && !outranked.includes(run))) return;
    this.runEvent(next.watch, next.event, cluster, config).catch((error: unknown) => {
      const reason = `Trigger ${next.event.source} could not finish its event: ${messageOf(error)}`;
      this.context.log.error({ trigger: next.event.source, err: error }, reason);
      next.watch.backOff([reason]);
    });
  }

  private async runEvent(
    watch: TriggerWatch,
    event: TriggerEvent,
    cluster: Cluster,
    { properties, listeners }: AutoscalingConfig,
  ): Promise<void> {
    const { name } = watch.config;
    const run = new EventRun(event, watch.config, [...listeners, ...ORDER_LISTENERS], this.executor, this.context);
    const atStart = watch.checkContext(cluster, this.executor.inFlight());
    this.runs.set(name, run);
    watch.lastStartedAt = run.startedAt;
    const { isRetry } = watch;
    const fired = isRetry ? 'tries again' : 'fired';
    run.log.info({ stage: 'STARTED', eventType: event.eventType }, `Trigger ${name} ${fired}: ${event.summary}`);

    const end = await run.run(properties);
    this.runs.delete(name);
    const isOfTask = this.taskTriggers().includes(watch.config);
    this.tellTasks(event, run.isDropped ? { stage: 'CANCELLED' } : end);
    if (end.stage === 'ABORTED') {
      // What was in flight may be undone by the cancellation, and must not bring the event back.
      if (run.isDropped) watch.settle(event, { ...atStart, inFlight: [] });
      if (!end.wasNeedless) return;
      // Once, the cluster has changed under the plan. Again, and planning at once would only repeat it.
      if (this.needless.get(watch) === event.id) watch.backOff([end.why]);
      this.needless.set(watch, event.id);
      return;
    }
    const { cooldownMs } = properties;
    if (this.context.dryRun) this.context.pauseAndBrake.noteRehearsal(event, watch.config);
    // Work that keeps failing must not keep every other trigger in a cooldown.
    if (end.stage === 'SUCCEEDED' || (!isRetry && run.hasExecuted))
      this.cooldownEndsAt = this.context.term.now() + cooldownMs;
    if (end.stage === 'SUCCEEDED') {
      watch.settle(event, { ...atStart, inFlight: atStart.inFlight.concat(run.reliedOn) });
      run.log.info({ stage: end.stage }, `Trigger ${name} finished: ${run.tally()}`);
    } else {
      const pause = spoken(watch.backOff(end.reasons));
      const isGivenUp = isOfTask && !this.taskTriggers().includes(watch.config);
      run.log.warn(
        { stage: end.stage, reasons: end.reasons.slice(0, 5) },
        `Trigger ${name} left work undone, and ${isGivenUp ? 'gives it up' : `tries again in ${pause}`}`,
      );
    }
  }
}
