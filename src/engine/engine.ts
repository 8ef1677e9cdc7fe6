import { setMaxListeners } from 'node:events';
import type { AutoscalingConfig } from '../autoscaling/config.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import { spoken, tryingAgain } from '../lib/words.ts';
import { Notifier } from '../listeners/delivery/notifier.ts';
import { WebhookQueues, type WebhookSender } from '../listeners/delivery/webhook-queues.ts';
import type { Notification } from '../listeners/listener.ts';
import { compileModel, type ModelOptions } from '../placement/compile.ts';
import type { Model } from '../placement/model.ts';
import type { Election, StoredText, Term } from '../ports/store.ts';
import type { DrainProgress } from '../responses/orders.ts';
import type { Problem, Status } from '../responses/status.ts';
import { UnreadableRecord } from '../store/records.ts';
import type { ConfigStore } from './config-store.ts';
import { brakeOf } from './control/brake.ts';
import type { ControlRecord } from './control/control.ts';
import { NO_NODE_ORDERS, type NodeOrders, type NodeOrdersRecord } from './control/node-orders.ts';
import { PauseAndBrake } from './control/pause-and-brake.ts';
import { ReplicaCountOverrides } from './execution/replica-count-overrides.ts';
import type { EngineContext, LeaderContext } from './leader-context.ts';
import type { LeaderTaskMaker } from './leader-task.ts';
import { Leader } from './leader.ts';
import { ACTIVITY_PATH, activityFormat, IDLE, type Activity } from './status/activity.ts';
import { ChangeLog } from './status/change-log.ts';
import { drainProgress } from './status/drain-progress.ts';
import {
  activityProblems,
  approvalProblems,
  configurationProblems,
  controlProblems,
  leaderlessProblems,
} from './status/problems.ts';
import { summarise, summariseLoad, triggerStatuses } from './status/summaries.ts';
import { GIVE_UP_AFTER_MS, TickHealth } from './tick-health.ts';

const TICK_MS = 1000;
const IMMINENT_MS = 200;

export interface EngineOptions extends EngineContext {
  readonly election: Election;
  readonly configStore: ConfigStore;
  readonly control: ControlRecord;
  /** `source` must show them: see `withNodeOrders`. */
  readonly nodeOrders: NodeOrdersRecord;
  readonly leaderTasks?: readonly LeaderTaskMaker[];
  /** Why Solr turns this instance away, while it does. */
  readonly solrRefusal?: () => string | undefined;
  readonly instanceName: string;
  /** Where this instance's API is, for the commands that messages suggest. */
  readonly url: () => string;
  /** Where SystemLogListener writes. */
  readonly history?: { record(notification: Notification, term: Term): void };
  /** How HttpTriggerListener sends. */
  readonly webhooks?: WebhookSender;
}

export type Readiness = { readonly ready: true } | { readonly ready: false; readonly reason: string };

/** The daemon's heart: it ticks, acts while this instance leads, and can always say what is going on. */
export class Engine {
  private readonly changeLog: ChangeLog;
  private readonly stopped = new AbortController();
  /** They outlive a term, so that what it had to tell still arrives. */
  private readonly webhooks: WebhookQueues | undefined;
  private readonly health = new TickHealth();
  private leader: Leader | undefined;
  private publishedActivity: Activity = IDLE;
  private unreadable = new Set<string>();
  private lastError: string | undefined;

  constructor(private readonly options: EngineOptions) {
    this.changeLog = new ChangeLog(options.log);
    this.webhooks = options.webhooks && new WebhookQueues(options.webhooks, options.clock, this.stopped.signal);
    // Every listener that waits to retry a webhook listens for the stop.
    setMaxListeners(0, this.stopped.signal);
  }

  /** Resolves after `stop`. */
  async run(): Promise<void> {
    const { clock, store, meter } = this.options;
    const unsubscribe = store.watch(ACTIVITY_PATH, (record) => (this.publishedActivity = readActivity(record)));
    while (!this.stopped.signal.aborted) {
      const startedAt = clock.now();
      await this.tick();
      const spentMs = Math.max(0, clock.now() - startedAt);
      meter?.ticked(spentMs);
      const intervalMs = this.config()?.properties.checkIntervalMs ?? TICK_MS;
      await this.sleepUntilNextTick(intervalMs - Math.min(spentMs, intervalMs / 2));
      await this.awaitImminentCountdown();
    }
    unsubscribe();
  }

