import type { ChangeInFlight } from '../../cluster/change.ts';
import { shardLabel, type Cluster } from '../../cluster/cluster.ts';
import type { Controls } from '../../operations/controls.ts';
import { withoutSecrets } from '../../operations/kinds.ts';
import {
  isPlanned,
  isPlannedResult,
  isReplicaChange,
  swapOf,
  type AnyOperation,
  type AnyResult,
  type Operation,
} from '../../operations/operation.ts';
import { URGENCIES } from '../../triggers/trigger.ts';
import type { LeaderContext } from '../leader-context.ts';
import { Batch, type Ticket } from './batch.ts';
import type { Surroundings } from './costly-facts.ts';
import { isRequest, Journal, type JournalRecord, type Origin } from './journal.ts';
import { competitors, fits, loadOf, type Load } from './limits.ts';
import { OperationRun } from './operation-run.ts';

/** The collections that operations were planned on. They never apply to a later one of the same name. */
export interface Planned {
  readonly collections: ReadonlyMap<string, { readonly id: string }>;
}

interface Running {
  readonly run: OperationRun;
  readonly load: Load;
  /** Resolves when the operation ends, or comes to hold. */
  readonly settled: Promise<AnyResult | undefined>;
}

/** Starts queued operations, most urgent first, one per shard and within the limits. */
export class Executor {
  private readonly journal: Journal;
  /** By shard label. */
  private readonly running = new Map<string, Running>();
  /** By request id: why its operations are to stop. */
  private readonly calledOff = new Map<string, string>();
  /** By request id. An inherited rescue may end before its request is taken up, and the cluster's state cannot tell how. */
  private readonly endedRescues = new Map<string, AnyResult>();
  private readonly batches = new Map<Batch, Planned['collections']>();

  constructor(private readonly context: LeaderContext) {
    this.journal = new Journal(context.store, context.term);
  }

  /** Takes over what the previous leader left in the journal. */
  async resume(): Promise<void> {
    const records = await this.journal.read();
    for (const record of records) void this.start(record, true);
  }

  submit(origin: Origin, operations: readonly AnyOperation[], planned: Planned): Batch {
    if (this.context.dryRun) throw new Error('A dry run carries nothing out.');
    const batch = new Batch(origin, operations, this.context.newId);
    this.batches.set(batch, planned.collections);
    this.dispatch();
    return batch;
  }

  /** Notices what no ending operation reports: a picture that is ready again, a bad record that was put right. */
  async tick(): Promise<void> {
    this.dispatch();
    for (const record of await this.journal.readMended()) void this.start(record, true);
  }

  runs(): OperationRun[] {
    return [...this.running.values()].map(({ run }) => run);
  }

  queued(): Operation[] {
    return [...this.batches.keys()].flatMap((batch) =>
      [...batch.queued].map(({ operation }) => operation).filter(isPlanned),
    );
  }

  /** What each event or request still has running or waiting. */
  outstanding(): Map<string, { origin: Origin; operations: Operation[] }> {
    const byEvent = new Map<string, { origin: Origin; operations: Operation[] }>();
    const add = (origin: Origin, operation: AnyOperation) => {
      if (!isPlanned(operation)) return;
      const known = byEvent.get(origin.eventId) ?? { origin, operations: [] };
      byEvent.set(origin.eventId, known);
      known.operations.push(withoutSecrets(operation));
    };
    for (const { origin, entry } of this.runs()) add(origin, entry.operation);
    for (const { origin, queued } of this.batches.keys()) for (const { operation } of queued) add(origin, operation);
    return byEvent;
  }

  /** What plans have to count as done. An operation that is being undone will leave the layout as it found it. */
  inFlight(): ChangeInFlight[] {
    return [...this.underWay().flatMap((run) => run.change ?? []), ...this.queued().filter(isReplicaChange)];
  }

  abandonedCores(): string[] {
    return this.runs().flatMap(({ entry }) => (entry.phase === 'undoing' ? (entry.core ?? []) : []));
  }

  problems(): string[] {
    return this.journal.unreadable.problems();
  }

  /** Resolves when the operations that the trigger has under way now have ended or come to hold. */
  async awaitTrigger(trigger: string): Promise<AnyResult[]> {
    // A split that is held over its children's check has taken place, and must not fail the trigger's every later event.
    const own = [...this.running.values()].filter(
      ({ run }) => run.origin.trigger === trigger && !(run.held && run.entry.phase === 'verifying'),
    );
    return (await Promise.all(own.map(({ settled }) => settled))).filter((result) => result !== undefined);
  }

  /** Starts no more of the request's operations, and stops those that can still be stopped, until `forget`. */
  callOff(eventId: string, why: string): void {
    this.calledOff.set(eventId, why);
    this.dispatch();
  }

  forget(eventId: string): void {
    this.calledOff.delete(eventId);
    this.endedRescues.delete(eventId);
  }

