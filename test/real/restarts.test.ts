import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, promisify } from 'node:util';
import { fastify } from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import {
  askSolr,
  createCollection,
  overseerFirst,
  readLayout,
  readReplicas,
  waitUntilActive,
  type TestCollection,
} from '../support/real/collections.ts';
import { commit, expectEveryDocumentOnEveryReplica, idsOn, indexDocuments, newIds } from '../support/real/documents.ts';
import { placements, shareCluster } from '../support/real/scenario.ts';
import type { SolrNode } from '../support/real/solr-cloud.ts';

const scenario = shareCluster({ nodes: 3 });

/** Three shards with two replicas each, a collection with one replica, and one with a TLOG and a PULL replica. */
async function makeCollections() {
  const { cloud } = scenario;
  const [a, b, c] = [cloud.node(0), cloud.node(1), cloud.node(2)];
  const all = [
    await createCollection(cloud, 'books', { layout: { shard1: [a, b], shard2: [a, c], shard3: [b, c] } }),
    await createCollection(cloud, 'lone', { layout: { shard1: [b] } }),
    await createCollection(cloud, 'tlog', {
      layout: {
        shard1: [
          { node: c, type: 'TLOG' },
          { node: a, type: 'PULL' },
        ],
      },
    }),
  ];
  for (const collection of all) await indexDocuments(collection, 50);
  return all;
}

/** Queries, and batches of 20, to each collection through any node but the one that is restarting. */
function startClients(collections: readonly TestCollection[]) {
  const tally = { queries: 0, failedQueries: 0, batches: 0, failedBatches: 0, queryErrors: new Set<string>() };
  const acknowledged = new Map(collections.map((collection) => [collection, [] as string[]]));
  const underWay = new Map<Promise<unknown>, SolrNode>();
  const avoided = new Set<SolrNode>();
  let isOver = false;
  async function repeat(send: (baseUrl: string) => Promise<unknown>): Promise<void> {
    for (let turn = 0; !isOver; turn++, await sleep(250)) {
      const nodes = scenario.cloud.nodes.filter((node) => !avoided.has(node));
      const node = nodes[turn % nodes.length] ?? expect.unreachable();
      const request = send(node.baseUrl);
      underWay.set(request, node);
      await request;
      underWay.delete(request);
    }
  }
  const clients = collections.flatMap((collection) => [
    repeat(
      (url) => (
        tally.queries++,
        askSolr(`${url}/${collection.name}/select`, { q: '*:*', rows: 1 }).catch((error) => {
          tally.failedQueries++;
          tally.queryErrors.add(
            String(error)
              .replace(/^.*answered/, '')
              .replace(/\s+/g, ' ')
              .slice(0, 600),
          );
        })
      ),
    ),
    repeat((url) => {
      const ids = newIds(20);
      tally.batches++;
      return askSolr(
        `${url}/${collection.name}/update`,
        {},
        ids.map((id) => ({ id })),
      ).then(
        () => acknowledged.get(collection)?.push(...ids),
        () => tally.failedBatches++,
      );
    }),
  ]);
  onTestFinished(() => void (isOver = true));
  return {
    /** As a load balancer would, it sends the node nothing from just before it stops until it is up again. */
    async restart(node: SolrNode, how: 'stop' | 'kill') {
      avoided.add(node);
      await Promise.all([...underWay].flatMap(([request, target]) => (target === node ? [request] : [])));
      await node[how]();
      await node.start();
      avoided.delete(node);
    },
    async stop() {
      isOver = true;
      await Promise.all(clients);
      return { tally, acknowledged };
    },
  };
}

test(
  'every node is rolled by SIGTERM and by SIGKILL under load, and no shard or document is lost',
  { timeout: 900_000 },
  async ({ annotate }) => {
    const { cloud } = scenario;
    const collections = await makeCollections();
    const before = await Promise.all(collections.map(placements));
    const daemon = await scenario.daemon();
    const clients = startClients(collections);
    const [order, uncovered]: [string[], string[]] = [[], []];

    const machines = fastify();
    onTestFinished(() => machines.close());
    machines.post<{ Params: { how: 'stop' | 'kill' }; Body: string }>('/:how', async ({ params, body: name }) => {
      order.push(name);
      for (const collection of collections) {
        for (const [shard, replicas] of Object.entries(await readLayout(collection)))
          if (!replicas.some(({ node, state, leader }) => node !== name && state === 'active' && leader))
            uncovered.push(`${collection.name}/${shard}`);
      }
      await clients.restart(cloud.nodes.find((node) => node.name === name) ?? expect.unreachable(), params.how);
      return '';
    });
    const url = await machines.listen({ host: '127.0.0.1', port: 0 });

    for (const how of ['stop', 'kill']) {
      const [overseer] = await overseerFirst(cloud);
      const run = `curl --silent --fail --header content-type:text/plain ${url}/${how} --data-raw`;
      const command = [
        'dist/cli/main.js',
        'restart',
        '--all',
        '--protect',
        '--run',
        run,
        '--timeout',
        '4m',
        '--url',
        daemon.url,
      ];
      const { stderr } = await promisify(execFile)(process.execPath, command);
      if (process.env.SHOW_DAEMON_LOGS) console.log(stderr);
      expect([new Set(order).size, order.splice(0).at(-1)]).toEqual([3, overseer?.name]);
    }

    const { tally, acknowledged } = await clients.stop();
    await annotate(`Through the gate, twice: ${inspect(tally)}`);
    expect(uncovered).toEqual([]);
    for (const [collection, ids] of acknowledged) await expectEveryDocumentOnEveryReplica(collection, ids);
    expect(await Promise.all(collections.map(placements))).toEqual(before);
    const leaders = (await Promise.all(collections.map(readReplicas))).flat().filter(({ leader }) => leader);
    expect(cloud.nodes.map(({ name }) => leaders.filter(({ node }) => node === name).length).sort()).toEqual([1, 2, 2]);

    // For comparison, the usual way: each node in turn, once the last one's replicas are active.
    await daemon.stop();
    const plain = startClients(collections);
    for (const node of cloud.nodes) {
      await plain.restart(node, 'stop');
      for (const collection of collections) await waitUntilActive(collection);
    }
    const usual = await plain.stop();
    let lost = 0;
    for (const [collection, ids] of usual.acknowledged) {
      await commit(collection);
      const held = await Promise.all((await readReplicas(collection)).map(idsOn));
      lost += ids.filter((id) => !held.some((each) => each.has(id))).length;
    }
    await annotate(`A plain roll, once: ${inspect({ ...usual.tally, queryErrors: undefined, lost })}`);
    expect(tally.failedQueries / tally.queries).toBeLessThan(usual.tally.failedQueries / usual.tally.queries);
  },
);
