import { simulatedSettings } from '../../src/cli/offline/scenario-file.ts';
import type { ShardRef } from '../../src/cluster/cluster.ts';
import type { JournalRecord } from '../../src/engine/execution/journal.ts';
import type { JsonObject } from '../../src/lib/json.ts';
import type { SolrCall } from '../../src/operations/observation.ts';
import { isPlanned, type Operation } from '../../src/operations/operation.ts';
import type { Solr } from '../../src/ports/solr.ts';
import { answerOf, type Answer } from '../../src/requests/job.ts';
import type { InstanceSettings } from '../../src/simulator/instance.ts';
import { ModelProvider } from '../../src/simulator/provider.ts';
import { Random } from '../../src/simulator/random.ts';
import { ModelCloud } from '../../src/simulator/solr/cloud.ts';
import { copyCluster } from '../../src/simulator/solr/populate.ts';
import { DEFAULT_TIMING } from '../../src/simulator/solr/timing.ts';
import { VirtualClock } from '../../src/simulator/virtual-clock.ts';
import { buildCluster, type ClusterSketch } from './clusters.ts';
import { keptLog } from './kept-log.ts';
import { Ensemble } from './simulation/ensemble.ts';
import { SimulatedInstance } from './simulation/instance.ts';
import type { Network } from './simulation/process.ts';

/** The whole daemon over the model of a sketched cluster. Time passes while a request is awaited, and in `run`. */
export class SimulatedCluster {
  readonly clock = new VirtualClock();
  readonly cloud = new ModelCloud(this.clock, DEFAULT_TIMING);
  readonly ensemble = new Ensemble();
  readonly log = keptLog();
  /** Every operation on a shard that reached the journal. */
  readonly executed: Operation[] = [];
  /** Every call that reached Solr's queue. */
  readonly calls: SolrCall[] = [];
  /** Solr turns these calls down, as if its disk were full. */
  fails: (call: SolrCall) => boolean = () => false;
  /** Solr's answers to questions that the model has none for, by action. */
  readonly answers: Record<string, Answer> = {};
  network: Network = () => ({ thereMs: 0 });
  dryRun = false;
  instance: SimulatedInstance;
  /** Used if the settings have a `nodeProvider`. A node takes a minute to join. */
  readonly provider = new ModelProvider(this.cloud, 60_000);
  private readonly random = new Random(1);
  private started: Promise<void> | undefined;

  constructor(
    sketch: ClusterSketch,
    private readonly commands: JsonObject = {},
    private readonly settings: Partial<InstanceSettings> = {},
  ) {
    const cluster = buildCluster(sketch);
    copyCluster(this.cloud, cluster);
    for (const { shards } of cluster.collections.values())
      for (const replica of shards.flatMap(({ replicas }) => replicas))
        if (replica.state !== 'active')
          Object.assign(this.replica(replica, replica.node), { state: replica.state, isStuck: true });
    const { store } = this.ensemble;
    const [put, known] = [store.put.bind(store), new Set<string>()];
    store.put = (path, text) => {
      put(path, text);
      const entry = path[0] === 'journal' ? (JSON.parse(text).value as JournalRecord).entry : undefined;
      if (entry && isPlanned(entry.operation) && !known.has(entry.id)) this.executed.push(entry.operation);
      if (entry) known.add(entry.id);
    };
    this.instance = this.startInstance();
  }

  get daemon() {
    return this.instance.daemon;
  }

  status() {
    return this.daemon.api.status();
  }

  /** The leader dies, and another instance takes over. */
  restart(): void {
    this.instance.kill();
    this.instance = this.startInstance();
  }

  async run(seconds: number): Promise<void> {
    await (this.started ??= this.start());
    await this.clock.run(seconds);
  }

  /** Lets time pass until `isOver`, which must come within the hour. */
  async until(isOver: () => unknown): Promise<void> {
    await this.run(0);
    for (const deadline = this.clock.now() + 3_600_000; !isOver(); await this.clock.run(0.25))
      if (this.clock.now() > deadline)
        throw new Error(`It never came about. The log ends:\n${this.log.lines.slice(-8).join('\n')}`);
  }

  async settle<Value>(promise: Promise<Value>): Promise<Value> {
    let isOver = false;
    promise.finally(() => (isOver = true)).catch(() => undefined);
    await this.until(() => isOver);
    return promise;
  }

