import { expect, test } from 'vitest';
import { BYTES_PER_GB } from '../../../../src/cluster/readings.ts';
import type { NodeSketch } from '../../../support/clusters.ts';
import { EngineRig } from '../../../support/engine-rig.ts';

const TRIGGER = '{set-trigger: {name: big, event: indexSize, aboveDocs: 10}}';

function rigOf(shards: Record<string, string[]>, a: Partial<NodeSketch> = {}) {
  const sketches = Object.entries(shards).map(
    ([name, replicas], index) => [name, { replicas, range: { min: index * 100, max: index * 100 + 99 } }] as const,
  );
  const rig = new EngineRig({
    nodes: ['a', 'b', 'c', 'd'].map((name) => ({ name, freeGB: 100, totalGB: 200, ...(name === 'a' && a) })),
    collections: { books: { shardGB: 10, shards: Object.fromEntries(sketches) } },
  });
  // The sketch's cores are too big. No child is ever reported, so none is split again.
  const big = { indexBytes: 10 * BYTES_PER_GB, documents: 100, documentsWithDeleted: 100 };
  const cores = new Map(
    [...rig.cluster.readings.values()].flatMap((node) => [...node.cores.keys()].map((core) => [core, big] as const)),
  );
  const readings = new Map(
    [...rig.cluster.readings].map(([node, read]) => [node, { ...read, takenAt: rig.clock.now(), cores }]),
  );
  rig.cluster = { ...rig.cluster, readings };
  return rig;
}

async function splitting(replicas = ['a*', 'b']) {
  const rig = rigOf({ s1: replicas });
  await rig.post(TRIGGER);
  return rig;
}

const states = (rig: EngineRig) =>
  rig.cluster.collections
    .get('books')
    ?.shards.map(({ name, state }) => `${name} ${state}`)
    .join(', ');
const calls = (rig: EngineRig) => rig.calls.map(({ action, shard }) => `${action} ${shard}`);
const SPLIT = 's1 inactive, s1_0 active, s1_1 active';

test.each([0, 5, 12, 20.5])('a leader that dies %s s into a split leaves it to the next', async (seconds) => {
  const rig = await splitting();
  rig.loseReplies = true;
  await rig.clock.run(seconds);
  rig.restart();
  await rig.clock.run(35);
  expect(calls(rig).filter((call) => call.includes('SHARD'))).toEqual(['SPLITSHARD s1']);
  expect(states(rig)).toBe(SPLIT);
  expect(rig.engine.status().operations).toEqual([]);
});

test("the children's other replicas are offered only the nodes that the rules admit", async () => {
  const rig = rigOf({ s1: ['a*', 'b'] });
  await rig.post('{set-cluster-policy: [{replica: 0, node: c}]}');
  await rig.post(TRIGGER);
  await rig.clock.run(5);
  expect(rig.calls).toMatchObject([{ action: 'SPLITSHARD', nodes: ['b', 'd'] }]);
});

test.each([
  ['a', 5],
  ['b', 5],
  ['a', 15],
  ['b', 15],
])('a split that loses %s after %s s is aborted, and made after the repair', async (node, seconds) => {
  const rig = await splitting();
  await rig.post('{set-trigger: {name: lost, event: nodeLost}}');
  await rig.clock.run(seconds);
  rig.lose(node);
  await rig.clock.run(3);
  expect(states(rig)).toBe('s1 active');
  await rig.clock.run(100);
  expect(calls(rig).filter((call) => call.endsWith(' s1'))).toEqual(
    ['SPLITSHARD', 'ADDREPLICA', 'DELETEREPLICA', 'SPLITSHARD'].map((action) => `${action} s1`),
  );
  expect(states(rig)).toBe(SPLIT);
});

test('a split has no time limit while it progresses, and is aborted when it stops', async () => {
  const rig = rigOf({ s1: ['a*', 'b'] });
  rig.copySeconds = 10_000;
  rig.copyStallMs = 20_000;
  rig.restart();
  await rig.post(TRIGGER);
  await rig.clock.run(40);
  expect(calls(rig)).toEqual(['SPLITSHARD s1']);
  rig.progressing = false;
  await rig.clock.run(23);
  expect(states(rig)).toBe('s1 active');
});

test('two splits do not count on the same free disk', async () => {
  const rig = rigOf({ s1: ['a*'], s2: ['a*'] }, { freeGB: 30 });
  await rig.post(TRIGGER);
  await rig.clock.run(5);
  expect(calls(rig)).toHaveLength(1);
});

test('children that lack documents raise an alert, and no leader ever deletes their parent', async () => {
  const rig = await splitting();
  rig.documents = { sampled: 500, missing: ['x'], children: [] };
  await rig.clock.run(30);
  rig.documents = { sampled: 500, missing: [], children: [] };
  rig.restart();
  await rig.post(`{set-trigger: {name: tidy, event: scheduled, startTime: NOW, every: '+10SECONDS', actions: [
    {name: plan, class: solr.InactiveShardPlanAction, ttl: 1}, {name: run, class: solr.ExecutePlanAction}]}}`);
  await rig.clock.run(35);
  expect(states(rig)).toBe(SPLIT);
  expect(rig.engine.status().problems).toContainEqual({
    kind: 'workUndone',
    message: expect.stringContaining(
      'delete the inactive shard books/s1: an earlier operation on the shard is on hold',
    ),
  });
  expect(rig.engine.status().problems).toContainEqual({
    kind: 'operationHeld',
    message: expect.stringContaining('the children lack 1 of 500 documents'),
  });
});
