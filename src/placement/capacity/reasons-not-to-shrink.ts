import { shardLabel, type Cluster } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { shardBytes } from '../../cluster/readings.ts';
import { listed } from '../../lib/words.ts';
import type { PlanningInput } from '../planning-input.ts';
import type { Work } from '../work.ts';

/** Why it cannot be known now whether fewer nodes would do. Each completes "The count is not lowered while". */
export function* reasonsNotToShrink(
  { cluster: actual, inFlight }: PlanningInput,
  settled: Cluster,
  nodes: readonly string[],
  unread: ReadonlySet<string>,
): Work<string[]> {
  const leaderless: string[] = [];
  const unsized: string[] = [];
  for (const { shards } of settled.collections.values()) {
    for (const shard of shards) {
      if (shard.state !== 'active') continue;
      const label = () => shardLabel({ collection: shard.collection, shard: shard.name });
      if (!usableLeader(settled, shard)) leaderless.push(label());
      else if (shardBytes(settled, shard) === undefined) unsized.push(label());
    }
    yield;
  }
  const inMaintenance = nodes.filter((node) => !actual.liveNodes.has(node));
  const unknown = nodes.filter((node) => {
    const { freeDiskBytes, totalDiskBytes } = actual.readings.get(node) ?? {};
    return actual.liveNodes.has(node) && (unread.has(node) || freeDiskBytes === undefined || !totalDiskBytes);
  });
  const about = (names: readonly string[], words: (names: string) => string) =>
    names.length > 0 ? [words(listed(names, 3))] : [];
  return [
    ...about(inMaintenance, (names) => `maintenance keeps ${names} away`),
    ...about(unknown, (names) => `the readings of ${names} are unknown`),
    ...about(unsized, (names) => `the size of ${names} is unknown`),
    ...about(leaderless, (names) => `no replica can lead ${names}, which no new node cures`),
    ...(inFlight.length > 0 ? ['replicas are being moved'] : []),
  ];
}
