import { setMaxListeners } from 'node:events';
import type { Cluster, Instant, Replica } from '../../cluster/cluster.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import type { SolrHttp } from '../transport/http.ts';
import { isDenial } from '../transport/no-answer.ts';
import { cpuCountersIn, wantedForCpu } from './cpu-counters.ts';
import { isUnchanged, turnsPerReading } from './idle-polling.ts';
import type { Wanted } from './json-format.ts';
import { lastingPart, NodeReader, type LookUpHost } from './node-reader.ts';

const TICK_MS = 200;
const IDLE_TICK_MS = 1000;
const SHORTEST_TICK_MS = 20;
/** A large cluster gets more ticks, since many requests and replies at once would hold up everything else. */
const NODES_PER_TICK = 2;
const MOST_REQUESTS_AT_ONCE = 32;
/** After this long a request stops counting against the limit, so that slow nodes cannot use it up. */
const SLOW_AFTER_MS = 500;
const REFRESH_DEADLINE_MS = 2000;
const READ_ONCE_DEADLINE_MS = 10_000;
const STALE_AFTER_INTERVALS = 3;
/** Its multiples, modulo one, are evenly spread however many are taken. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

export interface ReadingsPollerOptions {
  readonly picture: () => Picture;
  readonly clock: Clock;
  readonly intervalMs: number;
  readonly log: Log;
  /** What rules and triggers need of each node. Asked several times a second. */
  readonly attributes?: () => ReadonlySet<string>;
  /** What triggers need of each core, by its key in the core's registry. Asked as often. */
  readonly coreMetrics?: () => ReadonlySet<string>;
  /** The handlers that take queries, while the load is needed. Asked as often. */
  readonly queryHandlers?: () => ReadonlySet<string>;
  /** False while nothing follows values that change by themselves. A large cluster is then read less often. */
  readonly isWatched?: () => boolean;
  readonly lookUpHost?: LookUpHost;
}

interface PolledNode {
  readonly name: string;
  readonly reader: NodeReader;
  /** Where in each interval its turn comes. */
  readonly offsetMs: number;
  /** From 0 to 1: which of its turns it takes during idle polling. */
  readonly phase: number;
  dueAt: Instant;
  /** `late` missed a refresh's deadline. A refresh waits only for a node that is `answering`. */
  health: 'answering' | 'late' | 'failing' | 'denying';
  /** Refreshes that wait for its next request. */
  readonly waiting: (() => void)[];
  readings?: NodeReadings;
  /** Until when `readings` hold. */
  freshUntil: Instant;
  /** Its replicas at the last reading, if all were active. */
  settled?: readonly Replica[] | undefined;
}

/** Keeps every live node's metrics at hand, with at most one request per node and interval. */
export class ReadingsPoller {
  readonly #http: SolrHttp;
  readonly #options: ReadingsPollerOptions;
  readonly #nodes = new Map<string, PolledNode>();
  readonly #stopped = new AbortController();
  /** An entry for each `readOnce` under way. */
  readonly #wantedOnce = new Set<readonly string[]>();
  /** The requests under way, and when each began. */
  readonly #askedAt = new Map<PolledNode, Instant>();
  /** The nodes that are due, in the order of their turns. */
  #queue = new Set<PolledNode>();
  #wanted: Wanted = { attributes: new Set(), coreMetrics: new Set() };
  #queryHandlers: ReadonlySet<string> = new Set();
  /** The cluster that the queue was made for. */
  #cluster: Cluster | undefined;
  /** Those that `#nodes` has. */
  #liveNodes: Cluster['liveNodes'] | undefined;
  #nodesSeen = 0;
  /** A node whose replicas have not changed is read at one of this many turns. */
  #turns = 1;
  #published: ReadonlyMap<string, NodeReadings> = new Map();
  #publishedUntil: Instant = Infinity;

