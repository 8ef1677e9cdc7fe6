import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Exception, type ACL } from 'node-zookeeper-client';
import { messageOf } from '../lib/errors.ts';
import { spoken } from '../lib/words.ts';
import type { Log, Unsubscribe } from '../ports/runtime.ts';
import { parseConnectString, serverLabel, type Ensemble, type Server } from './connect-string.ts';
import { Connection } from './connection.ts';
import { dial, handshake, SessionExpired, type Line, type SessionTicket } from './dial.ts';
import { Refusal } from './errors.ts';
import type { Lease } from './lease.ts';
import { aclsFor, digestToken, type Digest } from './login.ts';

const HEARTBEATS_PER_TIMEOUT = 10;
const RETRY_MS = 250;
const CLOSE_DEADLINE_MS = 1000;

export interface SessionOptions {
  readonly connectString: string;
  /** What to ask for. The server may grant another, and that one counts. */
  readonly sessionTimeoutMs: number;
  readonly digest?: Digest;
  /** Given the right to read the znodes we create. */
  readonly readOnlyDigest?: Digest;
  readonly log: Log;
}

/** Why there is no connection. Errors carry the cause alone, as each caller has its own response. */
interface Reason {
  readonly cause: string;
  /** What the session does about it. */
  readonly response?: string;
}

const inWords = ({ cause, response }: Reason) => (response ? `${cause} ${response}` : cause);

/** Keeps a working connection to ZooKeeper, through every kind of outage, from `start` to `close`. */
export class ZooKeeperSession {
  readonly #ensemble: Ensemble;
  readonly #sessionTimeoutMs: number;
  readonly #digestToken?: Buffer;
  readonly #acls: ACL[];
  readonly #log: Log;
  readonly #closing = new AbortController();
  readonly #users = new Set<(connection: Connection) => void>();
  readonly #warnings = new Set<string>();
  #reason: Reason = { cause: 'Connecting to ZooKeeper.' };
  #running?: Promise<void>;
  #line?: Line;
  #usable?: Connection;
  /** The session to continue, and until when (on the monotonic clock) that is worth trying. */
  #previous?: { readonly ticket: SessionTicket; readonly lease: Lease; readonly until: number };

  /** Throws on a connect string or a login that cannot work. */
  constructor({ connectString, sessionTimeoutMs, digest, readOnlyDigest, log }: SessionOptions) {
    this.#ensemble = parseConnectString(connectString);
    this.#sessionTimeoutMs = sessionTimeoutMs;
    this.#digestToken = digest && digestToken(digest);
    this.#acls = aclsFor(digest, readOnlyDigest);
    this.#log = log;
  }

  /** Returns at once: connecting goes on in the background for as long as it takes. */
  start(): void {
    this.#running ??= this.#keepConnected();
  }

  /** Ends the session, which removes its ephemeral znodes. Takes a second at most. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#reason = { cause: 'The ZooKeeper session was closed.' };
    const hangUp = () => this.#line?.end(new Error('the session was closed'));
    const deadline = setTimeout(hangUp, CLOSE_DEADLINE_MS);
    if (this.#usable?.isOpen()) this.#usable.closeSession();
    else hangUp();
    await this.#running;
    clearTimeout(deadline);
    this.#forgetSession();
  }

  /** Why ZooKeeper cannot be used now, in words that an operator can act on; undefined when it can. */
  whyUnavailable(): string | undefined {
    return this.#usable?.isOpen() ? undefined : inWords(this.#reason);
  }

