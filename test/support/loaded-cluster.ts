import type { JsonObject } from '../../src/lib/json.ts';
import type { ClusterSketch } from './clusters.ts';
import { SimulatedCluster } from './simulated-cluster.ts';

/** A simulated cluster under load. Each of its nodes has four CPUs. */
export class LoadedCluster extends SimulatedCluster {
  constructor(sketch: ClusterSketch, commands: JsonObject = {}) {
    super(sketch, commands);
  }

  /** From now on each shard's queries take so many CPUs in all, and its indexing so many on each NRT follower. */
  demand(name: string, queryCpus: number, indexingCpus = 0): this {
    const collection = this.cloud.state.collections.get(name);
    if (!collection) throw new Error(`There is no collection ${name}.`);
    this.cloud.cpu.start();
    collection.queriesPerSecond = () => 100 * queryCpus;
    collection.documentsPerSecond = 100 * indexingCpus * collection.shards.length;
    collection.queryCostMs = collection.indexCostMs = 10;
    return this;
  }

  /** The daemon's picture. */
  get seen() {
    const { cluster } = this.daemon.source.picture();
    if (!cluster) throw new Error('There is no picture.');
    return cluster;
  }

  /** The CPUs that each running node is really asked for, to two decimals. */
  asked(): Record<string, number> {
    const running = [...this.cloud.state.nodes.values()].filter(({ isRunning }) => isRunning);
    return Object.fromEntries(running.map(({ name, askedCpus }) => [name, Math.round(100 * askedCpus) / 100]));
  }
}
