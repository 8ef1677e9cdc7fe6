import type { ReplicaChange } from './change.ts';
import { findShard, type Cluster, type Replica, type Shard } from './cluster.ts';
import type { CoreReadings, MetricVisitor, NodeReadings } from './node-readings.ts';

export const BYTES_PER_GB = 2 ** 30;

/** False for a node that has not answered yet, and for one that withholds its metrics. */
export function hasMetrics({ readings }: Pick<Cluster, 'readings'>, node: string): boolean {
  return readings.has(node) && !readings.get(node)?.withholdsMetrics;
}

export function indexBytesOf(readings: NodeReadings | undefined, core: string): number | undefined {
  const cores = readings?.cores;
  return cores?.indexBytesOf ? cores.indexBytesOf(core) : cores?.get(core)?.indexBytes;
}

/** A core's readings, perhaps without its `metrics`. */
export function sizesOf({ cores }: NodeReadings, core: string): CoreReadings | undefined {
  return cores.sizesOf ? cores.sizesOf(core) : cores.get(core);
}

/** Visits one of the `metrics` of each of these cores of a node. It is quicker with a list that it has seen. */
export function visitMetric(
  readings: NodeReadings | undefined,
  cores: readonly string[],
  metric: string,
  visit: MetricVisitor,
): void {
  if (readings?.cores.visitMetric) return readings.cores.visitMetric(cores, metric, visit);
  cores.forEach((name, place) => {
    const core = readings?.cores.get(name);
    visit(place, core?.metrics?.get(metric) ?? NaN, core?.ageMs ?? Infinity);
  });
}

/** Solr marks a replica whose index is on HDFS, or on a like file system, so. It takes none of its node's disk. */
export function isOnSharedStorage({ properties }: Pick<Replica, 'properties'>): boolean {
  return properties?.shared_storage === 'true' || properties?.shared_storage === true;
}

/** What the replica's index takes of its node's disk. */
export function diskBytesOf({ readings }: Pick<Cluster, 'readings'>, replica: Replica): number | undefined {
  return isOnSharedStorage(replica) ? 0 : indexBytesOf(readings.get(replica.node), replica.core);
}

/** How much disk one more replica of the shard needs: the size of its largest replica that reported one. */
export function shardBytes(cluster: Pick<Cluster, 'readings'>, shard: Shard): number | undefined {
  let largest: number | undefined;
  if (shard.replicas.some(isOnSharedStorage)) return 0;
  for (const { node, core } of shard.replicas) {
    const bytes = indexBytesOf(cluster.readings.get(node), core);
    if (bytes !== undefined && (largest === undefined || bytes > largest)) largest = bytes;
  }
  return largest;
}

/** What carrying the change out copies. Undefined when the shard's size is unknown. */
export function copiedBytes(cluster: Cluster, change: ReplicaChange): number | undefined {
  const shard = findShard(cluster, change);
  return change.action === 'DELETEREPLICA' ? 0 : shard && shardBytes(cluster, shard);
}
