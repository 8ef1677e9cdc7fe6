import { expect, test } from 'vitest';
import { holdBackup } from '../support/real/backups.ts';
import { createCollection, leaderOf, overseerFirst, readReplicas, replicaOn } from '../support/real/collections.ts';
import type { Daemon } from '../support/real/daemon.ts';
import { indexPast, saveIndex } from '../support/real/differences.ts';
import {
  countOn,
  commit,
  expectEveryDocumentOnEveryReplica,
  fillForSlowCopy,
  indexDocuments,
  slowCopies,
  startIndexing,
} from '../support/real/documents.ts';
import {
  outcomeOf,
  shareCluster,
  statusOf,
  waitForNote,
  waitUntilGone,
  waitUntilIdle,
  waitUntilSafeToRemove,
} from '../support/real/scenario.ts';
import type { SolrNode } from '../support/real/solr-cloud.ts';
import { waitFor } from '../support/wait.ts';

const scenario = shareCluster({ nodes: 3 });

const differenceIn = (daemon: Daemon) =>
  waitFor('status to name a difference', async () =>
    (await statusOf(daemon)).problems.find(({ kind }) => kind === 'replicasDiffer'),
  );

test('the fuller of two active replicas is not deleted, until the other has been made like it', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  const [fuller, emptier] = [await replicaOn(cloud.node(0), books), await replicaOn(cloud.node(1), books)];
  const ids = [
    ...(await indexDocuments(books, 4000)),
    ...(await indexPast(books, emptier, 300)),
    ...(await indexDocuments(books, 700)),
  ];
  const daemon = await scenario.daemon();
  const subject = { collection: 'books', shard: 'shard1', replica: fuller.name };

  await expect(daemon.request('DELETEREPLICA', subject)).rejects.toThrow(
    /answered 409.*5000 documents.*4700 documents/s,
  );
  expect((await differenceIn(daemon)).fix).toContain('/api/replicas/trust?collection=books&shard=shard1');
  await expect(daemon.order('replicas/trust', { ...subject, replica: 'core_node99' })).rejects.toThrow('answered 400');
  await daemon.order('replicas/trust', subject);
  await waitUntilIdle(daemon);
  expect(await readReplicas(books)).toHaveLength(2);

  await daemon.request('DELETEREPLICA', subject);
  expect(await readReplicas(books)).toMatchObject([{ name: emptier.name }]);
  await expectEveryDocumentOnEveryReplica(books, ids);
  expect(cloud.node(0).coresOnDisk()).toEqual([]);
});

test('a drain holds while its follower has more than the leader, and keeps every document once that is trusted', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  const [leader, follower] = [await replicaOn(cloud.node(0), books), await replicaOn(cloud.node(1), books)];
  const early = await indexDocuments(books, 80);
  const putBack = await saveIndex(books, leader);
  const ids = [...early, ...(await indexDocuments(books, 920))];
  await putBack();
  expect([await countOn(leader), await countOn(follower)]).toEqual([80, 1000]);
  const daemon = await scenario.daemon();

  await daemon.order('drains', { node: cloud.node(1).name });
  expect((await differenceIn(daemon)).message).toMatch(/1000 documents.*80 documents/);
  expect(await daemon.drainOf(cloud.node(1))).toMatchObject({ safeToRemove: false, replicas: 1 });
  await daemon.order('replicas/trust', { collection: 'books', shard: 'shard1', replica: follower.name });
  await waitUntilSafeToRemove(daemon, cloud.node(1), 200_000);
  await expectEveryDocumentOnEveryReplica(books, ids);
});

test('a TLOG leader keeps the lead while its follower lacks an update that no commit has brought it', async () => {
  const { cloud } = scenario;
  const replicas = [0, 1].map((index) => ({ node: cloud.node(index), type: 'TLOG' as const }));
  const params = { 'property.hardCommitMs': 3_600_000 };
  const books = await createCollection(cloud, 'books', { layout: { shard1: replicas }, params });
  const early = await indexDocuments(books, 50);
  const ids = [...early, ...(await indexPast(books, await replicaOn(cloud.node(1), books), 20))];
  const daemon = await scenario.daemon();

  await daemon.order('drains', { node: cloud.node(0).name });
  // The copy's recovery commits on the leader, which mends the follower before the leader is asked to step down.
  await waitUntilSafeToRemove(daemon, cloud.node(0));
  await expectEveryDocumentOnEveryReplica(books, ids);

  await waitUntilIdle(daemon);
  const leader = await leaderOf(books);
  const follower = (await readReplicas(books)).find((replica) => !replica.leader) ?? expect.unreachable();
  ids.push(...(await indexPast(books, follower, 20)));
  const subject = { collection: 'books', shard: 'shard1', replica: leader.name };
  await expect(daemon.request('DELETEREPLICA', subject)).rejects.toThrow('answered 409');
  await commit(books);
  await waitUntilIdle(daemon);
  await expectEveryDocumentOnEveryReplica(books, ids);
});

test('replicas are compared while documents are added and overwritten, without a commit of ours', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  const early = await indexDocuments(books, 500);
  const daemon = await scenario.daemon();
  const indexing = startIndexing(books, { overwrite: early });
  await waitFor('some batches', () => indexing.acknowledged.length > 20);

  await daemon.request('DELETEREPLICA', {
    collection: 'books',
    shard: 'shard1',
    replica: (await leaderOf(books)).name,
  });
  const ids = [...early, ...(await indexing.stop())];
  expect(await countOn(await leaderOf(books))).toBe(500);
  expect(daemon.logs.filter(({ msg }) => msg.includes('could not be compared'))).toEqual([]);
  await expectEveryDocumentOnEveryReplica(books, ids);
});

test('a backup that begins during a move leaves no delete waiting, so a source that leads again keeps its documents', async () => {
  const { cloud } = scenario;
  const [source, target] = (await overseerFirst(cloud)) as [SolrNode, SolrNode];
  const books = await createCollection(cloud, 'books', { layout: { shard1: [source] }, params: slowCopies });
  const early = await fillForSlowCopy(books, 8);
  const daemon = await scenario.daemon();
  const move = { collection: 'books', replica: (await leaderOf(books)).name, targetNode: target.name };
  await daemon.request('MOVEREPLICA', { ...move, async: 'move' });
  await waitForNote(daemon, books, /copying the index/);
  const backup = await holdBackup(books);
  await waitForNote(daemon, books, /waiting for Solr to finish BACKUP/);

  await target.kill();
  await waitUntilGone(cloud, target);
  const ids = [...early, ...(await indexDocuments(books, 100))];
  expect(await backup.release()).toBe('completed');
  expect(await outcomeOf(daemon, 'move')).toBe('failed');
  expect(await readReplicas(books)).toMatchObject([{ node: source.name }]);
  await expectEveryDocumentOnEveryReplica(books, ids);
});