  /** Whether an operation of the request's present plan has called Solr. */
  hasActedFor(eventId: string): boolean {
    const hasEnded = ({ origin, tickets }: Batch) => origin.eventId === eventId && tickets.some(({ result }) => result);
    const runs = this.runs().filter(({ origin }) => origin.eventId === eventId);
    return runs.some(({ hasStarted }) => hasStarted) || [...this.batches.keys()].some(hasEnded);
  }

  /** Why the request's next operation has not started, if one waits. */
  whyQueued(eventId: string): string | undefined {
    const batch = [...this.batches.keys()].find(({ origin, queued }) => origin.eventId === eventId && queued.size > 0);
    const [{ operation } = {}] = batch?.queued ?? [];
    if (!batch || !operation) return undefined;
    const { halted } = this.controlsFor(batch.origin);
    const ahead = this.running.get(shardLabel(operation))?.run ?? this.lockedCollections().get(operation.collection);
    if (halted) return `waiting, since ${halted}`;
    return ahead
      ? `waiting for an earlier operation (${ahead.note})`
      : 'waiting for other operations to end, under the limits';
  }

  /** Like `awaitTrigger`, for one event or request. */
  async awaitEvent(eventId: string): Promise<AnyResult[]> {
    const ended = this.endedRescues.get(eventId);
    if (ended) return [ended];
    const own = [...this.running.values()].filter(({ run }) => run.origin.eventId === eventId);
    return (await Promise.all(own.map(({ settled }) => settled))).filter((result) => result !== undefined);
  }

  private underWay(): OperationRun[] {
    return this.runs().filter(({ entry }) => entry.phase !== 'undoing');
  }

  private dispatch(): void {
    for (const batch of this.batches.keys()) if (batch.isOver) this.batches.delete(batch);
    const picture = this.context.source.picture();
    if (!picture.ready || !this.context.term.isCurrent()) return;
    const rank = ({ origin }: Batch) => URGENCIES.indexOf(origin.urgency);
    const inOrder = [...this.batches.keys()].sort((a, b) => rank(a) - rank(b) || a.startedCount - b.startedCount);
    for (const batch of inOrder) this.dispatchFrom(batch, picture.cluster);
  }

  private dispatchFrom(batch: Batch, cluster: Cluster): void {
    const { limits } = this.context;
    const { urgency } = batch.origin;
    const [first] = batch.queued;
    // A call about a whole collection copies nothing itself, so the limits are not for it. It heeds orders on its own.
    if (first?.operation.action === 'CALL') {
      const label = shardLabel(first.operation);
      const problem = this.journal.unreadable.reasonFor(label);
      const obstacle = problem ?? (this.running.has(label) ? this.calledOff.get(batch.origin.eventId) : undefined);
      if (obstacle) batch.close(first, 'refused', obstacle, { code: 'shardBusy' });
      else if (!this.running.has(label)) void this.startTicket(batch, first);
      return;
    }
    const { halted, cancelled } = this.controlsFor(batch.origin);
    if (cancelled) for (const ticket of batch.queued) batch.close(ticket, 'withdrawn', cancelled);
    if (halted) return;
    // A shard's operations keep the plan's order, even when a later one would fit first.
    const passedOver = new Set<string>();
    const lockedCollections = this.lockedCollections();
    let loads = this.loads();
    for (const ticket of batch.queued) {
      if (competitors(urgency, loads).length >= limits.maxOperations) return;
      const label = shardLabel(ticket.operation);
      const locked = lockedCollections.get(ticket.operation.collection);
      const ahead = this.running.get(label)?.run;
      // A leader may wait for ever for a quiet moment, and must not keep its shard from a repair meanwhile.
      if (ahead?.blocked && ahead.entry.operation.action === 'MOVELEADER' && ticket.operation.action !== 'MOVELEADER') {
        ahead.givesWay = 'it gave way to another operation on the shard';
        passedOver.add(label);
        continue;
      }
      const blockage = this.blockageOf(ticket.operation, batch.origin, locked);
      if (blockage) {
        batch.close(ticket, 'refused', blockage, { code: 'shardBusy' });
        continue;
      }
      const isItsTurn =
        !locked && !this.running.has(label) && !passedOver.has(label) && (!ticket.inTurn || batch.isFirst(ticket));
      if (isItsTurn && fits(loadOf(ticket.operation, urgency, cluster), loads, limits)) {
        void this.startTicket(batch, ticket);
        loads = this.loads();
      } else {
        passedOver.add(label);
      }
    }
  }

  private controlsFor(origin: Origin): Controls {
    const orders = this.context.pauseAndBrake.controlsFor(origin);
    return { ...orders, cancelled: orders.cancelled ?? this.calledOff.get(origin.eventId) };
  }

  /** By collection: an operation that waits for its lock. */
  private lockedCollections(): Map<string, OperationRun> {
    const waiting = this.runs().filter(({ blocked }) => blocked?.wholeCollection);
    return new Map(waiting.map((run) => [run.entry.operation.collection, run]));
  }

