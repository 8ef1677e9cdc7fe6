import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { isUnread, nodeAttribute } from '../../../../src/cluster/attributes.ts';
import type { Picture } from '../../../../src/ports/cluster-source.ts';
import type { Clock } from '../../../../src/ports/runtime.ts';
import { ReadingsPoller } from '../../../../src/solr/metrics/readings-poller.ts';
import { SolrHttp } from '../../../../src/solr/transport/http.ts';
import { NoAnswer } from '../../../../src/solr/transport/no-answer.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { keptLog } from '../../../support/kept-log.ts';

const intervalMs = 10_000;
const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);
const names = (count: number) => Array.from({ length: count }, (_, index) => `n${index}`);
const VERSION = 'solr.node:CONTAINER.version.specification';
const disk = (bytes: number) => ({ metrics: { 'solr.node:CONTAINER.fs.usableSpace': bytes, [VERSION]: '9.10.1' } });
const never = () => new Promise<object>(() => {});
const clock: Clock = { now: () => Date.now(), sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) };

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function polling(nodes: string[], answer: (node: string) => object | Promise<object> = () => disk(1)) {
  const world = {
    answer,
    version: '8.11.4' as string | undefined,
    isWatched: true,
    attributes: new Set<string>(),
    coreMetrics: new Set<string>(),
    keys: undefined as unknown,
    cluster: buildCluster({ nodes, collections: { books: { shards: { shard1: ['a', 'a', 'a'] } } } }),
  };
  const picture = (): Picture => ({ ready: true, cluster: world.cluster });
  const asked: { node: string; at: number }[] = [];
  const http = new SolrHttp({ requestTimeoutMs: 1, picture });
  vi.spyOn(http, 'post').mockImplementation(async (node, { path, params }) => {
    if (path.includes('info'))
      return { node, status: 200, text: JSON.stringify({ lucene: { 'solr-spec-version': world.version } }) };
    world.keys = params?.key;
    asked.push({ node, at: Date.now() });
    return { node, status: 200, text: JSON.stringify(await world.answer(node)) };
  });
  const log = keptLog();
  const lookUpHost = vi.fn(async (host: string) =>
    host === 'known' ? '10.20.30.40' : Promise.reject(new Error(host)),
  );
  const attributes = () => world.attributes;
  const coreMetrics = () => world.coreMetrics;
  const poller = new ReadingsPoller(http, {
    picture,
    clock,
    intervalMs,
    log,
    attributes,
    coreMetrics,
    lookUpHost,
    isWatched: () => world.isWatched,
  });
  poller.start();
  onTestFinished(() => poller.stop());
  const attribute = (node: string, name: string) => {
    const cluster = { ...world.cluster, readings: poller.readings() };
    return isUnread(cluster, node, name) ? 'unread' : nodeAttribute(cluster, node, name);
  };
  return { world, asked, log, poller, attribute, lookUpHost };
}

test('every node is read at once, then once per interval, spread over it', async () => {
  const { asked, poller } = polling(names(200));
  await pass(0);
  expect(poller.readings().size).toBe(200);
  await pass(intervalMs);
  asked.length = 0;
  await pass(intervalMs);
  expect(asked.map(({ node }) => node).sort()).toEqual(names(200).sort());
  for (let second = 10; second < 20; second++)
    expect(asked.filter(({ at }) => Math.floor(at / 1000) === second).length).toBeLessThan(25);
});

test('a large cluster that no trigger watches is read at leisure, but for nodes that change', async () => {
  const nodes = names(200);
  const { asked, poller, world } = polling(nodes);
  world.isWatched = false;
  await pass(5 * intervalMs);
  asked.length = 0;
  await pass(5 * intervalMs);
  expect(asked.map(({ node }) => node).sort()).toEqual(nodes.toSorted());
  expect([...poller.readings().values()].filter(({ freeDiskBytes }) => freeDiskBytes === 1)).toHaveLength(200);

  const { collections } = buildCluster({ nodes, collections: { books: { shards: { shard1: ['n7:recovering'] } } } });
  world.cluster = { ...world.cluster, collections };
  asked.length = 0;
  await pass(3 * intervalMs);
  expect(asked.filter(({ node }) => node === 'n7')).toHaveLength(3);

  world.isWatched = true;
  asked.length = 0;
  await pass(intervalMs);
  expect(new Set(asked.map(({ node }) => node)).size).toBe(200);
});

