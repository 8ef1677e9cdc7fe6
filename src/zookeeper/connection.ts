import { posix } from 'node:path';
import { CreateMode, Exception, type ACL, type Event, type Stat, type Transaction } from 'node-zookeeper-client';
import { messageOf } from '../lib/errors.ts';
import { CallQueue } from './call-queue.ts';
import type { Line } from './dial.ts';
import { isRefusal, Refusal, tolerate } from './errors.ts';
import { Lease } from './lease.ts';

const MOST_IN_FLIGHT = 64;
/** ZooKeeper answers a request of 1 MiB by hanging up. The rest is room for headers, the chroot and ACLs. */
const LARGEST_REQUEST_BYTES = 1_000_000;
export const ANY_VERSION = -1;

// Shares of the session timeout. A silent link is given up while the lease still leaves time to reach another server.
const SILENCE_SHARE = 1 / 2;
const LEASE_SHARE = 2 / 3;

export interface Znode {
  readonly data: Buffer;
  readonly stat: Stat;
}

export interface Listing {
  readonly names: readonly string[];
  readonly stat: Stat;
}

/** Reads that give undefined for a znode that does not exist, and for nothing else. */
export interface Reader {
  data(path: string): Promise<Znode | undefined>;
  children(path: string): Promise<Listing | undefined>;
  /** Tells a reader that keeps what it read that this znode's data is not worth the memory. It stays watched. */
  release?(path: string): void;
}

export type FencedChange =
  { readonly kind: 'create' | 'replace'; readonly data: Buffer } | { readonly kind: 'remove'; readonly data?: never };

type Watcher = (event: Event) => void;
type Reply<Value> = (error: Error | Exception | null, value: Value, step?: number) => void;

/**
 * Calls over one socket. Replies come in order and the socket is closed when the lease lapses,
 * so the lease is the deadline of every call that was sent.
 */
export class Connection implements Reader {
  readonly lease: Lease;
  readonly ended: AbortSignal;
  /** As the server granted it. */
  readonly sessionTimeoutMs: number;
  readonly #line: Line;
  readonly #acls: ACL[];
  readonly #silence: NodeJS.Timeout;
  readonly #unanswered = new Set<() => void>();
  readonly #calls: CallQueue;
  /** Apart, so that a journal write never waits for a whole cluster to be read. */
  readonly #watchedReads: CallQueue;
  readonly #giveUp = () => this.#line.end(new Error('it has stopped answering'));

