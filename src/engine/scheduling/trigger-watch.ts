import { isDeepStrictEqual } from 'node:util';
import type { TriggerConfig } from '../../autoscaling/config.ts';
import type { ChangeInFlight } from '../../cluster/change.ts';
import type { Cluster, Collection, Instant } from '../../cluster/cluster.ts';
import { spoken } from '../../lib/words.ts';
import type { TriggerActivity } from '../../responses/activity.ts';
import { fitsRecord, whyUnreadable } from '../../store/records.ts';
import type { CheckContext, Countdown, DueEvent, Gauge, TriggerEvent } from '../../triggers/trigger.ts';
import type { LeaderContext } from '../leader-context.ts';
import { covers, isIdleFor, watches } from './coverage.ts';
import { Survey } from './survey.ts';
import { decodeSaved, savedFormat, TRIGGER_FOLDER, whySavedIsUnreadable, type Attempt } from './trigger-record.ts';

const FIRST_RETRY_MS = 5000;
const LONGEST_RETRY_MS = 300_000;
/** Enough to show what is wrong, and small enough for a znode however much is. */
const MOST_LISTED = 20;
const LONGEST_REASON = 4000;

/** One trigger on the leader: its state between checks, its due event, and how dealing with that has gone so far. */
export class TriggerWatch {
  due: DueEvent | undefined;
  /** Why the stored record cannot be read. The trigger then works from memory and leaves the record alone. */
  problem: string | undefined;
  /** Its state does not fit a record. It works from memory, and the next leader starts its timers afresh. */
  isOversized = false;
  /** Why the due event may not start. */
  heldBy: string | undefined;
  /** Equally urgent events take turns by this. */
  lastStartedAt: Instant = 0;
  private state: unknown;
  private survey: Survey | undefined;
  private attempt: Attempt | undefined;
  private countdowns: readonly Countdown[] = [];
  private gauges: readonly Gauge[] | undefined;
  /** The value spares encoding a state that has not changed, which may name every node. */
  private saved: { text: string; value?: unknown } | undefined;

  private constructor(
    public config: TriggerConfig,
    private readonly context: LeaderContext,
  ) {}

  static async load(config: TriggerConfig, context: LeaderContext): Promise<TriggerWatch> {
    const watch = new TriggerWatch(config, context);
    const stored = await context.store.read([TRIGGER_FOLDER, config.name]);
    watch.problem = stored && whyUnreadable(() => watch.restore(stored.text));
    return watch;
  }

  private restore(text: string): void {
    const saved = decodeSaved(text, this.config.name, [this.config.type]);
    this.saved = { text };
    this.state = saved?.state;
    this.attempt = saved?.attempt;
  }

  /** An edited trigger keeps its timers, unless it is now of another type. */
  reconfigure(config: TriggerConfig): void {
    if (config.type !== this.config.type) this.state = undefined;
    this.config = config;
    this.survey = undefined;
    this.attempt = undefined;
  }

  checkContext(cluster: Cluster, inFlight: readonly ChangeInFlight[]): CheckContext {
    const { config } = this;
    const now = this.context.term.now();
    return {
      cluster,
      now,
      inFlight,
      lastStartedAt: this.lastStartedAt,
      waitForMs: config.waitForMs,
      round: this.context.rounds?.().find(({ trigger }) => trigger === config.name),
      covers: (collection) => covers(config, collection),
      wantedReplicas: (collection, shard, type) => this.context.countOverrides.wanted(collection, shard, type),
    };
  }

  check(context: CheckContext, running: boolean): void {
    const { type, parameters } = this.config;
    const surveyed = this.surveyed(context, running);
    const { state, countdowns, due, gauges } = type.check(parameters, this.state, { ...context, surveyed });
    this.logCountdowns(countdowns, due, context);
    this.state = state;
    this.countdowns = countdowns;
    this.gauges = gauges;
    if (running && this.config.type.finishesPlan) return;
    this.due = due;
    if (!due) this.attempt = undefined;
    else if (!this.attempt || !sameSubjects(due, this.attempt)) {
      const eventId = `${Math.floor(due.eventTime).toString(16)}T${this.context.newId()}`;
      this.attempt = { eventId, subjects: [...due.subjects], failures: 0, reasons: [] };
    }
  }

  /** What was found before a plan ran says nothing of the cluster after it. */
  private surveyed({ cluster, inFlight }: CheckContext, running: boolean): readonly string[] | undefined {
    const { config, context } = this;
    const survey = config.type.survey?.bind(config.type);
    if (!survey || running) return (this.survey = undefined);
    this.survey ??= new Survey(context, config.type.surveyRestMs?.(config.waitForMs));
    const includes = (collection: Collection) => watches(config, collection);
    void this.survey.repeatIfDue(() =>
      survey(config.parameters, { cluster, inFlight, includes, model: context.modelFor(cluster) }, this.state),
    );
    return this.survey.latest();
  }

