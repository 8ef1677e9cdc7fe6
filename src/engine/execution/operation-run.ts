import type { ChangeInFlight } from '../../cluster/change.ts';
import { findShard, shardLabel, type Instant, type Replica } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import { spoken, tryingAgain } from '../../lib/words.ts';
import { underControls, type Controls } from '../../operations/controls.ts';
import { asyncCallsOf, type Entry } from '../../operations/entry.ts';
import { describeOperation, nextStep, withoutSecrets } from '../../operations/kinds.ts';
import { underLocks } from '../../operations/locks.ts';
import type { Observation } from '../../operations/observation.ts';
import { isPlanned, isReplicaChange, type AnyResult } from '../../operations/operation.ts';
import { callsSolr, wait, type Step } from '../../operations/step.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import type { OperationActivity } from '../../responses/activity.ts';
import type { PauseAndBrake } from '../control/pause-and-brake.ts';
import { CommitRelay } from './commit-relay.ts';
import { workOut, type Surroundings } from './costly-facts.ts';
import { refreshDisk } from './disk-readings.ts';
import { isRequest, type Journal, type JournalRecord, type Origin } from './journal.ts';
import { Observer, type ObserverOptions } from './observer.ts';
import type { ReplicaCountOverrides } from './replica-count-overrides.ts';

const CHECKING = 'checking that it is safe';
const POLL_MS = 500;
/** A caller is waiting, and most calls about a whole collection end within a second. */
const CALL_POLL_MS = 150;
/** A copy that has run for a while is not about to end, and is looked at less often. */
const SLOW_POLL_MS = 1000;
const SLOW_POLL_AFTER_MS = 10_000;
/** For a copy that has run for a minute. An endangered one is still seen long before it takes the lead, after 180 s. */
const LONG_COPY = { afterMs: 60_000, pollMs: 5000 };
/** Most of Solr's locks are held for seconds. A longer wait is reported, and no trigger waits for it. */
const LONG_BLOCKED_MS = 60_000;
/** Safety rule 10: a step is dropped if writing it to the journal took longer than this. */
const CHECK_HOLDS_FOR_MS = 5000;
/** A call that fails is tried again after a pause, and its error is still the news until then. */
const ERROR_SHOWN_FOR_MS = 15_000;

export interface OperationRunOptions extends ObserverOptions {
  readonly journal: Journal;
  readonly countOverrides: ReplicaCountOverrides;
  readonly pauseAndBrake: PauseAndBrake;
  readonly clock: Clock;
  readonly log: Log;
  controlsFor(origin: Origin): Controls;
  surroundings(run: OperationRun): Surroundings;
  /** Whether the limits let the run take its place again, after it gave that up. */
  hasRoom(run: OperationRun): boolean;
  /** The run came to hold, with no end in sight. */
  onHold(run: OperationRun): void;
}

/** Drives one operation to its end: observe, decide, write the journal, call Solr. */
export class OperationRun {
  readonly origin: Origin;
  entry: Entry;
  note = CHECKING;
  /** It cannot go on, and no end is in sight. */
  held = false;
  /** Set while it waits for something that is not ours. */
  blocked: { readonly since: Instant; readonly wholeCollection: boolean } | undefined;
  /** It has passed its checks, so the checks of other operations have to count it. */
  hasStarted: boolean;
  /** Why it is to stop, for the sake of another operation on its shard. */
  givesWay: string | undefined;
  private readonly observer: Observer;
  private readonly log: Log;
  private readonly commitRelay: CommitRelay;
  private journaled: boolean;
  /** False once a call may be on its way without our knowing. Its id then stays in Solr, which refuses the late twin. */
  private mayForgetRequests: boolean;
  private lastError: string | undefined;
  private lastErrorAt: Instant = 0;

  constructor(
    { origin, entry }: JournalRecord,
    private readonly inherited: boolean,
    private readonly options: OperationRunOptions,
  ) {
    this.origin = origin;
    this.entry = entry;
    this.observer = new Observer(options);
    this.log = options.log.child({ trigger: origin.trigger, eventId: origin.eventId, operationId: entry.id });
    this.commitRelay = new CommitRelay(options.solr, this.log);
    this.hasStarted = entry.phase !== 'checking';
    this.journaled = inherited;
    // The id of a request's call stays taken, since that is what keeps a later leader from running it again.
    this.mayForgetRequests = !inherited && isPlanned(entry.operation);
  }

  /** Undefined for an operation on a whole shard. */
  get change(): ChangeInFlight | undefined {
    const { operation, core } = this.entry;
    return isReplicaChange(operation) ? { ...operation, core } : undefined;
  }

  private get subject(): string {
    const { operation } = this.entry;
    return isPlanned(operation) ? shardLabel(operation) : operation.collection;
  }

