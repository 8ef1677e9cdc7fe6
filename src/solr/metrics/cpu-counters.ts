import { METRIC_PREFIX } from '../../cluster/attributes.ts';
import type { Cluster, Replica } from '../../cluster/cluster.ts';
import type { CpuCounters, HandlerTimes, NodeReadings } from '../../cluster/node-readings.ts';
import { visitMetric } from '../../cluster/readings.ts';
import type { Wanted } from './json-format.ts';

// What the load model needs, as part of a node's one request. `os.processCpuLoad` would not do: it covers the time since
// anyone last read it.

const CPU_TIME = `${METRIC_PREFIX}solr.jvm:os.processCpuTime`;
const PROCESSORS = `${METRIC_PREFIX}solr.jvm:os.availableProcessors`;
const UPDATE_TIMES = ['/update', '/update/json/docs'].map((handler) => `UPDATE.${handler}.totalTime`);
const NS_PER_MS = 1e6;
/** A request that asks other shards spends most of its time waiting for them. */
const COORDINATING_WEIGHT = 0.25;

/** A handler's time in all, and that of its sub-requests on Solr 8 and on later versions. */
function queryTimes(handler: string) {
  return {
    all: `QUERY.${handler}.totalTime`,
    parts: [`QUERY.${handler}.local.totalTime`, `QUERY.${handler}[shard].totalTime`],
  };
}

export function wantedForCpu(handlers: ReadonlySet<string>): Wanted {
  if (handlers.size === 0) return { attributes: new Set(), coreMetrics: new Set() };
  const ofQueries = [...handlers].map(queryTimes).flatMap(({ all, parts }) => [all, ...parts]);
  return { attributes: new Set([CPU_TIME, PROCESSORS]), coreMetrics: new Set([...ofQueries, ...UPDATE_TIMES]) };
}

/** Undefined unless the readings were made with `wantedForCpu`, and the node reports its CPU. */
export function cpuCountersIn(
  readings: NodeReadings,
  replicas: readonly Replica[],
  handlers: ReadonlySet<string>,
  { collections }: Pick<Cluster, 'collections'>,
): CpuCounters | undefined {
  const [cpuNs, cpus] = [readings.attributes?.get(CPU_TIME), readings.attributes?.get(PROCESSORS)];
  if (handlers.size === 0 || typeof cpuNs !== 'number' || typeof cpus !== 'number' || cpuNs < 0 || cpus <= 0)
    return undefined;
  const names = replicas.map(({ core }) => core);
  const isRead = new Uint8Array(names.length);
  function msIn(keys: readonly string[]): Float64Array {
    const sums = new Float64Array(names.length);
    for (const key of keys) {
      visitMetric(readings, names, key, (place, ns) => {
        if (!(ns >= 0)) return;
        sums[place] = (sums[place] ?? 0) + ns / NS_PER_MS;
        isRead[place] = 1;
      });
    }
    return sums;
  }
  const keys = [...handlers].map(queryTimes);
  const [inAll, inParts] = [msIn(keys.map(({ all }) => all)), msIn(keys.flatMap(({ parts }) => parts))];
  const inUpdates = msIn(UPDATE_TIMES);
  const cores = new Map<string, HandlerTimes>();
  for (const [place, { core, collection }] of replicas.entries()) {
    const [all = 0, parts = 0, updateMs = 0] = [inAll[place], inParts[place], inUpdates[place]];
    // The core that gets a query for a collection of one shard answers it itself.
    const weight = collections.get(collection)?.shards.length === 1 ? 1 : COORDINATING_WEIGHT;
    if (isRead[place]) cores.set(core, { queryMs: parts + weight * Math.max(0, all - parts), updateMs });
  }
  return { cpus, cpuMs: cpuNs / NS_PER_MS, cores };
}
