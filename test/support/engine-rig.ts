import { parseRelaxedJson } from '../../src/autoscaling/json/relaxed-json.ts';
import { findShard, type Cluster, type Replica, type Shard, type ShardRef } from '../../src/cluster/cluster.ts';
import { ConfigStore, type ConfigStoreOptions } from '../../src/engine/config-store.ts';
import { controlRecord } from '../../src/engine/control/control.ts';
import { nodeOrdersRecord, withNodeOrders } from '../../src/engine/control/node-orders.ts';
import { Engine } from '../../src/engine/engine.ts';
import type { LeaderTaskMaker } from '../../src/engine/leader-task.ts';
import type { DocumentCheck, RequestStatus, SolrCall } from '../../src/operations/observation.ts';
import type { ClusterSource } from '../../src/ports/cluster-source.ts';
import type { Solr } from '../../src/ports/solr.ts';
import type { RecordPath, Term } from '../../src/ports/store.ts';
import { VirtualClock } from '../../src/simulator/virtual-clock.ts';
import { buildCluster, type ClusterSketch } from './clusters.ts';
import { keptLog } from './kept-log.ts';
import { OutageStore } from './outage-store.ts';
import { SplitModel } from './split-model.ts';

/** The real engine over a small model of Solr, on a virtual clock. */
export class EngineRig {
  readonly clock = new VirtualClock();
  readonly store = new OutageStore();
  readonly log = keptLog();
  readonly control = controlRecord(this.store);
  readonly nodeOrders = nodeOrdersRecord(this.store);
  /** Every call that Solr queued. The unload of a core is listed as the DELETEREPLICA that it amounts to. */
  readonly calls: SolrCall[] = [];
  cluster: Cluster;
  engine!: Engine;
  copySeconds = 10;
  progressing = true;
  /** Takes effect at the next `restart`. */
  copyStallMs = 600_000;
  /** Takes effect at the next `restart`. */
  dryRun = false;
  /** Takes effect at the next `restart`. */
  leaderTasks: LeaderTaskMaker[] = [];
  /** Set to have Solr fail adds with this message. */
  addFailure: string | undefined;
  loseReplies = false;
  /** Set to delay or lose the replies to the leader's writes. */
  afterWrite: ((path: RecordPath) => Promise<void>) | undefined;
  /** Called when the engine has nodes read, as between an event's start and its plan. */
  whileReading: (() => void) | undefined;
  /** What a look for a split parent's documents finds. */
  documents: DocumentCheck = { sampled: 500, missing: [], children: [] };
  soleTenant: string | undefined;
  private readonly splits = new SplitModel(this, (collection, change) => this.editShards(collection, change));
  private readonly configStore: ConfigStore;
  private readonly requests = new Map<string, RequestStatus>();
  private readonly sent = new Map<string, SolrCall>();
  private ending = new AbortController();
  private ids = 0;
  private last: { of: Cluster; picture: Cluster } | undefined;

  constructor(sketch: ClusterSketch, extensions?: ConfigStoreOptions['extensions']) {
    this.cluster = buildCluster(sketch);
    this.configStore = new ConfigStore(this.store, {
      clock: this.clock,
      log: this.log,
      autoAddReplicasWaitMs: 120_000,
      picture: () => ({ ready: true, cluster: this.cluster }),
      extensions,
    });
    this.configStore.start();
    this.control.start();
    this.nodeOrders.start();
    this.restart();
  }

  /** The leader dies, and a new one starts from the store. */
  restart(): void {
    this.crash();
    const { signal } = (this.ending = new AbortController());
    const fenced = (change: () => void) => Promise.resolve().then(() => (signal.throwIfAborted(), change()));
    const term: Term = {
      ended: signal,
      isCurrent: () => !signal.aborted,
      now: () => this.clock.now(),
      write: async (path, text) => {
        await fenced(() => this.store.put(path, text));
        if (this.afterWrite) await this.afterWrite(path);
      },
      remove: (path) => fenced(() => this.store.remove(path)),
    };
    this.engine = new Engine({
      clock: this.clock,
      log: this.log,
      store: this.store,
      configStore: this.configStore,
      source: withNodeOrders(this.source, this.nodeOrders),
      nodeOrders: this.nodeOrders,
      solr: this.solr,
      election: {
        term: () => (signal.aborted ? undefined : term),
        leaderName: () => 'rig',
        stepDown: () => this.restart(),
      },
      instanceName: 'rig',
      url: () => 'http://127.0.0.1:8990',
      newId: () => `id${++this.ids}`,
      limits: { maxOperations: 10, maxCopiesIntoNode: 2, maxCopiesOutOfNode: 2 },
      copyStallMs: this.copyStallMs,
      clientsSendToLeaders: true,
      dryRun: this.dryRun,
      leaderTasks: this.leaderTasks,
      control: this.control,
    });
    void this.engine.run();
  }

  crash(): void {
    this.ending.abort();
    this.engine?.stop();
  }

  /** Sends commands, and lets the engine see them. */
  async post(body: string): Promise<void> {
    const { failures } = await this.configStore.write(parseRelaxedJson(body));
    if (failures.length > 0) throw new Error(JSON.stringify(failures));
    await this.clock.run(1);
  }

  join(name: string): void {
    const liveNodes = new Map(this.cluster.liveNodes).set(name, { name, holdsData: true, designatedOverseer: false });
    this.cluster = { ...this.cluster, liveNodes };
  }

  lose(name: string): void {
    this.cluster = {
      ...this.cluster,
      liveNodes: new Map([...this.cluster.liveNodes].filter(([node]) => node !== name)),
    };
    for (const { shards } of this.cluster.collections.values()) {
      for (const { collection, name: shard } of shards) this.edit({ collection, shard }, (replicas) => replicas);
    }
  }

