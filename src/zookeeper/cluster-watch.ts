import { setImmediate } from 'node:timers/promises';
import type { Replica, ShardRef } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import type { CollectionView, ShardView, SolrTask } from '../operations/observation.ts';
import type { ClusterSource, Picture } from '../ports/cluster-source.ts';
import type { Log, Unsubscribe } from '../ports/runtime.ts';
import { ClusterMirror } from './cluster-mirror.ts';
import type { Connection, Reader } from './connection.ts';
import { follow } from './follow.ts';
import { isLegalName } from './paths.ts';
import type { ZooKeeperSession } from './session.ts';
import { SolrTasks } from './solr-tasks.ts';
import {
  NO_LIVE_NODES,
  readAliases,
  readClusterProperties,
  readCollection,
  readDesignatedOverseers,
  readElection,
  readLiveNodes,
  readReplicasOn,
  readTerms,
  UnreadableZnode,
} from './solr-znodes.ts';

const READING = 'Reading the cluster from ZooKeeper.';

/** The picture of the cluster, kept current by watches. It has no readings. */
export class ClusterWatch implements Omit<ClusterSource, 'refreshReadings'> {
  readonly #session: ZooKeeperSession;
  readonly #log: Log;
  readonly #mirror = new ClusterMirror();
  readonly #tasks = new SolrTasks();
  // The next three are keyed by the path of the part that is followed.
  readonly #following = new Map<string, Unsubscribe>();
  /** The parts that keep the picture from being ready, and why. */
  readonly #missing = new Map<string, string>();
  readonly #problems = new Map<string, string>();
  #collectionNames: ReadonlySet<string> = new Set();
  #overseers: ReadonlySet<string> = new Set();
  #stopReconnecting?: Unsubscribe;
  #lastAnswer: Promise<void> = Promise.resolve();

  constructor(session: ZooKeeperSession, { log }: { log: Log }) {
    this.#session = session;
    this.#log = log;
  }

  start(): void {
    this.#stopReconnecting ??= this.#session.onEachConnection((connection) => this.#followCluster(connection));
  }

  stop(): void {
    this.#stopReconnecting?.();
    this.#stopReconnecting = undefined;
    this.#stopFollowing();
  }

