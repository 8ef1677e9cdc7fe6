import { shardLabel, type Cluster, type Instant, type Replica, type Shard } from '../cluster/cluster.ts';
import type { ClusterLoad, NodeLoad, ReplicaLoad, ShardLoad } from '../cluster/load.ts';
import { sampleBetween, type Counted, type NodeSample } from './node-sample.ts';
import { cpusOf, holdersOf, type Demand } from './shares.ts';

const WINDOW_INTERVALS = 6;
const LONGEST_WINDOW_MS = 60_000;
/** Clients prefer PULL replicas if the others take less than this part of a PULL replica's queries. */
const STRAY_QUERIES = 0.2;

export type Averaged = Pick<ClusterLoad, 'nodes' | 'shards'>;

interface ShardLayout {
  readonly label: string;
  readonly holders: readonly Replica[];
  /** When its holders or its leader were seen to change. A sample from before then is of another layout. */
  readonly since: Instant;
}

type Measured = readonly [Replica, ReplicaLoad];
type Blend = (average: number | undefined, sample: number) => number;

/**
 * Moving averages of what each shard asks for, and of what else each node uses. Neither depends on where the replicas
 * are, so after a move the nodes' load is right at once, and nothing is moved twice for one excess.
 */
export class LoadAverages {
  private counted = new Map<string, Counted & { sample: NodeSample | undefined }>();
  private layout: (Pick<Cluster, 'collections' | 'liveNodes'> & { shards: ShardLayout[] }) | undefined;
  private last: (Averaged & { at: Instant }) | undefined;

  constructor(private readonly intervalMs: number) {}

  /** Takes in the cluster's readings. Undefined while no node's load is known. */
  next(cluster: Cluster, now: Instant): Averaged | undefined {
    const samples = this.sampleNodes(cluster);
    if (samples.size === 0) return (this.last = this.layout = undefined);
    const windowMs = Math.min(LONGEST_WINDOW_MS, WINDOW_INTERVALS * this.intervalMs);
    const weight = 1 - Math.exp(-Math.max(0, now - (this.last?.at ?? now)) / windowMs);
    const blend: Blend = (average, sample) => (average === undefined ? sample : average + weight * (sample - average));

    const sums = new Map([...samples].map(([node, { cpus, otherCpus }]) => [node, { cpus, otherCpus, ofShards: 0 }]));
    const shards = new Map<string, ShardLoad>();
    for (const { label, holders, since } of this.shardsOf(cluster, now)) {
      let load = this.last?.shards.get(label);
      const measured: Measured[] = [];
      for (const holder of holders) {
        const sample = samples.get(holder.node);
        const spent = sample && (!load || sample.from >= since) && sample.cores.get(holder.core);
        if (spent) measured.push([holder, spent]);
      }
      if (measured.length > 0) {
        const demand = demandOf(measured, holders, load?.prefersPull ?? false);
        load = blended(load, demand, measured, blend);
        for (const [holder, { queryCpus, indexingCpus }] of measured) {
          const sum = sums.get(holder.node);
          if (sum) sum.otherCpus += queryCpus + indexingCpus - cpusOf(demand, holder, holders);
        }
      }
      if (!load) continue;
      shards.set(label, load);
      for (const holder of holders) {
        const sum = sums.get(holder.node);
        if (sum) sum.ofShards += cpusOf(load, holder, holders);
      }
    }

    const nodes = new Map<string, NodeLoad>();
    for (const [node, sum] of sums) {
      const otherCpus = blend(this.last?.nodes.get(node)?.otherCpus, sum.otherCpus);
      nodes.set(node, { cpus: sum.cpus, usedCpus: Math.max(0, otherCpus + sum.ofShards), otherCpus });
    }
    this.last = { nodes, shards, at: now };
    return { nodes, shards };
  }