  /** `dialledAt` is on the monotonic clock. `lease` is the last one of the same session. */
  constructor(line: Line, acls: ACL[], dialledAt: number, lease?: Lease) {
    this.#line = line;
    this.#acls = acls;
    this.ended = line.ended;
    this.sessionTimeoutMs = line.client.getSessionTimeout();
    this.lease = lease?.holds() ? lease : new Lease(dialledAt + this.sessionTimeoutMs * LEASE_SHARE);
    this.#calls = new CallQueue(MOST_IN_FLIGHT, this.sessionTimeoutMs);
    this.#watchedReads = new CallQueue(MOST_IN_FLIGHT, this.sessionTimeoutMs);

    this.#silence = setTimeout(this.#giveUp, this.sessionTimeoutMs * SILENCE_SHARE);
    this.lease.ended.addEventListener('abort', this.#giveUp);
    const release = () => {
      clearTimeout(this.#silence);
      this.lease.ended.removeEventListener('abort', this.#giveUp);
      for (const fail of this.#unanswered) fail();
    };
    this.ended.addEventListener('abort', release);
    if (this.ended.aborted) release();
    else if (!this.lease.holds()) this.#giveUp();
  }

  isOpen(): boolean {
    return this.lease.holds() && !this.ended.aborted;
  }

  /** Asks the server to end the session and hang up. The lease ends first, since another instance may lead at once. */
  closeSession(): void {
    this.lease.ended.removeEventListener('abort', this.#giveUp);
    this.lease.end();
    this.#line.client.close();
  }

  /** Reads the chroot, ahead of every queue. Rejects when it is missing or closed to us. */
  heartbeat(): Promise<void> {
    return this.#send<void>('/', (reply) => this.#line.client.getData('/', (error) => reply(error)));
  }

  data(path: string, watcher?: Watcher): Promise<Znode | undefined> {
    return this.#read<Znode>(path, watcher, (reply) => {
      const done = (error: Error | Exception | null, data: Buffer | undefined, stat: Stat) =>
        reply(error, { data: data ?? Buffer.alloc(0), stat });
      if (watcher) this.#line.client.getData(path, watcher, done);
      else this.#line.client.getData(path, done);
    });
  }

  children(path: string, watcher?: Watcher): Promise<Listing | undefined> {
    return this.#read<Listing>(path, watcher, (reply) => {
      const done = (error: Error | Exception | null, names: string[], stat: Stat) => reply(error, { names, stat });
      if (watcher) this.#line.client.getChildren(path, watcher, done);
      else this.#line.client.getChildren(path, done);
    });
  }

  create(path: string, data: Buffer, mode = CreateMode.PERSISTENT): Promise<string> {
    return this.#call(path, data, (reply) => this.#line.client.create(path, data, this.#acls, mode, reply));
  }

  replace(path: string, data: Buffer, version: number): Promise<Stat> {
    return this.#call(path, data, (reply) => this.#line.client.setData(path, data, version, reply));
  }

  remove(path: string): Promise<void> {
    return this.#call<void>(path, undefined, (reply) => this.#line.client.remove(path, (error) => reply(error)));
  }

  /** Runs `create`, and once more after making the folders above `path` if they were missing. */
  async withFolders<Value>(path: string, create: () => Promise<Value>): Promise<Value> {
    try {
      return await create();
    } catch (error) {
      const folder = posix.dirname(path);
      // The chroot is Solr's to make.
      if (!isRefusal(error, Exception.NO_NODE) || folder === '/') throw error;
      await this.withFolders(folder, () => this.create(folder, Buffer.alloc(0))).catch(tolerate(Exception.NODE_EXISTS));
      return create();
    }
  }

  /** Changes `path` only if `fence` exists. A refusal of step 0 is about the fence. */
  changeFenced(fence: string, path: string, change: FencedChange): Promise<void> {
    const steps = this.#line.client.transaction().check(fence);
    if (change.kind === 'remove') steps.remove(path);
    else if (change.kind === 'replace') steps.setData(path, change.data);
    else steps.create(path, change.data, this.#acls);
    return this.#call<void>(path, change.data, (reply) => commit(steps, reply));
  }

  /** Makes later reads show all that the ensemble has accepted. The library has no `sync`; a transaction does as well. */
  catchUp(): Promise<void> {
    return this.#call<void>('/', undefined, (reply) => commit(this.#line.client.transaction().check('/'), reply));
  }

  async #read<Value>(path: string, watcher: Watcher | undefined, start: (reply: Reply<Value>) => void) {
    refuseOversized(path);
    const queue = watcher ? this.#watchedReads : this.#calls;
    return queue.run(() => this.#send(path, start)).catch(tolerate(Exception.NO_NODE));
  }

  async #call<Value>(path: string, data: Buffer | undefined, start: (reply: Reply<Value>) => void): Promise<Value> {
    refuseOversized(path, data);
    return this.#calls.run(() => this.#send(path, start));
  }

  #send<Value>(path: string, start: (reply: Reply<Value>) => void): Promise<Value> {
    return new Promise((resolve, reject) => {
      const fail = () => reject(new Error(`The link to ZooKeeper was lost: ${messageOf(this.ended.reason)}`));
      if (!this.isOpen()) return fail();
      const sentAt = performance.now();
      start((error, value, step) => {
        this.#unanswered.delete(fail);
        const refusal = error instanceof Exception ? new Refusal(error, path, step) : error;
        if (isRefusal(refusal, Exception.CONNECTION_LOSS, Exception.SESSION_EXPIRED)) this.#line.end(refusal);
        if (this.ended.aborted) return fail();
        this.#silence.refresh();
        this.lease.extend(sentAt + this.sessionTimeoutMs * LEASE_SHARE);
        if (refusal) reject(refusal);
        else resolve(value);
      });
      this.#unanswered.add(fail);
    });
  }
}

function commit(steps: Transaction, reply: Reply<void>): void {
  steps.commit((error, results?: { err?: number }[]) => {
    const refusedStep = results?.findIndex(({ err }) => err);
    reply(error, undefined, refusedStep);
  });
}

function refuseOversized(path: string, data?: Buffer): void {
  const bytes = Buffer.byteLength(path) + (data?.length ?? 0);
  if (bytes <= LARGEST_REQUEST_BYTES) return;
  throw new Error(
    `${path.slice(0, 200)} is too large for ZooKeeper: ${bytes} bytes, and the limit is ${LARGEST_REQUEST_BYTES}.`,
  );
}
