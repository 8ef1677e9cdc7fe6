import { describe, expect, test } from 'vitest';
import { replicasOn } from '../../../../src/cluster/occupancy.ts';
import { SolrClient } from '../../../../src/solr/admin/client.ts';
import { deletesOf } from '../../../../src/solr/admin/documents.ts';
import { NodeReader } from '../../../../src/solr/metrics/node-reader.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { keptLog } from '../../../support/kept-log.ts';
import { answers, hangsUp, httpFor, stubNode, type Behaviour } from '../stub-node.ts';

const CORE = 'books_shard1_replica_n1';
const RATE = 'QUERY./select.requestTimes:1minRate';
const MB = 2 ** 20;

/** Answers for the keys asked. `ofCore` is by the key within the first core's registry. */
function solr9(ofCore: Record<string, unknown> = {}): Behaviour {
  const all = new Map(
    Object.entries(ofCore).map(([key, value]) => [`solr.core.books.shard1.replica_n1:${key}`, value]),
  );
  all.set('solr.node:CONTAINER.fs.usableSpace', 9);
  all.set('solr.node:CONTAINER.version.specification', '9.10.1');
  return (response, request) => {
    const metrics = Object.fromEntries(request.params.getAll('key').map((key) => [key, all.get(key)]));
    const isText = request.params.get('wt') === 'prometheus';
    answers(isText ? 'solr_metrics_node_cores{item="loaded"} 1.0\n' : { metrics })(response, request);
  };
}

const ofCore = (name: string, value: number, labels = '') =>
  `solr_core_${name}{${labels}collection="books",core="${CORE}",otel_scope_name="org.apache.solr"} ${value}`;
const selects = (internal: boolean, count: number) =>
  ofCore('requests_total', count, `category="QUERY",handler="/select",internal="${internal}",`);
const pool = (name: string, pool: string, bytes: number, type = 'heap', scope = 'a') =>
  `jvm_memory_${name}_bytes{jvm_memory_pool_name="${pool}",jvm_memory_type="${type}",otel_scope_name="${scope}"} ${bytes}`;
const SERIES = [
  'solr_disk_space_megabytes{category="CONTAINER",type="usable_space"} 1.5E3',
  'solr_disk_space_megabytes{type="total_space",category="CONTAINER"} 2048.5',
  'solr_cores_loaded{type="permanent"} 2.0',
  'solr_cores_loaded{type="transient"} 1.0',
  'jvm_system_cpu_utilization_ratio 0.5',
  'jvm_cpu_recent_utilization_ratio NaN',
  pool('used', 'Old', 200),
  pool('used', 'Old', 190, 'heap', 'b'),
  pool('used', 'Eden', 50),
  pool('used', 'Metaspace', 70, 'non_heap'),
  pool('limit', 'Old', 1000),
  pool('limit', 'Eden', -1),
  ofCore('index_size_megabytes', 2.5),
  ofCore('indexsearcher_index_commit_size_megabytes', 2),
  ofCore('indexsearcher_index_num_docs', 90),
  ofCore('indexsearcher_index_docs', 100),
];
const INFO = {
  responseHeader: { status: 0 },
  'system.properties': { availability_zone: 'east', 'a:b': 'c', secret: '--REDACTED--' },
  system: { systemLoadAverage: 0.75 },
  lucene: { 'solr-spec-version': '10.0.0' },
};