  picture(): Picture {
    if (!this.#stopReconnecting) return { ready: false, reason: 'The cluster is not being watched.' };
    const reason = this.#session.whyUnavailable() ?? this.#whyIncomplete();
    return reason === undefined ? { ready: true, cluster: this.#mirror.cluster() } : { ready: false, reason };
  }

  /** Znodes that cannot be understood. The picture shows what each last said, or leaves it out. */
  problems(): string[] {
    return [...new Set(this.#problems.values())].sort();
  }

  async readShard(ref: ShardRef): Promise<ShardView | undefined> {
    const connection = this.#session.connection();
    if (!isLegalName(ref.collection) || !isLegalName(ref.shard)) return undefined;
    await connection.catchUp();
    const read = await readCollection(connection, ref.collection);
    const collection = read && this.#mirror.withKnownParts(read);
    // Last, because a node's death and a replica's lag are what must not be missed.
    const [terms, liveNodes] = await Promise.all([
      readTerms(connection, ref),
      readLiveNodes(connection, this.#overseers),
    ]);
    if (!liveNodes) throw new Error(NO_LIVE_NODES);
    // Operations that start together would be answered together, and their checks would hold the event loop as one.
    await (this.#lastAnswer = this.#lastAnswer.then(() => setImmediate()));
    const shard = collection?.shards.find(({ name }) => name === ref.shard);
    return collection && shard && { collection, shard, terms, liveNodes };
  }

  async readCollection(name: string): Promise<CollectionView> {
    const connection = this.#session.connection();
    await connection.catchUp();
    const collection = isLegalName(name) ? await readCollection(connection, name) : undefined;
    const liveNodes = await readLiveNodes(connection, this.#overseers);
    if (!liveNodes) throw new Error(NO_LIVE_NODES);
    return { collection, liveNodes };
  }

  async readTasks(collection: string): Promise<SolrTask[]> {
    const connection = this.#session.connection();
    await connection.catchUp();
    return this.#tasks.read(connection, collection);
  }

  async readElection(ref: ShardRef): Promise<string[]> {
    const connection = this.#session.connection();
    await connection.catchUp();
    return readElection(connection, ref.collection, ref.shard);
  }

  /** What the node holds now, past the picture. Rejects if any collection cannot be read, since it might be there. */
  async readReplicasOn(node: string): Promise<readonly Replica[]> {
    const connection = this.#session.connection();
    await connection.catchUp();
    return readReplicasOn(connection, node);
  }

  #whyIncomplete(): string | undefined {
    for (const reason of this.#missing.values()) if (reason !== READING) return reason;
    return this.#missing.size > 0 ? READING : undefined;
  }

  #stopFollowing(): void {
    for (const stop of this.#following.values()) stop();
    this.#following.clear();
    this.#missing.clear();
  }

  #followCluster(connection: Connection): void {
    this.#stopFollowing();
    for (const part of ['/live_nodes', '/clusterprops.json', '/aliases.json', '/collections'])
      this.#missing.set(part, READING);
    this.#followNodes(connection);
    this.#follow(connection, '/clusterprops.json', readClusterProperties, (properties) =>
      this.#mirror.setProperties(properties),
    );
    this.#follow(connection, '/aliases.json', readAliases, (aliases) => this.#mirror.setAliases(aliases));
    this.#follow(
      connection,
      '/collections',
      (reader) => reader.children('/collections'),
      (listing) => this.#followCollections(connection, new Set(listing?.names)),
    );
  }

  #followNodes(connection: Connection): void {
    const read = async (reader: Reader) => {
      try {
        this.#overseers = await readDesignatedOverseers(reader);
        this.#problems.delete('/roles.json');
      } catch (error) {
        if (!(error instanceof UnreadableZnode)) throw error;
        this.#noteProblem('/roles.json', error);
      }
      return readLiveNodes(reader, this.#overseers);
    };
    const stop = follow(connection, {
      read,
      onValue: (nodes, consistent) => {
        // A list of nodes from one moment and roles from another could show a data:off node as a data node.
        if (!consistent) return;
        if (!nodes) return this.#noteMissing('/live_nodes', NO_LIVE_NODES);
        this.#mirror.setLiveNodes(nodes);
        this.#missing.delete('/live_nodes');
      },
      onFailure: (error) => this.#noteMissing('/live_nodes', messageOf(error)),
    });
    this.#following.set('/live_nodes', stop);
  }

  #followCollections(connection: Connection, names: ReadonlySet<string>): void {
    for (const name of this.#collectionNames) if (!names.has(name)) this.#forgetCollection(name);
    this.#collectionNames = names;
    // A collection that appears later is simply not there yet, and the picture stays ready meanwhile.
    const isFirstListing = this.#missing.has('/collections');
    for (const name of names) {
      const part = `/collections/${name}`;
      if (this.#following.has(part)) continue;
      if (isFirstListing) this.#missing.set(part, READING);
      this.#follow(
        connection,
        part,
        (reader) => readCollection(reader, name),
        (collection) => this.#mirror.setCollection(name, collection),
      );
    }
  }

  #forgetCollection(name: string): void {
    const part = `/collections/${name}`;
    this.#following.get(part)?.();
    for (const parts of [this.#following, this.#missing, this.#problems]) parts.delete(part);
    this.#mirror.setCollection(name, undefined);
  }

  #follow<Value>(
    connection: Connection,
    part: string,
    read: (reader: Reader) => Promise<Value>,
    show: (value: Value) => void,
  ): void {
    const stop = follow(connection, {
      read,
      onValue: (value) => {
        show(value);
        this.#missing.delete(part);
        if (this.#problems.delete(part)) this.#log.info({}, `${part} in ZooKeeper makes sense again.`);
      },
      onFailure: (error) => {
        if (!(error instanceof UnreadableZnode)) return this.#noteMissing(part, messageOf(error));
        this.#noteProblem(part, error);
        this.#missing.delete(part);
      },
    });
    this.#following.set(part, stop);
  }

  #noteMissing(part: string, reason: string): void {
    this.#missing.set(part, reason);
    this.#session.warnOnce(reason);
  }

  #noteProblem(part: string, error: UnreadableZnode): void {
    const problem = `${error.message} Until it is repaired, its last good content counts, if there was any.`;
    if (this.#problems.get(part) !== problem) this.#log.error({}, problem);
    this.#problems.set(part, problem);
  }
}
