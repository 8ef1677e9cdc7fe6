// What must work on every version. Each takes a cluster of three nodes, and makes a shard on two of them.
import { expect } from 'vitest';
import { createCollection, readLayout, readReplicas } from '../../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments, startIndexing } from '../../support/real/documents.ts';
import {
  expectOperations,
  placements,
  setTrigger,
  waitForLog,
  waitUntilIdle,
  waitUntilSafeToRemove,
  type Scenario,
} from '../../support/real/scenario.ts';
import { waitFor } from '../../support/wait.ts';

/** More than a new replica can get from the leader's update log, so that it has to copy the index. */
const DOCUMENTS = 300;

async function prepare(scenario: Scenario, firstIndex = 0) {
  const { cloud } = scenario;
  const node = (offset: number) => cloud.node((firstIndex + offset) % 3);
  const [first, second, spare] = [node(0), node(1), node(2)];
  const [books, daemon] = await Promise.all([
    createCollection(cloud, 'books', { layout: { shard1: [first, second] } }),
    scenario.daemon({ settings: { metricsIntervalSeconds: 1 } }),
  ]);
  const onTheOthers = [second, spare].map(({ name }) => `shard1 NRT ${name}`).sort();
  return { books, daemon, first, onTheOthers, ids: await indexDocuments(books, DOCUMENTS) };
}

export async function repairsALostNode(scenario: Scenario): Promise<void> {
  const { books, daemon, first, onTheOthers, ids } = await prepare(scenario);
  await setTrigger(daemon, { name: 'lost', event: 'nodeLost', waitFor: '1s' });

  await first.kill();
  await expectOperations(daemon, 'lost', 1);

  expect(await placements(books)).toEqual(onTheOthers);
  await expectEveryDocumentOnEveryReplica(books, ids);
}

export async function drainsUnderIndexing(scenario: Scenario): Promise<void> {
  const { books, daemon, first, onTheOthers, ids } = await prepare(scenario);
  const indexing = startIndexing(books);
  await waitFor('some documents', () => indexing.acknowledged.length > 0);

  await daemon.order('drains', { node: first.name });
  await waitUntilSafeToRemove(daemon, first);
  const atEnd = indexing.acknowledged.length;
  await waitFor('indexing to go on', () => indexing.acknowledged.length > atEnd);

  await expectEveryDocumentOnEveryReplica(books, [...ids, ...(await indexing.stop())]);
  expect(await placements(books)).toEqual(onTheOthers);
}

/** Returns the nodes that hold the children. */
export async function splitsALargeShard(scenario: Scenario, leaderIndex?: number): Promise<Set<string>> {
  const { books, daemon, ids } = await prepare(scenario, leaderIndex);

  await setTrigger(daemon, { name: 'big', event: 'indexSize', waitFor: '1s', aboveDocs: DOCUMENTS - 1 });
  await waitForLog(daemon, /the children of books\/shard1 are active/);
  await waitUntilIdle(daemon);

  await expectEveryDocumentOnEveryReplica(books, ids);
  const nodesByShard = Object.entries(await readLayout(books)).map(([shard, replicas]) => [
    shard,
    new Set(replicas.map(({ node }) => node)).size,
  ]);
  expect(Object.fromEntries(nodesByShard)).toEqual({ shard1_0: 2, shard1_1: 2 });
  return new Set((await readReplicas(books)).map(({ node }) => node));
}
