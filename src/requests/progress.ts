import { z } from 'zod';
import { operationSchema } from '../operations/kinds.ts';
import { resultSchema } from './results.ts';

const stage = z.object({
  operations: z.array(operationSchema),
  /** By collection name, so that a resumed job never changes a later collection of the same name. */
  collectionIds: z.array(z.tuple([z.string(), z.string()])),
  /** The first operation gives a shard its first replica. */
  founding: z.boolean(),
  warnings: z.array(z.string()),
  /** Stored when the next stage is. */
  results: z.array(resultSchema).optional(),
});
/** One plan of a request. */
export type Stage = z.infer<typeof stage>;

const progress = z.object({
  stages: z.array(stage).default([]),
  /** The request passed its checks, and Solr may have been called. */
  begun: z.boolean().optional(),
  /** Of the collection that the request made or changes. No other is ever changed or removed. */
  collectionId: z.string().optional(),
  /** RESTORE found the collection there. */
  intoExisting: z.boolean().optional(),
  /** RESTORE was seen to make the collection, so that it is certainly no one else's. */
  isOwn: z.boolean().optional(),
  /** The core that Solr made along with a new shard. */
  firstCore: z.string().optional(),
  /** The nodes that RESTORE keeps Solr to. */
  nodes: z.array(z.string()).optional(),
  /** Set once the request has failed, and is removing what it made. */
  failure: z.object({ status: z.number(), message: z.string(), isRefusal: z.boolean().optional() }).optional(),
});
/** How far a request has come: all that a later leader needs to finish or undo it. */
export type Progress = z.infer<typeof progress>;

/** The first release kept the plans of CREATE, CREATESHARD and RESTORE in `plans`, each begun when the last had succeeded. */
export const storedProgress = progress
  .extend({ plans: z.array(z.array(operationSchema)).nullish() })
  .transform(({ plans, ...rest }): Progress => {
    const stages = plans?.map((operations, index) => ({
      ...{ operations, collectionIds: [], founding: false, warnings: [] },
      ...(index < plans.length - 1 && { results: [] }),
    }));
    return { ...rest, stages: stages ?? rest.stages };
  });

/** `plans: null` makes the first release leave such a request alone, where it would otherwise plan it a second time. */
export function forStoring(value: Progress): unknown {
  return { ...value, plans: null };
}
