import { isReplicaChange, type Operation } from '../../operations/operation.ts';
import type { Answer } from '../job.ts';
import { requestFor } from '../planning.ts';
import { byNode } from '../replicas/answer.ts';
import type { Workflow } from '../workflow.ts';
import { breachesOf, headlineOf } from './breaches.ts';

/** Without core properties, which may hold passwords. */
export function dryRunAnswer(plan: readonly Operation[], warnings: readonly string[] = []): Answer {
  const operations = plan.filter(isReplicaChange).map((operation) => {
    const { action, collection, shard, type } = operation;
    return { action, collection, shard, type, ...('targetNode' in operation && { targetNode: operation.targetNode }) };
  });
  return { dryRun: true, operations, ...(warnings.length > 0 && { warnings }) };
}

/** Solr's `success` for the collection or one shard of it, and a warning for each minimum that is not met. */
export async function builtAnswer(workflow: Workflow, name: string, shard?: string): Promise<Answer> {
  const { context } = workflow;
  const { shards } = await workflow.collection(name);
  const replicas = shards.filter((each) => (shard ?? each.name) === each.name).flatMap((each) => each.replicas);
  const { lacking } = await context.compute(breachesOf(requestFor(context.planningInput(), { sharing: true }), name));
  return {
    ...(replicas.length > 0 && { success: byNode(replicas) }),
    ...(lacking.length > 0 && { warnings: lacking.map(headlineOf) }),
  };
}
