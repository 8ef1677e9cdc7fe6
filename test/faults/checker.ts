import { shardLabel, type Replica } from '../../src/cluster/cluster.ts';
import type { Control } from '../../src/engine/control/control.ts';
import type { NodeOrders } from '../../src/engine/control/node-orders.ts';
import type { JournalRecord } from '../../src/engine/execution/journal.ts';
import { asyncCallsOf, type Entry } from '../../src/operations/entry.ts';
import type { ShardView, SolrCall } from '../../src/operations/observation.ts';
import type { Succession } from '../../src/operations/step.ts';
import type { ClusterSource } from '../../src/ports/cluster-source.ts';
import type { Solr } from '../../src/ports/solr.ts';
import type { ModelPorts } from '../../src/simulator/instance.ts';
import type { ModelReplica } from '../../src/simulator/solr/parts.ts';
import { judgeEvidence, judgeMoment } from './document-rules.ts';
import { sampleOf, Standing, type Evidence } from './evidence.ts';
import { judgeTarget } from './placement-rules.ts';
import { RequestChecker } from './request-rules.ts';
import { GrantChecker } from './restarts.ts';
import { judgeJoin, judgeRebuild, judgeRescue } from './rescues.ts';
import { judgeAdd, judgeCommit, judgeDelete, judgeShardDelete, judgeSuccessor } from './rules.ts';
import type { World } from './world.ts';

/** An undisturbed daemon must remove an endangered copy well within this. */
const RESCUE_MS = 60_000;
/** The network may delay a call for almost this long. */
const LATEST_EFFECT_MS = 30_000;
/** A read of the queue may end later than the read of the shard, and a journal write follows both. */
const LONGEST_CHECK_MS = 8500;
/** A call about a whole collection reads no shard. */
const NO_EVIDENCE: Evidence = { view: undefined, samples: [] };

/** Stands between every engine and its ports, and judges each call to Solr by the safety rules. */
export class Checker {
  readonly broken: string[] = [];
  readonly requests: RequestChecker;
  private readonly grants: GrantChecker;
  calls = 0;
  /** By shard label, as stored now. */
  readonly journal = new Map<string, Entry>();
  /** By shard label, as last stored. An instance that has lost the lead without knowing it may still act on that. */
  private readonly stored = new Map<string, Entry>();
  /** By request id and by core name: the entry that was stored for it. */
  private readonly announced = new Map<string, Entry>();
  /** By core: when a daemon last sent a call that erases it. */
  private readonly doomedAt = new Map<string, number>();
  /** By operation: the replicas that an operator has said are right. */
  private readonly trusted = new Map<string, string[]>();
  /** The operations that were so at the last look. */
  private queuedBehindBackup = new Set<string>();
  private readonly standing: Record<'drains' | 'rules' | 'halts', Standing>;

  constructor(private readonly world: World) {
    this.standing = { drains: new Standing(world), rules: new Standing(world), halts: new Standing(world) };
    this.requests = new RequestChecker(world, (words) => this.fail(words));
    this.grants = new GrantChecker(world);
    const { store } = world.ensemble;
    const [put, remove] = [store.put.bind(store), store.remove.bind(store)];
    store.put = (path, text) => {
      put(path, text);
      if (path[0] === 'journal') this.noteEntry(JSON.parse(text).value as JournalRecord);
      else if (path[0] === 'requests') this.requests.noteRecord(path, JSON.parse(text).value);
      else if (path[0] === 'restarts') this.failIf(this.grants.judge(JSON.parse(text).value));
      else if (['nodes', 'config', 'control'].includes(path[0] ?? '')) this.noteOrders();
    };
    store.remove = (path) => {
      remove(path);
      if (path[0] === 'journal') this.journal.delete(path[1] ?? '');
    };
    world.cloud.state.watch(() => queueMicrotask(() => this.noteHalts()));
    world.clock.every(RESCUE_MS / 3, () => this.judgeElections());
    world.clock.every(RESCUE_MS / 3, () => this.judgeWaits());
    world.cloud.onUnload = (replica) => this.judgeErasure(replica);
  }

