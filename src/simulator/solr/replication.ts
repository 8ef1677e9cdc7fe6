import type { Instant } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import type { VirtualClock } from '../virtual-clock.ts';
import {
  freeBytesOn,
  highestTerm,
  isUp,
  soleWritesOf,
  standsForElection,
  type ModelReplica,
  type ModelShard,
  type Writes,
} from './parts.ts';
import type { ModelState } from './state.ts';
import { ELECTION_MS, SHORTEST_RECOVERY_MS, STEP_MS, type Timing } from './timing.ts';

const DOCUMENTS_PER_WRITE = 20;

/** What Solr does by itself within a shard: writes, elections and recoveries. */
export class Replication {
  copiedBytes = 0;
  /** Hears of a replica whose recovery erases acknowledged writes that no other replica has. */
  onLoss: (replica: ModelReplica) => void = () => undefined;
  onRecovered: (replica: ModelReplica) => void = () => undefined;
  private readonly unsettled = new Set<ModelShard>();
  private readonly lastWrites = new WeakMap<
    ModelShard,
    { receivers: string; bit: Writes; version: bigint; at: Instant }
  >();
  /** By bit. The first stands for what a shard had at the start. */
  private readonly documents = new Map<Writes, number>([[1n, 1000]]);
  private readonly firstWrittenAt = new Map<Writes, Instant>();
  private lastBit = 1n;
  private lastVersion = 0n;
  private isStepping = false;

  constructor(
    private readonly state: ModelState,
    private readonly clock: VirtualClock,
    private readonly timing: Timing,
  ) {}

  /** The shard has changed, and may have to elect or recover. */
  stir(shard: ModelShard): void {
    this.state.collectionChanged(shard.collection);
    this.unsettled.add(shard);
    this.stepLater();
  }

  /** False when the shard takes no updates. The replicas that miss the write fall behind in the terms. */
  write(shard: ModelShard): boolean {
    const now = this.clock.now();
    if (shard.state !== 'active' || !shard.leader || !isUp(shard.leader, now)) return false;
    const reached = shard.replicas.filter(
      (replica) =>
        replica === shard.leader || (isUp(replica, now) && replica.state !== 'down' && !replica.missesUpdates),
    );
    const following = reached.filter(
      (replica) => replica.state === 'active' && (replica === shard.leader || !replica.missesSilently),
    );
    const receivers = following.map(({ name }) => name).join();
    const last = this.lastWrites.get(shard);
    const bit = last?.receivers === receivers ? last.bit : (this.lastBit <<= 1n);
    this.lastWrites.set(shard, { receivers, bit, version: ++this.lastVersion, at: now });
    this.documents.set(bit, (this.documents.get(bit) ?? 0) + DOCUMENTS_PER_WRITE);
    if (bit === last?.bit) return true;
    this.firstWrittenAt.set(bit, now);
    shard.writes |= bit;
    for (const replica of reached) if (replica.missesSilently) replica.unnoticed = (replica.unnoticed ?? 0n) | bit;
    for (const replica of following) replica.writes = (replica.writes ?? 0n) | bit;
    const term = highestTerm(shard) + 1;
    for (const { name } of reached.filter(canLead)) shard.terms.set(name, term);
    return true;
  }

  /** `before` leaves out the runs of writes that began later. */
  documentsIn(writes: Writes, before: Instant = Infinity): number {
    let count = 0;
    for (let rest = writes; rest !== 0n; rest &= rest - 1n) {
      const bit = rest & -rest;
      if ((this.firstWrittenAt.get(bit) ?? 0) < before) count += this.documents.get(bit) ?? 0;
    }
    return count;
  }

  lastWriteTo(shard: ModelShard): { readonly version: bigint; readonly at: Instant } | undefined {
    return this.lastWrites.get(shard);
  }

  /** The follower makes its index like its leader's. */
  startRecovery(replica: ModelReplica): void {
    if (replica === replica.shard.leader) return;
    replica.state = 'down';
    this.stir(replica.shard);
  }

  private startNewBit(shard: ModelShard): void {
    const last = this.lastWrites.get(shard);
    if (last) last.receivers = '';
  }

