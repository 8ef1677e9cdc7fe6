import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Cluster, Collection, Replica } from '../../src/cluster/cluster.ts';
import type { CoreProbe, SolrCall } from '../../src/operations/observation.ts';
import type { Picture } from '../../src/ports/cluster-source.ts';
import { SolrClient } from '../../src/solr/admin/client.ts';
import { ReadingsPoller, type ReadingsPollerOptions } from '../../src/solr/metrics/readings-poller.ts';
import { SolrHttp } from '../../src/solr/transport/http.ts';
import { buildCluster } from '../support/clusters.ts';
import { keptLog } from '../support/kept-log.ts';
import {
  askSolr,
  createCollection,
  readLiveNodes,
  readReplicas,
  waitUntilActive,
  type TestCollection,
} from '../support/real/collections.ts';
import {
  expectEveryDocumentOnEveryReplica,
  fillForSlowCopy,
  indexDocuments,
  slowCopies,
} from '../support/real/documents.ts';
import { startSolrCloud, type SolrCloud, type SolrNode } from '../support/real/solr-cloud.ts';
import { waitFor } from '../support/wait.ts';

let cloud: SolrCloud;
let steady: SolrNode;
let fragile: SolrNode;
let cluster: Cluster;
const picture = (): Picture => ({ ready: true, cluster });
const http = new SolrHttp({ requestTimeoutMs: 20_000, picture });
const newClient = () => new SolrClient(http, { picture, log: keptLog() });
const solr = newClient();

beforeAll(async () => {
  cloud = await startSolrCloud({ nodes: 2 });
  [steady, fragile] = [cloud.node(0), cloud.node(1)];
  // A new client turns to the first of these.
  cluster = buildCluster({ nodes: [fragile.name, steady.name] });
});

afterAll(async () => {
  await http.close();
  await cloud.stop();
});

async function replicasOf(collection: TestCollection): Promise<Replica[]> {
  return (await readReplicas(collection)).map((replica) => ({ ...replica, collection: collection.name }) as Replica);
}

function replicaOn(node: SolrNode, collection: TestCollection): Promise<Replica> {
  return waitFor(`a replica on ${node.name}`, async () =>
    (await replicasOf(collection)).find((each) => each.node === node.name),
  );
}

function addCall({ name }: TestCollection, node: SolrNode, core = `${name}_shard1_replica_n77`): SolrCall {
  return { action: 'ADDREPLICA', collection: name, shard: 'shard1', node: node.name, type: 'NRT', core };
}

function outcomeOf(requestId: string) {
  return waitFor(`request ${requestId} to end`, async () => {
    const status = await solr.requestStatus(requestId);
    return (status.state === 'completed' || status.state === 'failed') && status;
  });
}

async function run(call: SolrCall) {
  const requestId = randomUUID();
  expect(await solr.submit(call, requestId)).toEqual({ accepted: true });
  return outcomeOf(requestId);
}

type Needs = Pick<ReadingsPollerOptions, 'attributes' | 'coreMetrics'>;

/** Puts the collection and a poller's readings into the picture. */
async function takeReadings(collection: TestCollection, needs: Needs = {}): Promise<Cluster['readings']> {
  const { name } = collection;
  const shards = [{ collection: name, name: 'shard1', state: 'active', replicas: await replicasOf(collection) }];
  const blank = buildCluster({ nodes: [], collections: { [name]: { shards: {} } } }).collections.get(name);
  cluster = { ...cluster, collections: new Map([[name, { ...blank, shards } as Collection]]) };
  const clock = {
    now: Date.now,
    sleep: (ms: number, signal?: AbortSignal) => sleep(ms, undefined, { signal }).catch(() => {}),
  };
  const poller = new ReadingsPoller(http, { picture, clock, intervalMs: 60_000, log: keptLog(), ...needs });
  await poller.refresh();
  await waitFor('both nodes to be read', () => poller.readings().size === 2);
  poller.stop();
  cluster = { ...cluster, readings: poller.readings() };
  return cluster.readings;
}

const probeOf = (replica: Replica) => waitFor(`${replica.core} to answer`, () => solr.probeCore(replica));