  intercept({ source, solr, election }: ModelPorts): Partial<ModelPorts> {
    const reads = new Map<string, Evidence>();
    const readShard: ClusterSource['readShard'] = async (ref) => {
      const before = sampleOf(this.world, ref.collection);
      const view = await source.readShard(ref);
      const earlier = reads.get(shardLabel(ref))?.samples.slice(-2) ?? [];
      const evidence = { view, samples: [...earlier, before, sampleOf(this.world, ref.collection)] };
      reads.set(shardLabel(ref), evidence);
      this.grants.noteRead(shardLabel(ref), evidence);
      return view;
    };
    const judge = (
      what: object,
      entry: Entry | undefined,
      rule: (entry: Entry, evidence: Evidence) => string | undefined,
    ) => {
      this.calls++;
      const evidence =
        entry?.operation.action === 'CALL' ? NO_EVIDENCE : entry && reads.get(shardLabel(entry.operation));
      const verdict = !election.term()
        ? 'rule 6: the instance does not lead'
        : !entry || !evidence
          ? 'rule 6: the journal does not have it'
          : (rule(entry, evidence) ?? this.requests.judgeTiming(entry));
      if (verdict) this.fail(`${verdict}: ${JSON.stringify(what)}`);
    };
    /** The stored entry of the replica's shard, if it announces this kind of call. */
    const entryOf = (replica: Replica, announces: (entry: Entry) => unknown) => {
      const entry = this.stored.get(shardLabel(replica));
      return entry && announces(entry) ? entry : undefined;
    };
    const judgeOnShard = (
      what: object,
      entry: Entry | undefined,
      rule: (entry: Entry, view: ShardView, evidence: Evidence) => string | undefined,
    ) =>
      judge(what, entry, (stored, evidence) => {
        const halt = this.haltFor(stored, evidence);
        if (evidence.view?.collection.id !== stored.collectionId) return 'rule 7: it is another collection';
        return halt ? `rule 8: ${halt}` : rule(stored, evidence.view, evidence);
      });
    const asRescue = (entry: Entry, view: ShardView) => judgeRescue(entry, view, this.requests.owns(entry));
    const watched: Partial<Solr> = {
      joinElection: (replica) => {
        judgeOnShard(
          { join: replica.core },
          entryOf(replica, ({ joins }) => joins),
          (_entry, view) => judgeJoin(view, replica),
        );
        return solr.joinElection(replica);
      },
      forceLeader: (replica) => {
        judgeOnShard(
          { force: replica.core },
          entryOf(replica, ({ rescue }) => rescue?.forced),
          asRescue,
        );
        return solr.forceLeader(replica);
      },
      restoreCore: (replica, backup, id) => {
        judgeOnShard(
          { restore: replica.core },
          entryOf(replica, ({ core, rescue }) => core === replica.core && rescue?.restore),
          asRescue,
        );
        return solr.restoreCore(replica, backup, id);
      },
      submit: (call, id) => {
        judge(call, this.announced.get(id), (entry, evidence) => this.judgeCall(call, entry, evidence));
        if (call.action === 'DELETEREPLICA' || (call.action === 'DELETESHARD' && call.keepFiles))
          for (const replica of this.world.cloud.state.shard(call)?.replicas ?? [])
            if (!('replica' in call) || replica.name === call.replica) this.doom(replica, !call.keepFiles);
        this.world.beforeSubmit?.(call.collection);
        return solr.submit(call, id);
      },
      unloadCore: (replica) => {
        const { collection, shard, name, core } = replica;
        const stored = entryOf(replica, (entry) => (core === entry.core ? entry.unloadedAt : entry.sourceUnload));
        const call: SolrCall =
          stored?.operation.action === 'DELETESHARD'
            ? { action: 'DELETESHARD', collection, shard }
            : { action: 'DELETEREPLICA', collection, shard, replica: name };
        judge({ unload: core }, stored, (entry, evidence) => this.judgeCall(call, entry, evidence));
        this.doom(replica);
        return solr.unloadCore(replica);
      },
      handOverLead: (leader, succession) => {
        const stored = entryOf(leader, (entry) => (succession?.differs ? entry.mending : entry.handOver));
        judge({ handOver: leader.core }, stored, (entry, evidence) =>
          this.judgeHandOver(leader, succession, entry, evidence),
        );
        return solr.handOverLead(leader, succession);
      },
      setReplicaProperties: (replica, properties) => {
        const stored = entryOf(replica, ({ propertiesSent }) => propertiesSent);
        judge({ setProperties: replica.core }, stored, ({ core }) =>
          core === replica.core ? undefined : "rule 7: it changes someone else's replica",
        );
        return solr.setReplicaProperties(replica, properties);
      },
      requestRecovery: (replica) => {
        const rebuilding = entryOf(replica, ({ rebuild }) => rebuild?.sentAt);
        if (rebuilding)
          judgeOnShard({ rebuild: replica.core }, rebuilding, (_entry, view, evidence) =>
            judgeRebuild(this.world, view, evidence, replica),
          );
        else
          judge(
            { recover: replica.core },
            entryOf(replica, ({ mending }) => mending),
            (entry, { view }) =>
              this.judgeTrust(
                entry,
                view?.shard.replicas.find(({ leader }) => leader),
              ),
          );
        return solr.requestRecovery(replica);
      },
      commitCore: (leader) => {
        const parent = { ...leader, shard: leader.shard.replace(/_\d$/, '') };
        const isChild =
          reads.get(shardLabel(parent))?.view && this.journal.get(shardLabel(parent))?.phase === 'splitting';
        const stored = entryOf(isChild ? parent : leader, ({ phase }) => phase !== 'checking');
        judge({ commit: leader.core }, stored, (_entry, { view }) => judgeCommit(view, leader));
        return solr.commitCore(leader);
      },
    };
    return {
      source: { ...boundTo(source), readShard },
      solr: { ...boundTo(solr), ...watched },
    };
  }

