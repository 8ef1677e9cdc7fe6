import { z } from 'zod';

export const DEFAULT_RATE_METRIC = 'QUERY./select.requestTimes:1minRate';

/** A collection, shard or node. Solr's `#ANY` is the same as none. */
export const nameOrAny = z
  .string()
  .trim()
  .transform((name) => (name === '' || name === '#ANY' ? undefined : name))
  .optional();

/** What Solr 8 takes as an operation: the actions of its Collections API that concern replicas, shards and nodes. */
export const OPERATIONS = [
  'ADDREPLICA',
  'DELETEREPLICA',
  'MOVEREPLICA',
  'DELETENODE',
  'REPLACENODE',
  'UTILIZENODE',
  'SPLITSHARD',
  'MERGESHARDS',
  'CREATESHARD',
  'DELETESHARD',
  'REBALANCELEADERS',
  'RELOAD',
  'NONE',
] as const;

/** For the keys whose operation Solr 8 never validated. */
export const anyOperation = z.string().trim().toUpperCase();

export function warnUnlessPlanned(key: string, operation: string | undefined, planned: readonly string[]): string[] {
  if (operation === undefined || operation === 'NONE' || planned.includes(operation)) return [];
  return [`'${key}' ${operation} changes nothing, and only reaches listeners. To act, use ${planned.join(' or ')}.`];
}

/** Three significant digits for small values, whole numbers for large ones. */
export function rounded(value: number): number {
  return Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3));
}