  /** What it is doing or waiting for, with the error that it keeps meeting, if any. */
  get news(): string {
    return this.lastError === undefined ? this.note : `${this.note}: ${tryingAgain(this.lastError)}`;
  }

  /** Undefined for a call about a whole collection, which status shows with its request. */
  activity(): OperationActivity | undefined {
    const { id, operation, phase, core, startedAt, difference, caveats } = this.entry;
    if (!isPlanned(operation) || phase === 'calling') return undefined;
    const { trigger, eventId } = this.origin;
    return {
      id,
      trigger,
      eventId,
      operation: withoutSecrets(operation),
      phase,
      core,
      startedAt,
      note: this.news,
      held: this.held,
      blocked: this.blocked && true,
      difference: this.held ? difference : undefined,
      caveats,
      copy: this.observer.copy,
    };
  }

  /** Resolves to undefined when the term ends first: the journal leaves the rest to the next leader. */
  async run(): Promise<AnyResult | undefined> {
    const { term, clock } = this.options;
    const { operation } = this.entry;
    const opening = this.inherited ? 'Taking over from the previous leader:' : 'Starting to';
    this.log.info(
      { operation: withoutSecrets(operation) },
      `${opening} ${describeOperation(operation)}. Reason: ${operation.reason}`,
    );

    while (term.isCurrent()) {
      const step = await this.takeStep().catch((error: unknown) => this.noteError(error));
      if (step?.kind === 'finish') return this.report(step);
      if (step?.kind === 'advance') continue;
      const pause = clock.sleep(this.pollMs(), term.ended);
      await Promise.race([pause, this.observer.comparing ?? pause]);
    }
    return undefined;
  }

  private pollMs(): number {
    const { operation, phase, complete, startedAt } = this.entry;
    const age = this.options.term.now() - startedAt;
    if (age >= LONG_COPY.afterMs && phase === 'copying' && !complete && !this.lastError) return LONG_COPY.pollMs;
    return age >= SLOW_POLL_AFTER_MS ? SLOW_POLL_MS : isPlanned(operation) ? POLL_MS : CALL_POLL_MS;
  }

  private async takeStep(): Promise<Step> {
    const { journal } = this.options;
    if (!this.journaled) {
      // A write also brings our ZooKeeper server up to date, so the reads that follow it are not stale.
      await journal.write({ origin: this.origin, entry: this.entry });
      this.journaled = true;
    }
    const { operation, phase } = this.entry;
    if (phase === 'checking' && !this.blocked) await refreshDisk(this.options.source, operation);

    const seen = await this.observer.observe(this.entry);
    // Not awaited: a slow commit must not delay the rescue of a shard.
    if (this.options.term.isCurrent()) void this.commitRelay.follow(this.entry, seen.view, seen.now);
    const wanted = this.choose({
      ...seen,
      isRequested: isRequest(this.origin),
      trust: this.options.pauseAndBrake.trustFor(this.entry.id),
    });
    const orders = this.options.controlsFor(this.origin);
    const controls = { ...orders, cancelled: orders.cancelled ?? this.givesWay };
    const step = this.afterBlock(
      underControls(this.entry, underLocks(this.entry, this.onceShown(wanted), seen.tasks), controls),
    );
    if ('entry' in step) {
      this.hasStarted ||= step.entry.phase !== 'checking';
      const isDelete = step.kind === 'unload' || step.kind === 'call';
      if (isDelete && operation.action === 'DELETEREPLICA' && !operation.toBeReplaced && seen.view) {
        await this.options.countOverrides.noteDelete(seen.view, operation.replica, operation.type);
      }
      await journal.write({ origin: this.origin, entry: step.entry });
      this.entry = step.entry;
    }
    if (step.kind === 'finish') await journal.remove(operation);
    else this.announce(step);
    if ('compare' in step && step.compare) this.observer.compare(step.compare);
    if (step.kind === 'blocked' || this.entry.difference) this.observer.restartStallClock();
    await this.callSolr(step, seen.now);
    if (step.kind !== 'wait' || seen.now - this.lastErrorAt > ERROR_SHOWN_FOR_MS) this.lastError = undefined;
    return step;
  }

  private choose(seen: Observation): Step {
    const step = nextStep(this.entry, seen);
    if (step.kind !== 'ask') return step;
    return this.choose({ ...seen, ...workOut(step.fact, seen.view, this.options.surroundings(this)) });
  }

