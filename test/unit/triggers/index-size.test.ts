import { describe, expect, test } from 'vitest';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import type { CoreReadings } from '../../../src/cluster/node-readings.ts';
import { indexSize } from '../../../src/triggers/index-size/index-size.ts';
import type { CheckContext } from '../../../src/triggers/trigger.ts';
import { buildCluster, type CollectionSketch, type ShardSketch } from '../../support/clusters.ts';

const START = 1_000_000;
const range = { min: -(2 ** 31), max: 2 ** 31 - 1 };
type Sized = Partial<ShardSketch> & CoreReadings;

/** The collection `books`, read at `takenAt`. A number stands for a shard with that many documents. */
function books(given: Record<string, number | Sized>, takenAt = START, more: Partial<CollectionSketch> = {}): Cluster {
  const sized = new Map(
    Object.entries(given).map(([name, each]) => [name, typeof each === 'number' ? { documents: each } : each]),
  );
  const shards = Object.fromEntries([...sized].map(([name, each]) => [name, { replicas: ['a*'], range, ...each }]));
  const cluster = buildCluster({ nodes: ['a', 'b'], collections: { books: { shards, ...more } } });
  const leaders = cluster.collections.get('books')?.shards.flatMap(({ replicas }) => replicas.slice(0, 1)) ?? [];
  const cores = new Map(leaders.map(({ core, shard }) => [core, sized.get(shard) ?? {}]));
  return { ...cluster, readings: new Map([['a', { takenAt, cores }]]) };
}

/** The state passes through JSON at each step, as it does between leaders. */
function watch(written: object, waitForMs = 0) {
  const parameters = indexSize.parameters.parse(written);
  let state: Parameters<typeof indexSize.check>[1];
  const at = (seconds: number, cluster: Cluster) => {
    const now = START + seconds * 1000;
    const context: CheckContext = {
      cluster,
      now,
      waitForMs,
      inFlight: [],
      covers: () => true,
      wantedReplicas: () => 1,
    };
    const check = indexSize.check(parameters, state, context);
    state = indexSize.state.parse(JSON.parse(JSON.stringify(check.state)));
    const settle = () => void (state = check.due && state && indexSize.settle(parameters, state, check.due, context));
    return { ...check, settle };
  };
  return at;
}

describe('parameters', () => {
  test.each([
    [{ aboveDocs: 0 }, 'aboveDocs'],
    [{ aboveBytes: 1.5 }, 'aboveBytes'],
    [{ aboveDocs: 10, belowDocs: 6 }, 'belowDocs'],
    [{ aboveOp: 'SHRINK' }, 'aboveOp'],
    [{ maxOps: 0 }, 'maxOps'],
    [{ splitFuzz: 0.5 }, 'splitFuzz'],
    [{ splitMethod: 'copy' }, 'splitMethod'],
  ])('%j is refused by name', (written, key) => {
    expect(indexSize.parameters.safeParse(written).error?.issues.map(({ path }) => path)).toEqual([[key]]);
  });

  test("Solr 8's spellings of unlimited and off are accepted", () => {
    const written = { aboveBytes: '9223372036854775807', belowDocs: -1, aboveOp: 'none', collections: 'a, b' };
    const parsed = { belowDocs: undefined, aboveOp: 'NONE', collections: ['a', 'b'], splitMethod: 'rewrite' };
    expect(indexSize.parameters.parse(written)).toMatchObject(parsed);
  });

  test('what will not work as its author expects is warned of', () => {
    const warnings = (written: Record<string, unknown>) =>
      indexSize.warnings?.(indexSize.parameters.parse(written), written);
    expect(warnings({ aboveDocs: 9, splitMethod: 'link' })).toEqual([]);
    expect(warnings({})).toEqual([expect.stringContaining('none of aboveBytes')]);
    expect(warnings({ aboveDocs: 9 })).toEqual([expect.stringContaining('defaults to rewrite')]);
    expect(warnings({ belowDocs: 9, belowOp: 'SPLITSHARD' })).toEqual([expect.stringContaining('not carried out')]);
  });
});