test('a value that is absent or null stays unknown', async () => {
  const size = (replica: number) => `solr.core.books.shard1.replica_n${replica}:INDEX.sizeInBytes`;
  const { poller } = polling(['a'], () => ({
    metrics: { [size(1)]: 69, [size(2)]: null },
    errors: { [size(3)]: 'not found' },
  }));
  await pass(0);
  const readings = poller.readings().get('a');
  expect({ ...readings, cores: new Map(readings?.cores) }).toStrictEqual({
    takenAt: 0,
    solrVersion: '8.11.4',
    attributes: new Map(),
    askedFor: expect.any(Set),
    cores: new Map([['books_shard1_replica_n1', { indexBytes: 69 }]]),
  });
});

test('readings keep their identity until they go stale', async () => {
  const { world, poller } = polling(['a']);
  await pass(0);
  const first = poller.readings();
  world.answer = never;
  await pass(3 * intervalMs);
  expect(poller.readings()).toBe(first);
  await pass(1);
  expect(poller.readings().get('a')?.freeDiskBytes).toBeUndefined();
});

test('a node that joins is read without waiting for its turn, and one that leaves is dropped', async () => {
  const { world, poller } = polling(['a']);
  await pass(0);
  expect([...poller.readings().keys()]).toEqual(['a']);
  world.cluster = buildCluster({ nodes: ['b'] });
  await pass(200);
  expect([...poller.readings().keys()]).toEqual(['b']);
});

test('requests are limited, yet frozen nodes do not use up the limit', async () => {
  const { asked, poller } = polling([...names(40), 'well'], (node) => (node === 'well' ? disk(1) : never()));
  await pass(0);
  expect(asked).toHaveLength(32);
  await pass(5 * intervalMs);
  expect([...poller.readings().keys()]).toEqual(['well']);
  expect(asked.filter(({ node }) => node !== 'well')).toHaveLength(40);
});

test('a node without metrics is logged once, and again when they return', async () => {
  const { world, log } = polling(['a'], () => ({ error: 'metrics collection is disabled' }));
  await pass(5 * intervalMs);
  world.answer = () => disk(1);
  await pass(2 * intervalMs);
  expect(log.lines).toEqual([expect.stringMatching(/^warn .*is disabled/), expect.stringMatching(/^info .*again/)]);
});

test("a node's version comes with its metrics, outlasts them, and follows a restart", async () => {
  const { world, poller } = polling(['a']);
  const after = async (answer: () => object | Promise<object>) => {
    world.answer = answer;
    await pass(5 * intervalMs);
    const { solrVersion, withholdsMetrics, freeDiskBytes } = poller.readings().get('a') ?? {};
    return [solrVersion, withholdsMetrics, freeDiskBytes];
  };
  const silence = () => Promise.reject(new NoAnswer('a', new Error('reset')));
  const off = () => ({ error: 'metrics collection is disabled' });
  expect(await after(() => disk(1))).toEqual(['9.10.1', undefined, 1]);
  expect(await after(silence)).toEqual(['9.10.1', undefined, undefined]);
  expect(await after(off)).toEqual(['8.11.4', true, undefined]);
  await after(silence);
  world.version = '9.3.0';
  expect(await after(off)).toEqual(['9.3.0', true, undefined]);
  expect(await after(() => disk(2))).toEqual(['9.10.1', undefined, 2]);
});

test('a node that keeps failing only its metrics withholds them, unlike one that fails every request', async () => {
  const { world, poller } = polling(['a'], () => ({ error: 'No metrics found' }));
  world.version = undefined;
  await pass(5 * intervalMs);
  expect(poller.readings().has('a')).toBe(false);
  world.version = '10.0.0';
  await pass(31 * intervalMs);
  expect(poller.readings().get('a')).toMatchObject({ solrVersion: '10.0.0', withholdsMetrics: true });
});

test('a refresh is not satisfied by a request that began before it', async () => {
  let version = 0;
  const { poller } = polling(['a'], () => clock.sleep(100).then(() => disk(++version)));
  const refreshed = poller.refresh().then(() => poller.readings().get('a')?.freeDiskBytes);
  await pass(200);
  expect(await refreshed).toBe(2);
});

test('a frozen node holds up one refresh until the deadline, and a failing one none', async () => {
  const { world, poller } = polling(['well', 'frozen', 'failing'], (node) => (node === 'failing' ? {} : disk(1)));
  await pass(0);
  world.answer = (node) => (node === 'well' ? disk(2) : never());
  const first = poller.refresh();
  await pass(2000);
  await first;
  world.answer = (node) => (node === 'well' ? disk(3) : never());
  await poller.refresh();
  expect(poller.readings().get('well')?.freeDiskBytes).toBe(3);
});

