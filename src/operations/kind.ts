import { z } from 'zod';
import type { Replica } from '../cluster/cluster.ts';
import type { Entry } from './entry.ts';
import type { Observation, ShardView } from './observation.ts';
import type { Step } from './step.ts';

/** What is gathered before a step, beside the shard's state, Solr's queue and the status of the operation's calls. */
export interface Interest {
  /** The cores that are asked whether they answer. */
  readonly cores: readonly Replica[];
  /** One further member of `Observation` that the step needs. */
  readonly also?: 'lossyElection' | 'tenancy' | 'documents';
  /** Asks for the shard's election queue. */
  readonly election?: true;
  /** The core whose documents are counted. */
  readonly count?: Replica | undefined;
  /** An async core admin call whose status is asked for. */
  readonly coreTask?: { readonly node: string; readonly id: string } | undefined;
}

/** What an operation takes up while it runs. The limits count operations that copy into, or out of, one node. */
export interface Footprint {
  readonly into?: string | undefined;
  readonly outOf?: string | undefined;
  /** The most that it writes to the disk of `into`. */
  readonly bytes?: number;
  /** It stalls the shard's updates for the seconds of an election. */
  readonly elects?: true;
}

/** Everything that the executor needs to know about one kind of operation. `kinds.ts` has a row for each. */
export interface OperationKind<Operation> {
  readonly schema: z.ZodType<Operation>;
  /** It starts in `checking`, where it has sent Solr nothing. */
  readonly phases: readonly Entry['phase'][];
  /** Completes "Starting to", as in `split books/shard1`. */
  describe(operation: Operation): string;
  /** As logs and status show it. Parameters for Solr may hold passwords, so only the journal has them. */
  withoutSecrets(operation: Operation): Operation;
  footprint(operation: Operation, shard: { leaderNode: string | undefined; bytes: number }): Footprint;
  interest(entry: Entry, operation: Operation, view: ShardView): Interest;
  /** Whose progress keeps it from counting as stalled: its own new replica's, or that of the shard's children. */
  readonly progressOf: 'copy' | 'children';
  /** Pure, so that any leader would choose the same step. */
  nextStep(entry: Entry, operation: Operation, seen: Observation): Step;
}

/** The members that every kind's schema has. */
export const shardFields = { collection: z.string(), shard: z.string(), reason: z.string() };
export const extraParams = z.array(z.tuple([z.string(), z.string()]));
