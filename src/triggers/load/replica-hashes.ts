import { changedCollections } from '../../cluster/changed-collections.ts';
import type { Cluster, Collection, Replica } from '../../cluster/cluster.ts';
import { hashOf } from '../../lib/hash.ts';

// A mark is a small number that changes when a set of replicas does, so that stored state need not list them.

const byCollection = new WeakMap<Collection, ReadonlyMap<string, number>>();
let latest: { collections: Cluster['collections']; marks: Map<string, number> } | undefined;

export function hashOfReplicas(replicas: readonly Replica[]): number {
  let sum = 0;
  for (const { core, node } of replicas) sum = (sum + hashOf(node, hashOf(core))) | 0;
  return sum;
}

/** Changes when any shard that has a replica on the node gains or loses one. */
export function hashOfNode({ collections }: Cluster, node: string): number {
  if (latest?.collections !== collections) {
    const changed = latest && changedCollections(latest.collections, collections);
    const marks = latest && changed ? latest.marks : new Map<string, number>();
    const add = (collection: Collection, sign: 1 | -1) => {
      for (const [holder, mark] of hashesByNode(collection))
        marks.set(holder, ((marks.get(holder) ?? 0) + sign * mark) | 0);
    };
    for (const [old] of changed ?? []) add(old, -1);
    for (const collection of changed?.map(([, now]) => now) ?? collections.values()) add(collection, 1);
    latest = { collections, marks };
  }
  return latest.marks.get(node) ?? 0;
}

function hashesByNode(collection: Collection): ReadonlyMap<string, number> {
  const cached = byCollection.get(collection);
  if (cached) return cached;
  const marks = new Map<string, number>();
  for (const { replicas } of collection.shards) {
    const mark = hashOfReplicas(replicas);
    for (const { node } of replicas) marks.set(node, ((marks.get(node) ?? 0) + mark) | 0);
  }
  byCollection.set(collection, marks);
  return marks;
}
