import { z } from 'zod';
import { anyCase, flag, nameList, numeric } from '../../lib/lenient-values.ts';

/** Solr 8 took the name of any Collections API action. */
const OPERATIONS = [
  ...['SPLITSHARD', 'MERGESHARDS', 'ADDREPLICA', 'DELETEREPLICA', 'NONE', 'MOVEREPLICA', 'DELETENODE', 'REPLACENODE'],
  ...['UTILIZENODE', 'CREATE', 'DELETE', 'RELOAD', 'RENAME', 'MODIFYCOLLECTION', 'REINDEXCOLLECTION', 'MIGRATE'],
  ...['CREATESHARD', 'DELETESHARD', 'SYNCSHARD', 'FORCELEADER', 'REBALANCELEADERS', 'BALANCESHARDUNIQUE'],
  ...['CREATEALIAS', 'DELETEALIAS', 'LISTALIASES', 'ALIASPROP', 'MAINTAINROUTEDALIAS', 'DELETEROUTEDALIASCOLLECTIONS'],
  ...['ADDROLE', 'REMOVEROLE', 'CLUSTERPROP', 'COLLECTIONPROP', 'ADDREPLICAPROP', 'DELETEREPLICAPROP'],
  ...['BACKUP', 'RESTORE', 'CREATESNAPSHOT', 'DELETESNAPSHOT', 'LISTSNAPSHOTS', 'MIGRATESTATEFORMAT'],
  ...['REQUESTSTATUS', 'DELETESTATUS', 'OVERSEERSTATUS', 'LIST', 'CLUSTERSTATUS', 'COLSTATUS'],
] as const;

const operation = anyCase(OPERATIONS);
/** Not `int()`, which refuses the largest long: the way to write "unlimited" in Solr 8. */
const whole = z.number().refine(Number.isInteger, 'expected a whole number');
const upperBound = numeric(whole.positive()).optional();
const lowerBound = numeric(whole)
  .transform((bound) => (bound < 0 ? undefined : bound))
  .optional();

export const indexSizeParameters = z
  .strictObject({
    aboveBytes: upperBound,
    aboveDocs: upperBound,
    belowBytes: lowerBound,
    belowDocs: lowerBound,
    aboveOp: operation.default('SPLITSHARD'),
    belowOp: operation.default('MERGESHARDS'),
    collections: nameList('expected comma-separated collection names'),
    maxOps: numeric(z.number().int().min(1)).default(10),
    splitMethod: anyCase(['rewrite', 'link']).default('rewrite'),
    splitFuzz: numeric(z.number().lt(0.5)).default(0),
    splitByPrefix: flag.default(false),
  })
  .superRefine((given, context) => {
    for (const unit of ['Bytes', 'Docs'] as const) {
      if (2 * (given[`below${unit}`] ?? 0) <= (given[`above${unit}`] ?? Infinity)) continue;
      const message = `must be at most half of above${unit}, or the children of a split would be too small`;
      context.addIssue({ code: 'custom', path: [`below${unit}`], message });
    }
  });
export type IndexSizeParameters = z.infer<typeof indexSizeParameters>;

export type Side = 'above' | 'below';
export type Remedy = 'SPLITSHARD' | 'ADDREPLICA' | 'DELETEREPLICA';

/** Undefined for an operation that only reaches listeners. Splitting a shard for being small would never end. */
export function remedyFor(parameters: IndexSizeParameters, side: Side): Remedy | undefined {
  const action = parameters[`${side}Op`];
  if (action === 'SPLITSHARD') return side === 'above' ? action : undefined;
  return action === 'ADDREPLICA' || action === 'DELETEREPLICA' ? action : undefined;
}

export function indexSizeWarnings(
  parameters: IndexSizeParameters,
  written: Readonly<Record<string, unknown>>,
): string[] {
  const { aboveBytes, aboveDocs, belowBytes, belowDocs, aboveOp, splitFuzz, splitByPrefix } = parameters;
  const warnings: string[] = [];
  if ((aboveBytes ?? aboveDocs ?? belowBytes ?? belowDocs) === undefined)
    warnings.push(
      'It has none of aboveBytes, aboveDocs, belowBytes and belowDocs, so no shard is too big or too small.',
    );
  if (aboveOp === 'SPLITSHARD' && (aboveBytes ?? aboveDocs) !== undefined && written.splitMethod === undefined)
    warnings.push("splitMethod defaults to rewrite, as Solr's guide says. Solr 8 used link, which needs less disk.");
  if (splitByPrefix && splitFuzz > 0)
    warnings.push('splitFuzz has no effect with splitByPrefix, which chooses the point of the split.');
  for (const side of ['above', 'below'] as const) {
    const action = parameters[`${side}Op`];
    if (action === 'ADDREPLICA')
      warnings.push(`${side}Op ADDREPLICA gives a shard one replica more than its collection asks for, and no more.`);
    else if (action === 'DELETEREPLICA')
      warnings.push(`${side}Op DELETEREPLICA only deletes replicas beyond those that the collection asks for.`);
    else if (!remedyFor(parameters, side) && action !== 'MERGESHARDS' && action !== 'NONE')
      warnings.push(`${side}Op ${action} is not carried out: it only reaches listeners, in unsupportedOps.`);
  }
  return warnings;
}