test("a shard that stays too big for waitFor is due, with Solr 8's properties and a gauge", () => {
  const at = watch({ aboveDocs: 100, splitFuzz: 0.1 }, 10_000);
  const big = books({ s1: { documents: 101, documentsWithDeleted: 202, commitBytes: 1000 }, s2: 100 });
  at(0, big);
  at(5, books({ s1: 100 }));
  expect(at(6, big).countdowns).toMatchObject([{ subject: 'books/s1', dueAt: START + 16_000 }]);
  expect(at(15, big).due).toBeUndefined();
  const { due, gauges } = at(16, big);
  expect(gauges?.[0]).toEqual({ subject: 'books/s1', value: 101, unit: 'documents', above: 100 });
  expect(due).toMatchObject({ urgency: 'split', eventTime: START + 6000, subjects: ['books/s1'] });
  const PARAMS = { splitMethod: 'rewrite', splitByPrefix: false, splitFuzz: 0.1 };
  expect(due?.properties).toEqual({
    requestedOps: [{ action: 'SPLITSHARD', hints: { COLL_SHARD: [{ first: 'books', second: 's1' }], PARAMS } }],
    aboveSize: { books_s1_replica_n1: 'docs=101, bytes=500' },
    belowSize: {},
  });
});

test('bytes leave out deleted documents, and are unknown without the counts', () => {
  const cluster = books({
    linked: { indexBytes: 1000, documents: 5, documentsWithDeleted: 10 },
    merging: { indexBytes: 1000, commitBytes: 500, documents: 10, documentsWithDeleted: 10 },
    unread: { indexBytes: 1000 },
    full: { indexBytes: 1000, commitBytes: 0, documents: 10, documentsWithDeleted: 10 },
  });
  expect(watch({ aboveBytes: 600 })(0, cluster).due?.subjects).toEqual(['books/full']);
});

test('unknown, leaderless and unwatched shards are neither big nor small', () => {
  const cluster = books({ s1: {}, s2: {}, s3: { documents: 0, replicas: ['a'] }, s4: 1 });
  expect(watch({ belowDocs: 5 })(0, cluster).due).toBeUndefined();
  expect(watch({ aboveDocs: 5, collections: 'films' })(0, books({ s1: 9 })).due).toBeUndefined();
});

test('maxOps takes the shards with the most documents', () => {
  const { due } = watch({ aboveDocs: 5, maxOps: 2 })(0, books({ s1: 7, s2: 9, s3: 8 }));
  expect(due?.properties.requestedOps).toMatchObject(
    ['s2', 's3'].map((second) => ({ hints: { COLL_SHARD: [{ second }] } })),
  );
});

describe('a split', () => {
  const splitting = books({ s1: 200, s1_0: { state: 'recovery', parent: 's1', documents: 200 } });
  const after = (first: number, second: number, seconds: number) =>
    books(
      {
        s1: { state: 'inactive', documents: 200 },
        s1_0: { stateChangedAt: START, documents: first },
        s1_1: { stateChangedAt: START, documents: second },
      },
      START + seconds * 1000,
    );
  const children = ['s1_0', 's1_1'].map((shard) => ({ collection: 'books', shard }));

  test('is not asked for again while it runs, and is due at once if it fails', () => {
    const at = watch({ aboveDocs: 150 }, 10_000);
    at(0, books({ s1: 200 }));
    expect(at(11, splitting).due).toBeUndefined();
    expect(at(12, books({ s1: 200 })).due?.subjects).toEqual(['books/s1']);
  });

  test.each([
    ['was seen running', splitting],
    ['began and ended between two checks', books({ s1: 200 })],
  ])('that %s has its children checked against the rules, once', (_, before) => {
    const at = watch({ aboveDocs: 150 });
    at(0, before);
    const check = at(1, after(200, 200, 1));
    expect(check.due?.intent).toMatchObject({ resizes: [], children });
    check.settle();
    expect(at(2, after(200, 200, 2)).due).toBeUndefined();
  });

  test('of a child waits until the child has settled and reports its own size', () => {
    const at = watch({ aboveDocs: 150 });
    expect(at(59, after(160, 40, 59)).due).toBeUndefined();
    expect(at(60, after(160, 40, 60)).due?.intent).toMatchObject({ resizes: [{ shard: 's1_0' }] });
    expect(at(61, after(200, 40, 61)).due?.intent).toMatchObject({ resizes: [] });
  });

  test.each([
    ['implicit router', books({ s1: { documents: 200, range: undefined } }, START, { router: 'implicit' })],
    ['holds one tenant', books({ s1: { documents: 200, range: { min: 0x10000, max: 0x1ffff } } })],
    ['left every document in it', after(250, 0, 100)],
  ])('that cannot help (%s) is reported once and never planned', (words, cluster) => {
    const at = watch({ aboveDocs: 150, splitByPrefix: true });
    const check = at(100, cluster);
    expect(check.due?.summary).toContain(words);
    expect(check.due?.intent).toMatchObject({ resizes: [], unsupportedOps: [{ action: 'SPLITSHARD' }] });
    check.settle();
    expect(at(101, cluster).due).toBeUndefined();
    expect(at(9999, cluster)).toMatchObject({ due: undefined, countdowns: [] });
  });
});

