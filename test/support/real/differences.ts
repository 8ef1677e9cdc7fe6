// Two ways to make replicas differ while Solr shows both as active, with equal terms.
import { randomUUID } from 'node:crypto';
import { waitFor } from '../wait.ts';
import { askSolr, coreUrl, leaderOf, type PlacedReplica, type TestCollection } from './collections.ts';
import { newIds } from './documents.ts';

/** Adds `count` documents that the leader acknowledges and never sends to this follower. Commits nothing. */
export async function indexPast(collection: TestCollection, follower: PlacedReplica, count: number): Promise<string[]> {
  const ids = newIds(count);
  const params = { 'test.distrib.skip.servers': `${coreUrl(follower)}/` };
  await askSolr(
    `${coreUrl(await leaderOf(collection))}/update`,
    params,
    ids.map((id) => ({ id })),
  );
  return ids;
}

/** Saves the last commit of this one core. The result puts the core back to it, and tells no other replica. */
export async function saveIndex({ cloud }: TestCollection, replica: PlacedReplica): Promise<() => Promise<void>> {
  const snapshot = { name: randomUUID(), location: cloud.backupDir };
  const ask = <Reply>(command: string) =>
    askSolr<Reply>(`${coreUrl(replica)}/replication`, { command, ...snapshot, 'json.nl': 'map' });
  await ask('backup');
  await waitFor(`${replica.core} to be saved`, async () => {
    const { details } = await ask<{ details: { backup?: { status?: string } } }>('details');
    return details.backup?.status === 'success';
  });
  return async () => {
    await ask('restore');
    await waitFor(`${replica.core} to be put back`, async () => {
      const { restorestatus } = await ask<{ restorestatus: { status: string } }>('restorestatus');
      return restorestatus.status === 'success';
    });
  };
}
