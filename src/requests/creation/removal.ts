import { deletionOf } from '../../cluster/change.ts';
import type { ShardRef } from '../../cluster/cluster.ts';
import type { Operation } from '../../operations/operation.ts';
import { awaitPicture } from '../await-picture.ts';
import { newCoreOf } from '../results.ts';
import type { Workflow } from '../workflow.ts';

/** Deletes the collection if it is the very one that the request made. */
export async function removeCollection(workflow: Workflow, name: string): Promise<void> {
  const { context } = workflow;
  const { collectionId } = workflow.progress;
  await context.awaitInherited();
  if (collectionId === undefined) return;
  await workflow.call('remove', { command: 'DELETE', collection: name, params: [['name', name]] });
  await awaitPicture(context, ({ collections }) => collections.get(name)?.id !== collectionId);
  await removeCompanions(workflow, name);
}

/** Deletes the shard if it holds nothing, or a replica that the request planned. */
export async function removeShard(workflow: Workflow, { collection, shard }: ShardRef): Promise<void> {
  const { context, progress } = workflow;
  await context.awaitInherited();
  const cores = new Set([progress.firstCore, ...plannedBy(workflow).map(newCoreOf)]);
  const replicas = (await context.source.readShard({ collection, shard }))?.shard.replicas;
  if (replicas && (replicas.length === 0 || replicas.some(({ core }) => cores.has(core))))
    await workflow.call('remove', {
      command: 'DELETESHARD',
      collection,
      params: Object.entries({ collection, shard }),
    });
  await removeCompanions(workflow, collection);
}

function plannedBy({ progress }: Workflow): Operation[] {
  return progress.stages.flatMap(({ operations }) => operations);
}

/** Takes back the replicas added for `withCollection`. The executor keeps one that something else has come to need. */
async function removeCompanions(workflow: Workflow, name: string): Promise<void> {
  const { context } = workflow;
  const deletes: Operation[] = [];
  for (const added of plannedBy(workflow)) {
    if (added.action !== 'ADDREPLICA' || added.collection === name) continue;
    const copy = (await context.source.readShard(added))?.shard.replicas.find(({ core }) => core === added.newCore);
    if (copy) deletes.push(deletionOf(copy, `it was added for ${name}, whose request failed`));
  }
  if (deletes.length > 0) await context.execute(deletes, context.planningInput().cluster);
}