  /** Ends the ticks. Operations end with the term, so resign as well. */
  stop(): void {
    this.stopped.abort();
  }

  readiness(): Readiness {
    const picture = this.options.source.picture();
    if (!picture.ready) return picture;
    const config = this.options.configStore.current();
    if (!config.ready) return config;
    const control = this.options.control.current();
    const failure = this.currentLeader() && this.health.problem();
    const reason = control.ready ? (this.options.solrRefusal?.() ?? failure) : control.reason;
    return reason === undefined ? { ready: true } : { ready: false, reason };
  }

  status(): Status {
    const { election, instanceName, clock } = this.options;
    const activity = this.activity();
    const nodeOrders = this.options.nodeOrders.current().value ?? NO_NODE_ORDERS;
    const cluster = this.cluster();
    const config = this.config();
    const { paused, brake } = this.pauseAndBrakeInForce();
    return {
      leader: election.term()?.isCurrent() ?? false,
      instance: instanceName,
      leaderInstance: election.leaderName() ?? null,
      ...this.readiness(),
      dryRun: this.options.dryRun,
      paused: paused ?? null,
      brake: { engaged: brake?.engaged ?? false, lostNodes: brake?.lost.length ?? 0, holders: brake?.holders ?? 0 },
      cluster: cluster ? summarise(cluster) : null,
      ...(cluster?.load && { load: summariseLoad(cluster.load) }),
      problems: [
        ...[this.health.problem() ?? []].flat().map((message): Problem => ({ kind: 'tickFailing', message })),
        ...(cluster ? leaderlessProblems(cluster, this.options.url()) : []),
        ...activityProblems(activity, this.options.url()),
        ...approvalProblems(activity, this.options.url()),
        ...this.standingProblems(),
      ],
      drains: cluster ? drainProgress(nodeOrders, cluster, activity) : [],
      maintenance: nodeOrders.maintenance,
      plans: activity.plans,
      triggers: config ? triggerStatuses(config, activity, clock.now()) : [],
      operations: activity.operations,
      queuedOperations: activity.queuedOperations,
      requests: activity.requests ?? [],
    };
  }

  /** For orders that are fresher than those of `status`. */
  drainProgress(nodeOrders: NodeOrders): DrainProgress[] {
    const cluster = this.cluster();
    return cluster ? drainProgress(nodeOrders, cluster, this.activity()) : [];
  }

  /** What the leader is doing, whichever instance that is. */
  activity(): Activity {
    return this.currentLeader()?.activity() ?? this.publishedActivity;
  }

  private async tick(): Promise<void> {
    const term = this.options.election.term();
    if (term !== this.leader?.context.term) this.leader = term && this.lead(term);
    const { clock, election, log } = this.options;
    const [leader, startedAt] = [this.currentLeader(), clock.now()];
    this.logChanges();
    const failure = leader && (await this.tickInTime(leader));
    if (!leader?.context.term.isCurrent()) this.health.noteStandby(clock.now());
    else if (failure === undefined) this.health.noteSuccess();
    else {
      const message = messageOf(failure.error);
      if (message !== this.lastError) log.warn({ err: failure.error }, tryingAgain(message));
      if (this.health.noteFailure(message, startedAt, clock.now())) {
        log.error({ problem: 'tickFailing' }, this.health.problem() ?? message);
        election.stepDown('its checks keep failing');
      }
    }
    this.lastError = failure && messageOf(failure.error);
    this.logUnreadable();
  }

  private logChanges(): void {
    try {
      const cluster = this.cluster();
      if (cluster) this.changeLog.tell(cluster, this.standingProblems());
    } catch (error) {
      this.options.log.debug({ err: error }, `The cluster's changes were not logged: ${messageOf(error)}`);
    }
  }

