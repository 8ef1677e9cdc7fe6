import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { askSolr, createCollection, readReplicas, type TestCollection } from '../support/real/collections.ts';
import { countOn, expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { measuresLoad } from '../support/real/load-model.ts';
import { expectOperations, setTrigger, shareCluster, waitForLog, waitUntilIdle } from '../support/real/scenario.ts';
import { waitFor } from '../support/wait.ts';

const scenario = shareCluster({ nodes: 3 });
const settings = { metricsIntervalSeconds: 1 };
const QUERY_PAUSE_MS = 50;
const MOST_QUERIES = 1200;

/** At most twenty queries a second, one at a time, until `stop` is aborted. */
async function query(books: TestCollection, stop: AbortSignal): Promise<void> {
  const [leader] = await readReplicas(books);
  for (let sent = 0; leader && sent < MOST_QUERIES && !stop.aborted; sent++) {
    await Promise.all([countOn(leader), sleep(QUERY_PAUSE_MS)]);
  }
}

/** An average that starts under load starts at the full rate, and would take minutes to decay. */
async function waitForFirstSample(books: TestCollection): Promise<void> {
  const [leader] = await readReplicas(books);
  await waitFor('the first, empty sample of the average', async () => {
    const url = `${leader?.baseUrl}/admin/cores`;
    const { status } = await askSolr<{ status: Record<string, { uptime: number }> }>(url, { action: 'STATUS' });
    return (status[leader?.core ?? '']?.uptime ?? 0) > 5500;
  });
}

test("a queried shard's replicas carry the query CPU", () => measuresLoad(scenario));

test('a metric trigger relieves the node that is in breach, and puts no other in breach', async () => {
  const { cloud } = scenario;
  const [a, b, c] = [cloud.node(0), cloud.node(1), cloud.node(2)];
  const books = await createCollection(cloud, 'books', { layout: { shard1: [a], shard2: [a], shard3: [b] } });
  const ids = await indexDocuments(books, 90);
  const daemon = await scenario.daemon({ settings });

  const metrics = 'metric:solr.node:CONTAINER.cores.loaded';
  await setTrigger(daemon, { name: 'crowded', event: 'metric', metrics, above: 1, waitFor: '1s' });
  await expectOperations(daemon, 'crowded', 1);
  await waitUntilIdle(daemon);

  await expectEveryDocumentOnEveryReplica(books, ids);
  expect((await readReplicas(books)).map(({ node }) => node).sort()).toEqual([a.name, b.name, c.name].sort());
});

test('query load adds a replica, and idle replicas go, down to minReplicas and never the leader', async () => {
  const { cloud } = scenario;
  const [a, b, c] = [cloud.node(0), cloud.node(1), cloud.node(2)];
  const books = await createCollection(cloud, 'books', { layout: { shard1: [a] } });
  const idle = await createCollection(cloud, 'idle', { layout: { shard1: [b, c, a] } });
  const [bookIds, idleIds] = [await indexDocuments(books, 100), await indexDocuments(idle, 100)];
  const leaders = async () =>
    [...(await readReplicas(books)), ...(await readReplicas(idle))].filter(({ leader }) => leader);
  const leadersBefore = await leaders();
  const daemon = await scenario.daemon({ settings });
  const bounds = { event: 'searchRate', aboveRate: 3, belowRate: 2, waitFor: '1s' };
  await setTrigger(daemon, { name: 'rate', collections: 'books', minReplicas: 1, ...bounds });
  await setTrigger(daemon, { name: 'floor', collections: 'idle', minReplicas: 2, ...bounds });
  await waitForFirstSample(books);

  const stop = new AbortController();
  const load = query(books, stop.signal);
  await waitForLog(daemon, /Trigger rate fired: .* above 3/).finally(() => stop.abort());
  await load;
  await expectOperations(daemon, 'rate', 1);
  await expectEveryDocumentOnEveryReplica(books, bookIds);
  expect(await readReplicas(books)).toHaveLength(2);

  await expectOperations(daemon, 'floor', 1);
  await waitForLog(daemon, /Trigger rate fired: .* below 2/);
  await waitUntilIdle(daemon);
  expect(await readReplicas(books)).toHaveLength(1);
  expect(await readReplicas(idle)).toHaveLength(2);
  expect(await leaders()).toEqual(leadersBefore);
  await expectEveryDocumentOnEveryReplica(books, bookIds);
  await expectEveryDocumentOnEveryReplica(idle, idleIds);
});
