import type { Cluster, ShardRef } from '../cluster/cluster.ts';
import type { NodeReadings } from '../cluster/node-readings.ts';
import type { CollectionView, ShardView, SolrTask } from '../operations/observation.ts';
import type { ClusterSource, Picture } from '../ports/cluster-source.ts';
import type { Link } from './link.ts';
import type { ModelCloud } from './solr/cloud.ts';
import { standsForElection } from './solr/parts.ts';
import { readingsOf } from './solr/readings.ts';

/** The model as one instance sees it: through watches that lag, and metrics that are read now and then. */
export class SimulatedSource implements ClusterSource {
  coreMetrics: () => Iterable<string> = () => [];
  readsCpu: () => boolean = () => false;
  private state: Cluster | undefined;
  readings: ReadonlyMap<string, NodeReadings> = new Map();
  private latest: Picture | undefined;

  constructor(
    private readonly cloud: ModelCloud,
    private readonly link: Link,
    metricsIntervalMs: number,
  ) {
    const changed = link.follow(() => {
      const isFirst = this.state === undefined;
      [this.state, this.latest] = [cloud.state.picture(), undefined];
      if (isFirst) poll();
    });
    const poll = () => {
      this.read();
      link.clock.after(metricsIntervalMs, poll);
    };
    cloud.state.watch(changed);
    changed();
  }

  picture(): Picture {
    if (!this.state || !this.link.isConnected()) return { ready: false, reason: 'Waiting for ZooKeeper.' };
    return (this.latest ??= { ready: true, cluster: { ...this.state, readings: this.readings } });
  }

  problems(): string[] {
    return [];
  }

  readShard(ref: ShardRef): Promise<ShardView | undefined> {
    return this.link.askZooKeeper(() => this.cloud.state.view(ref));
  }

  readCollection(name: string): Promise<CollectionView> {
    return this.link.askZooKeeper(() => {
      const { collections, liveNodes } = this.cloud.state.picture();
      return { collection: collections.get(name), liveNodes };
    });
  }

  readTasks(collection: string): Promise<SolrTask[]> {
    return this.link.askZooKeeper(() => this.cloud.overseer.tasksOn(collection));
  }

  readElection(ref: ShardRef): Promise<string[]> {
    return this.link.askZooKeeper(() => {
      const replicas = this.cloud.state.shard(ref)?.replicas ?? [];
      return replicas.filter((each) => standsForElection(each, this.cloud.clock.now())).map(({ name }) => name);
    });
  }

  refreshReadings(nodes?: readonly string[]): Promise<void> {
    return this.link.askSolr(() => this.read(nodes)).catch(() => undefined);
  }

  /** A node that has crashed keeps its last readings for as long as it is live, but for its CPU. */
  private read(only?: readonly string[]): void {
    const [coreMetrics, readsCpu] = [[...this.coreMetrics()], this.readsCpu()];
    const readings = new Map<string, NodeReadings>();
    for (const [name, node] of this.cloud.state.nodes) {
      if (!node.isLive) continue;
      let reading = this.readings.get(name);
      if (!node.isRunning || node.isMute) reading &&= { ...reading, cpu: undefined };
      else if (only?.includes(name) ?? true) {
        const cpu = readsCpu ? this.cloud.cpu.countersOf(node) : undefined;
        reading = readingsOf(node, coreMetrics, this.cloud.clock.now(), this.link.clock.now(), cpu);
      }
      if (reading) readings.set(name, reading);
    }
    [this.readings, this.latest] = [readings, undefined];
  }
}