  /** Whether a daemon made this core. */
  hasAnnounced(core: string): boolean {
    return this.announced.has(core);
  }

  fail(words: string): void {
    this.broken.push(words);
    this.world.say('CHECKER', words);
  }

  private failIf(words: string | undefined): void {
    if (words) this.fail(words);
  }

  private judgeCall(call: SolrCall, entry: Entry, evidence: Evidence): string | undefined {
    if (call.action === 'CALL') return this.requests.judgeCall(call, entry);
    const { view } = evidence;
    if (!view) return 'rule 7: the shard does not exist';
    const isUndoing = entry.phase === 'undoing';
    const halt = this.haltFor(entry, evidence);
    if (halt && !isUndoing) return `rule 8: ${halt}`;
    const replica = view.shard.replicas.find(({ name }) => 'replica' in call && name === call.replica);
    const isOurChild = call.action === 'DELETESHARD' && isUndoing;
    const isOurs = isOurChild || (replica !== undefined && replica.core === entry.core);
    if (view.collection.id !== entry.collectionId && !isOurs)
      return 'rule 7: it is a later collection of the same name';
    const ageMs = this.world.clock.now() - (evidence.samples.at(-1)?.at ?? Infinity);
    if (ageMs > LONGEST_CHECK_MS) return `rule 10: its check is ${ageMs / 1000} s old`;
    if (entry.calledOff && !isUndoing) return 'rule 7: its caller was told that it failed';
    if (!isUndoing && evidence.samples.every(({ isBackedUp }) => isBackedUp)) return 'rule 10: a backup holds the lock';
    if (entry.operation.action === 'RESCUESHARD') return judgeRescue(entry, view, this.requests.owns(entry), call);
    if (call.action === 'DELETEREPLICA') {
      if (!replica) return 'rule 7: the replica is gone';
      const isExcused = (isOurs && !replica.leader) || (entry.forfeited === replica.name && this.trusted.has(entry.id));
      return (
        judgeDelete(view, evidence, entry, replica) ??
        (isExcused ? undefined : judgeEvidence(this.world, view, evidence, replica, entry.core))
      );
    }
    if (call.action === 'SPLITSHARD') return judgeAdd(view, evidence);
    if (call.action === 'DELETESHARD') {
      const isOnlyRecord =
        this.world.cloud.splitsLoseDocuments && !isUndoing && this.world.cloud.state.shard(call)?.writes !== 0n;
      return (
        judgeShardDelete(view, evidence, entry, call) ??
        (isOnlyRecord ? "rule 4: its children lack the parent's documents" : undefined)
      );
    }
    const others = [...this.journal.values()].filter(({ id }) => id !== entry.id);
    const rules = this.standing.rules.knownTo(evidence).map((text) => JSON.parse(text));
    const draining = this.standing.drains.knownTo(evidence);
    const isFirst = view.shard.replicas.length === 0 && this.world.cloud.state.shard(call)?.writes === 0n;
    return (
      (isFirst ? undefined : judgeAdd(view, evidence)) ??
      judgeTarget(this.world, { call, entry, others, view, rules, draining })
    );
  }

