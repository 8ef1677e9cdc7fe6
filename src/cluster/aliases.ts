import { splitNames } from '../lib/lenient-values.ts';
import type { Collection } from './cluster.ts';

type Named = Pick<Collection, 'name' | 'stateProperties'>;

/** Its own name, and those of the aliases that point to it. */
export function namesOf({ name, stateProperties: { aliases } }: Named): string[] {
  return [name, ...(Array.isArray(aliases) ? aliases.map(String) : [])];
}

/** Whether a list of collections and aliases, as in a trigger's `collections`, takes this one in. An empty list takes all. */
export function isAmong(names: readonly string[], collection: Named): boolean {
  return names.length === 0 || namesOf(collection).some((name) => names.includes(name));
}

/** From each alias with its comma-separated targets, to each collection's aliases. Like Solr, it follows an alias of an alias, and no further. */
export function aliasesByCollection(targets: ReadonlyMap<string, string>): Map<string, string[]> {
  const aliases = new Map<string, string[]>();
  for (const [alias, list] of [...targets].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const collections = new Set(splitNames(list).flatMap((target) => splitNames(targets.get(target) ?? target)));
    for (const collection of collections) aliases.set(collection, [...(aliases.get(collection) ?? []), alias]);
  }
  return aliases;
}