  /** Sends a Collections API request under an async id, which it resolves to. */
  async submit(query: string): Promise<string> {
    await this.run(0);
    const asyncId = this.random.id();
    await this.settle(this.daemon.queue.submit(this.requestOf(query), asyncId));
    return asyncId;
  }

  /** Rejects with the request's failure. */
  async answerTo(asyncId: string): Promise<Answer> {
    for (;;) {
      const progress = await this.settle(this.daemon.queue.progress(asyncId));
      if (progress?.state === 'ended') return answerOf(progress.verdict);
      await this.run(1);
    }
  }

  /** A request whose caller waits. Time has to be let pass. */
  async send(query: string): Promise<Answer> {
    return answerOf(await this.daemon.queue.run(this.requestOf(query), 180_000, new AbortController().signal));
  }

  async request(query: string): Promise<Answer> {
    return this.answerTo(await this.submit(query));
  }

  async drain(node: string): Promise<void> {
    await this.run(0);
    const drain = { node, by: 'ann', since: this.clock.now() };
    await this.settle(
      this.daemon.nodeOrders.update((nodeOrders) => ({ ...nodeOrders, drains: [...nodeOrders.drains, drain] })),
    );
  }

  node(name: string) {
    const node = this.cloud.state.nodes.get(name);
    if (!node) throw new Error(`There is no node ${name}.`);
    return node;
  }

  replica(ref: ShardRef, node: string) {
    const replica = this.cloud.state.shard(ref)?.replicas.find((each) => each.node.name === node);
    if (!replica) throw new Error(`${ref.collection}/${ref.shard} has no replica on ${node}.`);
    return replica;
  }

  /** `shard node` for each replica of the active shards, sorted. Undefined when there is no such collection. */
  layout(collection = 'books'): string[] | undefined {
    const shards = this.cloud.state.collections.get(collection)?.shards.filter(({ state }) => state === 'active');
    return shards?.flatMap(({ name, replicas }) => replicas.map(({ node }) => `${name} ${node.name}`)).sort();
  }

  private requestOf(query: string) {
    const params = [...new URLSearchParams(`action=${query}`)];
    return { action: params[0]?.[1] ?? '', params, caller: 'ann', dryRun: this.dryRun };
  }

  private async start(): Promise<void> {
    await this.clock.run(1);
    const written = this.daemon.configStore.write(Object.entries(this.commands));
    await this.clock.run(1);
    const { failures } = await written;
    if (failures.length > 0) throw new Error(JSON.stringify(failures));
  }

  private startInstance(): SimulatedInstance {
    const { cloud, ensemble, random, log } = this;
    return new SimulatedInstance({
      ...{ cloud, ensemble, random, log, name: `daemon-${random.id()}` },
      settings: { ...simulatedSettings.parse({}), ...this.settings },
      nodeProvider: this.provider,
      network: (service, process) => this.network(service, process),
      intercept: ({ solr }) => ({ solr: Object.assign(Object.create(solr), this.watch(solr)) }),
    });
  }

  private watch(solr: Solr): Partial<Solr> {
    return {
      submit: async (call, id) => {
        if (this.fails(call)) return { accepted: false, message: 'the disk is full', httpStatus: 500 };
        this.calls.push(call);
        return solr.submit(call, id);
      },
      ask: async (params) => {
        const answer = this.answers[Object.fromEntries(params).action ?? ''];
        return answer ? { ok: true, answer } : solr.ask(params);
      },
    };
  }
}

/** Runs the request again and again, and has the leader die a little later each time. Yields after each death. */
export async function* cutOffAtEachPoint(query: string, make: () => SimulatedCluster, stride: number) {
  for (let lifespan = 1; ; lifespan += stride) {
    const cluster = make();
    const id = await cluster.submit(query);
    let [left, hasDied] = [lifespan, false];
    cluster.network = () => {
      hasDied ||= --left === 0;
      if (hasDied && left-- === 0) cluster.restart();
      return { thereMs: 0 };
    };
    await cluster.until(() => hasDied || cluster.log.lines.some((line) => / of ann, .*, (is done|failed)/.test(line)));
    if (!hasDied) return;
    yield { cluster, answer: () => cluster.answerTo(id) };
  }
}
