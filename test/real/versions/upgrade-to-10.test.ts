import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  createCollection,
  leaderOf,
  readReplicas,
  waitUntilActive,
  type TestCollection,
} from '../../support/real/collections.ts';
import type { Daemon } from '../../support/real/daemon.ts';
import {
  expectEveryDocumentOnEveryReplica,
  fillForSlowCopy,
  indexDocuments,
  slowCopies,
} from '../../support/real/documents.ts';
import { measuresLoad } from '../../support/real/load-model.ts';
import {
  outcomeOf,
  placements,
  setTrigger,
  shareCluster,
  waitForLog,
  waitUntilGone,
} from '../../support/real/scenario.ts';
import type { SolrNode } from '../../support/real/solr-cloud.ts';
import { waitFor } from '../../support/wait.ts';
import { drainsUnderIndexing, repairsALostNode, splitsALargeShard } from './essentials.ts';

// The tests run in order, and take one cluster from Solr 9.10.1 to 10.0.0.
// Without this property, an Overseer on Solr 9 fails a split whenever it asks a Solr 10 node for its free disk.
const node = { systemProperties: { 'solr.shardSplit.checkDiskSpace.enabled': false } };
const scenario = shareCluster({ nodes: [node, node, node], version: '9.10.1' });

test('two nodes are upgraded in turn, and keep their replicas', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [...cloud.nodes] } });
  const ids = await indexDocuments(books, 300);
  const cores = async () => (await readReplicas(books)).map(({ core }) => core).sort();
  const before = await cores();
  const daemon = await scenario.daemon({ settings: { metricsIntervalSeconds: 1 } });
  await setTrigger(daemon, { name: 'lost', event: 'nodeLost', waitFor: '10m' });
  await setTrigger(daemon, { name: 'added', event: 'nodeAdded', waitFor: '0s' });

  for (const index of [2, 1]) {
    await cloud.upgrade(cloud.node(index), '10.0.0');
    await waitUntilActive(books);
    ids.push(...(await indexDocuments(books, 10)));
  }

  await expectEveryDocumentOnEveryReplica(books, ids);
  expect(await cores()).toEqual(before);
  expect(daemon.logs.filter(({ stage }) => stage === 'STARTED')).toEqual([]);
});

test('mixed: a shard that Solr 10 leads is split, and none of it goes to Solr 9', async () => {
  const { cloud } = scenario;
  expect(await splitsALargeShard(scenario, 1)).toEqual(new Set([cloud.node(1).name, cloud.node(2).name]));
});

test('mixed: a shard that Solr 10 leads is not moved to Solr 9, which could not read it', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(1)] } });
  await indexDocuments(books, 300);
  const daemon = await scenario.daemon();
  const move = { collection: 'books', replica: (await leaderOf(books)).name, targetNode: cloud.node(0).name };

  await expect(daemon.request('MOVEREPLICA', move)).rejects.toThrow(/runs an older Solr than the shard's leader/);
  expect(cloud.node(0).coresOnDisk()).toEqual([]);
});

test('mixed: the Solr 9 node is drained under indexing', () => drainsUnderIndexing(scenario));

test('mixed: the Solr 9 node is lost and repaired, and comes back as Solr 10', async () => {
  const { cloud } = scenario;
  await repairsALostNode(scenario);
  cloud.node(0).wipe();
  await cloud.upgrade(cloud.node(0), '10.0.0');
});

test('Solr 10: a large shard is split', () => splitsALargeShard(scenario));
test('Solr 10: a node is drained under indexing', () => drainsUnderIndexing(scenario));
test('Solr 10: query CPU is told from indexing CPU', () => measuresLoad(scenario));
test('Solr 10: a lost node is repaired', () => repairsALostNode(scenario));

/** Moves a collection's only replica from one node to another, under the collection's name as the request's id. */
async function startMove(daemon: Daemon, collection: TestCollection, targetIndex: number): Promise<void> {
  const { name, cloud } = collection;
  const move = {
    collection: name,
    replica: (await leaderOf(collection)).name,
    targetNode: cloud.node(targetIndex).name,
  };
  await daemon.request('MOVEREPLICA', { ...move, async: name });
}

test('Solr 10: a copy that took the lead while no daemon ran is known to be empty, and is removed', async () => {
  const { cloud } = scenario;
  const source = cloud.node(0);
  const books = await createCollection(cloud, 'books', { layout: { shard1: [source] }, params: slowCopies });
  const ids = await fillForSlowCopy(books, 30);
  const original = await leaderOf(books);
  const first = await scenario.daemon();
  await startMove(first, books, 1);
  await waitFor('the download to begin', () => isDownloading(cloud.node(1)));

  await first.stop();
  await source.kill();
  await waitUntilGone(cloud, source);
  await waitFor('the empty copy to lead', async () => (await leaderOf(books)).node === cloud.node(1).name, 180_000);
  const second = await scenario.daemon();

  expect(await outcomeOf(second, 'books')).toBe('failed');
  expect(await readReplicas(books)).toMatchObject([{ core: original.core }]);
  await source.start();
  await expectEveryDocumentOnEveryReplica(books, ids);
});

// Last, since the leader of the stalled copy keeps its core open for as long as it pauses.
test('Solr 10: a stalled copy is given up, and one that is only slow is not', async () => {
  const { cloud } = scenario;
  const layout = { shard1: [cloud.node(0)] };
  const [slow, stalled, daemon] = await Promise.all([
    createCollection(cloud, 'slow', { layout, params: slowCopies }),
    createCollection(cloud, 'stalled', { layout, params: { 'property.copyMegabytesPerSecond': 0.02 } }),
    scenario.daemon({ settings: { copyStallSeconds: 20, metricsIntervalSeconds: 1 } }),
  ]);
  const [slowIds, stalledIds] = await Promise.all([fillForSlowCopy(slow, 30), fillForSlowCopy(stalled, 3)]);

  await startMove(daemon, slow, 1);
  await startMove(daemon, stalled, 2);

  await waitForLog(daemon, new RegExp(`the copy to ${cloud.node(2).name} stopped progressing`));
  expect(await outcomeOf(daemon, 'slow')).toBe('completed');
  expect(await placements(slow)).toEqual([`shard1 NRT ${cloud.node(1).name}`]);
  await expectEveryDocumentOnEveryReplica(slow, slowIds);
  expect(await outcomeOf(daemon, 'stalled', 180_000)).toBe('failed');
  expect(await placements(stalled)).toEqual([`shard1 NRT ${cloud.node(0).name}`]);
  await expectEveryDocumentOnEveryReplica(stalled, stalledIds);
});

/** Solr downloads into a folder such as `data/index.20250102030405678`. */
function isDownloading(node: SolrNode): boolean {
  const folders = node.coresOnDisk().flatMap((core) => readdirSync(join(node.home, core, 'data')));
  return folders.some((name) => /^index\.\d+$/.test(name));
}