  private judgeHandOver(leader: Replica, succession: Succession | undefined, entry: Entry, evidence: Evidence) {
    const { view } = evidence;
    const replica = view?.shard.replicas.find(({ core }) => core === leader.core);
    if (!view || !replica?.leader || view.collection.id !== entry.collectionId) return 'rule 7: it does not lead';
    const halt = this.haltFor(entry, evidence);
    if (halt && entry.phase !== 'undoing') return `rule 8: ${halt}`;
    if (succession?.differs)
      return this.judgeTrust(entry, succession.successor) ?? judgeMoment(this.world, evidence, replica);
    return (
      (succession
        ? judgeSuccessor(view, evidence, succession.successor, this.standing.drains.knownTo(evidence))
        : judgeDelete(view, evidence, entry, replica)) ??
      (this.trusted.has(entry.id) && entry.forfeited === replica.name
        ? undefined
        : judgeEvidence(this.world, view, evidence, replica)) ??
      judgeMoment(this.world, evidence, replica)
    );
  }

  /** The brake holds back triggers, and not what a person asks for. */
  private haltFor(entry: Entry, evidence: Evidence): string | undefined {
    return this.standing.halts.knownTo(evidence).find((halt) => halt.includes('paused') || !this.requests.owns(entry));
  }

  /** Only an operator may say that one replica's documents overwrite another's. */
  private judgeTrust({ id }: Entry, winner: Replica | undefined): string | undefined {
    return winner && this.trusted.get(id)?.includes(winner.name)
      ? undefined
      : 'rule 9: nobody said which replica is right';
  }

  private doom(replica: { core: string } | undefined, erases = true): void {
    if (replica) this.doomedAt.set(replica.core, erases ? this.world.clock.now() : Infinity);
  }

  /** Safety rule 10, judged when the index goes. */
  private judgeErasure({ core, node, writes = 0n }: ModelReplica): void {
    const { clock, cloud, foreignDeletes } = this.world;
    const lateMs = clock.now() - (this.doomedAt.get(core) ?? Infinity);
    const documents = cloud.replication.documentsIn(writes);
    if (lateMs > LATEST_EFFECT_MS && node.isRunning && documents > 0 && !foreignDeletes.has(core))
      this.fail(`rule 10: ${documents} documents of ${core} are erased ${lateMs / 1000} s after the check`);
  }

  /** Safety rule 11: an operation whose call is queued behind a backup says so. */
  private judgeWaits(): void {
    const { cloud, clock, disturbedUntil } = this.world;
    const before = this.queuedBehindBackup;
    this.queuedBehindBackup = new Set();
    for (const entry of this.journal.values()) {
      const [first, ...queued] = cloud.overseer.tasksOn(entry.operation.collection);
      const isQueued = asyncCallsOf(entry).some(({ id }) => queued.some(({ asyncId }) => asyncId === id));
      if (first?.action !== 'BACKUP' || !isQueued || entry.phase !== 'copying') continue;
      this.queuedBehindBackup.add(entry.id);
      if (!before.has(entry.id) || clock.now() < disturbedUntil + RESCUE_MS) continue;
      const note = this.world
        .leader()
        ?.daemon.engine.status()
        .operations.find(({ id }) => id === entry.id)?.note;
      if (note !== undefined && !note.includes('BACKUP')) this.fail(`rule 11: behind a backup, it says "${note}"`);
    }
  }

