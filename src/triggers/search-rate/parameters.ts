import { z } from 'zod';
import { REPLICA_TYPES } from '../../cluster/cluster.ts';
import { anyCase, nameList, numeric } from '../../lib/lenient-values.ts';
import { anyOperation, DEFAULT_RATE_METRIC, nameOrAny, OPERATIONS, warnUnlessPlanned } from '../load/parameters.ts';

/** A delete must leave the rate below this share of the upper bound, or the next ripple would add the replica again. */
export const HEADROOM = 0.8;

const rate = numeric(z.number()).optional();

export const searchRateParameters = z
  .strictObject({
    collections: nameList('expected comma-separated names'),
    collection: nameOrAny,
    shard: nameOrAny,
    node: nameOrAny,
    metric: z.string().trim().min(1, `expected a key such as ${DEFAULT_RATE_METRIC}`).default(DEFAULT_RATE_METRIC),
    rate,
    aboveRate: rate,
    belowRate: rate,
    aboveNodeRate: rate,
    belowNodeRate: rate,
    aboveOp: anyCase(OPERATIONS).default('ADDREPLICA'),
    belowOp: anyCase(OPERATIONS).default('DELETEREPLICA'),
    aboveNodeOp: anyOperation.default('MOVEREPLICA'),
    belowNodeOp: anyOperation.optional(),
    maxOps: numeric(z.number().int().min(1, 'expected at least 1')).default(3),
    minReplicas: numeric(z.number().int().min(1, 'expected at least 1')).optional(),
    replicaType: anyCase(REPLICA_TYPES).optional(),
  })
  .transform(({ collection, collections: names, rate: legacyRate, ...rest }, context) => {
    const refuse = (name: string, message: string) => context.addIssue({ code: 'custom', path: [name], message });
    const collections = [...new Set([...names, collection ?? '#ANY'])].filter((name) => name !== '#ANY');
    const config = { ...rest, collections, aboveRate: legacyRate ?? rest.aboveRate };
    const { aboveRate, belowRate, aboveNodeRate, belowNodeRate } = config;
    if ((aboveRate ?? belowRate ?? aboveNodeRate ?? belowNodeRate) === undefined)
      refuse('aboveRate', 'expected a bound');
    if (rest.shard !== undefined && collections.length !== 1)
      refuse('shard', 'expected exactly one collection beside it');
    return { ...config, windowMs: windowMsOf(rest.metric) };
  });
export type SearchRateParameters = z.infer<typeof searchRateParameters>;

/** How far the metric's average looks back. Any other metric is given a minute to follow a change. */
function windowMsOf(metric: string): number {
  return Number(/:(5|15)minRate$/.exec(metric)?.[1] ?? 1) * 60_000;
}

export function searchRateWarnings(config: SearchRateParameters, written: Readonly<Record<string, unknown>>): string[] {
  const { aboveRate = Infinity, belowRate = -Infinity, aboveNodeRate = Infinity, belowNodeRate = -Infinity } = config;
  const warnings = [
    ...warnUnlessPlanned('aboveOp', config.aboveOp, ['ADDREPLICA']),
    ...warnUnlessPlanned('belowOp', config.belowOp, ['DELETEREPLICA']),
    ...warnUnlessPlanned('aboveNodeOp', config.aboveNodeOp, ['MOVEREPLICA', 'ADDREPLICA']),
    ...warnUnlessPlanned('belowNodeOp', config.belowNodeOp, ['DELETENODE', 'MOVEREPLICA']),
  ];
  if (written.rate !== undefined && written.aboveRate !== undefined) warnings.push("'rate' overrides 'aboveRate'.");
  if (belowRate >= aboveRate)
    warnings.push("'belowRate' is not less than 'aboveRate'. A shard past both counts as hot.");
  if (belowNodeRate >= aboveNodeRate)
    warnings.push("'belowNodeRate' is not less than 'aboveNodeRate'. A node past both counts as hot.");
  if (belowNodeRate > 0 && config.belowNodeOp === undefined)
    warnings.push("'belowNodeRate' does nothing without 'belowNodeOp'.");
  if (/^metrics?:/.test(config.metric))
    warnings.push(`'metric' is a key within a core, such as ${DEFAULT_RATE_METRIC}. With a prefix it is never found.`);
  return warnings;
}
