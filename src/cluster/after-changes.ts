import { groupBy } from '../lib/group-by.ts';
import type { ChangeInFlight } from './change.ts';
import type { Cluster, Replica, Shard } from './cluster.ts';
import type { CoreReadings, NodeReadings } from './node-readings.ts';
import { isOnSharedStorage, shardBytes } from './readings.ts';

/** The cluster once the changes are done, with free disk as the shards' sizes predict it. */
export function afterChanges(cluster: Cluster, changes: readonly ChangeInFlight[]): Cluster {
  const work = applyChanges(cluster, changes);
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** `afterChanges`, with a pause after each changed collection. What no change touches keeps its identity. */
export function* applyChanges(cluster: Cluster, changes: readonly ChangeInFlight[]): Generator<void, Cluster> {
  if (changes.length === 0) return cluster;
  const collections = new Map(cluster.collections);
  const disks = new Disks(cluster.readings);
  for (const [name, ofCollection] of groupBy(changes, ({ collection }) => collection)) {
    const collection = collections.get(name);
    if (!collection) continue;
    const byShard = groupBy(ofCollection, ({ shard }) => shard);
    const shards = collection.shards.map((shard) => {
      const own = byShard.get(shard.name);
      return own ? changeShard(cluster, shard, own, disks) : shard;
    });
    collections.set(name, { ...collection, shards });
    yield;
  }
  return { ...cluster, collections, readings: new Map([...cluster.readings, ...disks.changed]) };
}

function changeShard(cluster: Cluster, shard: Shard, changes: readonly ChangeInFlight[], disks: Disks): Shard {
  const bytes = shardBytes(cluster, shard);
  let replicas = [...shard.replicas];
  for (const [index, change] of changes.entries()) {
    // A copy onto a dead node will fail, and then its source stays.
    if (change.action !== 'DELETEREPLICA' && !cluster.liveNodes.has(change.targetNode)) continue;
    const source = change.action === 'ADDREPLICA' ? undefined : replicas.find(({ name }) => name === change.replica);
    if (source && !isOnSharedStorage(source)) disks.resize(source, undefined);
    replicas = replicas.filter((replica) => replica !== source);
    if (change.action === 'DELETEREPLICA') continue;

    const name = `new_${shard.name}_${index + 1}`;
    const recorded = replicas.find(({ core }) => core === change.core);
    const copy: Replica = {
      collection: shard.collection,
      shard: shard.name,
      name: recorded?.name ?? source?.name ?? name,
      core: recorded?.core ?? `${shard.collection}_${name}`,
      node: change.targetNode,
      type: change.type,
      state: 'active',
      leader: (recorded?.leader ?? false) || (source?.leader ?? false),
    };
    replicas = [...replicas.filter((replica) => replica !== recorded), copy];
    disks.resize(copy, bytes);
  }
  return { ...shard, replicas };
}

/** Copies a node's readings when they first change. */
class Disks {
  readonly changed = new Map<string, NodeReadings & { freeDiskBytes?: number; cores: Map<string, CoreReadings> }>();

  constructor(private readonly before: Cluster['readings']) {}

  resize({ node, core }: Replica, indexBytes: number | undefined): void {
    let disk = this.changed.get(node);
    if (!disk) {
      const read = this.before.get(node);
      if (!read) return;
      this.changed.set(node, (disk = { ...read, cores: new Map(read.cores) }));
    }
    const freedBytes = (disk.cores.get(core)?.indexBytes ?? 0) - (indexBytes ?? 0);
    if (disk.freeDiskBytes !== undefined) disk.freeDiskBytes += freedBytes;
    if (indexBytes === undefined) disk.cores.delete(core);
    else disk.cores.set(core, { indexBytes });
  }
}
