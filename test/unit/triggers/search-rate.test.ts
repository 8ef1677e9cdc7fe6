import { expect, test } from 'vitest';
import { planLoad } from '../../../src/actions/intents/load.ts';
import { finish } from '../../../src/placement/planner.ts';
import { searchRate } from '../../../src/triggers/search-rate/search-rate.ts';
import type { CollectionSketch } from '../../support/clusters.ts';
import { LoadRig } from '../../support/load-rig.ts';

const ONE_NRT = { NRT: 1, TLOG: 0, PULL: 0 };
const BOUNDS = { aboveRate: 10, belowRate: 4 };

function rigOf(shards: CollectionSketch['shards'], demand: LoadRig['demand'], wantedReplicas = ONE_NRT) {
  const rig = new LoadRig({ nodes: [...'abcdef'], collections: { books: { shards, wantedReplicas } } });
  rig.demand = demand;
  return rig;
}

async function play(rig: LoadRig, trigger: object, seconds: number): Promise<LoadRig> {
  await rig.watch({ event: 'searchRate', waitFor: 3, ...trigger });
  await rig.pass(seconds);
  return rig;
}

async function checkOnce(rig: LoadRig, written: object) {
  await rig.pass(1);
  const { cluster } = rig;
  const config = searchRate.parameters.parse(written);
  const context = { cluster, now: 0, waitForMs: 0, inFlight: [], covers: () => true, wantedReplicas: () => 1 };
  const check = searchRate.check(config, undefined, context);
  const intent = check.due?.intent;
  const plan = intent?.kind === 'load' ? finish(planLoad(intent, { cluster, inFlight: [] })) : undefined;
  const settled = check.due && searchRate.settle(config, check.state, check.due, context);
  return {
    ...check,
    plan,
    next: searchRate.check(config, settled, context),
    later: searchRate.check(config, check.state, { ...context, now: 9000 }),
  };
}

test('adds as many replicas as bring the mean under aboveRate, and the lagging average adds no more', async () => {
  const rig = await play(rigOf({ s1: ['a*'] }, { s1: 29 }), BOUNDS, 150);
  expect(rig.changes()).toBe('+b +c');
});

test('a new leader does not add again', async () => {
  const rig = await play(rigOf({ s1: ['a*'] }, { s1: 15 }), BOUNDS, 5);
  rig.restart();
  await rig.pass(40);
  expect(rig.changes()).toBe('+b');
});

test('adds at most maxOps to a shard, of the type that suits it', async () => {
  const rig = rigOf({ s1: ['a*:TLOG', 'b:PULL'], s2: ['a*:TLOG'] }, { s1: 900, s2: 11 });
  const { plan, due } = await checkOnce(rig, { rate: 10, collection: 'books', maxOps: 2 });
  expect(plan?.operations).toMatchObject([{ type: 'PULL' }, { type: 'PULL' }, { shard: 's2', type: 'TLOG' }]);
  expect(due).toMatchObject({
    urgency: 'load',
    properties: {
      violationType: ['hotShards'],
      hotShards: { books: { s1: 450, s2: 11 } },
      hotCollections: { books: 911 },
    },
  });
});

test('a rate that hovers at the bound adds once, and deletes only when it has fallen well below', async () => {
  const rig = await play(rigOf({ s1: ['a*'] }, { s1: 10.5 }), { aboveRate: 10, belowRate: 9 }, 20);
  rig.demand = { s1: 9 };
  await rig.pass(170);
  expect(rig.changes()).toBe('+b');
  rig.demand = { s1: 1 };
  await rig.pass(30);
  expect(rig.layout()).toEqual({ s1: 'a' });
});

test('a replica that recovered for long is not cold until its average has formed', async () => {
  const rig = rigOf({ s1: ['a*'] }, { s1: 11 });
  rig.copySeconds = 90;
  await play(rig, BOUNDS, 10);
  rig.demand = {};
  await rig.pass(135);
  expect(rig.changes()).toBe('+b');
  await rig.pass(20);
  expect(rig.changes()).toBe('+b -');
});

test('deletes spare the leader and keep both floors', async () => {
  const shards = { s1: ['a:TLOG', 'b:TLOG', 'c*:TLOG', 'd:PULL', 'e:PULL', 'f:TLOG:down'] };
  const rig = await play(rigOf(shards, {}, { NRT: 0, TLOG: 2, PULL: 1 }), { ...BOUNDS, maxOps: 9 }, 90);
  expect(rig.layout()).toEqual({ s1: 'b c e f' });
});

test('minReplicas replaces the floor, and a cold event is a removal', async () => {
  const { plan, due } = await checkOnce(rigOf({ s1: ['a', 'b', 'c*'] }, {}), { ...BOUNDS, minReplicas: 2 });
  expect(plan?.operations).toMatchObject([{ action: 'DELETEREPLICA', sourceNode: 'a', sparesLeader: true }]);
  expect(due).toMatchObject({
    urgency: 'removal',
    properties: { requestedOps: [{ hints: { REPLICA: ['core_node1'] } }] },
  });
});

