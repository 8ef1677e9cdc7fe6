import { z } from 'zod';
import { shardLabel } from '../cluster/cluster.ts';
import { operationSchema } from '../operations/kinds.ts';
import type { ShardView } from '../operations/observation.ts';
import { CAUSE_CODES, isReplicaChange, type Operation } from '../operations/operation.ts';

export const resultSchema = z.object({
  operation: operationSchema,
  outcome: z.enum(['succeeded', 'needless', 'refused', 'failed', 'withdrawn', 'running']),
  message: z.string(),
  code: z.enum(CAUSE_CODES).optional(),
});
export type Result = z.infer<typeof resultSchema>;

/** Tells a request's operations apart, also after they have been through the journal. */
export function keyOf(operation: Operation): string {
  const subject = operation.action === 'DELETEREPLICA' ? operation.replica : newCoreOf(operation);
  return `${operation.action} ${shardLabel(operation)} ${subject}`;
}

export function newCoreOf(operation: Operation): string | undefined {
  return isReplicaChange(operation) ? operation.newCore : undefined;
}

/** What the shard says of an operation that an earlier leader may have ended. Undefined when it is still to do. */
export function outcomeSoFar(operation: Operation, view: ShardView | undefined): Result | undefined {
  const ended = (outcome: Result['outcome'], message: string) => ({ operation, outcome, message });
  if (!view) return ended('refused', 'the shard was deleted meanwhile');
  const done = ended('succeeded', 'it was done under an earlier leader');
  if (!isReplicaChange(operation)) return view.shard.state === 'inactive' ? done : undefined;

  const { replicas } = view.shard;
  const hasCopy = replicas.some(({ core }) => core === operation.newCore);
  if (operation.action === 'ADDREPLICA') return hasCopy ? done : undefined;
  const hasSource = replicas.some(({ name }) => name === operation.replica);
  if (operation.action === 'DELETEREPLICA') return hasSource ? undefined : done;
  if (!hasCopy) return undefined;
  return hasSource ? ended('failed', 'the move ended with both replicas kept') : done;
}
