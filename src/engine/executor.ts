import type { ChangeInFlight } from '../cluster/change.ts';
import { shardLabel, type Cluster, type Replica } from '../cluster/cluster.ts';
import type { ShardView, SplitRoom } from '../operations/observation.ts';
import { isReplicaChange, swapOf, type Operation, type OperationResult } from '../operations/operation.ts';
import { whyRefused } from '../placement/planner.ts';
import { pluginVeto } from '../placement/plugins/vetoes.ts';
import { URGENCIES } from '../triggers/trigger.ts';
import { Batch, type Ticket } from './batch.ts';
import { disclosed } from './disclosure.ts';
import { isRequest, Journal, type JournalRecord, type Origin } from './journal.ts';
import type { LeaderContext } from './leader-context.ts';
import { bytesWrittenBy, competitors, fits, loadOf, type Load } from './limits.ts';
import { OperationRun } from './operation-run.ts';
import { nodesForChildren } from './split-room.ts';

interface Running {
  readonly run: OperationRun;
  readonly load: Load;
  /** Resolves when the operation ends, or comes to hold. */
  readonly settled: Promise<OperationResult | undefined>;
}

/** Starts queued operations, most urgent first, one per shard and within the limits. */
export class Executor {
  private readonly journal: Journal;
  /** By shard label. */
  private readonly running = new Map<string, Running>();
  private readonly unreadable = new Map<string, string>();
  private readonly batches = new Map<Batch, Cluster['collections']>();

  constructor(private readonly context: LeaderContext) {
    this.journal = new Journal(context.store, context.term);
  }

  /** Takes over what the previous leader left in the journal. */
  async resume(): Promise<void> {
    const { records, unreadable } = await this.journal.read();
    for (const [label, problem] of unreadable) this.unreadable.set(label, problem);
    for (const record of records) void this.start(record, true);
  }

  /** `planned` is the cluster that the operations were planned on: they never apply to a later collection of the same name. */
  submit(origin: Origin, operations: readonly Operation[], planned: Cluster): Batch {
    if (this.context.dryRun) throw new Error('A dry run carries nothing out.');
    const batch = new Batch(origin, operations, this.context.newId);
    this.batches.set(batch, planned.collections);
    this.dispatch();
    return batch;
  }

  /** Notices what no ending operation reports: a picture that is ready again, a bad record that was deleted. */
  async tick(): Promise<void> {
    for (const label of this.unreadable.keys()) if (!(await this.journal.has(label))) this.unreadable.delete(label);
    this.dispatch();
  }

  runs(): OperationRun[] {
    return [...this.running.values()].map(({ run }) => run);
  }

  queued(): Operation[] {
    return [...this.batches.keys()].flatMap((batch) => [...batch.queued].map(({ operation }) => operation));
  }