test('a call that is sent twice adds one replica, and its id can be freed', async () => {
  const books = await createCollection(cloud, 'books', { layout: { shard1: [steady] } });
  const call = { ...addCall(books, fragile), type: 'TLOG' } as const;
  expect(await solr.submit(call, 'twice')).toEqual({ accepted: true });
  expect(await solr.submit(call, 'twice')).toEqual({ accepted: true });
  expect(await outcomeOf('twice')).toEqual({ state: 'completed' });
  await waitUntilActive(books);
  expect(await replicasOf(books)).toHaveLength(2);
  const added = await replicaOn(fragile, books);
  expect(added).toMatchObject({ core: 'books_shard1_replica_n77', type: 'TLOG' });

  await solr.forgetRequest('twice');
  expect(await solr.requestStatus('twice')).toEqual({ state: 'notfound' });
  expect(await run(call)).toMatchObject({
    state: 'failed',
    message: expect.stringContaining('same core name already exists'),
  });

  const deletion = { action: 'DELETEREPLICA', collection: 'books', shard: 'shard1', replica: added.name } as const;
  expect(await run(deletion)).toEqual({ state: 'completed' });
  expect(await solr.probeCore(added)).toBeUndefined();
  await expect(solr.unloadCore(added)).resolves.toBeUndefined();
  expect(await run(deletion)).toMatchObject({ state: 'failed', message: expect.stringContaining('Invalid replica') });
});

test('readings cover disks and cores, whatever the collection and its cores are called', async () => {
  const dotted = await createCollection(cloud, 'logs.2026_replica', { layout: { shard1: [steady] } });
  await indexDocuments(dotted, 10);
  for (const core of ['custom', 'logs.2026_replica-extra']) await run(addCall(dotted, fragile, core));
  await waitUntilActive(dotted);
  const replicas = await replicasOf(dotted);
  const readingsByNode = await takeReadings(dotted);

  expect(replicas).toHaveLength(3);
  for (const { node, core } of replicas) {
    const readings = readingsByNode.get(node);
    expect(readings?.cores.get(core)?.indexBytes, core).toBeGreaterThan(500);
    expect(readings?.freeDiskBytes).toBeGreaterThan(0);
    expect(readings?.totalDiskBytes).toBeGreaterThanOrEqual(readings?.freeDiskBytes ?? Infinity);
  }
});

test("readings give a core's documents, commit size, age and whole query load, and any metric of its node", async () => {
  const createdAt = Date.now();
  const songs = await createCollection(cloud, 'songs', { layout: { shard1: [steady] } });
  const ids = await indexDocuments(songs, 20);
  await askSolr(`${steady.baseUrl}/songs/update`, { commit: 'true' }, [{ id: ids[0] }]);
  const { core } = await replicaOn(steady, songs);
  const query = (params = {}) => askSolr(`${steady.baseUrl}/${core}/select`, { q: '*:*', distrib: 'false', ...params });
  await Promise.all([query(), query(), query({ isShard: 'true' })]);

  const [count, rate] = ['QUERY./select.requests', 'QUERY./select.requestTimes:meanRate'];
  const subRequests = 'QUERY./select[shard].requests';
  const [threads, withColon] = ['metrics:solr.jvm:threads.count', 'metrics:solr.jvm:system.properties:no\\:such'];
  const readings = (
    await takeReadings(songs, {
      coreMetrics: () => new Set([count, rate, subRequests, 'NO.such']),
      attributes: () => new Set([threads, withColon]),
    })
  ).get(steady.name);
  const ofCore = readings?.cores.get(core);
  expect(ofCore).toMatchObject({ documents: 20, documentsWithDeleted: 21 });
  expect(ofCore?.commitBytes).toBeGreaterThan(500);
  expect(ofCore?.ageMs).toBeGreaterThan(0);
  expect(ofCore?.ageMs).toBeLessThan(Date.now() - createdAt);
  expect(Object.fromEntries(ofCore?.metrics ?? [])).toEqual({
    [count]: 3,
    [subRequests]: 1,
    [rate]: expect.any(Number),
  });
  expect(readings?.attributes?.get(threads)).toBeGreaterThan(5);
  expect(readings?.attributes?.has(withColon)).toBe(false);
});

