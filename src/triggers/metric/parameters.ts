import { z } from 'zod';
import { isSeriesAttribute, METRIC_PREFIX, SYSPROP_PREFIX } from '../../cluster/attributes.ts';
import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { numeric } from '../../lib/lenient-values.ts';
import type { Burden } from '../load/intent.ts';
import { anyOperation, nameOrAny, warnUnlessPlanned } from '../load/parameters.ts';

const key = z.string().trim().min(1, 'expected a metric, such as metrics:solr.jvm:threads.count');

export const metricParameters = z
  .strictObject({
    metric: key.optional(),
    metrics: key.optional(),
    above: numeric(z.number()).optional(),
    below: numeric(z.number()).optional(),
    collection: nameOrAny,
    shard: nameOrAny,
    node: nameOrAny,
    preferredOperation: anyOperation.default('MOVEREPLICA'),
  })
  .transform(({ metric, metrics, ...rest }, context) => {
    const refuse = (name: string, message: string) => context.addIssue({ code: 'custom', path: [name], message });
    const written = metric ?? metrics ?? '';
    if (written === '') refuse('metric', 'expected a metric');
    if (metrics !== undefined && metrics !== written) refuse('metrics', "expected either 'metric' or 'metrics'");
    if (rest.shard !== undefined && rest.collection === undefined) refuse('shard', "expected 'collection' beside it");
    return { ...rest, metric: written, attribute: written.replace(/^metric:|^(?=solr\.)/, METRIC_PREFIX) };
  });
export type MetricParameters = z.infer<typeof metricParameters>;

const UNITS = new Map([
  ['cores', 'cores'],
  ['freedisk', 'GB'],
  ['totaldisk', 'GB'],
  ['heapUsage', '%'],
  ['sysLoadAvg', '%'],
]);

export function unitOf({ attribute }: MetricParameters): string {
  return UNITS.get(attribute) ?? (/(Space|Bytes)$/.test(attribute) ? 'bytes' : '');
}

/** How the value follows a node's replicas, where that is known: it changes by `step` for each unit of the burden. */
export function responseOf({ attribute }: MetricParameters): { burden: Burden; step: number } {
  if (attribute === 'cores' || attribute.endsWith(':CONTAINER.cores.loaded')) return { burden: 'core', step: 1 };
  if (attribute === 'freedisk') return { burden: 'bytes', step: -1 / BYTES_PER_GB };
  if (/:CONTAINER\.fs\.(coreRoot\.)?usableSpace$/.test(attribute)) return { burden: 'bytes', step: -1 };
  return { burden: 'unknown', step: 0 };
}

export function metricWarnings(config: MetricParameters): string[] {
  const { metric, attribute, above, below, preferredOperation } = config;
  const warnings = warnUnlessPlanned('preferredOperation', preferredOperation, ['MOVEREPLICA', 'ADDREPLICA']);
  if (above === undefined && below === undefined) warnings.push("Without 'above' or 'below' the trigger never fires.");
  if (above !== undefined && below !== undefined && below > above)
    warnings.push("'below' is greater than 'above', so every node is always in breach.");
  if (metric !== attribute) warnings.push(`'${metric}' is read as '${attribute}'. In Solr 8 it never fired.`);
  const isKey = attribute.startsWith(METRIC_PREFIX) && attribute.slice(METRIC_PREFIX.length).includes(':');
  if (!isKey && !isSeriesAttribute(attribute) && !UNITS.has(attribute) && !attribute.startsWith(SYSPROP_PREFIX)) {
    const attributes = [...UNITS.keys()].join(', ');
    warnings.push(`'${metric}' is neither metrics:<registry>:<name> nor one of ${attributes}, so it may never fire.`);
  }
  if (unitOf(config) === '%' && [above, below].some((bound) => bound !== undefined && bound > 0 && bound <= 1))
    warnings.push(`A trigger reads ${attribute} times 100: write 80 for 0.8.`);
  return warnings;
}
