import { z } from 'zod';
import { findShard, type Cluster } from '../../cluster/cluster.ts';

const counted = z.object({ name: z.string(), node: z.string(), documents: z.number() });

export const mismatchSchema = z.object({
  collection: z.string(),
  collectionId: z.string(),
  shard: z.string(),
  foundAt: z.number(),
  /** For each follower that differs: the leader, and that follower. */
  differences: z.array(z.tuple([counted, counted])),
  /** The followers that have the leader's documents. */
  agreeing: z.array(z.string()),
});
/** A shard whose replicas were seen to hold different documents. */
export type Mismatch = z.infer<typeof mismatchSchema>;

export const roundSchema = z.object({
  trigger: z.string(),
  startedAt: z.number(),
  /** The label of the last shard that was reached, in the order of labels. */
  reached: z.string(),
  isOver: z.boolean(),
  /** The labels of the shards that could not be compared in their turn. */
  postponed: z.array(z.string()),
  /** How many shards this round has found to differ, mended since or not. */
  found: z.number(),
  /** They last from round to round, until their replicas agree. */
  mismatches: z.array(mismatchSchema),
});
/** One replicaMismatch trigger's pass over its shards. */
export type Round = z.infer<typeof roundSchema>;

/** The differences whose replicas both still exist. */
export function standingDifferences(mismatch: Mismatch, cluster: Cluster): Mismatch['differences'] {
  if (cluster.collections.get(mismatch.collection)?.id !== mismatch.collectionId) return [];
  const shard = findShard(cluster, mismatch);
  const names = shard?.state === 'active' ? shard.replicas.map(({ name }) => name) : [];
  return mismatch.differences.filter((pair) => pair.every(({ name }) => names.includes(name)));
}
