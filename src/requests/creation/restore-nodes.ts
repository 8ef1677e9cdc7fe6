import { z } from 'zod';
import { typesOf } from '../../cluster/replica-type.ts';
import { admissibleNodes } from '../../placement/planners/place.ts';
import type { JobContext } from '../job.ts';
import { refuseUnplaced, requestFor } from '../planning.ts';
import { needsNewReadings, placeOrder, supposing } from './layout.ts';
import { checkSettings, withSettings, type Settings } from './settings.ts';
import { emptyCollection, targetsOf, type Counts } from './shape.ts';

const ABOUT_THE_BACKUP = ['name', 'location', 'repository'];
const backupList = z.object({
  backups: z.array(z.object({ backupId: z.number(), shardBackupIds: z.record(z.string(), z.unknown()).optional() })),
});

export interface Restoring {
  readonly collection: string;
  readonly backupId?: number | undefined;
  readonly createNodeSet?: string | undefined;
  /** The least that the collection will have: Solr does not tell a backup's own counts. */
  readonly counts: Counts;
  readonly settings: Settings;
}

/** The nodes that Solr may restore onto. Throws a 400 when even the least that the backup needs cannot be placed. */
export async function nodesForRestore(context: JobContext, given: Restoring): Promise<string[]> {
  const { counts, settings } = given;
  const blank = emptyCollection(given.collection, await shardsOfBackup(context, given.backupId), counts);
  await context.source.refreshReadings();
  const planningInput = context.planningInput();
  checkSettings(planningInput, blank, settings);
  const targets = targetsOf(given.createNodeSet, planningInput.cluster);
  const isUnread = needsNewReadings(planningInput, withSettings(blank, settings));
  const known = [...settings].filter(([name]) => !(isUnread && name === 'rule'));

  // The backup brings its collection's properties along, and may name a policy that allows more than the cluster's.
  const policies = settings.has('policy') ? [] : [...planningInput.rules.policies.keys()];
  let refusal;
  for (const guess of [[], ...policies.map((policy) => [['policy', policy] as const])]) {
    const collection = withSettings(blank, new Map([...known, ...guess]));
    const order = { collection, shards: collection.shards, counts, targets, addParams: [], reason: 'RESTORE' };
    const { changes, unplaced } = await placeOrder(context, planningInput, order);
    refusal ??= unplaced;
    if (unplaced.length > 0) continue;
    const request = requestFor(supposing(planningInput, collection), { targets, sharing: true });
    const wanted = collection.shards.flatMap(({ name }) =>
      [...new Set(typesOf(counts))].map((type) => ({ collection: collection.name, shard: name, type })),
    );
    const planned = changes.flatMap((change) => ('targetNode' in change ? change.targetNode : []));
    const admitted = [...new Set([...planned, ...(await context.compute(admissibleNodes(request, wanted)))])];
    // Safety rule 5: Solr does not look at the disks, and a node whose metrics are silent may be full.
    const read = admitted.filter((node) => planningInput.cluster.readings.has(node));
    return read.length > 0 ? read : admitted;
  }
  refuseUnplaced(refusal ?? []);
  return [];
}

/** LISTBACKUP knows only incremental backups. Any other has at least one shard, and RESTORE reports a missing one. */
async function shardsOfBackup(context: JobContext, backupId: number | undefined): Promise<string[]> {
  const where = context.params.filter(([name]) => ABOUT_THE_BACKUP.includes(name));
  const answer = await context.askSolr([['action', 'LISTBACKUP'], ...where]).catch(() => undefined);
  const backups = backupList.safeParse(answer).data?.backups.toSorted((a, b) => b.backupId - a.backupId) ?? [];
  const backup = backups.find((each) => each.backupId === (backupId ?? each.backupId));
  const shards = Object.keys(backup?.shardBackupIds ?? {});
  return shards.length > 0 ? shards : ['shard1'];
}
