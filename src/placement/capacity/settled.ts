import { applyChanges } from '../../cluster/after-changes.ts';
import { shardLabel, type Cluster, type Collection, type Shard } from '../../cluster/cluster.ts';
import { isBeingBuilt } from '../../cluster/health.ts';
import type { CoreReadings, NodeReadings } from '../../cluster/node-readings.ts';
import { shardBytes } from '../../cluster/readings.ts';
import { electLeaders } from '../../cluster/what-if.ts';
import type { PlanningInput } from '../planning-input.ts';
import type { Work } from '../work.ts';

/**
 * The cluster once what passes by itself has passed: operations, splits, recoveries, elections and maintenance.
 * Every replica weighs what its shard does, so the answer is the same before, during and after a move.
 */
export function* settled({ cluster, inFlight }: PlanningInput, away: Cluster['readings']): Work<Cluster> {
  const liveNodes = new Map(cluster.liveNodes);
  for (const name of cluster.inMaintenance ?? [])
    if (!liveNodes.has(name)) liveNodes.set(name, { name, holdsData: true, designatedOverseer: false });
  const whole = { ...cluster, liveNodes, inMaintenance: undefined, readings: new Map([...away, ...cluster.readings]) };
  const ended = yield* applyChanges(whole, inFlight);

  const collections = new Map<string, Collection>();
  const cores = new Map([...whole.readings.keys()].map((node) => [node, new Map<string, CoreReadings>()]));
  const sizes = new Map<string, number>();
  for (const collection of ended.collections.values()) {
    const parents = new Set(collection.shards.filter(isBeingBuilt).map(({ parent }) => parent));
    const shards = collection.shards.map((shard) => atRest(shard, parents.has(shard.name)));
    collections.set(collection.name, { ...collection, shards });
    for (const shard of shards) {
      const indexBytes = shardBytes(ended, shard);
      if (indexBytes === undefined) continue;
      sizes.set(shardLabel({ collection: shard.collection, shard: shard.name }), indexBytes);
      for (const { node, core } of shard.replicas) cores.get(node)?.set(core, { indexBytes });
    }
    yield;
  }

  // A copy fills the disk before its core reports a size. Counting it twice would ask for a node too many.
  const arriving = new Map<string, number>();
  for (const change of inFlight) {
    if (change.action === 'DELETEREPLICA' || change.core === undefined) continue;
    const reported = whole.readings.get(change.targetNode)?.cores.get(change.core)?.indexBytes ?? 0;
    const unreported = Math.max(0, (sizes.get(shardLabel(change)) ?? 0) - reported);
    arriving.set(change.targetNode, (arriving.get(change.targetNode) ?? 0) + unreported);
  }
  const readings = new Map<string, NodeReadings>();
  for (const [node, read] of whole.readings) {
    readings.set(node, holding(read, cores.get(node) ?? new Map(), arriving.get(node) ?? 0));
    yield;
  }
  return electLeaders({ ...ended, collections, readings });
}

export function totalIndexBytes(readings: Pick<NodeReadings, 'cores'> | undefined): number {
  let sum = 0;
  for (const { indexBytes = 0 } of readings?.cores.values() ?? []) sum += indexBytes;
  return sum;
}

function atRest(shard: Shard, isBeingSplit: boolean): Shard {
  const state = isBeingSplit ? 'inactive' : isBeingBuilt(shard) ? 'active' : shard.state;
  const replicas = shard.replicas.map((each) =>
    each.state === 'active' ? each : { ...each, state: 'active' as const },
  );
  return { ...shard, state, replicas };
}

function holding(read: NodeReadings, cores: NodeReadings['cores'], arrivingBytes: number): NodeReadings {
  if (read.freeDiskBytes === undefined) return { ...read, cores };
  const emptyBytes = Math.min(
    read.totalDiskBytes ?? Infinity,
    read.freeDiskBytes + totalIndexBytes(read) + arrivingBytes,
  );
  return { ...read, cores, freeDiskBytes: emptyBytes - totalIndexBytes({ cores }) };
}