  /** What each event or request still has running or waiting. */
  outstanding(): Map<string, { origin: Origin; operations: Operation[] }> {
    const byEvent = new Map<string, { origin: Origin; operations: Operation[] }>();
    const add = (origin: Origin, operation: Operation) => {
      const known = byEvent.get(origin.eventId) ?? { origin, operations: [] };
      byEvent.set(origin.eventId, known);
      known.operations.push(disclosed(operation));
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
    return [...this.unreadable.values()];
  }

  /** Resolves when the operations that the trigger has under way now have ended or come to hold. */
  async awaitTrigger(trigger: string): Promise<OperationResult[]> {
    // A split that is held over its children's check has taken place, and must not fail the trigger's every later event.
    const own = [...this.running.values()].filter(
      ({ run }) => run.origin.trigger === trigger && !(run.held && run.entry.phase === 'verifying'),
    );
    return (await Promise.all(own.map(({ settled }) => settled))).filter((result) => result !== undefined);
  }

  /** Like `awaitTrigger`, for one event or request. */
  async awaitEvent(eventId: string): Promise<OperationResult[]> {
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
    const { halted, cancelled } = this.context.restraints.ordersFor(batch.origin);
    if (cancelled) for (const ticket of batch.queued) batch.close(ticket, 'withdrawn', cancelled);
    if (halted) return;
    // A shard's operations keep the plan's order, even when a later one would fit first.
    const passedOver = new Set<string>();
    const lockedCollections = new Map(
      this.runs().flatMap((run) => (run.blocked?.wholeCollection ? [[run.entry.operation.collection, run]] : [])),
    );
    let loads = this.loads();
    for (const ticket of batch.queued) {
      if (competitors(urgency, loads).length >= limits.maxOperations) return;
      const label = shardLabel(ticket.operation);
      const locked = lockedCollections.get(ticket.operation.collection);
      const blockage = this.blockageOf(ticket.operation, batch.origin, locked);
      if (blockage) {
        batch.close(ticket, 'refused', blockage);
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

  private loads(): Load[] {
    return [...this.running.values()].filter(({ run }) => !run.held && !run.blocked).map(({ load }) => load);
  }

  /** `locked` is an operation that waits for the lock of the same collection. */
  private blockageOf(operation: Operation, origin: Origin, locked: OperationRun | undefined): string | undefined {
    const label = shardLabel(operation);
    const run = this.running.get(label)?.run;
    // A caller waits for a backup to end. A trigger gives up for now, so that it can see to other collections.
    const isPatient = isRequest(origin);
    if (locked?.held && !isPatient) return `an earlier operation is ${locked.note}`;
    if (run?.held && !(run.blocked && isPatient)) return `an earlier operation on the shard is on hold: ${run.note}`;
    // A split may take hours, and leaves other replicas than the plan knows.
    if (run?.entry.phase === 'splitting' && isReplicaChange(operation)) return 'the shard is being split';
    return this.unreadable.get(label);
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
    else batch.close(ticket, result.outcome, result.message, result.code);
    this.dispatch();
  }

  private start(record: JournalRecord, inherited: boolean): Running['settled'] {
    const { id, operation } = record.entry;
    const label = shardLabel(operation);
    let settle: (result: OperationResult | undefined) => void = () => undefined;
    const settled = new Promise<OperationResult | undefined>((resolve) => (settle = resolve));
    const run = new OperationRun(record, inherited, {
      ...this.context,
      journal: this.journal,
      placementRefusal: (asking, view) => this.placementRefusal(asking, view),
      deleteVeto: ({ change }) => change && this.deleteVeto(change),
      splitRoom: (asking, view, leader) => this.splitRoom(asking, view, leader),
      hasRoom: () => fits(load, this.loads(), this.context.limits),
      onHold: ({ note: message, blocked, entry }) => {
        if (!blocked)
          settle({ id, operation, outcome: 'failed', message, ...(entry.difference && { code: 'replicasDiffer' }) });
        else if (!isRequest(record.origin)) settle({ id, operation, outcome: 'running', message });
      },
    });
    const picture = this.context.source.picture();
    const load = loadOf(operation, record.origin.urgency, picture.ready ? picture.cluster : undefined);
    this.running.set(label, { run, load, settled });
    void run.run().then((result) => {
      this.running.delete(label);
      if (result) this.context.meter?.operationEnded(result);
      settle(result);
    });
    return settled;
  }

  private placementRefusal(asking: OperationRun, view: ShardView | undefined): string | undefined {
    const { change } = asking;
    if (!change) return undefined;
    const cluster = this.cluster();
    const isNewer = view && view.collection !== cluster.collections.get(view.collection.name);
    const collections = isNewer
      ? new Map(cluster.collections).set(view.collection.name, view.collection)
      : cluster.collections;
    const inFlight = this.changesBeside(asking);
    const fresh = { ...cluster, collections };
    const { operation } = asking.entry;
    const model = this.context.modelFor(fresh, { sharing: isReplicaChange(operation) && operation.sharing });
    const firstHalf = change.action === 'DELETEREPLICA' ? 'delete' : 'add';
    const request = { cluster: fresh, inFlight, model, together: this.swapPartners(asking) };
    return whyRefused(request, change) ?? pluginVeto(fresh, model, change, firstHalf);
  }

  /** Operations that are still being checked may yet be refused, and count once they have made their first call. */
  private changesBeside(asking: OperationRun): ChangeInFlight[] {
    return this.underWay()
      .filter((run) => run !== asking && run.hasStarted)
      .flatMap((run) => run.change ?? []);
  }

  private splitRoom(asking: OperationRun, view: ShardView, leader: Replica): SplitRoom {
    const cluster = this.cluster();
    const disk = cluster.readings.get(leader.node);
    const writers = [...this.running.values()]
      .filter(({ run, load }) => run !== asking && run.hasStarted && load.into === leader.node)
      .map(({ run }) => run.entry)
      .filter(({ phase }) => phase === 'checking' || phase === 'copying' || phase === 'splitting');
    return {
      indexBytes: disk?.cores.get(leader.core)?.indexBytes,
      freeDiskBytes: disk?.freeDiskBytes,
      promisedBytes: writers.reduce((sum, { operation }) => sum + bytesWrittenBy(operation, cluster), 0),
      admittedNodes: nodesForChildren(cluster, view, leader, this.changesBeside(asking), this.context.modelFor),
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

  private deleteVeto(change: ChangeInFlight): string | undefined {
    const cluster = this.cluster();
    return pluginVeto(cluster, this.context.modelFor(cluster), change, 'delete');
  }

  private cluster(): Cluster {
    const picture = this.context.source.picture();
    if (!picture.ready) throw new Error(picture.reason);
    return picture.cluster;
  }
}
