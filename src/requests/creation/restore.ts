import { z } from 'zod';
import type { Collection } from '../../cluster/cluster.ts';
import { isBeingBuilt, isUsable, usableLeader } from '../../cluster/health.ts';
import { lostNodes } from '../../cluster/live-nodes.ts';
import { numeric } from '../../lib/lenient-values.ts';
import { awaitPicture } from '../await-picture.ts';
import { refuse, text } from '../input/accepted-params.ts';
import { parseParams, without } from '../input/params.ts';
import { RequestFailure, type Answer, type Job, type JobContext } from '../job.ts';
import type { Progress } from '../progress.ts';
import { Workflow } from '../workflow.ts';
import { builtAnswer } from './answer.ts';
import { collectionExists, refuseAliases } from './names.ts';
import { removeCollection } from './removal.ts';
import { obeyRules } from './restore-moves.ts';
import { nodesForRestore, type Restoring } from './restore-nodes.ts';
import { SETTING_NAMES, settingsIn, storeSettings } from './settings.ts';
import { countParams, countsOf, solrName } from './shape.ts';

const POLL_MS = 500;
const CLAIM_EVERY_MS = 50;

const parameters = z.object({
  ...countParams,
  collection: solrName,
  name: text,
  backupId: numeric(z.int().min(0)).optional(),
  createNodeSet: text.refine((nodes) => nodes !== 'EMPTY', 'a backup needs replicas to go into').optional(),
});

export const restore: Job = {
  action: 'RESTORE',

  async run(context) {
    const parsed = parseParams(parameters, context.params);
    // With no NRT replica, the backup's TLOG replicas lead.
    const leastCounts = { tlogReplicas: (parsed.nrtReplicas ?? parsed.replicationFactor) === 0 ? 1 : 0 };
    const given = { ...parsed, counts: countsOf(parsed, leastCounts), settings: settingsIn(context.params) };
    const name = given.collection;
    if (context.dryRun) return { dryRun: true, createNodeSet: (await check(context, given)).nodes };

    const workflow = new Workflow(context);
    return workflow.attempt(
      async () => {
        if (!workflow.progress.begun) await workflow.note({ ...(await check(context, given)), begun: true });
        if (workflow.progress.intoExisting) return restoreInto(workflow, name);
        if (workflow.progress.stages.length === 0) await restoreAnew(workflow, given);
        await obeyRules(workflow, name, given.createNodeSet);
        return builtAnswer(workflow, name);
      },
      () => removeIfWorthless(workflow, name),
    );
  },
};

async function check(context: JobContext, given: Restoring): Promise<Partial<Progress>> {
  const name = given.collection;
  if (await collectionExists(context, name)) {
    const [setting] = given.settings.keys();
    if (setting) refuse(`${name} exists, so RESTORE places nothing. Set '${setting}' with MODIFYCOLLECTION.`);
    return { intoExisting: true };
  }
  // Solr would restore into the collection behind an alias.
  await refuseAliases(context, [name]);
  await awaitPicture(context, ({ collections }) => !collections.has(name));
  return { nodes: await nodesForRestore(context, given) };
}

async function restoreInto(workflow: Workflow, name: string): Promise<Answer> {
  const { context } = workflow;
  if (workflow.progress.collectionId === undefined) {
    const { collection } = await context.source.readCollection(name);
    await workflow.note({ collectionId: collection?.id ?? refuse(`Someone deleted ${name} meanwhile.`) });
  }
  await workflow.call('restore', { command: 'RESTORE', collection: name, params: without(context.params, 'action') });
  const asked = context.askSolr(Object.entries({ action: 'REQUESTSTATUS', requestid: workflow.asyncIdOf('restore') }));
  const { status: _status, ...answer } = await asked.catch((): Answer => ({}));
  return answer;
}

