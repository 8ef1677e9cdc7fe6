import { z } from 'zod';
import { collectionCall } from './collection-call/kind.ts';
import { deleteShard } from './delete-shard/kind.ts';
import { progressSchema, type Entry } from './entry.ts';
import type { OperationKind } from './kind.ts';
import { moveLeader } from './move-leader/kind.ts';
import type { Observation } from './observation.ts';
import type { AnyOperation, Operation } from './operation.ts';
import { rebuildReplica } from './rebuild-replica/kind.ts';
import { addReplica, deleteReplica, moveReplica } from './replica/kinds.ts';
import { rejoinElection } from './rescue/rejoin-election.ts';
import { rescueShard } from './rescue/rescue-shard.ts';
import { splitShard } from './split-shard/kind.ts';
import type { Step } from './step.ts';

/** One row for each member of `AnyOperation`. The compiler refuses a table with a row missing, or with a wrong one. */
const KINDS = {
  ADDREPLICA: addReplica,
  MOVEREPLICA: moveReplica,
  DELETEREPLICA: deleteReplica,
  REBUILDREPLICA: rebuildReplica,
  REJOINELECTION: rejoinElection,
  RESCUESHARD: rescueShard,
  SPLITSHARD: splitShard,
  DELETESHARD: deleteShard,
  MOVELEADER: moveLeader,
  CALL: collectionCall,
} satisfies { [Action in AnyOperation['action']]: OperationKind<Extract<AnyOperation, { action: Action }>> };

const { CALL, ...PLANNED } = KINDS;
/** The actions that a plan may hold. */
export const PLANNED_ACTIONS = Object.keys(PLANNED);

type PlannedSchema = (typeof PLANNED)[keyof typeof PLANNED]['schema'];
const plannedSchemas = Object.values(PLANNED).map(({ schema }) => schema) as [PlannedSchema, ...PlannedSchema[]];
export const operationSchema: z.ZodType<Operation> = z.discriminatedUnion('action', plannedSchemas);
export const entrySchema: z.ZodType<Entry> = progressSchema.extend({
  operation: z.union([operationSchema, CALL.schema]),
});

export function kindOf<Given extends AnyOperation>({ action }: Given): OperationKind<Given> {
  // The table's type ties each row to its action, which the compiler cannot follow through a look-up.
  return KINDS[action] as unknown as OperationKind<Given>;
}

/** An operation's next step, from its journal entry and the cluster as it is now. */
export function nextStep(entry: Entry, seen: Observation): Step {
  const { operation, phase } = entry;
  const kind = kindOf(operation);
  if (!kind.phases.includes(phase)) throw new Error(`${operation.action} has no phase '${phase}'`);
  return kind.nextStep(entry, operation, seen);
}

export function describeOperation(operation: AnyOperation): string {
  return kindOf(operation).describe(operation);
}

export function withoutSecrets<Given extends AnyOperation>(operation: Given): Given {
  return kindOf(operation).withoutSecrets(operation);
}
