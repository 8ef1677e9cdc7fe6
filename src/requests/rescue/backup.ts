import { z } from 'zod';
import type { ShardView } from '../../operations/observation.ts';
import type { ShardBackup } from '../../operations/operation.ts';
import type { Solr } from '../../ports/solr.ts';
import { messageOf } from '../../lib/errors.ts';
import { refuse } from '../input/accepted-params.ts';
import { PassingFault } from '../job.ts';

/** As BACKUP was given them. Without an id, the newest. */
export interface BackupName {
  readonly name: string;
  readonly location: string;
  readonly repository?: string | undefined;
  readonly backupId?: number | undefined;
}

export interface FoundBackup extends ShardBackup {
  /** As in `backup 3 of nightly`. */
  readonly title: string;
  readonly takenAt: string | undefined;
}

const listing = z.object({
  collection: z.string().optional(),
  backups: z.array(
    z.object({
      backupId: z.number(),
      startTime: z.string().optional(),
      shardBackupIds: z.record(z.string(), z.string()).default({}),
    }),
  ),
});

/** RESTORECORE takes any index at all, so everything that can be checked is checked here. */
export async function findBackup(given: BackupName, view: ShardView, solr: Pick<Solr, 'ask'>): Promise<FoundBackup> {
  const { name, location, repository, backupId } = given;
  const params = Object.entries({ action: 'LISTBACKUP', name, location, ...(repository && { repository }) });
  const verdict = await solr.ask(params).catch((error: unknown) => {
    throw new PassingFault(`Solr could not be asked for the backup: ${messageOf(error)}`);
  });
  if (!verdict.ok)
    refuse(`Solr cannot list the backup '${name}', which must be an incremental one: ${verdict.message}`);
  const { collection, backups = [] } = listing.safeParse(verdict.answer).data ?? {};
  const [backup] = backups
    .filter((each) => each.backupId === (backupId ?? each.backupId))
    .sort((a, b) => b.backupId - a.backupId);
  if (!backup) refuse(`'${name}' has no backup${backupId === undefined ? '' : ` with the id ${backupId}`}.`);

  const title = `backup ${backup.backupId} of ${name}`;
  if (collection !== view.collection.name)
    refuse(`The ${title} is of ${collection}, and not of ${view.collection.name}.`);
  const file = new Map(Object.entries(backup.shardBackupIds)).get(view.shard.name);
  if (file === undefined) refuse(`The ${title} has no ${view.shard.name}. RESTORE it into a new collection instead.`);
  const [then, now] = [Object.keys(backup.shardBackupIds), view.collection.shards.map((shard) => shard.name)].map(
    countBeforeSplits,
  );
  if (view.collection.router !== 'implicit' && then !== now)
    refuse(`The ${title} is of a collection with numShards=${then}, so its ${view.shard.name} has another hash range.`);
  return {
    title,
    takenAt: backup.startTime,
    location: `${location.replace(/\/+$/, '')}/${name}/${collection}`,
    repository,
    shardBackupId: file.replace(/\.json$/, ''),
  };
}

function countBeforeSplits(shards: readonly string[]): number {
  return new Set(shards.map((name) => name.replace(/(_\d+)+$/, ''))).size;
}
