// Ways to harm a shard while Solr shows its replicas as active, with equal terms.
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import type { Client } from 'node-zookeeper-client';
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

async function withZooKeeper<Result>(
  { cloud }: TestCollection,
  work: (client: Client) => Promise<Result>,
): Promise<Result> {
  const client = (await import('node-zookeeper-client')).default.createClient(cloud.zkHost);
  client.connect();
  return work(client).finally(() => client.close());
}

const queueOf = ({ name }: TestCollection) => `/collections/${name}/leader_elect/shard1/election`;

/** The znodes in the election queue of shard1, first in line first. */
export async function electionQueue(collection: TestCollection): Promise<string[]> {
  const names = await withZooKeeper(collection, (client) =>
    promisify<string, string[]>(client.getChildren.bind(client))(queueOf(collection)),
  );
  return names.sort((a, b) => Number(a.slice(-10)) - Number(b.slice(-10)));
}

/** Takes the followers of shard1 out of its election queue. The last goes first, since each watches the one ahead. */
export async function dropFollowersFromElection(collection: TestCollection): Promise<void> {
  for (const name of (await electionQueue(collection)).slice(1).reverse())
    await withZooKeeper(collection, (client) =>
      promisify<string, number>(client.remove.bind(client))(`${queueOf(collection)}/${name}`, -1),
    );
}