test('a stopped poller asks nothing', async () => {
  const { asked, poller } = polling(['a']);
  poller.stop();
  await poller.refresh();
  await pass(2 * intervalMs);
  expect(asked).toHaveLength(1);
});

const METRICS = {
  metrics: {
    ...disk(2 ** 31).metrics,
    'solr.jvm:memory.heap.usage': 0.25,
    'solr.jvm:os.systemLoadAverage': -1,
    'solr.jvm:system.properties:availability_zone': 'east',
    'solr.jvm:system.properties:rack': 'r1',
    'solr.jvm:system.properties:secret': '--REDACTED--',
    'solr.node:CONTAINER.fs.coreRoot.spins': false,
    'solr.jvm:threads.count': 31,
  },
};

test("attributes come with the one request, in Solr 8's units", async () => {
  const { world, asked, attribute } = polling(['a'], () => METRICS);
  const expected = {
    freedisk: 2,
    heapUsage: 25,
    sysLoadAvg: undefined,
    diskType: 'ssd',
    cores: 3,
    'sysprop.availability_zone': 'east',
    'sysprop.secret': undefined,
    'sysprop.a:b': undefined,
    'metrics:solr.jvm:threads.count': 31,
  };
  world.attributes = new Set(Object.keys(expected));
  await pass(200);
  asked.length = 0;
  await pass(intervalMs);
  expect(asked).toHaveLength(1);
  expect(world.keys).toContain('solr.jvm:system.properties:a\\:b');
  for (const [name, value] of Object.entries(expected)) expect(attribute('a', name), name).toBe(value);
});

test('a newly needed attribute is unread until the next tick, and only then lacking', async () => {
  const { world, attribute } = polling(['a'], () => METRICS);
  const both = () => ['sysprop.rack', 'sysprop.row'].map((name) => attribute('a', name));
  await pass(0);
  world.attributes = new Set(['sysprop.rack', 'sysprop.row']);
  expect(both()).toEqual(['unread', 'unread']);
  await pass(200);
  expect(both()).toEqual(['r1', undefined]);
});

test('system properties, and their absence, outlast the metrics of a silent node', async () => {
  const { world, attribute } = polling(['a'], () => METRICS);
  await pass(0);
  world.answer = never;
  await pass(4 * intervalMs);
  const values = ['sysprop.availability_zone', 'sysprop.node_type', 'heapUsage', 'freedisk'];
  expect(values.map((name) => attribute('a', name))).toEqual(['east', undefined, 'unread', 'unread']);
});

test('a host is looked up only when a rule needs its address, and only until that succeeds', async () => {
  const nodes = ['known:1_solr', 'unknown:1_solr', '127.0.0.9:1_solr'];
  const { world, attribute, lookUpHost } = polling(nodes);
  await pass(0);
  expect(lookUpHost).not.toHaveBeenCalled();
  world.attributes = new Set(['ip_1']);
  await pass(2 * intervalMs);
  expect(nodes.map((node) => attribute(node, 'ip_1'))).toEqual([40, undefined, 9]);
  expect(lookUpHost.mock.calls.flat().filter((host) => host !== 'unknown')).toEqual(['known']);
});

test('attributes can be read once, without being asked for ever after', async () => {
  const { world, poller } = polling(['a'], () => METRICS);
  expect((await poller.readOnce(['sysprop.rack'])).get('a')?.attributes?.get('sysprop.rack')).toBe('r1');
  await pass(intervalMs);
  expect(world.keys).not.toContain('solr.jvm:system.properties:rack');
});

test('a newly needed core metric is read at the next tick', async () => {
  const key = 'QUERY./get.requests';
  const { world, poller } = polling(['a'], () => ({ metrics: { [`solr.core.books.shard1.replica_n1:${key}`]: 4 } }));
  await pass(0);
  world.coreMetrics = new Set([key]);
  await pass(200);
  expect(poller.readings().get('a')?.cores.get('books_shard1_replica_n1')?.metrics).toEqual(new Map([[key, 4]]));
});

test('a refresh does not go through the cluster again for each reply', async () => {
  const { world, poller, asked } = polling(names(100));
  await pass(0);
  const passes = vi.spyOn(world.cluster.liveNodes, 'keys');
  await poller.refresh();
  expect(asked).toHaveLength(200);
  expect(passes.mock.calls.length).toBeLessThan(5);
});
