import type { Instant } from '../../cluster/cluster.ts';
import type { CpuCounters, HandlerTimes } from '../../cluster/node-readings.ts';
import type { VirtualClock } from '../virtual-clock.ts';
import { isUp, type ModelNode, type ModelReplica, type ModelShard } from './parts.ts';
import type { ModelState } from './state.ts';

export const DEFAULT_CPUS = 4;
export const DEFAULT_QUERY_COST_MS = 1;
const STEP_MS = 5000;
/** A leader also parses each document, and sends it on. */
const LEADER_COST = 1.2;

/** The CPU that queries and indexing ask of each node. A node that is asked for more than it has uses all that it has. */
export class CpuModel {
  /** For how long any node was asked for more than it has. */
  overloadedMs = 0;
  private at: Instant | undefined;

  constructor(
    private readonly state: ModelState,
    private readonly clock: VirtualClock,
  ) {}

  /** Call it before a collection's load is set. Until then the model costs nothing. */
  start(): void {
    if (this.at !== undefined) return this.advance();
    this.at = this.clock.now();
    this.clock.every(STEP_MS, () => this.advance());
  }

  countersOf(node: ModelNode): CpuCounters {
    this.advance();
    const cores = new Map<string, HandlerTimes>();
    for (const replica of node.replicas)
      if (isUp(replica, this.clock.now()))
        cores.set(replica.core, { queryMs: replica.queryMs, updateMs: replica.updateMs });
    return { cpus: node.cpus ?? DEFAULT_CPUS, cpuMs: node.cpuMs, cores };
  }

  /** Brings the counters, and each node's `askedCpus`, up to now. */
  advance(): void {
    const now = this.clock.now();
    const spanMs = now - (this.at ?? now);
    if (spanMs <= 0) return;
    this.at = now;
    for (const node of this.state.nodes.values()) node.askedCpus = 0;
    for (const collection of this.state.collections.values()) {
      const { queriesPerSecond, queryCostMs = DEFAULT_QUERY_COST_MS, documentsPerSecond = 0, shards } = collection;
      const queryCpus = ((queriesPerSecond?.(now - spanMs / 2) ?? 0) * queryCostMs) / 1000;
      const indexingCpus = (documentsPerSecond * (collection.indexCostMs ?? 0)) / 1000;
      if (queryCpus + indexingCpus === 0) continue;
      for (const shard of shards) {
        const part = shard.range ? (shard.range.max - shard.range.min + 1) / 2 ** 32 : 1 / shards.length;
        if (shard.state === 'active') spend(shard, queryCpus, indexingCpus * part, spanMs);
      }
    }
    let isOverloaded = false;
    for (const node of this.state.nodes.values()) {
      const { cpus = DEFAULT_CPUS, askedCpus } = node;
      node.cpuMs += Math.min(cpus, askedCpus) * spanMs;
      isOverloaded ||= askedCpus > cpus;
    }
    if (isOverloaded) this.overloadedMs += spanMs;
  }
}

function serves({ state, node }: ModelReplica): boolean {
  return state === 'active' && node.isRunning;
}

/** The replicas share the queries. The leader and each NRT replica index every document. */
function spend({ replicas, leader }: ModelShard, queryCpus: number, indexingCpus: number, spanMs: number): void {
  let serving = 0;
  for (const replica of replicas) if (serves(replica)) serving++;
  for (const replica of replicas) {
    if (!serves(replica)) continue;
    const indexing =
      replica === leader ? LEADER_COST * indexingCpus : leader && replica.type === 'NRT' ? indexingCpus : 0;
    replica.queryMs += (queryCpus / serving) * spanMs;
    replica.updateMs += indexing * spanMs;
    replica.node.askedCpus += queryCpus / serving + indexing;
  }
}