  private stepLater(): void {
    if (this.isStepping || this.unsettled.size === 0) return;
    this.isStepping = true;
    this.clock.after(STEP_MS, () => {
      for (const shard of [...this.unsettled]) {
        this.unsettled.delete(shard);
        if (this.state.exists(shard) && this.step(shard)) this.unsettled.add(shard);
      }
      this.isStepping = false;
      this.stepLater();
    });
  }

  /** True while there is more to do. */
  private step(shard: ModelShard): boolean {
    const up = shard.replicas.filter((replica) => isUp(replica, this.clock.now()));
    const { leader } = shard;
    if (shard.state === 'construction') return false;
    if (!leader) return this.elect(shard, up.filter(canLead));
    const behind = up.filter((replica) => replica !== leader && replica.state !== 'active');
    for (const replica of behind) this.recover(replica, leader);
    return behind.length > 0;
  }

  private elect(shard: ModelShard, up: readonly ModelReplica[]): boolean {
    const now = this.clock.now();
    const candidates = up.filter((replica) => standsForElection(replica, now));
    const termOf = ({ name }: ModelReplica) => shard.terms.get(`${name}_recovering`) ?? shard.terms.get(name) ?? 0;
    const isFit = (replica: ModelReplica) =>
      replica.writes === undefined
        ? shard.replicas.length === 1 && shard.writes === 0n
        : termOf(replica) === highestTerm(shard) && !shard.terms.has(`${replica.name}_recovering`);
    const fit = candidates.find(isFit);
    const best = fit ?? candidates.toSorted((a, b) => termOf(b) - termOf(a))[0];
    // A candidate gives way to a live replica with a higher term, even to one that does not stand.
    if (!best || up.some((other) => other.isOutOfElection && termOf(other) > termOf(best))) return false;
    for (const candidate of candidates) candidate.standsSince ??= now;
    for (const marked of shard.replicas.filter(({ isMarkedLeader }) => isMarkedLeader)) {
      marked.isMarkedLeader = false;
      this.state.collectionChanged(shard.collection);
    }
    if (now - (best.standsSince ?? now) >= (fit ? ELECTION_MS : this.timing.leaderVoteWaitMs)) this.crown(best);
    return true;
  }

  private crown(winner: ModelReplica): void {
    const { shard } = winner;
    shard.writes = winner.writes ?? 0n;
    this.startNewBit(shard);
    shard.leader = winner;
    winner.isMarkedLeader = true;
    for (const replica of shard.replicas) {
      replica.standsSince = undefined;
      if (replica !== winner && replica.writes !== shard.writes && replica.node.isRunning) replica.state = 'down';
    }
    this.activate(winner);
  }

  private recover(replica: ModelReplica, leader: ModelReplica): void {
    const { shard, name } = replica;
    const now = this.clock.now();
    if (!isUp(leader, now)) return;
    if (replica.state !== 'recovering' || !replica.recovery) {
      replica.state = 'recovering';
      replica.recovery = { copiedBytes: 0, startedAt: now };
      if (canLead(replica)) {
        shard.terms.set(`${name}_recovering`, shard.terms.get(`${name}_recovering`) ?? shard.terms.get(name) ?? 0);
        shard.terms.set(name, highestTerm(shard));
      }
      this.state.collectionChanged(shard.collection);
    }
    if (replica.isStuck) return;
    // A replica that has an index fetches only what it missed, which the model takes for nothing.
    const leftBytes = replica.writes === undefined ? shard.bytes - replica.recovery.copiedBytes : 0;
    const stepBytes = Math.min(leftBytes, (this.timing.copyBytesPerSecond * STEP_MS) / 1000);
    if (stepBytes > 0 && stepBytes > freeBytesOn(replica.node)) return;
    replica.recovery.copiedBytes += stepBytes;
    this.copiedBytes += stepBytes;
    if (stepBytes >= leftBytes && now - replica.recovery.startedAt >= SHORTEST_RECOVERY_MS) this.activate(replica);
  }

  private activate(replica: ModelReplica): void {
    const { shard, name } = replica;
    if (replica !== shard.leader && soleWritesOf(replica) !== 0n) this.onLoss(replica);
    Object.assign(replica, { state: 'active', writes: shard.writes, recovery: undefined });
    if (canLead(replica)) shard.terms.set(name, highestTerm(shard));
    shard.terms.delete(`${name}_recovering`);
    this.state.collectionChanged(shard.collection);
    this.onRecovered(replica);
  }
}
