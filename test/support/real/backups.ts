import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from '../wait.ts';
import { collectionsApi, type TestCollection } from './collections.ts';
import type { SolrCloud } from './solr-cloud.ts';

export interface HeldBackup {
  /** Lets the backup go on, and gives its state once it has ended: `completed` or `failed`. */
  release(): Promise<string>;
}

/**
 * Starts a BACKUP directly on Solr that lasts until it is released, as one of a large index would. Resolves when it
 * holds the collection's lock. `java/HeldBackups.java` is the other half.
 */
export async function holdBackup({ cloud, name }: TestCollection): Promise<HeldBackup> {
  const location = mkdtempSync(join(cloud.backupDir, 'held-'));
  const requestid = `backup-${randomUUID()}`;
  writeFileSync(join(location, 'hold'), '');
  await collectionsApi(cloud, 'BACKUP', { collection: name, name: 'nightly', location, async: requestid });
  await waitFor(`the backup of ${name} to begin`, () => existsSync(join(location, 'held')));
  return {
    release() {
      letGo(location);
      return waitFor(`the backup of ${name} to end`, async () => {
        const { status } = await collectionsApi<{ status: { state: string } }>(cloud, 'REQUESTSTATUS', { requestid });
        return ['completed', 'failed'].includes(status.state) && status.state;
      });
    },
  };
}

/** Solr deletes no collection while its backup lasts. */
export function releaseAllBackups({ backupDir }: SolrCloud): void {
  for (const folder of readdirSync(backupDir)) letGo(join(backupDir, folder));
}

function letGo(location: string): void {
  rmSync(join(location, 'hold'), { force: true });
}
