import type { Instant } from '../../../src/cluster/cluster.ts';
import type { Unsubscribe } from '../../../src/ports/runtime.ts';
import type { Election, RecordPath, Store, StoredText, Term } from '../../../src/ports/store.ts';
import { WATCH_LAG_MS } from '../../../src/simulator/link.ts';
import type { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import type { Candidate, Ensemble } from './ensemble.ts';
import type { SimulatedProcess } from './process.ts';

const SESSION_TIMEOUT_MS = 15_000;
const LEASE_MS = 10_000;

/** One instance's ZooKeeper session: the store and the election, as that instance sees them. */
export class SimulatedSession implements Store, Election {
  private candidate: Candidate;
  private current: { term: Term; ending: AbortController } | undefined;
  private isCut = false;
  private silentUntil: Instant = 0;
  private leaseUntil: Instant = Infinity;
  private readonly deliveries = new Set<() => void>();

  constructor(
    private readonly ensemble: Ensemble,
    private readonly process: SimulatedProcess,
    private readonly world: VirtualClock,
  ) {
    this.candidate = this.stand();
  }

  get isConnected(): boolean {
    return !this.isCut && this.world.now() < this.leaseUntil;
  }

  /** ZooKeeper hears nothing for this long. `isCut`: the network is at fault, so the instance knows. */
  fallSilent(ms: number, isCut: boolean): void {
    const now = this.world.now();
    if (now + ms <= this.silentUntil) return;
    const silentUntil = (this.silentUntil = now + ms);
    this.isCut ||= isCut;
    const leaseUntil = (this.leaseUntil = Math.min(this.leaseUntil, now + LEASE_MS));
    const expiresInMs = leaseUntil - LEASE_MS + SESSION_TIMEOUT_MS - now;
    const { candidate } = this;
    if (ms > expiresInMs) this.world.after(expiresInMs, () => this.ensemble.leave(candidate));
    this.process.after(leaseUntil - now, () => this.term());
    if (ms !== Infinity) this.process.after(ms, () => this.silentUntil === silentUntil && this.reconnect());
  }

  /** Someone deletes the election node. The instance hears of it late, and only fencing stops its writes meanwhile. */
  unseat(noticedAfterMs: number): void {
    const { candidate } = this;
    this.ensemble.leave(candidate);
    this.process.after(noticedAfterMs, () => this.candidate === candidate && this.standAgain());
  }

  term(): Term | undefined {
    return this.current?.term.isCurrent() ? this.current.term : undefined;
  }

  stepDown(): void {
    this.standAgain();
  }

  leaderName(): string | undefined {
    return this.ensemble.first()?.name;
  }

  read(path: RecordPath): Promise<StoredText | undefined> {
    return this.askToRead(() => this.ensemble.store.read(path));
  }

  list(folder: RecordPath): Promise<string[]> {
    return this.askToRead(() => this.ensemble.store.list(folder));
  }

  compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean> {
    return this.ask(() => this.ensemble.store.compareAndSet(path, text, version));
  }

  watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe {
    let latest: StoredText | undefined;
    const changed = this.follow(() => onChange(latest));
    return this.ensemble.store.watch(path, (record) => {
      latest = record;
      changed();
    });
  }

  /** Returns the function that reports a change. `deliver` follows it after a lag, or once the session is back. */
  follow(deliver: () => void): () => void {
    const flush = () => this.isConnected && this.deliveries.delete(deliver) && deliver();
    return () => {
      if (this.deliveries.has(deliver)) return;
      this.deliveries.add(deliver);
      this.process.after(WATCH_LAG_MS, flush);
    };
  }

  ask<Reply>(serve: () => Reply | Promise<Reply>): Promise<Reply> {
    return this.isConnected ? this.process.call('zookeeper', serve) : Promise.reject(new Error('not connected'));
  }

  private askToRead<Reply>(read: () => Promise<Reply>): Promise<Reply> {
    return this.ask(() => (this.ensemble.readFails?.() ? Promise.reject(new Error('the read timed out')) : read()));
  }

  private reconnect(): void {
    const hasLapsed = this.world.now() >= this.leaseUntil;
    [this.isCut, this.leaseUntil] = [false, Infinity];
    if (hasLapsed) this.standAgain();
    for (const deliver of [...this.deliveries]) if (this.deliveries.delete(deliver)) deliver();
  }

  private standAgain(): void {
    this.current?.ending.abort();
    this.current = undefined;
    this.ensemble.leave(this.candidate);
    this.candidate = this.stand();
  }

  private stand(): Candidate {
    const candidate: Candidate = {
      name: this.process.name,
      notify: this.follow(() => {
        if (this.ensemble.first() === candidate) this.current ??= this.beginTerm(candidate);
      }),
    };
    this.ensemble.join(candidate);
    return candidate;
  }

  private beginTerm(candidate: Candidate) {
    const ending = new AbortController();
    const isCurrent = () => {
      if (this.world.now() >= this.leaseUntil) ending.abort();
      return !ending.signal.aborted;
    };
    const fenced = async (change: () => void) => {
      const isSeated = isCurrent() && (await this.ask(() => this.ensemble.first() === candidate && (change(), true)));
      if (!isSeated) ending.abort();
      if (!isCurrent()) throw new Error('This instance no longer leads.');
    };
    const term: Term = {
      ended: ending.signal,
      isCurrent,
      now: () => this.world.now(),
      write: (path, text) => fenced(() => this.ensemble.store.put(path, text)),
      remove: (path) => fenced(() => this.ensemble.store.remove(path)),
    };
    return { term, ending };
  }
}