test('an unknown rate causes no delete', async () => {
  const rig = rigOf({ s1: ['a*', 'b', 'c'] }, {});
  rig.silent = ['a'];
  const trigger = { ...BOUNDS, belowNodeRate: 1, belowNodeOp: 'DELETENODE', node: 'a' };
  expect((await play(rig, trigger, 20)).changes()).toBe('');
});

test('a delete that a strict rule forbids is reported and not made', async () => {
  const rig = rigOf({ s1: ['a*', 'b'] }, {});
  await rig.post('{"set-cluster-policy": [{"replica": ">0", "shard": "#EACH", "node": "b"}]}');
  expect((await play(rig, BOUNDS, 10)).changes()).toBe('');
  expect(rig.said(/Cannot delete/)).not.toEqual([]);
});

test('a hot node gives up its busiest replica that makes no other node hot', async () => {
  const rig = await play(
    rigOf({ s1: ['a*'], s2: ['a*'], s3: ['a*'] }, { s1: 30, s2: 8, s3: 0 }),
    { aboveNodeRate: 20 },
    90,
  );
  expect(rig.layout()).toEqual({ s1: 'a', s2: 'b', s3: 'a' });
  expect(rig.said(/nothing can relieve a/)).not.toEqual([]);
});

test('a hot node waits while a shard is hot', async () => {
  const { due } = await checkOnce(rigOf({ s1: ['a*'] }, { s1: 15 }), { ...BOUNDS, aboveNodeRate: 12 });
  expect(due?.properties).toMatchObject({ hotNodes: { a: 15 }, violationType: ['hotShards'] });
});

test('DELETENODE deletes what a shard can spare, moves the rest, and never refills an empty node', async () => {
  const rig = rigOf({ s1: ['a*', 'b'], s2: ['b*'], s3: ['a*'] }, { s3: 1 });
  await play(rig, { belowNodeRate: 5, belowNodeOp: 'deletenode' }, 150);
  expect(rig.layout()).toEqual({ s1: 'a', s2: 'a', s3: 'a' });
  expect(rig.calls).toHaveLength(3);
});

test('NONE and operations that cannot be planned only reach listeners', async () => {
  const written = { ...BOUNDS, aboveOp: 'splitshard', belowOp: 'NONE' };
  const { plan } = await checkOnce(rigOf({ s1: ['a*'], s2: ['a*', 'b'] }, { s1: 11 }), written);
  expect(plan).toMatchObject({ operations: [], unsupportedOps: [{ action: 'SPLITSHARD' }, { action: 'NONE' }] });
  expect(searchRate.warnings?.(searchRate.parameters.parse(written), written)).toHaveLength(1);
});

test('its state stays small and unchanged, however many shards are cold, and they take turns', async () => {
  const shards = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`s${index}`, ['a*', 'b']]));
  const { state, later, next } = await checkOnce(rigOf(shards, {}), BOUNDS);
  expect(state.timers).toHaveLength(200);
  expect(later.state).toEqual(state);
  expect(next.due?.subjects[0]).toBe('books/s200');
});

test.each([
  {},
  { rate: 1, shard: 's1' },
  { rate: 1, aboveOp: 'GROW' },
  { rate: 1, minReplicas: 0 },
  { rate: 1, maxOps: 1.5 },
])('refuses %j', (written) => expect(searchRate.parameters.safeParse(written).success).toBe(false));

test('a check that builds on earlier ones finds the same as a fresh one while nodes and readings come and go', async () => {
  const rig = rigOf({ s1: ['a*', 'b'], s2: ['b*', 'c'], s3: ['d*'] }, { s1: 50, s2: 1, s3: 15 });
  await rig.pass(1);
  const whole = rig.cluster;
  const without = <Value>(byNode: ReadonlyMap<string, Value>, place: number) =>
    new Map([...byNode].filter((_, index) => index !== place));
  const clusters = [0, 1, 2, 3].flatMap((place) => [
    whole,
    { ...whole, readings: without(whole.readings, place) },
    { ...whole, liveNodes: without(whole.liveNodes, place) },
  ]);
  const kept = searchRate.parameters.parse(BOUNDS);
  const summaries = new Set<string | undefined>();
  for (const cluster of clusters) {
    const context = { cluster, now: 0, waitForMs: 0, inFlight: [], covers: () => true, wantedReplicas: () => 1 };
    const check = searchRate.check(kept, undefined, context);
    expect(check).toEqual(searchRate.check(searchRate.parameters.parse(BOUNDS), undefined, context));
    summaries.add(check.due?.summary);
  }
  expect(summaries.size).toBeGreaterThan(3);
});
