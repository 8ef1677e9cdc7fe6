import { z } from 'zod';
import type { Cluster, Collection, Replica, Shard } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { splitNames } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import type { JobContext } from '../job.ts';
import { refuse } from './accepted-params.ts';
import { aliasesIn } from './aliases.ts';

type Asking = Pick<JobContext, 'askSolr'>;

const routedShards = z.object({
  cluster: z.object({ collections: z.record(z.string(), z.object({ shards: z.record(z.string(), z.unknown()) })) }),
});

/** Solr follows an alias of an alias, and no further. */
const ALIAS_DEPTH = 2;

export async function collectionName(
  context: Asking,
  { collection, followAliases }: { collection: string; followAliases: boolean },
): Promise<string> {
  if (!followAliases) return collection;
  const aliases = aliasesIn(await context.askSolr([['action', 'LISTALIASES']]));
  let name = collection;
  for (let depth = 0; depth < ALIAS_DEPTH; depth++) {
    const targets = splitNames(aliases.get(name) ?? '');
    if (targets.length > 1) refuse(`The alias '${name}' points to more than one collection: ${listed(targets)}.`);
    name = targets[0] ?? name;
  }
  return name;
}

export function collectionNamed({ collections }: Cluster, name: string): Collection {
  const hint = () => didYouMean(name, collections.keys()) || ' An alias needs followAliases=true.';
  return collections.get(name) ?? refuse(`There is no collection '${name}'.${hint()}`);
}

export function shardNamed({ name: collection, shards }: Collection, name: string): Shard {
  const names = shards.map((shard) => shard.name);
  return shards[names.indexOf(name)] ?? refuse(`${collection} has no shard '${name}'.${didYouMean(name, names)}`);
}

/** Solr's own router says which shard a key belongs to. */
async function shardOfKey(
  context: Asking & Pick<JobContext, 'planningInput'>,
  name: string,
  key: string,
): Promise<string> {
  const collection = collectionNamed(context.planningInput().cluster, name);
  const answer = await context.askSolr([
    ['action', 'CLUSTERSTATUS'],
    ['collection', collection.name],
    ['_route_', key],
  ]);
  const [found] = Object.values(routedShards.parse(answer).cluster.collections);
  const names = Object.keys(found?.shards ?? {});
  const [shard] = names;
  if (shard === undefined || names.length > 1)
    refuse(
      `The key '${key}' must belong to one shard of ${collection.name}, and belongs to ${listed(names) || 'none'}.`,
    );
  return shard;
}

/** The collection behind the request's name, and the shard that it names or that `key` belongs to. */
export async function lookUpShard(
  context: Asking & Pick<JobContext, 'planningInput'>,
  given: { collection: string; followAliases: boolean; shard?: string | undefined },
  key: string | undefined,
): Promise<{ collection: string; shard: string | undefined }> {
  const collection = await collectionName(context, given);
  return { collection, shard: key === undefined ? given.shard : await shardOfKey(context, collection, key) };
}
export type FoundShard = Awaited<ReturnType<typeof lookUpShard>>;

export function replicaNamed(owner: string, shards: readonly Shard[], name: string): Replica {
  const replicas = shards.flatMap((shard) => shard.replicas);
  const names = replicas.map((replica) => replica.name);
  const hint = () => didYouMean(replicas.find(({ core }) => core === name)?.name ?? name, names);
  return replicas[names.indexOf(name)] ?? refuse(`${owner} has no replica '${name}'.${hint()}`);
}

/** A node that is live, or that a replica's record names. */
export function knownNode(cluster: Cluster, name: string): string {
  const known = new Set([...cluster.liveNodes.keys(), ...replicaCounts(cluster).keys()]);
  if (known.has(name)) return name;
  return refuse(`The node '${name}' is not live and holds no replica.${didYouMean(name, known)}`);
}

export function liveNode({ liveNodes }: Cluster, name: string): string {
  return liveNodes.has(name) ? name : refuse(`The node '${name}' is not live.${didYouMean(name, liveNodes.keys())}`);
}
