import type { Instant } from '../../cluster/cluster.ts';
import type { CoreReadings, CpuCounters, NodeReadings } from '../../cluster/node-readings.ts';
import { bytesOn, freeBytesOn, isUp, type ModelNode, type ModelReplica } from './parts.ts';

const RATE_WINDOW_MS = 60_000;

/** What the node's metrics say now. Each of `coreMetrics` reads as the core's queries per second, over a minute. */
export function readingsOf(
  node: ModelNode,
  coreMetrics: readonly string[],
  now: Instant,
  takenAt: Instant,
  cpu?: CpuCounters,
): NodeReadings {
  const cores = new Map<string, CoreReadings>();
  for (const replica of node.replicas)
    if (isUp(replica, now)) cores.set(replica.core, coreReadings(replica, coreMetrics, now));
  const { totalDiskBytes, attributes, solrVersion = '9.10.1' } = node;
  const freeDiskBytes = totalDiskBytes === undefined ? undefined : Math.max(0, Math.round(freeBytesOn(node)));
  return { takenAt, totalDiskBytes, freeDiskBytes, cores, attributes, solrVersion, cpu };
}

function coreReadings(replica: ModelReplica, coreMetrics: readonly string[], now: Instant): CoreReadings {
  const indexBytes = Math.round(bytesOn(replica));
  const documents = replica.writes === undefined ? 0 : Math.round(replica.shard.documents);
  if (coreMetrics.length === 0)
    return { indexBytes, commitBytes: indexBytes, documents, documentsWithDeleted: documents };
  const ageMs = now - Math.max(replica.createdAt, replica.node.loadedAt);
  const rate = queryRate(replica, now);
  const metrics = new Map<string, number>();
  for (const key of coreMetrics) metrics.set(key, rate);
  return { indexBytes, commitBytes: indexBytes, documents, documentsWithDeleted: documents, ageMs, metrics };
}

/** A query visits one usable replica of every active shard. */
function queryRate(replica: ModelReplica, now: Instant): number {
  const { shard } = replica;
  let serving = 0;
  for (const { state, node } of shard.replicas) if (state === 'active' && node.isRunning) serving++;
  const isServing = shard.state === 'active' && replica.state === 'active';
  const actual = isServing ? (shard.collection.queriesPerSecond?.(now) ?? 0) / serving : 0;
  const average = (replica.queries ??= { rate: 0, at: Math.max(replica.createdAt, replica.node.loadedAt) });
  average.rate = actual + (average.rate - actual) * Math.exp((average.at - now) / RATE_WINDOW_MS);
  average.at = now;
  return average.rate;
}
