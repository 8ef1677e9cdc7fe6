import { expect, test } from 'vitest';
import { planLoad } from '../../../src/actions/intents/load.ts';
import { finish } from '../../../src/placement/planner.ts';
import { metric } from '../../../src/triggers/metric/metric.ts';
import { buildCluster, type ClusterSketch } from '../../support/clusters.ts';
import { LoadRig } from '../../support/load-rig.ts';

const crowded = { shards: { s1: ['a*'], s2: ['a*'], s3: ['a*'], s4: ['a*'] } };

async function watching(trigger: object = {}, nodes = ['a', 'b', 'c']) {
  const rig = new LoadRig({ nodes, collections: { books: crowded } });
  await rig.watch({ event: 'metric', metric: 'metrics:solr.jvm:x', above: 25, waitFor: 5, ...trigger });
  return rig;
}

function planOnce(written: object, sketch: ClusterSketch) {
  const cluster = buildCluster(sketch);
  const context = { cluster, now: 0, waitForMs: 0, inFlight: [], covers: () => true, wantedReplicas: () => 1 };
  const { due, gauges } = metric.check(metric.parameters.parse(written), undefined, context);
  if (due?.intent.kind !== 'load') throw new Error('The trigger did not fire');
  return { due, gauges, ...finish(planLoad(due.intent, { cluster, inFlight: [] })) };
}

test('moves one replica at a time until the node is within its bound', async () => {
  const rig = await watching();
  rig.valueOf = (_node, replicas) => 10 * replicas.length;
  await rig.pass(90);
  expect(rig.changes()).toBe('+b - +c -');
});

test.each([
  ['a reading within the bound', 0],
  ['an unknown value', undefined],
])('%s restarts waitFor', async (_name, interruption) => {
  const rig = await watching();
  let readings = 0;
  rig.valueOf = (node) => (node !== 'a' ? 0 : ++readings % 5 === 0 ? interruption : 99);
  await rig.pass(30);
  expect(rig.changes()).toBe('');
});

test('makes no second move on the reading that caused the first, even under a new leader', async () => {
  const rig = await watching({ waitFor: 0 });
  rig.valueOf = (_node, replicas) => 10 * replicas.length;
  await rig.pass(2);
  rig.frozen = true;
  rig.restart();
  await rig.pass(60);
  expect(rig.changes()).toBe('+b -');
});

test('stops, and says so, when moves bring no improvement', async () => {
  const rig = await watching();
  rig.valueOf = (node) => (node === 'a' ? 99 : 0);
  await rig.pass(150);
  expect(rig.changes()).toBe('+b - +c -');
  expect(rig.said(/brought no improvement/)).not.toEqual([]);
});

test('a breach that travels with a replica does not send it round in circles', async () => {
  const rig = await watching();
  rig.demand = { s1: 5 };
  rig.valueOf = (_node, replicas) => (replicas.some(({ shard }) => shard === 's1') ? 99 : 0);
  await rig.pass(150);
  expect(rig.changes()).toBe('+b - +c -');
  expect(rig.said(/nothing can relieve c/)).not.toEqual([]);
});

test('moves nothing onto a node that is in breach or unread', async () => {
  const rig = await watching();
  rig.valueOf = (node) => (node === 'c' ? undefined : 99);
  await rig.pass(30);
  expect(rig.changes()).toBe('');
  expect(rig.said(/nothing can relieve a/)).not.toEqual([]);
});

test('ADDREPLICA adds a replica of the busiest shard on the node', async () => {
  const rig = await watching({ preferredOperation: 'addreplica' });
  rig.demand = { s2: 1, s3: 9 };
  rig.valueOf = (node) => (node === 'a' && rig.replicas().length === 4 ? 99 : 0);
  await rig.pass(40);
  expect(rig.layout()).toEqual({ s1: 'a', s2: 'a', s3: 'a b', s4: 'a' });
});

test('for disk, moves the largest replica that leaves its target within the bound', () => {
  const shards = {
    s1: { replicas: ['a*'], sizeGB: 40 },
    s2: { replicas: ['a*'], sizeGB: 20 },
    s3: { replicas: ['a*'], sizeGB: 1 },
  };
  const nodes = [
    { name: 'a', freeGB: 90 },
    { name: 'b', freeGB: 130 },
  ];
  const plan = planOnce(
    { metrics: 'freedisk', below: 100, collection: 'books' },
    { nodes, collections: { books: { shards } } },
  );
  expect(plan.operations).toMatchObject([{ action: 'MOVEREPLICA', shard: 's2', targetNode: 'b' }]);
  expect(plan.gauges).toEqual([{ subject: 'a', value: 90, unit: 'GB', below: 100 }]);
  expect(plan.due.properties).toEqual({
    metric: 'freedisk',
    node: { a: 90 },
    preferredOperation: 'movereplica',
    collection: 'books',
    requestedOps: [{ action: 'MOVEREPLICA', hints: { SRC_NODE: ['a'], COLL: ['books'] } }],
  });
});

test('makes no move that leads away from the bound', () => {
  const collections = { books: { shards: { s1: ['a*'], s2: ['b*'], s3: ['b*'] } } };
  const plan = planOnce({ metric: 'cores', below: 2 }, { nodes: ['a', 'b'], collections });
  expect(plan).toMatchObject({
    operations: [],
    unplaced: [{ message: expect.stringMatching(/further from/) as string }],
  });
});

test('NONE only reaches listeners', () => {
  const written = { metric: 'cores', above: 1, preferredOperation: 'none', collection: 'books', shard: 's2' };
  expect(planOnce(written, { nodes: ['a', 'b'], collections: { books: crowded } })).toMatchObject({
    operations: [],
    unsupportedOps: [{ action: 'NONE', hints: { SRC_NODE: ['a'], COLL_SHARD: [{ first: 'books', second: 's2' }] } }],
  });
});

test("takes the guide's spellings, and warns that they now fire", () => {
  const written = { metrics: 'metric:solr.jvm:threads.count', above: 500 };
  const config = metric.parameters.parse(written);
  expect(metric.needs?.(config).attributes).toEqual(['metrics:solr.jvm:threads.count']);
  expect(metric.warnings?.(config, written)).toEqual([expect.stringMatching(/is read as/)]);
});

test.each([
  {},
  { metric: 'cores', metrics: 'freedisk' },
  { metric: 'cores', shard: 's1' },
  { metric: 'cores', above: 'x' },
])('refuses %j', (written) => expect(metric.parameters.safeParse(written).success).toBe(false));