test('a core answers while it copies an index, with a progress mark that moves and then rests', async () => {
  const films = await createCollection(cloud, 'films', { layout: { shard1: [steady] }, params: slowCopies });
  await fillForSlowCopy(films, 10);
  await takeReadings(films);
  await solr.submit(addCall(films, fragile), 'copy');
  const copy = await replicaOn(fragile, films);

  const duringCopy = new Map<string, CoreProbe['copy']>();
  await waitFor(
    'three marks during the copy',
    async () => {
      const probe = await solr.probeCore(copy);
      if (probe?.copy) duringCopy.set(probe.progressCounters, probe.copy);
      return duringCopy.size >= 3;
    },
    30_000,
  );
  const copies = [...duringCopy.values()];
  expect(copies[2]?.doneBytes).toBeGreaterThan(copies[0]?.doneBytes ?? Infinity);
  expect(copies[2]?.totalBytes).toBeGreaterThan(3 * 2 ** 20);

  expect((await takeReadings(films)).get(fragile.name)?.cores.has(copy.core)).toBe(true);

  const buffered = Array.from({ length: 8000 }, (_, id) => ({ id: String(id) }));
  await askSolr(`${steady.baseUrl}/films/update`, {}, buffered);
  await waitUntilActive(films);
  expect(duringCopy.has((await probeOf(copy)).progressCounters)).toBe(false);
  await indexDocuments(films, 1);
  const atRest = await probeOf(copy);
  expect(atRest.copy).toBeUndefined();
  expect(atRest.holdsDocuments).toBe(true);
  expect((await probeOf(copy)).progressCounters).toBe(atRest.progressCounters);

  const key = 'solr.core.films.shard1.replica_n77:QUERY./select.requests';
  expect(await askSolr(`${fragile.baseUrl}/admin/metrics`, { key })).toMatchObject({ metrics: { [key]: 0 } });
});

test('a frozen node answers no probe, and calls go to another', async () => {
  const frozen = await createCollection(cloud, 'frozen', { layout: { shard1: [fragile] } });
  const replica = await replicaOn(fragile, frozen);
  await probeOf(replica);
  fragile.freeze();
  try {
    const answers = await Promise.all([solr.probeCore(replica), newClient().requestStatus('unheard-of')]);
    expect(answers).toEqual([undefined, { state: 'notfound' }]);
  } finally {
    fragile.thaw();
  }
  await waitUntilActive(frozen);
});

test('with the only copy away, an empty replica is known to be empty, and unloading it saves the shard', async () => {
  const onFragile = (name: string) =>
    createCollection(cloud, name, { layout: { shard1: [fragile] }, params: slowCopies });
  const [saved, usurped, interrupted] = await Promise.all([
    onFragile('saved'),
    onFragile('usurped'),
    onFragile('interrupted'),
  ]);
  const savedIds = await indexDocuments(saved, 20);
  const interruptedIds = await fillForSlowCopy(interrupted, 10);
  const original = await replicaOn(fragile, saved);
  await takeReadings(interrupted);
  await solr.submit(addCall(interrupted, steady), 'interrupted');
  const halfCopy = await replicaOn(steady, interrupted);
  await waitFor('the copy to begin', async () => (await solr.probeCore(halfCopy))?.copy);

  await fragile.kill();
  expect(await solr.probeCore(original)).toBeUndefined();
  await waitFor('the node to leave', async () => !(await readLiveNodes(cloud)).includes(fragile.name));
  for (const collection of [saved, usurped]) await solr.submit(addCall(collection, steady), collection.name);
  const waiting = await replicaOn(steady, saved);
  expect((await probeOf(waiting)).holdsDocuments).toBe(false);
  // The node takes the order now, and carries it out when the election that the new core is waiting in has ended.
  await solr.unloadCore(waiting);

  const takesTheLead = (collection: TestCollection) =>
    waitFor(
      `the empty replica of ${collection.name} to lead`,
      async () => {
        const replica = await replicaOn(steady, collection);
        return replica.leader && replica.state === 'active' && replica;
      },
      60_000,
    );
  const usurper = await takesTheLead(usurped);
  expect((await probeOf(usurper)).holdsDocuments).toBe(false);
  await askSolr(`${steady.baseUrl}/usurped/update`, {}, [{ id: 'uncommitted' }]);
  expect((await probeOf(usurper)).holdsDocuments).toBe(true);

  await takesTheLead(interrupted);
  expect((await probeOf(halfCopy)).holdsDocuments).toBe(false);
  await solr.unloadCore(halfCopy);

  for (const [collection, { core }] of [
    [saved, waiting],
    [interrupted, halfCopy],
  ] as const) {
    await waitFor(`the record of ${core} to go`, async () => (await replicasOf(collection)).length === 1, 60_000);
    await waitFor(`the files of ${core} to go`, () => !existsSync(join(steady.home, core)));
  }
  await fragile.start();
  await expectEveryDocumentOnEveryReplica(saved, savedIds);
  await expectEveryDocumentOnEveryReplica(interrupted, interruptedIds);
  expect((await probeOf(original)).holdsDocuments).toBe(true);
});
