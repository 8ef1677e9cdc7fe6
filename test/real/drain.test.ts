import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { askSolr, collectionsApi, createCollection, readReplicas } from '../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments, startIndexing } from '../support/real/documents.ts';
import { shareCluster } from '../support/real/scenario.ts';

const scenario = shareCluster({ nodes: 4 });

test('rebalance --leaders levels NRT and TLOG leaders under indexing, and honours preferredLeader', async () => {
  const { cloud } = scenario;
  const [a, b, c, d] = [cloud.node(0), cloud.node(1), cloud.node(2), cloud.node(3)];
  const tlog = (...nodes: (typeof a)[]) => nodes.map((node) => ({ node, type: 'TLOG' as const }));
  const collections = await Promise.all([
    createCollection(cloud, 'films', { layout: { shard1: [a, b, c], shard2: [a, c, d] } }),
    createCollection(cloud, 'logs', { layout: { shard1: tlog(a, b, d), shard2: tlog(a, b, c) } }),
  ]);
  const [films, logs] = collections;
  const preferred = (await readReplicas(logs)).find(({ shard, node }) => shard === 'shard2' && node === c.name);
  const property = { replica: preferred?.name ?? '', property: 'preferredLeader', 'property.value': true };
  await collectionsApi(cloud, 'ADDREPLICAPROP', { collection: 'logs', shard: 'shard2', ...property });
  const leaders = async () =>
    [...(await readReplicas(films)), ...(await readReplicas(logs))].filter(({ leader }) => leader);
  expect((await leaders()).map(({ node }) => node)).toEqual([a.name, a.name, a.name, a.name]);
  const early = await Promise.all(collections.map((collection) => indexDocuments(collection, 200)));
  const daemon = await scenario.daemon();
  const indexing = collections.map((collection) => startIndexing(collection, { batchSize: 20, pauseMs: 100 }));

  const command = ['dist/cli/main.js', 'rebalance', '--leaders', '--timeout', '2m', '--url', daemon.url];
  const { stdout } = await promisify(execFile)(process.execPath, command);

  expect(stdout).toBe('The rebalance is done.\n');
  const after = await leaders();
  expect(new Set(after.map(({ node }) => node))).toEqual(new Set([a, b, c, d].map(({ name }) => name)));
  expect(after.map(({ core }) => core)).toContain(preferred?.core);
  expect(daemon.logs.filter(({ msg }) => /^Done in .*: move the lead/.test(msg))).toHaveLength(3);
  const late = await Promise.all(collections.map((collection) => indexDocuments(collection, 200)));
  const during = await Promise.all(indexing.map((each) => each.stop()));
  for (const [place, collection] of collections.entries()) {
    const ids = [early, during, late].flatMap((batches) => batches[place] ?? []);
    await expectEveryDocumentOnEveryReplica(collection, ids);
  }
});

test('two of four nodes are drained at once under indexing and queries, and each replica moves once', async () => {
  const { cloud } = scenario;
  const [a, b, c, d] = [cloud.node(0), cloud.node(1), cloud.node(2), cloud.node(3)];
  const books = await createCollection(cloud, 'books', { layout: { shard1: [a, c], shard2: [c, d], shard3: [d, b] } });
  const early = await indexDocuments(books, 300);
  const daemon = await scenario.daemon();
  const indexing = startIndexing(books);
  const counts: (number | string)[] = [];
  let isOver = false;
  const querying = (async () => {
    for (; !isOver; await sleep(100)) {
      const reply = askSolr<{ response: { numFound: number } }>(`${a.baseUrl}/books/select`, { q: '*:*', rows: 0 });
      counts.push(await reply.then(({ response }) => response.numFound, String));
    }
  })();

  const command = ['dist/cli/main.js', 'drain', c.name, d.name, '--wait', '--timeout', '4m', '--url', daemon.url];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, command).finally(() => (isOver = true));

  expect(new Set((await readReplicas(books)).map(({ node }) => node))).toEqual(new Set([a.name, b.name]));
  expect(stdout).toBe([c, d].map(({ name }) => `${name} is empty, and safe to remove.\n`).join(''));
  expect(stderr).toContain(`${c.name}: 2 replicas left`);
  await Promise.all([querying, c.stop(), d.stop()]);
  await expectEveryDocumentOnEveryReplica(books, [...early, ...(await indexing.stop())]);
  expect(daemon.logs.filter(({ msg }) => msg.includes('creating the new replica'))).toHaveLength(4);
  expect(counts.length).toBeGreaterThan(0);
  expect(counts.filter((count) => typeof count === 'string' || count < early.length)).toEqual([]);
});