  /** Each node's latest sample. One whose readings have gone stale has none. */
  private sampleNodes({ readings, liveNodes }: Cluster): Map<string, NodeSample> {
    const [before, samples] = [this.counted, new Map<string, NodeSample>()];
    this.counted = new Map();
    for (const [node, { takenAt: at, cpu: counters }] of readings) {
      if (!counters || !liveNodes.has(node)) continue;
      let latest = before.get(node);
      if (!latest || at < latest.at) latest = { at, counters, sample: undefined };
      else if (at - latest.at >= this.intervalMs / 2)
        latest = { at, counters, sample: sampleBetween(latest, { at, counters }) ?? latest.sample };
      this.counted.set(node, latest);
      if (latest.sample) samples.set(node, latest.sample);
    }
    return samples;
  }

  private shardsOf(cluster: Cluster, now: Instant): readonly ShardLayout[] {
    const { collections, liveNodes } = cluster;
    if (this.layout?.collections === collections && this.layout.liveNodes === liveNodes) return this.layout.shards;
    const before = new Map(this.layout?.shards.map((each) => [each.label, each]));
    const layOut = (shard: Shard): ShardLayout => {
      const label = shardLabel({ collection: shard.collection, shard: shard.name });
      const [holders, known] = [holdersOf(cluster, shard), before.get(label)];
      if (!known) return { label, holders, since: -Infinity };
      return areAlike(known.holders, holders) ? known : { label, holders, since: now };
    };
    const active = [...collections.values()].flatMap(({ shards }) => shards.filter(({ state }) => state === 'active'));
    this.layout = { collections, liveNodes, shards: active.map(layOut) };
    return this.layout.shards;
  }
}

function areAlike(a: readonly Replica[], b: readonly Replica[]): boolean {
  return a.length === b.length && a.every(({ core, leader }, at) => core === b[at]?.core && leader === b[at].leader);
}

/** A holder that was not measured is taken to be like the others. */
function demandOf(measured: readonly Measured[], holders: readonly Replica[], preferredPull: boolean): Demand {
  const mean = (part: keyof ReplicaLoad, counts: (replica: Replica) => boolean) => {
    let [sum, count] = [0, 0];
    for (const [replica, spent] of measured) if (counts(replica)) [sum, count] = [sum + spent[part], count + 1];
    return count === 0 ? undefined : sum / count;
  };
  const ofPull = mean('queryCpus', ({ type }) => type === 'PULL');
  const ofOther = mean('queryCpus', ({ type }) => type !== 'PULL');
  let queryCpus = 0;
  for (const { type } of holders) queryCpus += (type === 'PULL' ? (ofPull ?? ofOther) : (ofOther ?? ofPull)) ?? 0;
  const isTelling = ofPull !== undefined && ofOther !== undefined && queryCpus > 0;
  const ofLeader = mean('indexingCpus', ({ leader }) => leader);
  const ofFollower = mean('indexingCpus', ({ leader, type }) => !leader && type === 'NRT');
  return {
    queryCpus,
    prefersPull: isTelling ? ofOther < STRAY_QUERIES * ofPull : preferredPull,
    leaderCpus: ofLeader ?? ofFollower ?? 0,
    followerCpus: ofFollower ?? ofLeader ?? 0,
  };
}

function blended(last: ShardLoad | undefined, demand: Demand, measured: readonly Measured[], blend: Blend): ShardLoad {
  const replicas = new Map<string, ReplicaLoad>();
  for (const [{ core }, spent] of measured) {
    const average = last?.replicas.get(core);
    replicas.set(core, {
      queryCpus: blend(average?.queryCpus, spent.queryCpus),
      indexingCpus: blend(average?.indexingCpus, spent.indexingCpus),
    });
  }
  return {
    queryCpus: blend(last?.queryCpus, demand.queryCpus),
    prefersPull: demand.prefersPull,
    leaderCpus: blend(last?.leaderCpus, demand.leaderCpus),
    followerCpus: blend(last?.followerCpus, demand.followerCpus),
    replicas,
  };
}
