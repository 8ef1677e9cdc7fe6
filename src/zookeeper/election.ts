import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateMode, Exception } from 'node-zookeeper-client';
import { messageOf } from '../lib/errors.ts';
import type { Log } from '../ports/runtime.ts';
import type { Election, Term } from '../ports/store.ts';
import { ANY_VERSION, type Connection, type Listing, type Reader } from './connection.ts';
import { tolerate } from './errors.ts';
import { follow } from './follow.ts';
import type { Lease } from './lease.ts';
import { ELECTION_FOLDER } from './paths.ts';
import type { ZooKeeperSession } from './session.ts';
import { NODE_REMOVED, ZooKeeperTerm } from './term.ts';

const RESIGN_DEADLINE_MS = 2000;
const SEQUENCE_DIGITS = 10;

/** One place in the queue. It is good for one lease and one term. */
interface Candidacy {
  /** How its election node's name starts. Unique, so the node is found again when the reply to its creation is lost. */
  readonly prefix: string;
  readonly lease: Lease;
  term?: ZooKeeperTerm;
}

/** Instances queue up as ephemeral sequential znodes, and the first one leads. */
export class ZooKeeperElection implements Election {
  readonly #session: ZooKeeperSession;
  readonly #instanceName: string;
  readonly #log: Log;
  /** How the names of all this object's election nodes start. */
  readonly #ownPrefix = `${ELECTION_FOLDER}/${randomUUID()}_`;
  #candidacies = 0;
  #candidacy?: Candidacy;
  #resigned = false;
  #otherLeader?: { readonly name: string; readonly seenOn: Connection };

  constructor(session: ZooKeeperSession, { instanceName, log }: { instanceName: string; log: Log }) {
    this.#session = session;
    this.#instanceName = instanceName;
    this.#log = log;
  }

  start(): void {
    this.#session.onEachConnection((connection) =>
      follow(connection, {
        read: (reader) => this.#takePart(connection, reader),
        onValue: (name) => this.#noteOtherLeader(name, connection),
        onFailure: (error) => this.#session.warnOnce(`This instance cannot stand for leader. ${messageOf(error)}`),
      }),
    );
  }

  term(): Term | undefined {
    const term = this.#candidacy?.term;
    return term?.isCurrent() ? term : undefined;
  }

  /** The name of the instance that leads; undefined while there is none, or ZooKeeper is out of reach. */
  leaderName(): string | undefined {
    if (this.term()) return this.#instanceName;
    return this.#otherLeader?.seenOn.isOpen() ? this.#otherLeader.name : undefined;
  }

  stepDown(why: string): void {
    const candidacy = this.#candidacy;
    candidacy?.term?.end(why);
    // The removal wakes the watch, which stands again. If it fails, so has the connection, and the next one does that.
    const isItsNode = (path: string) => candidacy !== undefined && path.startsWith(candidacy.prefix);
    this.#withdraw(isItsNode).catch((error: unknown) =>
      this.#log.debug({}, `The election node stays for now. ${messageOf(error)}`),
    );
  }

  /** Leaves the election for good, so that the next instance leads at once. Takes two seconds at most. */
  async resign(): Promise<void> {
    this.#resigned = true;
    this.#candidacy?.term?.end('it resigned');
    await Promise.race([this.#withdraw(() => true), sleep(RESIGN_DEADLINE_MS, undefined, { ref: false })]).catch(
      (error: unknown) => this.#log.debug({}, `The election node is left to expire. ${messageOf(error)}`),
    );
  }

  /** Brings our place in the queue into order, and gives the leader's name if it is another instance. */
  async #takePart(connection: Connection, reader: Reader): Promise<string | undefined> {
    const queue = queueOf(await reader.children(ELECTION_FOLDER));
    if (this.#resigned) await this.#removeOwnNodes(connection, queue);
    else await this.#stand(connection, queue);
    const [first] = queue;
    if (first === undefined || first.startsWith(this.#ownPrefix)) return undefined;
    return (await reader.data(first))?.data.toString();
  }

  async #stand(connection: Connection, queue: readonly string[]): Promise<void> {
    const candidacy = this.#validCandidacy(connection.lease, queue);
    const node = queue.find((path) => path.startsWith(candidacy.prefix));
    // Removing the node of an ended term fences whatever that term still has on its way.
    await this.#removeOwnNodes(
      connection,
      queue.filter((path) => path !== node),
    );
    const name = Buffer.from(this.#instanceName);
    if (node === undefined) {
      const join = () => connection.create(candidacy.prefix, name, CreateMode.EPHEMERAL_SEQUENTIAL);
      await connection.withFolders(candidacy.prefix, join);
    } else if (node === queue[0] && !candidacy.term) {
      // After a write of our own, our server has all that the last leader wrote. The write also tells the time.
      const { mtime } = await connection.replace(node, name, ANY_VERSION);
      if (!this.#resigned && connection.isOpen()) this.#beginTerm(candidacy, node, Number(mtime.readBigInt64BE()));
    }
  }

  #validCandidacy(lease: Lease, queue: readonly string[]): Candidacy {
    const last = this.#candidacy;
    if (last && !queue.some((path) => path.startsWith(last.prefix))) last.term?.end(NODE_REMOVED);
    if (last?.lease === lease && !last.term?.ended.aborted) return last;
    return (this.#candidacy = { prefix: `${this.#ownPrefix}${++this.#candidacies}_`, lease });
  }

  #beginTerm(candidacy: Candidacy, node: string, now: number): void {
    const term = (candidacy.term = new ZooKeeperTerm(this.#session, candidacy.lease, node, now));
    this.#log.info({}, `This instance (${this.#instanceName}) is now the leader.`);
    term.ended.addEventListener('abort', () =>
      this.#log[this.#resigned ? 'info' : 'warn']({}, `This instance no longer leads: ${String(term.ended.reason)}.`),
    );
  }

  async #withdraw(isMeant: (path: string) => boolean): Promise<void> {
    const connection = this.#session.connection();
    await this.#removeOwnNodes(connection, queueOf(await connection.children(ELECTION_FOLDER)).filter(isMeant));
  }

  async #removeOwnNodes(connection: Connection, nodes: readonly string[]): Promise<void> {
    const own = nodes.filter((path) => path.startsWith(this.#ownPrefix));
    await Promise.all(own.map((path) => connection.remove(path).catch(tolerate(Exception.NO_NODE))));
  }

  #noteOtherLeader(name: string | undefined, seenOn: Connection): void {
    if (name !== undefined && name !== this.#otherLeader?.name && !this.#resigned) {
      this.#log.info({ leader: name }, `${name} is the leader. This instance stands by.`);
    }
    this.#otherLeader = name === undefined ? undefined : { name, seenOn };
  }
}

/** The election nodes' paths, the leader's first. */
function queueOf(listing: Listing | undefined): string[] {
  const sequence = (name: string) => Number(name.slice(-SEQUENCE_DIGITS));
  return (listing?.names ?? [])
    .filter((name) => /_\d{10}$/.test(name))
    .sort((a, b) => sequence(a) - sequence(b))
    .map((name) => `${ELECTION_FOLDER}/${name}`);
}