/** Refuses JSON and heeds the `name` filter. */
function solr10(more: string[] = [], info = answers(INFO)): Behaviour {
  return (response, request) => {
    if (!request.path.endsWith('/metrics')) return info(response, request);
    if (request.params.get('wt') !== 'prometheus')
      return answers({ error: { msg: 'Ask for Prometheus text' } }, 400)(response, request);
    const names = request.params.get('name')?.split(',');
    const lines = [...SERIES, ...more].filter((line) => names?.includes(line.replace(/(_count)?[{ ].*/, '')));
    answers(`# TYPE solr_cores_loaded gauge\n${lines.join('\n')}\n`)(response, request);
  };
}

async function readerOf(behaviour: Behaviour, attributes: string[] = [], coreMetrics = [RATE]) {
  const node = await stubNode(behaviour);
  const shards = { shard1: [node.name, node.name] };
  const cluster = buildCluster({ nodes: [node.name], collections: { books: { shards } } });
  const picture = () => ({ ready: true, cluster }) as const;
  const [log, http, replicas] = [keptLog(), httpFor(picture), replicasOn(cluster, node.name)];
  const reader = new NodeReader(http, node.name, log);
  const wanted = { attributes: new Set(attributes), coreMetrics: new Set(coreMetrics) };
  const read = (second = 0, next = node.behaviour, recovering = 0) => {
    node.behaviour = next;
    const current = replicas.map((each, at) => (at < recovering ? { ...each, state: 'recovering' as const } : each));
    return reader.read(current, wanted, second * 1000, new AbortController().signal);
  };
  const rate = async (second: number, ...lines: string[]) =>
    (await read(second, solr10(lines))).cores.get(CORE)?.metrics?.get(RATE);
  const asked = () =>
    node.received.splice(0).map(({ path, params }) => `${path.split('/').at(-1)} ${params.get('wt')}`);
  return { read, rate, asked, node, http, log, replicas, solr: new SolrClient(http, { picture, log }) };
}

describe('Solr 8 and 9', () => {
  const TWIN = 'QUERY./select[shard].requestTimes:1minRate';

  test.each([
    [{ [RATE]: 2, [TWIN]: 5 }, 7],
    [{ [RATE]: 2 }, 2],
    [{ [RATE]: null, [TWIN]: 5 }, undefined],
  ])('with %j the rate is %s, from one request', async (metrics, rate) => {
    const { read, asked } = await readerOf(solr9(metrics));
    expect((await read()).cores.get(CORE)?.metrics?.get(RATE)).toBe(rate);
    expect(asked()).toEqual(['metrics json']);
  });

  test('latencies are not added up', async () => {
    const key = 'QUERY./select.requestTimes:p99_ms';
    const { read } = await readerOf(solr9({ [key]: 30, 'QUERY./select[shard].requestTimes:p99_ms': 20 }), [], [key]);
    expect((await read()).cores.get(CORE)?.metrics?.get(key)).toBe(30);
  });

  test("a core's age counts from its start, and is never negative", async () => {
    const { read } = await readerOf(solr9({ [RATE]: 0, 'CORE.startTime': '1970-01-01T00:00:10.500Z' }));
    expect((await read(12)).cores.get(CORE)?.ageMs).toBe(1500);
    expect((await read(5)).cores.get(CORE)?.ageMs).toBe(0);
  });
});

describe('Solr 10', () => {
  test('disks and cores read as they do on Solr 9, and a core that is not loaded stays unknown', async () => {
    const readings = await (await readerOf(solr10())).read();
    expect(readings).toMatchObject({ freeDiskBytes: 1500 * MB, totalDiskBytes: 2048.5 * MB });
    const core = { indexBytes: 2.5 * MB, commitBytes: 2 * MB, documents: 90, documentsWithDeleted: 100 };
    expect(readings.cores).toEqual(new Map([[CORE, core]]));
  });

  test.each([
    ['heapUsage', 25],
    ['sysLoadAvg', 75],
    ['sysprop.availability_zone', 'east'],
    ['sysprop.a:b', 'c'],
    ['sysprop.secret', undefined],
    ['metrics:solr.jvm:memory.heap.used', 250],
    ['metrics:solr.jvm:os.systemCpuLoad', 0.5],
    ['metrics:solr.jvm:os.processCpuLoad', undefined],
    ['metrics:solr.jvm:threads.count', undefined],
    ['metrics:solr.node:CONTAINER.cores.loaded', 3],
    ['metrics:solr.core.books.shard1.replica_n1:SEARCHER.searcher.deletedDocs', 10],
    ['metrics:solr.core.books.shard1.replica_n1:QUERY./select[shard].requests', 4],
    ['metrics:solr.core.books.shard1.replica_n2:QUERY./select.requests', undefined],
    ['metrics:solr_cores_loaded{type="transient"}', 1],
    ['metrics:solr_core_requests_total', 7],
    ['metrics:latency_count', 6],
    ['metrics:misspelt_total', undefined],
  ])('%s is %s', async (name, value) => {
    const { read } = await readerOf(solr10([selects(false, 3), selects(true, 4), 'latency_count 6']), [name]);
    const { attributes, askedFor } = await read();
    expect([attributes?.get(name), askedFor?.has(name)]).toEqual([value, true]);
  });

  test('a rate needs two scrapes, includes sub-requests, and decays over its window', async () => {
    const { rate } = await readerOf(solr10());
    expect(await rate(0, selects(false, 1000))).toBeUndefined();
    expect(await rate(0.1, selects(false, 1001))).toBeUndefined();
    expect(await rate(10, selects(false, 1020), selects(true, 80))).toBeCloseTo(10);
    const later = [selects(true, 4800), selects(false, 2200)];
    expect(await rate(600, ...later)).toBeCloseTo(10);
    expect(await rate(660, ...later)).toBeCloseTo(10 / Math.E);
  });

  test('a loaded core that was never queried has a rate of zero', async () => {
    const { rate } = await readerOf(solr10());
    expect([await rate(0), await rate(10)]).toEqual([undefined, 0]);
  });

  test('a reset starts rate and age afresh, even when another counter hides it in the sum', async () => {
    const { rate, read } = await readerOf(solr10());
    await rate(0, selects(false, 50), selects(true, 0));
    expect(await rate(10, selects(false, 5), selects(true, 90))).toBeUndefined();
    const { cores } = await read(20, solr10([selects(false, 25), selects(true, 90)]));
    expect(cores.get(CORE)).toMatchObject({ ageMs: 10_000, metrics: new Map([[RATE, expect.closeTo(2)]]) });
  });

  test('a native counter has a rate too', async () => {
    const name = 'metrics:solr_core_requests_total{handler="/select"}:5minRate';
    const { read } = await readerOf(solr10([selects(false, 0)]), [name]);
    await read(0);
    expect((await read(10, solr10([selects(false, 30)]))).attributes?.get(name)).toBeCloseTo(3);
  });

  test('an upgrade and a downgrade are followed at once, and then cost one request a reading', async () => {
    const { read, asked } = await readerOf(solr9());
    const step = async (behaviour?: Behaviour) => [(await read(0, behaviour)).freeDiskBytes, ...asked()];
    expect(await step()).toEqual([9, 'metrics json']);
    const info = ['properties json', 'system json'];
    expect(await step(solr10())).toEqual([1500 * MB, 'metrics json', 'metrics prometheus', ...info]);
    expect(await step()).toEqual([1500 * MB, 'metrics prometheus']);
    expect(await step(solr9())).toEqual([9, 'metrics prometheus', 'metrics json']);
    expect(await step()).toEqual([9, 'metrics json']);
  });

  test('properties are read again after a failure, which may have been a restart', async () => {
    const { read } = await readerOf(solr10());
    await read();
    await expect(read(1, answers('Starting', 503))).rejects.toThrow('HTTP 503');
    const moved = solr10([], answers({ 'system.properties': { availability_zone: 'west' } }));
    expect((await read(2, moved)).attributes?.get('sysprop.availability_zone')).toBe('west');
  });

  test('a failure makes the format uncertain, and leaves the rates as they were', async () => {
    const { read, rate, asked } = await readerOf(solr10());
    await rate(0);
    await expect(read(5, answers('Busy', 500))).rejects.toThrow('HTTP 500');
    asked();
    expect(await rate(10, selects(false, 40))).toBeCloseTo(4);
    expect(asked()[0]).toBe('metrics json');
  });

  test.each([
    [500, ['properties', 'system'].map((page) => expect.stringMatching(`^warn .*info/${page}.*500`))],
    // SolrHttp reports this one, for all nodes together.
    [403, []],
  ])(
    'properties behind a %i stay unread, are logged at most once, and cost no other reading',
    async (status, lines) => {
      const { read, log } = await readerOf(solr10([], answers('No', status)));
      await read();
      const { askedFor, freeDiskBytes } = await read(1);
      expect([askedFor?.has('sysprop.availability_zone'), freeDiskBytes]).toEqual([false, 1500 * MB]);
      expect(log.lines).toEqual(lines);
    },
  );

  test('damaged text is refused whole, with its place', async () => {
    const { read } = await readerOf(solr10(['solr_core_index_size_megabytes{core="cut']));
    await expect(read()).rejects.toThrow(/not Prometheus text: line \d+, column 41/);
  });

  test('probes ask for JSON once, since Solr logs an error each time, and again after a silence', async () => {
    const { solr, replicas, asked, node } = await readerOf(solr10());
    const probe = async (behaviour: Behaviour) => {
      node.behaviour = behaviour;
      const answer = replicas[0] && (await solr.probeCore(replicas[0]));
      return { isGuess: answer?.isGuess, asked: asked().sort() };
    };
    const both = { isGuess: true, asked: ['metrics json', 'replication json', 'replication json'] };
    expect(await probe(solr10())).toEqual(both);
    expect(await probe(solr10())).toEqual({ isGuess: true, asked: ['replication json', 'replication json'] });
    expect(await probe(answers('No such core', 404))).toEqual({ asked: ['replication json'] });
    expect(await probe(hangsUp)).toEqual({ asked: ['replication json'] });
    expect(await probe(solr10())).toEqual(both);
  });

  test("the deletes that excuse a split's missing documents are counted for each core", async () => {
    const ops = (kind: string, count: number) => ofCore('update_submitted_ops_total', count, `ops="${kind}",`);
    const { http, replicas } = await readerOf(
      solr10([ops('adds', 9), ops('deletes_by_id', 2), ops('deletes_by_query', 1)]),
    );
    expect(await Promise.all(replicas.map((replica) => deletesOf(http, replica)))).toEqual([
      { deletesById: 2, deletesByQuery: 1 },
      { deletesById: 0, deletesByQuery: 0 },
    ]);
  });

  test('a scrape that gets no answer does not bring JSON back', async () => {
    const { read, asked } = await readerOf(solr10());
    await read();
    asked();
    await expect(read(10, hangsUp)).rejects.toThrow('did not answer');
    await expect(read(20)).rejects.toThrow('did not answer');
    expect(asked()).toEqual(['metrics prometheus', 'metrics prometheus']);
    expect((await read(30, solr9())).freeDiskBytes).toBe(9);
  });

  test.each([
    ['one of its recoveries ends', 30, 1],
    ['five minutes have passed', 310, 2],
  ])('a node that holds a scrape during a copy is left alone until %s', async (_until, second, recovering) => {
    const { read, asked } = await readerOf(solr10());
    await read(0, solr10(), 2);
    await expect(read(10, hangsUp, 2)).rejects.toThrow('while it copies an index');
    asked();
    await expect(read(second - 1, solr10(), 2)).rejects.toThrow('while it copies an index');
    expect(asked()).toEqual([]);
    expect((await read(second, solr10(), recovering)).freeDiskBytes).toBe(1500 * MB);
  });
});