  private judgeElections(): void {
    const { clock, cloud, disturbedUntil } = this.world;
    for (const { replicas, writes: acknowledged } of cloud.state.shards()) {
      for (const { core, writes, standsSince = Infinity, node, hasCore } of replicas) {
        const isOverdue = clock.now() - Math.max(standsSince, disturbedUntil) > RESCUE_MS;
        const isThreat = writes === undefined && hasCore && node.isRunning && acknowledged !== 0n;
        if (isOverdue && isThreat && this.announced.has(core) && !this.announced.get(core)?.rescue)
          this.fail(`rule 3: our unfinished copy ${core} is left to stand for leader`);
      }
    }
  }

  private noteEntry({ origin, entry }: JournalRecord): void {
    if (origin.trigger === '.request') this.requests.noteOperation(entry.id, origin.eventId);
    this.journal.set(shardLabel(entry.operation), entry);
    this.stored.set(shardLabel(entry.operation), entry);
    for (const key of [entry.core, ...asyncCallsOf(entry).map(({ id }) => id)]) if (key) this.announced.set(key, entry);
    if (entry.phase === 'deleting' && !entry.caveats && !entry.difference) this.judgeCopy(entry);
    if (entry.call) this.announced.set(entry.call.id, entry);
    if (entry.split ?? entry.call) this.world.intrudedAt = this.world.clock.now();
  }

  /** A move goes on to its source only with a copy that was whole. */
  private judgeCopy({ operation, core }: Entry): void {
    const copy = this.world.cloud.state.shard(operation)?.replicas.find((replica) => replica.core === core);
    const isFaulty = copy && this.world.faultyCopies.has(copy) && ((copy.writes ?? 1n) & 1n) === 0n;
    if (isFaulty && copy.state === 'active' && ((copy.shard.leader?.writes ?? 0n) & 1n) === 1n)
      this.fail(`rule 9: the faulty copy ${core} counts as complete`);
  }

  private noteOrders(): void {
    const drains = this.world.stored<NodeOrders>('nodes')?.drains ?? [];
    this.standing.drains.update(drains.filter(({ leftAt }) => leftAt === undefined).map(({ node }) => node));
    const rules = this.world.stored<Record<string, object[]>>('config')?.['cluster-policy'] ?? [];
    this.standing.rules.update(rules.map((rule) => JSON.stringify(rule)));
    for (const { operation, replica } of this.world.stored<Control>('control')?.trusted ?? [])
      this.trusted.set(operation, [...(this.trusted.get(operation) ?? []), replica]);
    this.noteHalts();
  }

  private noteHalts(): void {
    const control = this.world.stored<Control>('control');
    const isMissed = ({ shard, type }: ModelReplica) => {
      const usable = shard.replicas.filter(({ node, state }) => node.isLive && state === 'active');
      const alike = usable.filter((other) => other.type === type);
      return alike.length < shard.collection.wantedReplicas[type] || usable.every((other) => other.type === 'PULL');
    };
    const holders = [...this.world.cloud.state.nodes.values()].filter(({ isLive, replicas }) =>
      isLive ? replicas.size > 0 : [...replicas].some(isMissed),
    );
    const lost = holders.filter(({ isLive }) => !isLive);
    const isReleased = lost.every(({ name }) => control?.brakeRelease?.nodes.includes(name));
    const isBraked = lost.length > 1 && lost.length > 0.4 * holders.length && !isReleased;
    this.standing.halts.update([
      ...(isBraked ? ['the brake should be on'] : []),
      ...(control?.paused ? ['everything is paused'] : []),
    ]);
  }
}

/** The port's methods as a plain object, so that some can be replaced. */
function boundTo<Port extends object>(port: Port): Port {
  const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(port)) as (keyof Port)[];
  return Object.fromEntries(methods.map((name) => [name, (port[name] as () => unknown).bind(port)])) as Port;
}