async function restoreAnew(workflow: Workflow, given: Restoring): Promise<void> {
  const { context } = workflow;
  const name = given.collection;
  const params = without(context.params, ...SETTING_NAMES, 'action', 'createNodeSet');
  const over = new AbortController();
  const claiming = claim(workflow, name, over.signal);
  try {
    await workflow.call(
      'restore',
      { command: 'RESTORE', collection: name, params, nodes: workflow.progress.nodes },
      true,
    );
  } finally {
    over.abort();
    await claiming;
  }
  if (workflow.progress.collectionId === undefined) {
    const { collection } = await context.source.readCollection(name);
    if (!collection) throw new RequestFailure(409, `Someone deleted ${name} as soon as it was restored.`);
    await workflow.note({ collectionId: collection.id });
  }
  await storeSettings(workflow, await awaitRecovery(workflow, name), given.settings);
  await context.source.refreshReadings();
}

/**
 * Anyone may create a collection of that name just ahead of us. It is ours only if it is seen under construction
 * while our call holds its lock. One that is never seen so is checked all the same, but never removed.
 */
async function claim(workflow: Workflow, name: string, over: AbortSignal): Promise<void> {
  const { source, clock, term } = workflow.context;
  const isUnderConstruction = (collection: Collection | undefined) =>
    collection?.shards.every(({ state }) => state === 'construction') && collection.shards.length > 0;
  while (!over.aborted && term.isCurrent() && !workflow.progress.isOwn) {
    const collection = source.picture().cluster?.collections.get(name);
    const [holder] = isUnderConstruction(collection) ? await source.readTasks(name).catch(() => []) : [];
    // Without an Overseer, a lock does not say who holds it.
    if (collection && holder?.asyncId === workflow.asyncIdOf('restore'))
      await workflow.note({ collectionId: collection.id, isOwn: true }).catch(() => undefined);
    await clock.sleep(CLAIM_EVERY_MS, over);
  }
}

/** Solr answers while the later replicas still copy the index, which takes as long as the index is large. */
async function awaitRecovery(workflow: Workflow, name: string): Promise<Collection> {
  const { context } = workflow;
  const { source, clock, term } = context;
  context.report('waiting for the restored replicas to copy their indexes');
  for (;;) {
    await workflow.collection(name, (each) => !each.shards.some(isBeingBuilt));
    const view = await source.readCollection(name);
    const replicas = view.collection?.shards.flatMap((shard) => shard.replicas) ?? [];
    const lost = replicas.find(({ node, state }) => state === 'recovery_failed' || !view.liveNodes.has(node));
    if (lost) throw new RequestFailure(500, `The restored replica on ${lost.node} was lost before it was complete.`);
    // A replica that stays down never recovers, and `collection` gives up on it.
    if (!replicas.some(({ state }) => state === 'recovering')) {
      const shown = await workflow.collection(name, (each) => {
        const all = each.shards.flatMap((shard) => shard.replicas);
        return all.length >= replicas.length && all.every(({ state }) => state !== 'down');
      });
      const { cluster } = context.planningInput();
      const isWhole = shown.shards.every(
        (shard) => usableLeader(cluster, shard) && shard.replicas.every((each) => isUsable(cluster, each)),
      );
      if (isWhole) return shown;
    }
    await clock.sleep(POLL_MS, term.ended);
    term.ended.throwIfAborted();
  }
}

/**
 * Safety rule 1. The collection goes only if it is certainly ours, and either Solr never finished it, or the rules
 * forbid it on a cluster that is whole. Resolves to words for the caller if it is kept.
 */
async function removeIfWorthless(workflow: Workflow, name: string): Promise<string | undefined> {
  const { context, progress } = workflow;
  if (progress.intoExisting || !progress.begun) return undefined;
  await context.awaitInherited();
  const { collection } = await context.source.readCollection(name);
  if (progress.collectionId === undefined && collection?.shards.every(isBeingBuilt))
    return `${name} is kept, unfinished, since it is not certain that this request made it. Delete it if you do not want it.`;
  if (!collection || collection.id !== progress.collectionId) return undefined;
  const { cluster } = context.planningInput();
  const isWhole =
    lostNodes(cluster).length === 0 && [...cluster.liveNodes.keys()].every((node) => cluster.readings.has(node));
  const isUnfinished = collection.shards.every(({ state }) => state === 'construction');
  if (!progress.isOwn || !(isUnfinished || (progress.failure?.isRefusal && isWhole)))
    return `${name} is kept, with what was restored. Delete it if you do not want it.`;
  await removeCollection(workflow, name);
  return undefined;
}
