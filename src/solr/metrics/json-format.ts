import { z } from 'zod';
import type { Instant, Replica } from '../../cluster/cluster.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { parseSolrVersion } from '../../cluster/solr-version.ts';
import type { SolrRequest } from '../transport/form.ts';
import { bodyOf, solrErrorOf, type Reply } from '../transport/reply.ts';
import { ALWAYS_READ, attributeKeys, attributesIn } from './attribute-metrics.ts';
import { Cells, gridOf, keyFields } from './core-grid.ts';
import { CORE_REGISTRIES } from './core-keys.ts';
import { CoreTable } from './core-table.ts';

// The JSON metrics API of Solr 8 and 9.

/** What rules and triggers need beside what is always read. */
export interface Wanted {
  readonly attributes: ReadonlySet<string>;
  /** Keys within a core's registry. */
  readonly coreMetrics: ReadonlySet<string>;
}

/** How Solr 10 answers a request for metrics as JSON. */
export const JSON_REFUSED = 400;

export const NODE_KEYS = {
  freeDiskBytes: 'solr.node:CONTAINER.fs.usableSpace',
  totalDiskBytes: 'solr.node:CONTAINER.fs.totalSpace',
} satisfies Partial<Record<keyof NodeReadings, string>>;

const VERSION_KEY = 'solr.node:CONTAINER.version.specification';

export function metricsRequest(keys: readonly string[]): SolrRequest {
  return { path: ['admin', 'metrics'], params: { key: keys } };
}

export type Metrics = Readonly<Record<string, unknown>>;
// Not `z.record`, which would copy each of a node's thousands of keys.
const metricsReply = z.object({ metrics: z.custom<Metrics>((value) => typeof value === 'object' && value !== null) });

/** Throws when the node serves no metrics, as when they are disabled in `solr.xml`. */
export function parseMetrics(reply: Reply): Metrics {
  return bodyOf(reply, metricsReply).metrics;
}

/** The values that are known. Solr reports an unknown one as absent, null or negative. */
export function amounts<Name extends string>(metrics: Metrics, keys: Record<Name, string>) {
  const known: Partial<Record<Name, number>> = {};
  for (const name in keys) {
    const value = metrics[keys[name]];
    if (typeof value === 'number' && value >= 0) known[name] = value;
  }
  return known;
}

/** One request for a node and the replicas on it, and what to make of its reply. */
export function planReadings(replicas: readonly Replica[], { attributes, coreMetrics }: Wanted) {
  const grid = gridOf(replicas, coreMetrics);
  const askedFor = new Set([...ALWAYS_READ, ...attributes]);
  const nodeKeys = [...Object.values(NODE_KEYS), ...new Set([VERSION_KEY, ...attributeKeys(askedFor)])];

  function readingsIn(reply: Reply, takenAt: Instant): NodeReadings {
    const cells = new Cells(grid);
    const isCoreAnAttribute = nodeKeys.some((key) => key.startsWith(CORE_REGISTRIES));
    const metrics = parseMetrics(isCoreAnAttribute ? reply : { ...reply, text: cells.takeFromText(reply.text) });
    cells.takeFromParsed(metrics);
    const solrVersion = parseSolrVersion(metrics[VERSION_KEY]);
    return {
      takenAt,
      ...(solrVersion !== undefined && { solrVersion }),
      ...amounts(metrics, NODE_KEYS),
      cores: new CoreTable(grid, cells.values, takenAt),
      attributes: attributesIn((key) => metrics[key], askedFor),
      askedFor,
    };
  }
  return { request: { ...metricsRequest(nodeKeys), moreParams: keyFields(grid) }, readingsIn };
}

/** True for Solr 10's refusal of JSON, which it also logs as an error. */
export function hasOnlyText(reply: Reply): boolean {
  return reply.status === JSON_REFUSED && /prometheus/i.test(solrErrorOf(reply) ?? '');
}