test.each([
  [0, 60],
  [300, 300],
])('with waitFor %i s the two smallest shards are reported every %i s, and splits go on', (waitFor, every) => {
  const at = watch({ belowDocs: 10, aboveDocs: 100 }, waitFor * 1000);
  const cluster = books({ s1: 3, s2: 1, s3: 2, s4: 500 });
  at(0, cluster);
  const check = at(waitFor, cluster);
  const COLL_SHARD = ['s2', 's3'].map((second) => ({ first: 'books', second }));
  expect(check.due?.intent).toMatchObject({ unsupportedOps: [{ action: 'MERGESHARDS', hints: { COLL_SHARD } }] });
  check.settle();
  expect(at(waitFor + every - 1, cluster).due?.intent).toMatchObject({
    resizes: [{ shard: 's4' }],
    unsupportedOps: [],
  });
  expect(at(waitFor + every, cluster).due?.subjects).toEqual(['books/s2', 'books/s3']);
});

test('ADDREPLICA stops at one spare replica, and DELETEREPLICA at none', () => {
  const replicas = ['a*', 'b'];
  const cluster = books({ big: 200, small: 1, served: { documents: 200, replicas }, idle: { documents: 1, replicas } });
  const at = watch({ aboveDocs: 100, belowDocs: 10, aboveOp: 'ADDREPLICA', belowOp: 'DELETEREPLICA' });
  const resizes = [
    { action: 'ADDREPLICA', shard: 'big' },
    { action: 'DELETEREPLICA', shard: 'idle' },
  ];
  expect(at(0, cluster).due?.intent).toMatchObject({ resizes });
});

test('the stored state stays small and unchanged while thousands of shards grow', () => {
  const grown = (by: number) =>
    books(Object.fromEntries(Array.from({ length: 3000 }, (_, n) => [`s${n}`, 10 + n + by])));
  const at = watch({ aboveDocs: 5 });
  const first = at(0, grown(0));
  expect(first.due?.subjects[0]).toBe('books/s2999');
  expect(JSON.stringify(first.state).length).toBeLessThan(10_000);
  expect(at(1, grown(7)).state).toEqual(first.state);
});

test('checks every 10 s over 10,000 shards see each of ten oversized shards', () => {
  const shards = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`s${n}`, ['a*']]));
  const names = Array.from({ length: 10 }, (_, n) => `c${n}`);
  const bare = buildCluster({ nodes: ['a'], collections: Object.fromEntries(names.map((name) => [name, { shards }])) });
  const cores = new Map(names.map((name) => [`${name}_s0_replica_n1`, { documents: 200 }]));
  const cluster = { ...bare, readings: new Map([['a', { takenAt: 0, cores }]]) };
  const at = watch({ aboveDocs: 100 });
  for (const second of [0, 10, 20]) expect(at(second, cluster).state.above).toHaveLength(10);
});
