import { z } from 'zod';
import { isAmong } from '../cluster/aliases.ts';
import { collectionSetting, type Collection } from '../cluster/cluster.ts';
import { splitNames } from '../lib/lenient-values.ts';

/** Names of collections or aliases, or properties that a collection must all have. Empty means every collection. */
export const collectionFilter = z.union(
  [
    z.string().transform(splitNames),
    z.array(z.string()),
    z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
  ],
  { error: 'expected comma-separated collection names, or a selector such as {"policy": "spread"}' },
);
export type CollectionFilter = z.infer<typeof collectionFilter>;

export function matchesFilter(filter: CollectionFilter | undefined, collection: Collection): boolean {
  if (filter === undefined) return true;
  if (Array.isArray(filter)) return isAmong(filter, collection);
  return Object.entries(filter).every(([key, wanted]) => asText(propertyOf(collection, key)) === asText(wanted));
}

function propertyOf(collection: Collection, key: string): unknown {
  if (key === 'name') return collection.name;
  if (key === 'numShards') return collection.shards.filter((shard) => shard.state === 'active').length;
  if (key === 'collection.configName') return collectionSetting(collection, 'configName');
  return collectionSetting(collection, key);
}

/** Collection properties are always strings, so `true`, `"true"` and `"True"` have to be one value. */
function asText(value: unknown): string | undefined {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') return undefined;
  return /^(true|false)$/i.test(value) ? value.toLowerCase() : value;
}
