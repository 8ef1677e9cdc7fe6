import type { Cluster, Collection } from './cluster.ts';

/** Beyond this share of changed collections, starting afresh is as quick as following them. */
const LARGEST_SHARE = 0.1;

type Change = readonly [old: Collection, now: Collection];

/** Each changed collection, old and new. Undefined when any came or went, or when many changed. */
export function changedCollections(
  before: Cluster['collections'],
  after: Cluster['collections'],
): readonly Change[] | undefined {
  if (before === after) return [];
  if (before.size !== after.size) return undefined;
  const olds = [...before.values()];
  const changed: Change[] = [];
  let place = 0;
  for (const collection of after.values()) {
    const old = olds[place++];
    if (old === collection) continue;
    if (old?.name !== collection.name) return undefined;
    changed.push([old, collection]);
  }
  return changed.length <= Math.max(1, LARGEST_SHARE * after.size) ? changed : undefined;
}
