import { z } from 'zod';
import type { Cluster, Collection, Shard } from '../../cluster/cluster.ts';
import { numeric, splitNames } from '../../lib/lenient-values.ts';
import { refuse } from '../input/accepted-params.ts';
import { liveNode } from '../input/look-up.ts';
import type { Targets } from '../planning.ts';

export type Counts = Collection['wantedReplicas'];

/** A plan must fit into its request's znode. */
export const MOST_REPLICAS = 2000;

export const solrName = z
  .string()
  .regex(/^[\w.][\w.-]*$/, 'it takes letters, digits, periods, underscores and hyphens, and no hyphen first');

const count = numeric(z.int().min(0).max(MOST_REPLICAS)).optional();
export const countParams = { replicationFactor: count, nrtReplicas: count, tlogReplicas: count, pullReplicas: count };
type GivenCounts = z.output<z.ZodObject<typeof countParams>>;

/** We decide these, and send Solr what we decided. */
export const PLACING_PARAMS = [...Object.keys(countParams), 'createNodeSet', 'createNodeSet.shuffle'];

const defaults = z.object({ ...countParams, numShards: count });
const clusterDefaults = z.object({
  defaults: z.object({ collection: defaults.optional() }).optional(),
  collectionDefaults: defaults.optional(),
});

/** What CLUSTERPROP has set for new collections, under its present key or its earlier one. */
export function defaultsOf({ properties }: Cluster): z.output<typeof defaults> {
  const parsed = clusterDefaults.safeParse(properties);
  if (!parsed.success) refuse(`The cluster's collection defaults cannot be read: ${z.prettifyError(parsed.error)}`);
  return { ...parsed.data.collectionDefaults, ...parsed.data.defaults?.collection };
}

export function countsOf(given: GivenCounts, fallback: GivenCounts): Counts {
  const { replicationFactor, nrtReplicas } = given;
  if (replicationFactor !== undefined && nrtReplicas !== undefined && replicationFactor !== nrtReplicas)
    refuse(`'replicationFactor' and 'nrtReplicas' mean the same, and have different values.`);
  const TLOG = given.tlogReplicas ?? fallback.tlogReplicas ?? 0;
  const NRT = nrtReplicas ?? replicationFactor ?? fallback.nrtReplicas ?? fallback.replicationFactor ?? (TLOG ? 0 : 1);
  if (NRT + TLOG === 0) refuse('A shard needs an NRT or a TLOG replica to lead it.');
  return { NRT, TLOG, PULL: given.pullReplicas ?? fallback.pullReplicas ?? 0 };
}

export function countsAsParams({ NRT, TLOG, PULL }: Counts): [string, string][] {
  return Object.entries({ nrtReplicas: `${NRT}`, tlogReplicas: `${TLOG}`, pullReplicas: `${PULL}` });
}

export function targetsOf(createNodeSet: string | undefined, cluster: Cluster): Targets | undefined {
  if (createNodeSet === undefined) return undefined;
  const names = splitNames(createNodeSet);
  // As in Solr, it is a list of candidates, of which some may be away.
  const nodes = names.filter((name) => cluster.liveNodes.has(name));
  if (nodes.length === 0) liveNode(cluster, names[0] ?? refuse(`'createNodeSet' names no node.`));
  return { parameter: 'createNodeSet', nodes };
}

export function emptyShard(collection: string, name: string): Shard {
  return { collection, name, state: 'active', replicas: [] };
}

/** The collection as it will be before it has replicas. */
export function emptyCollection(name: string, shards: readonly string[], wantedReplicas: Counts): Collection {
  const blank = { id: '', router: 'compositeId', stateProperties: {}, properties: {} };
  return { ...blank, name, wantedReplicas, shards: shards.map((shard) => emptyShard(name, shard)) };
}
