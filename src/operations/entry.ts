import { z } from 'zod';
import type { Replica } from '../cluster/cluster.ts';
import { hashOf } from '../lib/hash.ts';
import { differenceSchema, type ShardView } from './observation.ts';
import type { AnyOperation, CollectionCall, ReplicaOperation } from './operation.ts';

const asyncCall = z.object({ id: z.string(), attempt: z.number(), sentAt: z.number() });
/** An async call, recorded before it is sent. */
export type AsyncCall = z.infer<typeof asyncCall>;

const attempts = z.object({ attempt: z.number(), at: z.number() });

/** All of an entry but its operation. */
export const progressSchema = z.object({
  id: z.string(),
  /** Empty for a collection that did not exist when the operation was planned. */
  collectionId: z.string(),
  startedAt: z.number(),
  /** Each kind of operation lists the phases that it goes through. */
  phase: z.enum([
    'checking',
    'copying',
    'deleting',
    'splitting',
    'verifying',
    'undoing',
    'recovering',
    'rejoining',
    'rescuing',
    'calling',
    'electing',
  ]),
  /** The new core's name. It marks the replica as ours, and makes Solr refuse a second run of the add. */
  core: z.string().optional(),
  /** The replicas that held all of the shard's documents when the add was sent. */
  originals: z.array(z.string()).optional(),
  /** The shard had never had a replica when the add was sent, so the new one is meant to take the lead. */
  first: z.boolean().optional(),
  /** The new replica was seen to have recovered from its leader. */
  complete: z.boolean().optional(),
  call: asyncCall.optional(),
  add: asyncCall.optional(),
  deleteSource: asyncCall.optional(),
  deleteCopy: asyncCall.optional(),
  /** When the new replica's core was last unloaded. */
  unloadedAt: z.number().optional(),
  /** The last time that the cores of what the operation deletes were unloaded. */
  sourceUnload: attempts.optional(),
  /** The last time that the new replica was given the properties of its source. */
  propertiesSent: attempts.optional(),
  /** While it stands, no replica of the shard is deleted. */
  difference: differenceSchema.optional(),
  /** The last step towards making the other replicas like the one that an operator trusts. */
  mending: attempts.extend({ step: z.string() }).optional(),
  /** The replica whose documents an operator has given up. */
  forfeited: z.string().optional(),
  /** Where a guard could not tell and went by the next best evidence, in words. */
  caveats: z.array(z.string()).optional(),
  /** Why it must not take effect any more: whoever asked for it has been told that it failed. */
  calledOff: z.string().optional(),
  /** The last time that a replica was asked to give up the lead. */
  handOver: z
    .object({ replica: z.string(), attempt: z.number(), at: z.number(), electedAt: z.number().optional() })
    .optional(),
  /** The core that was seen to differ from this leader, and when it was asked to recover. */
  rebuild: z.object({ core: z.string(), leader: z.string(), sentAt: z.number().optional() }).optional(),
  /** Each time that a replica was asked to rejoin the election. */
  joins: z.array(z.object({ replica: z.string(), at: z.number() })).optional(),
  rescue: z
    .object({
      /** Of the replicas that are given up: those whose node was not live, and those that did not answer. */
      away: z.array(z.string()),
      silent: z.array(z.string()),
      /** The replica that `deleteSource` is about. */
      removing: z.string().optional(),
      forced: attempts.optional(),
      restore: asyncCall.optional(),
      restoredAt: z.number().optional(),
      electedAt: z.number().optional(),
    })
    .optional(),
  split: asyncCall.optional(),
  /** The replica that led the shard when the split was sent. */
  splitLeader: z.string().optional(),
  splitEndedAt: z.number().optional(),
  /** `number` keeps the children's request ids apart. */
  deleteChildren: z.array(asyncCall.extend({ shard: z.string(), number: z.number() })).optional(),
  /** Why it is being undone, or why a split's children failed their check. */
  failure: z.string().optional(),
});
/** An operation under way: all that the next leader needs to finish it. */
export type Entry = z.infer<typeof progressSchema> & { operation: AnyOperation };

/** The replica that the operation created, once Solr has recorded it. */
export function ourCopy(entry: Entry, view: ShardView | undefined): Replica | undefined {
  return view?.shard.replicas.find((replica) => replica.core === entry.core);
}

/** The view, unless it shows a later collection of the same name. */
export function ourShard(entry: Entry, view: ShardView | undefined): ShardView | undefined {
  return view?.collection.id === entry.collectionId ? view : undefined;
}

export function asyncCallsOf(entry: Entry): AsyncCall[] {
  const { operation, add, deleteSource, deleteCopy, split, deleteChildren = [] } = entry;
  if (operation.action === 'CALL') return operation.command === 'COLLECTIONPROP' ? [] : [callOf(entry, operation)];
  return [add, deleteSource, deleteCopy, split, ...deleteChildren].filter((sent) => sent !== undefined);
}

/** Before this operation has sent the call, an earlier one of the same request may have. */
export function callOf({ call }: Entry, { asyncId }: CollectionCall): AsyncCall {
  return call ?? { id: asyncId, attempt: 0, sentAt: 0 };
}

/** A name in Solr's own pattern, which its metrics rely on, with a number far beyond Solr's counter. */
export function newCoreName(id: string, { collection, shard, type }: ReplicaOperation): string {
  const hash = (hashOf(id) >>> 0) % 900_000_000;
  return `${collection}_${shard}_replica_${type.charAt(0).toLowerCase()}${100_000_000 + hash}`;
}
