import type { Cluster } from '../cluster/cluster.ts';

/** An idle Solr uses less than this many CPUs. More is taken for load, such as that of a handler that is not read. */
const MOST_IDLE_CPUS = 0.1;

/** The whole cluster's load, in CPUs. */
export interface TotalLoad {
  /** Without what every node uses when idle, and indexing that no node is large enough for: more nodes help neither. */
  readonly cpu: number;
  readonly queryCpu: number;
  /** Among how many shards the queries are divided, if each took as many as the busiest. */
  readonly busyShards: number;
  /** The fraction of each node's CPUs that `cpu` may use. */
  readonly target: number;
  /** By node, where its load is known. */
  readonly processors: ReadonlyMap<string, number>;
  /** The shards whose indexing alone takes a node past the target. */
  readonly tooHot: readonly string[];
  /** The live data nodes whose load is unknown. With one, `cpu` may be too low. */
  readonly unknown: readonly string[];
}

export function totalLoad({ load, liveNodes }: Cluster): TotalLoad | undefined {
  const dataNodes = [...liveNodes.values()].filter(({ holdsData }) => holdsData).map(({ name }) => name);
  const nodes = dataNodes.flatMap((name) => {
    const own = load?.nodes.get(name);
    return own ? { name, ...own } : [];
  });
  if (!load || nodes.length === 0) return undefined;
  const idle = Math.max(0, Math.min(MOST_IDLE_CPUS, ...nodes.map(({ otherCpus }) => otherCpus)));
  const sizes = nodes.map(({ cpus }) => cpus);
  const mostOnOneNode = load.targetCpu * Math.max(...sizes);

  let [cpu, queryCpu, busiest] = [nodes.reduce((sum, { usedCpus }) => sum + usedCpus - idle, 0), 0, 0];
  const tooHot: string[] = [];
  for (const [label, shard] of load.shards) {
    queryCpu += shard.queryCpus;
    busiest = Math.max(busiest, shard.queryCpus);
    if (shard.leaderCpus <= mostOnOneNode) continue;
    tooHot.push(label);
    for (const { indexingCpus } of shard.replicas.values()) cpu -= Math.max(0, indexingCpus - mostOnOneNode);
  }
  return {
    cpu: Math.max(0, cpu),
    queryCpu,
    busyShards: busiest > 0 ? queryCpu / busiest : 1,
    target: Math.max(load.targetCpu / 2, load.targetCpu - idle / Math.min(...sizes)),
    processors: new Map(nodes.map(({ name, cpus }) => [name, cpus])),
    tooHot,
    unknown: dataNodes.filter((name) => !load.nodes.has(name)),
  };
}