  /** Resolves to the tick's failure, if any. One that hangs is left behind with its term. */
  private async tickInTime(leader: Leader): Promise<{ error: unknown } | undefined> {
    const over = new AbortController();
    const deadline = this.options.clock
      .sleep(GIVE_UP_AFTER_MS + TICK_MS, over.signal)
      .then(() => ({ error: new Error(`A check has not ended after ${spoken(GIVE_UP_AFTER_MS)}`) }));
    const ticking = leader.tick(this.config()).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    return Promise.race([ticking, deadline]).finally(() => over.abort('the tick has ended'));
  }

  private logUnreadable(): void {
    const { control, nodeOrders, log } = this.options;
    const problems = [control.problem ?? [], nodeOrders.problem ?? [], this.currentLeader()?.unreadable() ?? []].flat();
    for (const problem of problems)
      if (!this.unreadable.has(problem)) log.error({ problem: 'unreadableRecord' }, problem);
    this.unreadable = new Set(problems);
  }

  private lead(term: Term): Leader {
    const { store, log, history, control, nodeOrders, source, leaderTasks = [] } = this.options;

    const pauseAndBrake = new PauseAndBrake(control, source, term);
    const context: LeaderContext = {
      ...this.options,
      term,
      countOverrides: new ReplicaCountOverrides(store, term),
      notifier: new Notifier(log, (notification) => history?.record(notification, term), this.webhooks),
      pauseAndBrake,
      paused: () => pauseAndBrake.paused(),
      modelFor: (cluster, options) => this.modelFor(cluster, options),
    };
    return new Leader(context, nodeOrders, leaderTasks);
  }

  private pauseAndBrakeInForce() {
    const control = this.options.control.current().value;
    const cluster = this.cluster();
    return { paused: control?.paused, brake: cluster && brakeOf(cluster, control?.brakeRelease) };
  }

  /**
   * A countdown starts at a tick and lasts whole seconds, so it ends within a hair of another tick. A tick that came
   * just too early would cost a whole interval.
   */
  private async awaitImminentCountdown(): Promise<void> {
    const ms = this.currentLeader()?.msUntilDue() ?? Infinity;
    // A timer may ring a millisecond early.
    if (ms < IMMINENT_MS) await this.options.clock.sleep(ms + 1, this.stopped.signal);
  }

  /** A long check interval must not delay taking over the journal, or following a new configuration. */
  private async sleepUntilNextTick(ms: number): Promise<void> {
    const { clock, election } = this.options;
    const config = this.config();
    for (let left = ms; left > 0 && !this.stopped.signal.aborted; left -= TICK_MS) {
      await clock.sleep(Math.min(left, TICK_MS), this.stopped.signal);
      if (election.term() !== this.leader?.context.term || this.config() !== config) return;
    }
  }

  /** The problems that no event or operation logs by itself. */
  private standingProblems(): Problem[] {
    const { source, clock, url } = this.options;
    const config = this.config();
    const { paused, brake } = this.pauseAndBrakeInForce();
    return [
      ...controlProblems(paused, brake, url()),
      ...(config ? configurationProblems(config, this.cluster(), clock.now(), url()) : []),
      ...source.problems().map((message): Problem => ({ kind: 'unreadableRecord', message })),
    ];
  }

  private modelFor(cluster: Cluster, options?: ModelOptions): Model {
    const current = this.options.configStore.current();
    if (!current.ready) throw new Error(current.reason);
    return compileModel(cluster, current.config.placement, options);
  }

  private currentLeader(): Leader | undefined {
    return this.leader?.context.term.isCurrent() ? this.leader : undefined;
  }

  private cluster(): Cluster | undefined {
    return this.options.source.picture().cluster;
  }

  private config(): AutoscalingConfig | undefined {
    return this.options.configStore.current().config;
  }
}

function readActivity(record: StoredText | undefined): Activity {
  try {
    return record ? activityFormat.decode(record.text, "The leader's activity record") : IDLE;
  } catch (error) {
    if (!(error instanceof UnreadableRecord)) throw error;
    return { ...IDLE, unreadableRecords: [error.message] };
  }
}