  /** The next operation is judged on the picture, which trails ZooKeeper by a moment, and must not count what is gone. */
  private onceShown(step: Step): Step {
    const [{ operation }, picture] = [this.entry, this.options.source.picture()];
    if (step.kind !== 'finish' || step.outcome !== 'succeeded' || !picture.ready) return step;
    const isStale = ({ name, leader }: Replica) =>
      operation.action === 'MOVELEADER'
        ? name === operation.successor && !leader
        : 'sourceNode' in operation && name === operation.replica;
    return findShard(picture.cluster, operation)?.replicas.some(isStale) ? wait(this.note) : step;
  }

  /** Others may have taken the operation's place, and the disks may have filled, while it waited to make its first call. */
  private afterBlock(step: Step): Step {
    if (!this.blocked || this.entry.phase !== 'checking' || !callsSolr(step)) return step;
    return this.options.hasRoom(this)
      ? wait(CHECKING)
      : { kind: 'blocked', note: 'waiting for other operations to end' };
  }

  private async callSolr(step: Step, checkedAt: Instant): Promise<void> {
    const { solr, term } = this.options;
    const mayAct = () => term.isCurrent() && term.now() - checkedAt < CHECK_HOLDS_FOR_MS;
    // A step that is dropped here looks like a call that was lost, and is checked and taken again.
    if (callsSolr(step) && !mayAct()) return;
    if (step.kind === 'unload') for (const replica of step.replicas) if (mayAct()) await solr.unloadCore(replica);
    if (step.kind === 'recover') for (const replica of step.replicas) await solr.requestRecovery(replica);
    if (step.kind === 'handOver') await solr.handOverLead(step.replica, step.succession);
    if (step.kind === 'joinElection') await solr.joinElection(step.replica);
    if (step.kind === 'forceLeader') await solr.forceLeader(step.replica);
    if (step.kind === 'restoreCore') await solr.restoreCore(step.replica, step.backup, step.requestId);
    if (step.kind === 'setProperties') await solr.setReplicaProperties(step.replica, step.properties);
    if (step.kind === 'call') {
      this.observer.calls.noteSent(step.requestId);
      const submission = await solr.submit(step.call, step.requestId).catch((error: unknown) => {
        this.mayForgetRequests = false;
        throw error;
      });
      if (!submission.accepted) this.observer.calls.noteSent(step.requestId, { state: 'failed', ...submission });
    }
    if (step.kind === 'finish' && this.mayForgetRequests && term.isCurrent()) {
      // Solr evicts old statuses by itself, so one that stays behind does no harm.
      for (const { id } of asyncCallsOf(this.entry)) solr.forgetRequest(id).catch(() => undefined);
    }
  }

  private announce(step: Step): void {
    const { kind, note } = step;
    const [wasHeld, now] = [this.held, this.options.term.now()];
    const since = this.blocked?.since ?? now;
    this.blocked = kind === 'blocked' ? { since, wholeCollection: step.wholeCollection ?? false } : undefined;
    const isStillDiffering = wasHeld && this.entry.difference !== undefined;
    this.held = kind === 'hold' || isStillDiffering || (kind === 'blocked' && now - since >= LONG_BLOCKED_MS);
    // Under indexing, the counts of two differing replicas change at every look.
    const gist = (words: string) => (isStillDiffering ? words.replace(/\d+ document/g, '') : words);
    const isNew = gist(note) !== gist(this.note) || (this.held && !wasHeld);
    this.note = note;
    if (isNew) {
      const level =
        this.held && !this.blocked ? 'error' : this.held || this.entry.phase === 'undoing' ? 'warn' : 'info';
      this.log[level]({ phase: this.entry.phase }, `${this.subject}: ${note}`);
    }
    if (this.held && (kind === 'hold' || kind === 'blocked')) this.options.onHold(this);
  }

  private noteError(error: unknown): undefined {
    const message = messageOf(error);
    if (message !== this.lastError && this.options.term.isCurrent()) {
      this.log.warn({}, `${this.subject}: ${tryingAgain(message)}`);
    }
    [this.lastError, this.lastErrorAt] = [message, this.options.term.now()];
    return undefined;
  }

  private report({ outcome, note, code, httpStatus }: Extract<Step, { kind: 'finish' }>): AnyResult {
    const { id, operation, startedAt, caveats = [] } = this.entry;
    const what = describeOperation(operation);
    const notes = caveats.map((caveat) => `. Note that ${caveat}`).join('');
    const took = spoken(this.options.term.now() - startedAt);
    if (outcome === 'succeeded') this.log.info({ outcome }, `Done in ${took}: ${what}${notes}`);
    else if (outcome === 'needless') this.log.info({ outcome }, `No need to ${what}: ${note}`);
    else this.log.warn({ outcome }, `${outcome === 'refused' ? 'Will not' : 'Could not'} ${what}: ${note}`);
    return {
      id,
      operation,
      outcome,
      message: `${note}${notes}`,
      ...(code && { code }),
      ...(httpStatus && { httpStatus }),
    };
  }
}