  /** The due event, whether it is waiting, running or backing off. */
  event(): TriggerEvent | undefined {
    if (!this.due || !this.attempt) return undefined;
    const { name, type } = this.config;
    return { ...this.due, id: this.attempt.eventId, source: name, eventType: type.event.toUpperCase() };
  }

  /** When the first of its countdowns ends that is still running at `now`. */
  nextDueAt(now: Instant): Instant {
    return this.countdowns.reduce((first, { dueAt }) => (dueAt > now ? Math.min(first, dueAt) : first), Infinity);
  }

  get isRetry(): boolean {
    return this.attempt?.retryAt !== undefined;
  }

  isBackingOff(now: Instant): boolean {
    return (this.attempt?.retryAt ?? 0) > now;
  }

  /** What made the last attempt fail may be gone, as when a node has joined. */
  retrySoon(): void {
    if (this.attempt?.retryAt !== undefined) this.attempt = { ...this.attempt, failures: 0, retryAt: 0 };
  }

  /** `context` is that of the moment the event was planned: what came up since has not been dealt with. */
  settle(event: DueEvent, context: CheckContext): void {
    this.state = this.config.type.settle(this.config.parameters, this.state, event, context);
    this.due = this.attempt = this.survey = undefined;
  }

  /** Returns how long the event now waits before it is tried again. */
  backOff(reasons: readonly string[]): number {
    const failures = this.attempt?.failures ?? 0;
    const pauseMs = Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
    const retryAt = this.context.term.now() + pauseMs;
    const hidden = reasons.length - MOST_LISTED;
    const shown = reasons.slice(0, MOST_LISTED).map((reason) => reason.slice(0, LONGEST_REASON));
    const listed = hidden > 0 ? [...shown, `${hidden} more are in the log.`] : shown;
    this.attempt &&= { ...this.attempt, failures: failures + 1, retryAt, reasons: listed };
    return pauseMs;
  }

  async save(): Promise<void> {
    const { name, type } = this.config;
    if (this.problem) this.problem = await whySavedIsUnreadable(this.context.store, name, [type]);
    if (this.problem) return;
    const value = { event: type.event, state: this.state, attempt: this.attempt };
    if (isDeepStrictEqual(value, this.saved?.value)) return;
    const whole = savedFormat.encode(value);
    this.isOversized = !fitsRecord(whole);
    const text = this.isOversized ? savedFormat.encode({ event: type.event }) : whole;
    if (text !== this.saved?.text) {
      // A write whose reply is lost may have taken effect.
      this.saved = undefined;
      await this.context.term.write([TRIGGER_FOLDER, name], text);
    }
    this.saved = { text, value };
  }

  activity(underWay: 'running' | 'awaitingApproval' | undefined): TriggerActivity {
    const activity = {
      name: this.config.name,
      countdowns: this.countdowns.slice(0, MOST_LISTED),
      gauges: this.gauges?.slice(0, MOST_LISTED),
    };
    if (!this.due || !this.attempt) return activity;
    const { eventId: id, subjects, failures, retryAt, reasons } = this.attempt;
    const stage = underWay ?? (this.isBackingOff(this.context.term.now()) ? 'retrying' : 'queued');
    const current = {
      id,
      stage,
      subjects,
      eventTime: this.due.eventTime,
      failures,
      reasons,
      heldBy: this.heldBy,
    } as const;
    return { ...activity, current: stage === 'retrying' ? { ...current, retryAt } : current };
  }

  private logCountdowns(
    countdowns: readonly Countdown[],
    due: DueEvent | undefined,
    { cluster, now }: CheckContext,
  ): void {
    if ([...countdowns, ...this.countdowns].every(({ isScheduled }) => isScheduled)) return;
    let level: 'debug' | 'info' | undefined;
    const trigger = this.config.name;
    const tell = (words: string) =>
      this.context.log[(level ??= isIdleFor(this.config, cluster) ? 'debug' : 'info')]({ trigger }, words);
    const before = new Set(this.countdowns.map(({ subject }) => subject));
    for (const { subject, summary, dueAt } of countdowns) {
      if (!before.delete(subject)) tell(`${summary}. Trigger ${trigger} fires in ${spoken(dueAt - now)} if that lasts`);
    }
    for (const subject of before) {
      if (!due?.subjects.includes(subject))
        tell(`Trigger ${trigger} will not fire for ${subject}: the condition did not last`);
    }
  }
}

function sameSubjects(a: { subjects: readonly string[] }, b: { subjects: readonly string[] }): boolean {
  const known = new Set(b.subjects);
  return a.subjects.length === known.size && a.subjects.every((subject) => known.has(subject));
}
