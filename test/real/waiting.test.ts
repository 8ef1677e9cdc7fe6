import { promisify } from 'node:util';
import zookeeper from 'node-zookeeper-client';
import { expect, onTestFinished, test } from 'vitest';
import { holdBackup } from '../support/real/backups.ts';
import { collectionsApi, createCollection, listCollections, readReplicas } from '../support/real/collections.ts';
import {
  expectEveryDocumentOnEveryReplica,
  fillForSlowCopy,
  indexDocuments,
  slowCopies,
} from '../support/real/documents.ts';
import { outcomeOf, shareCluster, stateOf, statusOf, waitUntilSafeToRemove } from '../support/real/scenario.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait.ts';

const scenario = shareCluster({ nodes: 3 });

test('a request behind a backup holds up no other, and ends although Solr says `running` for ever', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0)] } });
  await indexDocuments(books, 10);
  const daemon = await scenario.daemon();
  const backup = await holdBackup(books);
  await daemon.request('MODIFYCOLLECTION', { collection: 'books', 'property.owner': 'ann', async: 'modify' });
  const waiting = await waitFor('status to say what the request waits for', async () =>
    (await statusOf(daemon)).requests.find(({ note }) => note.includes('waiting for Solr to finish BACKUP')),
  );

  await daemon.request('CREATE', {
    name: 'films',
    numShards: 1,
    'collection.configName': '_default',
    createNodeSet: cloud.node(1).name,
  });
  await daemon.order('drains', { node: cloud.node(2).name });
  await waitUntilSafeToRemove(daemon, cloud.node(2));
  expect(await stateOf(daemon, 'modify')).toBe('running');

  // What a restart of ZooKeeper can leave behind: an id in Solr's map of running tasks, with no task to end it.
  const client = zookeeper.createClient(cloud.zkHost);
  client.connect();
  onTestFinished(() => client.close());
  const requestid = `autoscaler-${waiting.id}-modify`;
  await promisify<string, Buffer, string>(client.create.bind(client))(
    `/overseer/collection-map-running/mn-${requestid}`,
    Buffer.from(''),
  );
  await backup.release();
  expect(await outcomeOf(daemon, 'modify')).toBe('completed');
  expect(await collectionsApi(cloud, 'REQUESTSTATUS', { requestid })).toMatchObject({ status: { state: 'running' } });
  expect(await collectionsApi(cloud, 'CLUSTERSTATUS', { collection: 'books' })).toMatchObject({
    cluster: { collections: { books: { 'property.owner': 'ann' } } },
  });
});

test('a RESTORE rides out a silence of ZooKeeper while its follower copies', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { shards: 1 });
  const ids = await fillForSlowCopy(books, 12);
  const backup = { name: 'nightly', location: cloud.backupDir };
  await collectionsApi(cloud, 'BACKUP', { collection: 'books', ...backup });
  const proxy = await startProxy(Number(cloud.zkHost.split(':')[1]));
  onTestFinished(() => proxy.stop());
  const daemon = await scenario.daemon({ zkHost: `127.0.0.1:${proxy.port}`, settings: { zkSessionTimeoutSeconds: 9 } });
  const restored = { cloud, name: 'restored' };

  await daemon.request('RESTORE', {
    ...backup,
    ...slowCopies,
    collection: 'restored',
    replicationFactor: 2,
    async: 'restore',
  });
  await waitFor('the follower to copy', async () =>
    (await readReplicas(restored)).some(({ state }) => state === 'recovering'),
  );
  proxy.goSilent();
  await waitFor('the daemon to miss ZooKeeper', async () => !(await statusOf(daemon)).ready);
  proxy.hangUp();
  proxy.restore();

  expect(await outcomeOf(daemon, 'restore')).toBe('completed');
  expect(await listCollections(cloud)).toContain('restored');
  await expectEveryDocumentOnEveryReplica(restored, ids);
});
