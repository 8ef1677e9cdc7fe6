import type { Replica } from '../../cluster/cluster.ts';
import type { CoreReadings } from '../../cluster/node-readings.ts';

// The names that Solr 8 and 9 give to a core's metrics.

export const CORE_METRICS = {
  indexBytes: 'INDEX.sizeInBytes',
  commitBytes: 'SEARCHER.searcher.indexCommitSize',
  documents: 'SEARCHER.searcher.numDocs',
  documentsWithDeleted: 'SEARCHER.searcher.maxDoc',
} satisfies Partial<Record<keyof CoreReadings, string>>;

export const DELETE_METRICS = {
  deletesById: 'UPDATE.updateHandler.cumulativeDeletesById:count',
  deletesByQuery: 'UPDATE.updateHandler.cumulativeDeletesByQuery:count',
};

export const CORE_START = 'CORE.startTime';
export const CORE_REGISTRIES = 'solr.core.';

/** What a handler counts, or a rate of that. Latencies do not add up. */
const HANDLER_TALLY =
  /^(QUERY\.\/[^:[]*)(\.(?:requests|totalTime|(?:requestTimes|errors|clientErrors|serverErrors|timeouts):(?:count|\w+Rate)))$/;

/** Where Solr 9 counts the sub-requests of distributed queries. Solr 8 has no such key, and counts them in `metric`. */
export function shardTwin(metric: string): string | undefined {
  return HANDLER_TALLY.test(metric) && !/\.(local|distrib)\./.test(metric)
    ? metric.replace(HANDLER_TALLY, '$1[shard]$2')
    : undefined;
}

/** The last part of a core's registry name, which Solr derives from the core's name where it can. */
function registrySuffix({ collection, core, name }: Replica): string {
  if (!core.startsWith(collection) || core === collection) return name;
  const rest = core.slice(collection.length + 1);
  return rest.slice(rest.lastIndexOf('_replica') + 1);
}

/** What every key of the core begins with: its registry and a colon. */
export function keyPrefix(replica: Replica): string {
  const registry = `${CORE_REGISTRIES}${replica.collection}.${replica.shard}.${registrySuffix(replica)}`;
  return `${registry.replaceAll(':', '\\:')}:`;
}

/** The keys of a core's metrics, under the names that the caller gave them. */
export function coreKeys<Name extends string>(replica: Replica, metrics: Record<Name, string>): Record<Name, string> {
  const prefix = keyPrefix(replica);
  const entries = Object.entries<string>(metrics).map(([name, metric]) => [name, prefix + metric]);
  return Object.fromEntries(entries) as Record<Name, string>;
}
