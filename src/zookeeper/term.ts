import { Exception } from 'node-zookeeper-client';
import type { Instant } from '../cluster/cluster.ts';
import { Lock } from '../lib/lock.ts';
import type { RecordPath, Term } from '../ports/store.ts';
import type { FencedChange } from './connection.ts';
import { isRefusal, tolerate } from './errors.ts';
import type { Lease } from './lease.ts';
import { recordZnode } from './paths.ts';
import type { ZooKeeperSession } from './session.ts';

export const NODE_REMOVED = 'its election node was removed';

/** `ended.reason` says, in words, why the term ended. */
export class ZooKeeperTerm implements Term {
  readonly #ending = new AbortController();
  readonly ended: AbortSignal = this.#ending.signal;
  readonly #session: ZooKeeperSession;
  readonly #lease: Lease;
  readonly #electionNode: string;
  readonly #clockOffsetMs: number;
  /** By znode. A write can take several calls, and a later change of the same record must not overtake it. */
  readonly #changes = new Lock();

  /** `now` is the present time on ZooKeeper's clock. */
  constructor(session: ZooKeeperSession, lease: Lease, electionNode: string, now: Instant) {
    this.#session = session;
    this.#lease = lease;
    this.#electionNode = electionNode;
    this.#clockOffsetMs = now - performance.now();
    lease.ended.addEventListener('abort', () => this.end('it lost touch with ZooKeeper'), { signal: this.ended });
  }

  isCurrent(): boolean {
    return this.#lease.holds() && !this.ended.aborted;
  }

  now(): Instant {
    return Math.round(this.#clockOffsetMs + performance.now());
  }

  write(path: RecordPath, text: string): Promise<void> {
    const [znode, data] = [recordZnode(path), Buffer.from(text)];
    return this.#changes.run(async () => {
      const replace = () => this.#change(znode, { kind: 'replace', data });
      const create = () => this.#change(znode, { kind: 'create', data });
      try {
        await replace();
      } catch (error) {
        if (!isRefusal(error, Exception.NO_NODE)) throw error;
        await this.#session
          .connection()
          .withFolders(znode, create)
          .catch((refusal: unknown) => tolerate(Exception.NODE_EXISTS)(refusal) ?? replace());
      }
    }, znode);
  }

  remove(path: RecordPath): Promise<void> {
    const znode = recordZnode(path);
    return this.#changes.run(() => this.#change(znode, { kind: 'remove' }).catch(tolerate(Exception.NO_NODE)), znode);
  }

  end(why: string): void {
    this.#ending.abort(why);
  }

  async #change(znode: string, change: FencedChange): Promise<void> {
    this.#requireCurrent();
    try {
      await this.#session.connection().changeFenced(this.#electionNode, znode, change);
    } catch (error) {
      if (isRefusal(error, Exception.NO_NODE) && error.step === 0) this.end(NODE_REMOVED);
      this.#requireCurrent();
      throw error;
    }
    // A caller acts on a write that resolves, so one that outlasted the term must not.
    this.#requireCurrent();
  }

  #requireCurrent(): void {
    if (!this.isCurrent()) throw new Error(`This instance no longer leads: ${String(this.ended.reason)}.`);
  }
}
