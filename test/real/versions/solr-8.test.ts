import { expect, test } from 'vitest';
import { createCollection, leaderOf } from '../../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments, startIndexing } from '../../support/real/documents.ts';
import { measuresLoad } from '../../support/real/load-model.ts';
import { shareCluster, statusOf, waitForNote, waitUntilSafeToRemove } from '../../support/real/scenario.ts';
import { waitFor } from '../../support/wait.ts';
import { repairsALostNode, splitsALargeShard } from './essentials.ts';

const scenario = shareCluster({ nodes: 3, version: '8.11.4' });

test('query CPU is told from indexing CPU', () => measuresLoad(scenario));

test('a drain under indexing waits for a pause before the leader steps down, and loses nothing', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  const early = await indexDocuments(books, 100);
  const daemon = await scenario.daemon();
  const clients = [1, 2, 3].map(() => startIndexing(books, { batchSize: 20, pauseMs: 100 }));

  await daemon.order('drains', { node: cloud.node(0).name });
  await waitForNote(daemon, books, /without updates .* Solr 8\.11\.4 .* clientsSendToLeaders/);
  const acknowledged = () => clients.reduce((sum, client) => sum + client.acknowledged.length, 0);
  const before = acknowledged();
  await waitFor('indexing to go on for a good while', () => acknowledged() > before + 4000);
  expect(await leaderOf(books)).toMatchObject({ node: cloud.node(0).name });
  expect((await statusOf(daemon)).drains).toMatchObject([{ obstacles: [expect.stringContaining('without updates')] }]);

  const ids = [early, ...(await Promise.all(clients.map((client) => client.stop())))].flat();
  await waitUntilSafeToRemove(daemon, cloud.node(0));
  await expectEveryDocumentOnEveryReplica(books, ids);
});

test('where clients send straight to the leader, it steps down under indexing, and loses nothing', async () => {
  const { cloud } = scenario;
  const daemon = await scenario.daemon({ settings: { clientsSendToLeaders: true } });
  const createNodeSet = [0, 1].map((index) => cloud.node(index).name).join();
  await daemon.request('CREATE', {
    name: 'books',
    numShards: 1,
    replicationFactor: 2,
    'collection.configName': '_default',
    createNodeSet,
  });
  const books = { cloud, name: 'books' };
  const leader = await leaderOf(books);
  const indexing = startIndexing(books, { batchSize: 20, pauseMs: 100, toLeader: true });

  await daemon.request('MOVEREPLICA', { collection: 'books', replica: leader.name, targetNode: cloud.node(2).name });
  await expectEveryDocumentOnEveryReplica(books, await indexing.stop());
});

test('a large shard is split', () => splitsALargeShard(scenario));
test('a lost node is repaired', () => repairsALostNode(scenario));
