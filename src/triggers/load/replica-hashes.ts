import type { Cluster, Collection, Replica } from '../../cluster/cluster.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { hashOf } from '../../lib/hash.ts';

// A trigger's stored state keeps a hash of a set of replicas instead of a list, and so notices when the set changes.

const byCollection = new WeakMap<Collection, ReadonlyMap<string, number>>();

export function hashOfReplicas(replicas: readonly Replica[]): number {
  let sum = 0;
  for (const { core, node } of replicas) sum = (sum + hashOf(node, hashOf(core))) | 0;
  return sum;
}

/** Changes when any shard that has a replica on the node gains or loses one. */
export function hashOfNode(cluster: Cluster, node: string): number {
  let sum = 0;
  for (const replica of replicasOn(cluster, node)) {
    const collection = cluster.collections.get(replica.collection);
    if (collection) sum = (sum + (hashesByShard(collection).get(replica.shard) ?? 0)) | 0;
  }
  return sum;
}

function hashesByShard(collection: Collection): ReadonlyMap<string, number> {
  const hashes =
    byCollection.get(collection) ??
    new Map(collection.shards.map(({ name, replicas }) => [name, hashOfReplicas(replicas)]));
  byCollection.set(collection, hashes);
  return hashes;
}