  /** Throws, saying why, when there is none. */
  connection(): Connection {
    if (this.#usable?.isOpen()) return this.#usable;
    throw new Error(this.#reason.cause);
  }

  /** Calls `use` with the present connection and with each later one. Watches do not outlive their connection. */
  onEachConnection(use: (connection: Connection) => void): Unsubscribe {
    this.#users.add(use);
    if (this.#usable?.isOpen()) use(this.#usable);
    return () => this.#users.delete(use);
  }

  /** Logs a failure that is being retried, unless it was logged since the last connection was made. */
  warnOnce(failure: unknown, response?: string): void {
    const cause = messageOf(failure);
    if (!this.#warnings.has(cause)) this.#log.warn({}, inWords({ cause, response }));
    this.#warnings.add(cause);
  }

  async #keepConnected(): Promise<void> {
    const { servers } = this.#ensemble;
    for (let turn = randomInt(servers.length); !this.#closing.signal.aborted; turn++) {
      const server = servers[turn % servers.length] as Server;
      try {
        await this.#visit(server);
      } catch (error) {
        if (error instanceof SessionExpired) {
          this.#forgetSession();
          this.#waitBecause('The ZooKeeper session has expired.', 'Starting a new one.');
        } else {
          this.#waitBecause(
            `ZooKeeper at ${serverLabel(server)} is out of reach (${messageOf(error)}).`,
            'Trying again.',
          );
        }
      }
      await pause(RETRY_MS, this.#closing.signal);
    }
  }

  /** Lasts as long as one socket, and throws the cause of its end. */
  async #visit(server: Server): Promise<never> {
    const { chroot, servers } = this.#ensemble;
    const dialledAt = performance.now();
    // A ZooKeeper that lost its data turns the old ticket away without a word, for ever.
    if (this.#previous && dialledAt > this.#previous.until) this.#forgetSession();
    const sessionTimeoutMs = this.#sessionTimeoutMs;
    const ticket = this.#previous?.ticket;
    const line = (this.#line = dial({ server, chroot, sessionTimeoutMs, digestToken: this.#digestToken, ticket }));
    await handshake(line, sessionTimeoutMs / Math.max(2, servers.length));

    const connection = new Connection(line, this.#acls, dialledAt, this.#previous?.lease);
    try {
      await this.#awaitAccess(connection);
      this.#announce(connection, server);
      while (connection.isOpen()) {
        await pause(connection.sessionTimeoutMs / HEARTBEATS_PER_TIMEOUT, connection.ended);
        await connection.heartbeat();
      }
    } catch (error) {
      line.end(new Error(messageOf(error)));
    }
    const until = performance.now() + connection.sessionTimeoutMs;
    this.#previous = { ticket: line.ticket(), lease: connection.lease, until };
    throw line.ended.reason;
  }

  /**
   * ZooKeeper accepts any password, so only a read of Solr's znodes shows a wrong one. Nothing is written before
   * that: znodes made under a wrong password would lock out the right one.
   */
  async #awaitAccess(connection: Connection): Promise<void> {
    for (;;) {
      try {
        await connection.heartbeat();
        await connection.data('/live_nodes');
        return;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        this.#waitBecause(
          error.code === Exception.NO_NODE
            ? `ZooKeeper has no ${this.#ensemble.chroot} yet. Start Solr, or correct the chroot in the connect string.`
            : error.message,
        );
      }
      await pause(Math.min(1000, connection.sessionTimeoutMs / HEARTBEATS_PER_TIMEOUT), connection.ended);
    }
  }

  #announce(connection: Connection, server: Server): void {
    if (this.#closing.signal.aborted) return;
    const { sessionTimeoutMs } = connection;
    const address = `${serverLabel(server)}${this.#ensemble.chroot}`;
    this.#log.info(
      { sessionTimeoutMs },
      `Connected to ZooKeeper at ${address}, with a session timeout of ${spoken(sessionTimeoutMs)}.`,
    );
    this.#warnings.clear();
    this.#reason = { cause: 'The link to ZooKeeper was lost.', response: 'Reconnecting.' };
    this.#usable = connection;
    for (const use of [...this.#users]) use(connection);
  }

  #waitBecause(cause: string, response?: string): void {
    if (this.#closing.signal.aborted) return;
    this.#reason = { cause, response };
    this.warnOnce(cause, response);
  }

  #forgetSession(): void {
    this.#previous?.lease.end();
    this.#previous = undefined;
  }
}

function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}
