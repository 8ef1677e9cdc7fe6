import type { Cluster, Collection, Shard } from '../../cluster/cluster.ts';
import { isBeingBuilt } from '../../cluster/health.ts';
import { measure, type Size } from './measure.ts';

/** How long a shard that has just turned active gets to open a searcher on its own documents. */
const SETTLING_MS = 60_000;
/** The ids of a tenant share the upper bits of their hash, and differ in these. */
const TENANT_BITS = 16;

const splittingCache = new WeakMap<Collection, ReadonlySet<string>>();

/** The names of the shards that are being split. */
export function splittingIn(collection: Collection): ReadonlySet<string> {
  let parents = splittingCache.get(collection);
  if (!parents) {
    const building = collection.shards.filter(isBeingBuilt);
    parents = new Set(building.flatMap(({ parent }) => parent ?? []));
    splittingCache.set(collection, parents);
  }
  return parents;
}

/** Solr drops `parent` from a child that turns active, and only its name still tells. */
function parentName({ name }: Shard): string | undefined {
  return /^(.+)_\d+$/.exec(name)?.[1];
}

export function activeChildren(collection: Collection, parent: string): Shard[] {
  return collection.shards.filter(
    (shard) => shard.state === 'active' && shard.name.startsWith(parent) && parentName(shard) === parent,
  );
}

/** False while the shard is being split, and while what it reports may still be its parent's size, or nothing. */
export function isSettled({ collection, shard, takenAt }: Size): boolean {
  if (shard.stateChangedAt !== undefined && takenAt < shard.stateChangedAt + SETTLING_MS) return false;
  return !splittingIn(collection).has(shard.name);
}

/** Why splitting the shard is impossible or would not make it smaller; undefined when it would. */
export function whyUnsplittable(cluster: Cluster, size: Size, splitByPrefix: boolean): string | undefined {
  const { collection, shard } = size;
  const { range } = shard;
  if (collection.router === 'implicit' || !range) return 'Solr cannot split a shard of the implicit router';
  if (range.min === range.max) return 'its hash range is a single value';
  if (splitByPrefix && range.min >> TENANT_BITS === range.max >> TENANT_BITS)
    return 'its hash range holds one tenant, and splitByPrefix cuts none';

  const parent = shard.stateChangedAt === undefined ? undefined : parentName(shard);
  if (parent === undefined) return undefined;
  const documentsOf = (other: Shard) => measure(cluster, collection, other)?.documents;
  const siblings = activeChildren(collection, parent).filter((other) => other !== shard);
  if (siblings.length > 0 && siblings.every((sibling) => documentsOf(sibling) === 0))
    return `the split of ${parent} left every document in it, as happens when they are one tenant's`;
  const retired = collection.shards.find(({ name, state }) => name === parent && state === 'inactive');
  if (retired && size.documents !== undefined && documentsOf(retired) === size.documents)
    return `it still reports as many documents as its parent ${parent}`;
  return undefined;
}
