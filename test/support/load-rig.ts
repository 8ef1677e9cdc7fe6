import type { Replica } from '../../src/cluster/cluster.ts';
import type { CoreReadings, NodeReadings } from '../../src/cluster/node-readings.ts';
import { DEFAULT_RATE_METRIC } from '../../src/triggers/load/parameters.ts';
import type { ClusterSketch } from './clusters.ts';
import { EngineRig } from './engine-rig.ts';

/** The engine under query load. Each core keeps a one-minute average, which starts at its first sample, as Solr's does. */
export class LoadRig extends EngineRig {
  /** Requests a second, by shard name, shared evenly among the active replicas. */
  demand: Record<string, number> = {};
  /** The node's value of `metrics:solr.jvm:x`. */
  valueOf: (node: string, replicas: readonly Replica[]) => number | undefined = () => undefined;
  /** Nodes that give no readings. */
  silent: string[] = [];
  frozen = false;
  private readonly averages = new Map<string, { rate: number; ageMs: number }>();
  private readonly firstCores: ReadonlySet<string>;

  constructor(sketch: ClusterSketch) {
    super(sketch);
    this.copySeconds = 3;
    this.firstCores = new Set(this.replicas().map(({ core }) => core));
  }

  async watch(trigger: object): Promise<void> {
    const properties = { triggerCooldownPeriodSeconds: 1 };
    await this.post(JSON.stringify({ 'set-properties': properties, 'set-trigger': { name: 't', ...trigger } }));
  }

  /** Lets time pass, with a reading each second. */
  async pass(seconds: number): Promise<void> {
    for (let second = 0; second < seconds; second++) {
      if (!this.frozen) this.read();
      await this.clock.run(1);
    }
  }

  /** Such as `+b -a`: the adds and deletes that Solr was asked for. */
  changes(): string {
    return this.calls.map((call) => ('node' in call && call.action === 'ADDREPLICA' ? `+${call.node}` : '-')).join(' ');
  }

  replicas(): Replica[] {
    return [...this.cluster.collections.values()].flatMap(({ shards }) => shards.flatMap(({ replicas }) => replicas));
  }

  private read(): void {
    const all = this.replicas();
    const readings = new Map<string, NodeReadings>();
    for (const node of this.cluster.liveNodes.keys()) {
      if (this.silent.includes(node)) continue;
      const own = all.filter((replica) => replica.node === node);
      const value = this.valueOf(node, own);
      readings.set(node, {
        takenAt: this.clock.now(),
        cores: new Map(own.map((replica) => [replica.core, this.sample(replica, all)])),
        attributes: new Map(value === undefined ? [] : [['metrics:solr.jvm:x', value]]),
      });
    }
    this.cluster = { ...this.cluster, readings };
  }

  private sample({ core, shard, state }: Replica, all: readonly Replica[]): CoreReadings {
    const serving = all.filter((other) => other.shard === shard && other.state === 'active').length;
    const current = state === 'active' ? (this.demand[shard] ?? 0) / serving : 0;
    const last = this.averages.get(core) ?? { rate: current, ageMs: this.firstCores.has(core) ? 3_600_000 : 0 };
    const rate = last.ageMs <= 5000 ? current : last.rate + (current - last.rate) * -Math.expm1(-1 / 60);
    this.averages.set(core, { rate, ageMs: last.ageMs + 1000 });
    return { metrics: new Map([[DEFAULT_RATE_METRIC, rate]]), ageMs: last.ageMs };
  }
}
