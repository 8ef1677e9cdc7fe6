import type { ReplicaChange } from './change.ts';
import { findShard, type Cluster, type Instant, type Shard } from './cluster.ts';

export const BYTES_PER_GB = 2 ** 30;

/** What a node's metrics said about one of its cores. An absent value is unknown, never zero. */
export interface CoreReadings {
  /** The index directory, which swells during a merge. */
  readonly indexBytes?: number;
  /** The files of the commit that is being searched. */
  readonly commitBytes?: number;
  /** Those that a search finds, so none that await a commit. */
  readonly documents?: number;
  readonly documentsWithDeleted?: number;
  /**
   * What triggers asked for, by their key, such as `QUERY./select.requestTimes:1minRate`.
   * A handler's counts and rates include the sub-requests of distributed queries.
   */
  readonly metrics?: ReadonlyMap<string, number>;
  /** For how long its rates had been gathering when it was read: at most since it was loaded. Comes with `metrics`. */
  readonly ageMs?: number;
}

/** Gets a core's place in the list, its value or NaN, and its `ageMs` or Infinity. */
export type MetricVisitor = (place: number, value: number, ageMs: number) => void;

/** What a real node's readings offer to the functions of these names, so that they make no object for each core. */
export interface InBulk {
  indexBytesOf(core: string): number | undefined;
  visitMetric(cores: readonly string[], metric: string, visit: MetricVisitor): void;
}

/** What a node's metrics said. An absent value is unknown, never zero. */
export interface NodeReadings {
  readonly takenAt: Instant;
  /** Such as `8.11.4`. Ask `isSolrAtLeast`. */
  readonly solrVersion?: string;
  /** The node has its metrics off or forbids them, so waiting brings neither its free disk nor its index sizes. */
  readonly withholdsMetrics?: true;
  readonly freeDiskBytes?: number;
  readonly totalDiskBytes?: number;
  /** By core name. */
  readonly cores: ReadonlyMap<string, CoreReadings> & Partial<InBulk>;
  /** By attribute name, those that no other field gives. Ask `nodeAttribute`. */
  readonly attributes?: ReadonlyMap<string, string | number>;
  /** The attributes that these readings speak of, so that the node lacks those without a value. Default: all. */
  readonly askedFor?: ReadonlySet<string>;
}

/** False for a node that has not answered yet, and for one that withholds its metrics. */
export function hasMetrics({ readings }: Pick<Cluster, 'readings'>, node: string): boolean {
  return readings.has(node) && !readings.get(node)?.withholdsMetrics;
}

export function indexBytesOf(readings: NodeReadings | undefined, core: string): number | undefined {
  const cores = readings?.cores;
  return cores?.indexBytesOf ? cores.indexBytesOf(core) : cores?.get(core)?.indexBytes;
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

/** How much disk one more replica of the shard needs: the size of its largest replica that reported one. */
export function shardBytes(cluster: Pick<Cluster, 'readings'>, shard: Shard): number | undefined {
  let largest: number | undefined;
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