  /** The nodes of each shard's replicas. */
  layout(collection = 'books'): Record<string, string> {
    const shards = this.cluster.collections.get(collection)?.shards ?? [];
    return Object.fromEntries(
      shards.map(({ name, replicas }) => [
        name,
        replicas
          .map(({ node }) => node)
          .sort()
          .join(' '),
      ]),
    );
  }

  said(words: RegExp): string[] {
    return this.log.lines.filter((line) => words.test(line));
  }

  private edit(ref: ShardRef, change: (replicas: readonly Replica[]) => readonly Replica[]): void {
    const edited = (shard: Shard): Shard => {
      if (shard.name !== ref.shard) return shard;
      const replicas = change(shard.replicas);
      const able = replicas.filter(
        ({ node, state, type }) => this.cluster.liveNodes.has(node) && state === 'active' && type !== 'PULL',
      );
      const leader = able.find((replica) => replica.leader) ?? able[0];
      return {
        ...shard,
        replicas: leader ? replicas.map((replica) => ({ ...replica, leader: replica === leader })) : replicas,
      };
    };
    this.editShards(ref.collection, (shards) => shards.map(edited));
  }

  private editShards(name: string, change: (shards: readonly Shard[]) => readonly Shard[]): void {
    const collection = this.cluster.collections.get(name);
    if (!collection) return;
    const shards = change(collection.shards);
    this.cluster = {
      ...this.cluster,
      collections: new Map(this.cluster.collections).set(name, { ...collection, shards }),
    };
  }

  private carryOut(call: SolrCall, id: string): RequestStatus {
    if (call.action === 'CALL') throw new Error('The rig takes no requests.');
    if (call.action === 'SPLITSHARD') return this.splits.split(call, (status) => this.requests.set(id, status));
    if (call.action === 'DELETESHARD') return this.splits.deleteShard(call);
    if (call.action === 'DELETEREPLICA') {
      this.edit(call, (replicas) => replicas.filter(({ name }) => name !== call.replica));
      return { state: 'completed' };
    }
    if (this.addFailure) return { state: 'failed', message: this.addFailure };
    const { action, ...rest } = call;
    const copy: Replica = { ...rest, name: `core_node${1000 + this.calls.length}`, state: 'recovering', leader: false };
    this.edit(call, (replicas) => [...replicas, copy]);
    void this.clock.sleep(this.copySeconds * 1000).then(() => {
      this.edit(call, (replicas) =>
        replicas.map((each) => (each.core === copy.core ? { ...each, state: 'active' } : each)),
      );
    });
    return { state: 'completed' };
  }

  /** A sketch gives few readings, and no more are to be waited for. */
  private pictured(): Cluster {
    const { cluster } = this;
    const readings = (node: string) =>
      ({ takenAt: 0, cores: new Map(), ...cluster.readings.get(node), withholdsMetrics: true }) as const;
    if (this.last?.of !== cluster)
      this.last = {
        of: cluster,
        picture: { ...cluster, readings: new Map([...cluster.liveNodes.keys()].map((node) => [node, readings(node)])) },
      };
    return this.last.picture;
  }

  private readonly source: ClusterSource = {
    picture: () => ({ ready: true, cluster: this.pictured() }),
    problems: () => [],
    readCollection: async (name) => ({
      collection: this.cluster.collections.get(name),
      liveNodes: this.cluster.liveNodes,
    }),
    readElection: async () => [],
    readTasks: async (collection) =>
      [...this.requests]
        .filter(([, { state }]) => state === 'running')
        .map(([asyncId]) => ({ ...this.sent.get(asyncId)!, asyncId }))
        .filter((task) => task.collection === collection),
    refreshReadings: async () => this.whileReading?.(),
    readShard: async (ref) => {
      const [collection, shard] = [this.cluster.collections.get(ref.collection), findShard(this.cluster, ref)];
      return collection && shard && { collection, shard, liveNodes: this.cluster.liveNodes, terms: new Map() };
    },
  };

  private readonly solr: Solr = {
    submit: async (call, id) => {
      if (!this.requests.has(id)) {
        this.calls.push(call);
        this.sent.set(id, call);
        this.requests.set(id, this.carryOut(call, id));
      }
      if (this.loseReplies) throw new Error('the reply was lost');
      return { accepted: true };
    },
    ask: () => Promise.reject(new Error('The rig takes no requests.')),
    forward: () => Promise.reject(new Error('The rig takes no requests.')),
    requestStatus: async (id) => this.requests.get(id) ?? { state: 'notfound' },
    forgetRequest: async (id) => void this.requests.delete(id),
    probeCore: async () => ({ holdsDocuments: true, progressCounters: this.progressing ? `${this.clock.now()}` : '' }),
    checkDocuments: async () => this.documents,
    soleTenant: async () => this.soleTenant,
    commitCore: async () => undefined,
    ignoresCommits: async () => false,
    fingerprint: async () => ({ documents: 1, hash: 1n, newestVersion: 1n }),
    indexVersion: async () => 1,
    recentUpdates: async () => [],
    requestRecovery: async () => undefined,
    handOverLead: async (leader) =>
      this.edit(leader, (replicas) => [
        ...replicas.filter(({ core }) => core !== leader.core),
        { ...leader, leader: false },
      ]),
    unloadCore: async (replica) => {
      const { collection, shard, name } = replica;
      this.calls.push({ action: 'DELETEREPLICA', collection, shard, replica: name });
      this.edit(replica, (replicas) => replicas.filter(({ core }) => core !== replica.core));
    },
  };
}