  private loads(): Load[] {
    return [...this.running.values()]
      .filter(({ run }) => !run.held && !run.blocked && isPlanned(run.entry.operation))
      .map(({ load }) => load);
  }

  /** `locked` is an operation that waits for the lock of the same collection. */
  private blockageOf(operation: AnyOperation, origin: Origin, locked: OperationRun | undefined): string | undefined {
    const label = shardLabel(operation);
    const run = this.running.get(label)?.run;
    // A caller waits for a backup to end. A trigger gives up for now, so that it can see to other collections.
    const isPatient = isRequest(origin);
    if (locked?.held && !isPatient) return `an earlier operation is ${locked.note}`;
    if (run?.held && !(run.blocked && isPatient)) return `an earlier operation on the shard is on hold: ${run.note}`;
    // A split may take hours, and leaves other replicas than the plan knows.
    if (run?.entry.phase === 'splitting' && isReplicaChange(operation)) return 'the shard is being split';
    return this.journal.unreadable.reasonFor(label);
  }

  private async startTicket(batch: Batch, ticket: Ticket): Promise<void> {
    const { id, operation } = ticket;
    const collectionId = this.batches.get(batch)?.get(operation.collection)?.id ?? '';
    const wasFirst = batch.isFirst(ticket);
    batch.queued.delete(ticket);
    const entry = { id, operation, collectionId, startedAt: this.context.term.now(), phase: 'checking' as const };
    const result = await this.start({ origin: batch.origin, entry }, false);
    if (!result) batch.withdraw('this instance is no longer the leader');
    else if (result.outcome === 'refused' && !wasFirst && !ticket.result && !batch.hasSwapStarted(ticket))
      batch.requeue(ticket);
    else batch.close(ticket, result.outcome, result.message, result);
    this.dispatch();
  }

  private start(record: JournalRecord, inherited: boolean): Running['settled'] {
    const { id, operation } = record.entry;
    const label = shardLabel(operation);
    let settle: (result: AnyResult | undefined) => void = () => undefined;
    const settled = new Promise<AnyResult | undefined>((resolve) => (settle = resolve));
    const run = new OperationRun(record, inherited, {
      ...this.context,
      journal: this.journal,
      surroundings: (asking) => this.surroundings(asking),
      controlsFor: (origin) => this.controlsFor(origin),
      hasRoom: () => !isPlanned(operation) || fits(load, this.loads(), this.context.limits),
      onHold: ({ note: message, blocked, entry }) => {
        if (!blocked)
          settle({ id, operation, outcome: 'failed', message, ...(entry.difference && { code: 'replicasDiffer' }) });
        else if (!isRequest(record.origin)) settle({ id, operation, outcome: 'running', message });
      },
    });
    const load = loadOf(operation, record.origin.urgency, this.context.source.picture().cluster);
    this.running.set(label, { run, load, settled });
    void run.run().then((result) => {
      this.running.delete(label);
      if (result && isPlannedResult(result)) this.context.meter?.operationEnded(result);
      if (result && inherited && operation.action === 'RESCUESHARD')
        this.endedRescues.set(record.origin.eventId, result);
      settle(result);
      // An inherited operation has no ticket whose end would start the next.
      if (inherited) this.dispatch();
    });
    return settled;
  }

  /** Operations that are still being checked may yet be refused, and count once they have made their first call. */
  private surroundings(asking: OperationRun): Surroundings {
    const picture = this.context.source.picture();
    if (!picture.ready) throw new Error(picture.reason);
    const { cluster } = picture;
    const others = this.underWay().filter((run) => run !== asking && run.hasStarted);
    const loads = () =>
      others
        .filter(({ entry: { phase } }) => phase === 'copying' || phase === 'splitting')
        .map(({ entry, origin }) => loadOf(entry.operation, origin.urgency, cluster));
    return {
      cluster,
      modelFor: this.context.modelFor,
      change: asking.change,
      inFlight: others.flatMap((run) => run.change ?? []),
      together: this.swapPartners(asking),
      promisedBytes: (node) => loads().reduce((sum, { into, bytes = 0 }) => sum + (into === node ? bytes : 0), 0),
    };
  }

  /** The rest of the operation's swap, whether it waits, runs or is done. */
  private swapPartners({ entry }: OperationRun): ChangeInFlight[] {
    const swap = swapOf(entry.operation);
    if (swap === undefined) return [];
    const tickets = [...this.batches.keys()].find((batch) => batch.tickets.some(({ id }) => id === entry.id))?.tickets;
    return (tickets ?? [])
      .filter(({ id, operation }) => id !== entry.id && swapOf(operation) === swap)
      .map(({ id, operation }) => this.runs().find((run) => run.entry.id === id)?.change ?? operation)
      .filter(isReplicaChange);
  }
}