  constructor(http: SolrHttp, options: ReadingsPollerOptions) {
    this.#http = http;
    this.#options = options;
    // Every request under way listens for the stop.
    setMaxListeners(0, this.#stopped.signal);
  }

  start(): void {
    void this.#run();
  }

  /** Final: a stopped poller does not start again. */
  stop(): void {
    this.#stopped.abort();
    for (const node of this.#nodes.values()) for (const release of node.waiting.splice(0)) release();
  }

  /** The same Map until a reading comes or goes. It never asks for the picture, so the picture may be built from it. */
  readings(): ReadonlyMap<string, NodeReadings> {
    const now = this.#options.clock.now();
    if (now <= this.#publishedUntil) return this.#published;
    const fresh = new Map<string, NodeReadings>();
    this.#publishedUntil = Infinity;
    for (const { name, readings, freshUntil } of this.#nodes.values()) {
      if (!readings) continue;
      fresh.set(name, now > freshUntil ? lastingPart(readings) : readings);
      if (now <= freshUntil) this.#publishedUntil = Math.min(this.#publishedUntil, freshUntil);
    }
    return (this.#published = fresh);
  }

  /** Reads the nodes anew, by default all. Resolves when those that usually answer have, or after a short deadline. */
  refresh(names?: readonly string[]): Promise<void> {
    return this.#refresh(names, REFRESH_DEADLINE_MS);
  }

  /** Fresh readings with these attributes too; on a node that does not answer they stay unread. Needs no `start`. */
  async readOnce(attributes: Iterable<string>): Promise<ReadonlyMap<string, NodeReadings>> {
    const names = [...attributes];
    this.#wantedOnce.add(names);
    try {
      await this.#refresh(undefined, READ_ONCE_DEADLINE_MS);
      return this.readings();
    } finally {
      this.#wantedOnce.delete(names);
    }
  }

  async #refresh(names: readonly string[] | undefined, deadlineMs: number): Promise<void> {
    if (!this.#followLiveNodes()) return;
    const nodes = names?.flatMap((name) => this.#nodes.get(name) ?? []) ?? [...this.#nodes.values()];
    const awaited = new Set(nodes.filter(({ health }) => health === 'answering'));
    const answers = [...awaited].map(async (node) => {
      await new Promise<void>((resolve) => node.waiting.push(resolve));
      awaited.delete(node);
    });
    for (const node of nodes) node.dueAt = -Infinity;
    this.#askDueNodes();
    const over = new AbortController();
    await Promise.race([Promise.all(answers), this.#options.clock.sleep(deadlineMs, over.signal)]);
    over.abort();
    for (const node of awaited) if (node.health === 'answering' && this.#askedAt.has(node)) node.health = 'late';
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      this.#askDueNodes();
      const { clock, intervalMs } = this.#options;
      const evenMs = Math.max(SHORTEST_TICK_MS, Math.ceil((NODES_PER_TICK * intervalMs) / this.#nodes.size));
      const tickMs = this.#turns > 1 ? IDLE_TICK_MS : Math.min(TICK_MS, evenMs);
      await clock.sleep(Math.min(tickMs, intervalMs), signal);
    }
  }

  /** The cluster, unless there is nothing to be read now. */
  #followLiveNodes(): Cluster | undefined {
    if (this.#stopped.signal.aborted) return undefined;
    const picture = this.#options.picture();
    if (!picture.ready) return undefined;
    const { liveNodes } = picture.cluster;
    if (liveNodes === this.#liveNodes) return picture.cluster;
    this.#liveNodes = liveNodes;
    for (const node of this.#nodes.values()) {
      if (liveNodes.has(node.name)) continue;
      this.#nodes.delete(node.name);
      this.#queue.delete(node);
      for (const release of node.waiting.splice(0)) release();
      if (this.#published.has(node.name)) this.#publishedUntil = -Infinity;
    }
    for (const name of liveNodes.keys()) {
      if (this.#nodes.has(name)) continue;
      const offsetMs = Math.floor(((this.#nodesSeen++ * GOLDEN_RATIO) % 1) * this.#options.intervalMs);
      const reader = new NodeReader(this.#http, name, this.#options.log, this.#options.lookUpHost);
      const phase = (this.#nodesSeen * Math.SQRT2) % 1;
      this.#nodes.set(name, {
        name,
        reader,
        offsetMs,
        phase,
        dueAt: -Infinity,
        freshUntil: 0,
        health: 'answering',
        waiting: [],
      });
    }
    return picture.cluster;
  }

  /** A rule or trigger that needs something new should not wait an interval for it. */
  #followWanted(): void {
    this.#queryHandlers = this.#options.queryHandlers?.() ?? new Set();
    const forCpu = wantedForCpu(this.#queryHandlers);
    const attributes = new Set([
      ...(this.#options.attributes?.() ?? []),
      ...forCpu.attributes,
      ...[...this.#wantedOnce].flat(),
    ]);
    const coreMetrics = new Set([...(this.#options.coreMetrics?.() ?? []), ...forCpu.coreMetrics]);
    const hasGrown =
      [...attributes].some((name) => !this.#wanted.attributes.has(name)) ||
      [...coreMetrics].some((key) => !this.#wanted.coreMetrics.has(key));
    if (hasGrown) for (const node of this.#nodes.values()) node.dueAt = -Infinity;
    const hasShrunk =
      attributes.size < this.#wanted.attributes.size || coreMetrics.size < this.#wanted.coreMetrics.size;
    if (hasGrown || hasShrunk) this.#wanted = { attributes, coreMetrics };
  }

  #askDueNodes(): void {
    this.#cluster = this.#followLiveNodes();
    if (!this.#cluster) return;
    this.#followWanted();
    const now = this.#options.clock.now();
    const { isWatched, intervalMs } = this.#options;
    this.#turns = isWatched?.() === false ? turnsPerReading(this.#nodes.size, intervalMs) : 1;
    const due: PolledNode[] = [];
    for (const node of this.#nodes.values()) {
      if (node.dueAt > now || this.#askedAt.has(node)) continue;
      if (this.#maySkip(node, this.#cluster, now)) node.dueAt = this.#nextTurn(node, now);
      else due.push(node);
    }
    const inTrouble = (node: PolledNode) => Number(node.health !== 'answering');
    this.#queue = new Set(due.sort((a, b) => inTrouble(a) - inTrouble(b) || a.dueAt - b.dueAt));
    this.#askQueued();
  }

  #maySkip({ name, dueAt, phase, settled, freshUntil }: PolledNode, cluster: Cluster, now: Instant): boolean {
    const { intervalMs } = this.#options;
    const isItsTurn = Math.floor(dueAt / intervalMs) % this.#turns === Math.floor(phase * this.#turns);
    if (dueAt === -Infinity || isItsTurn || freshUntil - now < 2 * intervalMs) return false;
    return settled !== undefined && isUnchanged(settled, replicasOn(cluster, name));
  }

  #nextTurn({ offsetMs }: PolledNode, now: Instant): Instant {
    const { intervalMs } = this.#options;
    return offsetMs + (Math.floor((now - offsetMs) / intervalMs) + 1) * intervalMs;
  }

  /** Runs after every reply, so it must not look at every node. */
  #askQueued(): void {
    const cluster = this.#cluster;
    if (!cluster || this.#stopped.signal.aborted) return;
    const now = this.#options.clock.now();
    let room = MOST_REQUESTS_AT_ONCE - [...this.#askedAt.values()].filter((at) => now - at < SLOW_AFTER_MS).length;
    for (const node of this.#queue) {
      if (room-- <= 0) return;
      this.#queue.delete(node);
      void this.#read(node, cluster, now);
    }
  }

  async #read(node: PolledNode, cluster: Cluster, now: Instant): Promise<void> {
    const { intervalMs, log } = this.#options;
    const { signal } = this.#stopped;
    const waiting = node.waiting.splice(0);
    this.#askedAt.set(node, now);
    node.dueAt = this.#nextTurn(node, now);
    node.settled = undefined;
    try {
      const replicas = replicasOn(cluster, node.name);
      const handlers = this.#queryHandlers;
      const readings = await node.reader.read(replicas, this.#wanted, now, signal);
      const cpu = cpuCountersIn(readings, replicas, handlers, cluster);
      node.readings = cpu ? { ...readings, cpu } : readings;
      node.freshUntil = node.readings.takenAt + (STALE_AFTER_INTERVALS + this.#turns - 1) * intervalMs;
      if (replicas.every(({ state }) => state === 'active')) node.settled = replicas;
      this.#publishedUntil = -Infinity;
      if (node.health === 'failing') log.info({ node: node.name }, `The metrics of ${node.name} can be read again`);
      node.health = 'answering';
    } catch (error) {
      const health = isDenial(error) ? 'denying' : 'failing';
      if (health === 'failing' && node.health !== 'failing' && !signal.aborted)
        log.warn({ node: node.name }, `Cannot read a node's free disk and index sizes: ${messageOf(error)}`);
      node.health = health;
      await this.#readWithoutMetrics(node, error, now);
      waiting.push(...node.waiting.splice(0));
    }
    this.#askedAt.delete(node);
    for (const release of waiting) release();
    if (node.dueAt <= this.#options.clock.now() && this.#nodes.get(node.name) === node) this.#queue.add(node);
    this.#askQueued();
  }

  /** Earlier readings serve until they are stale, and what lasts of them is kept. */
  async #readWithoutMetrics(node: PolledNode, failure: unknown, now: Instant): Promise<void> {
    const bare = await node.reader.readWithoutMetrics(failure, now, this.#stopped.signal);
    if (!bare || (node.readings && now <= node.freshUntil)) return;
    const before = node.readings;
    const solrVersion = bare.solrVersion ?? before?.solrVersion;
    if (before?.withholdsMetrics && before.solrVersion === solrVersion) return;
    node.readings = { ...(before ? lastingPart(before) : bare), solrVersion, withholdsMetrics: true };
    this.#publishedUntil = -Infinity;
  }
}
