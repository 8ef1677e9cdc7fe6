import { expect, test } from 'vitest';
import { EngineRig } from '../../../support/engine-rig.ts';

const LOST = `{set-trigger: {name: lost, event: nodeLost, waitFor: '30s'}}`;
const ADDED = `{set-trigger: {name: added, event: nodeAdded}}`;

const threeNodes = () =>
  new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards: { s1: ['a*', 'b'], s2: ['b*', 'c'] } } } });

const manyShards = (count: number, replicas: string[]) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`s${index}`, replicas]));

test('a lost node is repaired when waitFor ends, and not before', async () => {
  const rig = threeNodes();
  await rig.post(LOST);
  rig.lose('a');
  await rig.clock.run(30);
  expect(rig.calls).toEqual([]);
  await rig.clock.run(1);
  expect(rig.calls).toMatchObject([{ action: 'ADDREPLICA', node: 'c' }]);
  await rig.clock.run(60);
  expect(rig.layout()).toEqual({ s1: 'b c', s2: 'b c' });
  expect(rig.said(/Trigger lost fired/)).toHaveLength(1);
  expect(await rig.store.list(['journal'])).toEqual([]);
});

test('a waitFor that ends just after a tick does not cost another interval', async () => {
  const rig = threeNodes();
  await rig.post(LOST);
  rig.lose('a');
  await rig.clock.run(10.95);
  // The next leader's ticks come 50 ms before each of the countdown's seconds.
  rig.restart();
  await rig.clock.run(20);
  expect(rig.calls).toEqual([]);
  await rig.clock.run(0.1);
  expect(rig.calls).toHaveLength(1);
});

test('a slow or failing write of the activity record delays no repair, and its failure is logged', async () => {
  const rig = threeNodes();
  await rig.post(LOST);
  rig.afterWrite = async ([record]) => {
    if (record !== 'activity') return;
    await rig.clock.sleep(40_000);
    throw new Error('No room.');
  };
  rig.lose('a');
  await rig.clock.run(31);
  expect(rig.calls).toHaveLength(1);
  await rig.clock.run(100);
  expect(rig.said(/No room\. Trying again/)).toHaveLength(1);

  rig.afterWrite = undefined;
  await rig.post(ADDED);
  await rig.clock.run(45);
  expect((await rig.store.read(['activity']))?.text).toContain('"name":"added"');
});

test.each([[['activity']], [['triggers', 'lost']]])(
  'a write of %j whose reply was lost is undone when its cause passes',
  async (path) => {
    const rig = threeNodes();
    await rig.post(LOST);
    const before = await rig.store.read(path);
    rig.afterWrite = async ([record]) => {
      if (record === path[0]) throw new Error('the reply was lost');
    };
    rig.lose('a');
    await rig.clock.run(3);
    expect((await rig.store.read(path))?.text).not.toBe(before?.text);

    rig.afterWrite = undefined;
    rig.join('a');
    await rig.clock.run(3);
    expect((await rig.store.read(path))?.text).toBe(before?.text);
  },
);

test('a repair is not left to an operation that starts just before its plan, and is then refused', async () => {
  const rig = threeNodes();
  const move = { action: 'MOVEREPLICA', collection: 'books', shard: 's1', type: 'NRT', reason: 'asked for' } as const;
  const toNowhere = { ...move, replica: 'core_node1', sourceNode: 'a', targetNode: 'gone' };
  rig.leaderTasks = [
    (_, executor) => {
      rig.whileReading = () => {
        rig.whileReading = undefined;
        executor.submit({ trigger: 'other', eventId: 'other', urgency: 'drain' }, [toNowhere], rig.cluster);
      };
      return { tick: async () => undefined };
    },
  ];
  rig.restart();
  await rig.post(LOST);
  rig.lose('a');
  await rig.clock.run(100);
  expect(rig.said(/Trigger lost finished: nothing to do/)).toHaveLength(1);
  expect(rig.layout()).toEqual({ s1: 'b c', s2: 'b c' });
});

test('a timer goes on under the next leader', async () => {
  const rig = threeNodes();
  await rig.post(LOST);
  rig.lose('a');
  await rig.clock.run(20);
  rig.restart();
  await rig.clock.run(12);
  expect(rig.calls).toHaveLength(1);
});

test('a node that joins while no daemon runs is filled', async () => {
  const rig = new EngineRig({ nodes: ['a'], collections: { books: { shards: manyShards(2, ['a*']) } } });
  await rig.post(ADDED);
  rig.crash();
  rig.join('b');
  rig.restart();
  await rig.clock.run(30);
  expect(Object.values(rig.layout()).sort()).toEqual(['a', 'b']);
});

test('an event that falls due in the cooldown waits, and is dropped if its cause goes', async () => {
  const rig = threeNodes();
  await rig.post(`{set-properties: {triggerCooldownPeriodSeconds: 100}, set-trigger: {name: lost, event: nodeLost}}`);
  rig.lose('a');
  await rig.clock.run(20);
  rig.join('d');
  rig.lose('c');
  await rig.clock.run(20);
  const waiting = () => rig.engine.status().triggers.find(({ name }) => name === 'lost')?.current;
  expect(waiting()).toMatchObject({ stage: 'queued', subjects: ['c'] });

  rig.join('c');
  await rig.clock.run(200);
  expect(waiting()).toBeUndefined();
  expect(rig.calls).toHaveLength(2);
});

test('a queued event keeps its id under the next leader', async () => {
  const rig = threeNodes();
  await rig.post(`{set-properties: {triggerCooldownPeriodSeconds: 100}, set-trigger: {name: lost, event: nodeLost}}`);
  rig.join('d');
  rig.lose('a');
  await rig.clock.run(20);
  rig.lose('b');
  await rig.clock.run(5);
  const current = () => rig.engine.status().triggers.find(({ name }) => name === 'lost')?.current;
  const queued = current();
  rig.restart();
  await rig.clock.run(2);
  expect([queued?.stage, current()?.stage, current()?.id]).toEqual(['queued', 'running', queued?.id]);
});

test('a repair starts beside the copies of a long balancing plan, which is finished afterwards', async () => {
  const shards = { ...manyShards(9, ['a*', 'b']), other: ['b*', 'c'] };
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards } } });
  await rig.post(`{set-trigger: [{name: added, event: nodeAdded}, {name: lost, event: nodeLost}]}`);
  rig.copySeconds = 300;
  rig.join('d');
  await rig.clock.run(10);
  rig.copySeconds = 5;
  rig.lose('c');
  await rig.clock.run(15);
  expect(rig.layout().other).toMatch(/^(a b|b d)$/);
  expect(rig.said(/Trigger added starts no more operations: trigger lost is more urgent/)).toHaveLength(1);

  await rig.clock.run(400);
  const onD = Object.values(rig.layout()).filter((nodes) => nodes.includes('d'));
  expect(onD).toHaveLength(6);
  expect(rig.said(/Trigger added finished/)).toHaveLength(1);
});

test('two triggers that cover one lost node make one copy', async () => {
  const rig = threeNodes();
  rig.join('d');
  await rig.post(`{set-trigger: [{name: one, event: nodeLost}, {name: two, event: nodeLost}]}`);
  rig.lose('a');
  await rig.clock.run(60);
  expect(rig.calls.map(({ action }) => action)).toEqual(['ADDREPLICA', 'DELETEREPLICA']);
});

test('failed work is retried with back-off, is visible meanwhile, and ends when its cause does', async () => {
  const rig = threeNodes();
  await rig.post(`{set-trigger: {name: lost, event: nodeLost}}`);
  rig.addFailure = 'no space left';
  rig.lose('a');
  await rig.clock.run(110);
  expect(rig.said(/lost left work undone/).map((line) => /again in (.*)$/.exec(line)?.[1])).toEqual([
    '5 s',
    '10 s',
    '20 s',
    '40 s',
    '80 s',
  ]);
  expect(rig.engine.status().problems).toMatchObject([
    { kind: 'workUndone', message: expect.stringContaining('no space left') },
  ]);

  rig.addFailure = undefined;
  await rig.clock.run(100);
  expect(rig.layout().s1).toBe('b c');
  expect(rig.engine.status().problems).toEqual([]);
});

test('a replica that no node can take is rebuilt as soon as one joins', async () => {
  const rig = new EngineRig({ nodes: ['a', 'b'], collections: { books: { shards: { s1: ['a*', 'b'] } } } });
  await rig.post(`{set-trigger: {name: lost, event: nodeLost}}`);
  rig.lose('b');
  await rig.clock.run(400);
  expect(rig.calls).toEqual([]);
  rig.join('c');
  await rig.clock.run(15);
  expect(rig.layout()).toEqual({ s1: 'a c' });
});

test('when the lost node returns in mid-repair, copies under way are finished and no more start', async () => {
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards: manyShards(6, ['a*', 'b']) } } });
  await rig.post(`{set-trigger: {name: lost, event: nodeLost}}`);
  rig.lose('b');
  await rig.clock.run(5);
  rig.join('b');
  await rig.clock.run(60);
  expect(Object.values(rig.layout()).sort()).toEqual(['a b', 'a b', 'a b', 'a b', 'a c', 'a c']);
});

test('a trigger suspended with a timeout does nothing until that has passed', async () => {
  const rig = threeNodes();
  await rig.post(`{set-trigger: {name: lost, event: nodeLost}, suspend-trigger: {name: '#EACH', timeout: '1m'}}`);
  rig.lose('a');
  await rig.clock.run(55);
  expect(rig.calls).toEqual([]);
  expect(rig.engine.status().problems).toMatchObject([{ kind: 'unprotected' }]);
  await rig.clock.run(30);
  expect(rig.layout().s1).toBe('b c');
});

test('a trigger without an execute action, or with NONE, fires once and changes nothing', async () => {
  const rig = threeNodes();
  await rig.post(`{set-trigger: [
    {name: plan, event: nodeLost, actions: [{name: plan, class: solr.ComputePlanAction}]},
    {name: none, event: nodeLost, preferredOperation: NONE}]}`);
  rig.lose('a');
  await rig.clock.run(100);
  expect(rig.calls).toEqual([]);
  expect(rig.said(/Trigger (plan|none) fired/)).toHaveLength(2);
  expect(rig.said(/Plan: move books\/s1/)).toHaveLength(1);
});

test("ComputePlanAction's collections limits the repair, and widening it later repairs the rest", async () => {
  const shards = { s1: ['a*', 'b'] };
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards }, logs: { shards } } });
  const only = (names: string) => `{set-trigger: {name: lost, event: nodeLost, actions: [
    {name: plan, class: solr.ComputePlanAction, collections: '${names}'}, {name: run, class: solr.ExecutePlanAction}]}}`;
  await rig.post(only('books'));
  rig.lose('b');
  await rig.clock.run(30);
  expect([rig.layout('books'), rig.layout('logs')]).toEqual([{ s1: 'a c' }, { s1: 'a b' }]);
  await rig.post(only('books, logs'));
  await rig.clock.run(30);
  expect(rig.layout('logs')).toEqual({ s1: 'a c' });
});

test("a trigger's unreadable state is reported and left untouched, and the trigger still works", async () => {
  const rig = threeNodes();
  await rig.post(LOST);
  rig.store.put(['triggers', 'lost'], '{"format":99}');
  rig.restart();
  rig.lose('a');
  await rig.clock.run(60);
  expect(rig.layout().s1).toBe('b c');
  expect((await rig.store.read(['triggers', 'lost']))?.text).toBe('{"format":99}');
  expect(rig.engine.status().problems).toMatchObject([{ kind: 'unreadableRecord' }]);
});

test('a node that returns and dies again between two checks is still repaired', async () => {
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards: manyShards(6, ['a*', 'b']) } } });
  rig.lose('b');
  await rig.post(`{set-properties: {triggerScheduleDelaySeconds: 60}, set-trigger: {name: lost, event: nodeLost}}`);
  await rig.clock.run(5);
  rig.join('b');
  await rig.clock.run(20);
  rig.lose('b');
  await rig.clock.run(200);
  expect(new Set(Object.values(rig.layout()))).toEqual(new Set(['a c']));
});

test('a node that returns with replicas whose repair had not started is no new node', async () => {
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards: manyShards(6, ['a*', 'b']) } } });
  await rig.post(
    `{set-trigger: [{name: lost, event: nodeLost}, {name: added, event: nodeAdded, preferredOperation: ADDREPLICA}]}`,
  );
  rig.lose('b');
  await rig.clock.run(5);
  rig.join('b');
  await rig.clock.run(100);
  expect(rig.said(/Trigger added fired/)).toEqual([]);
});

test('a repair that cannot be placed keeps no other trigger in a long cooldown', async () => {
  const rig = new EngineRig({
    nodes: ['a'],
    collections: { books: { shards: { ...manyShards(2, ['a*']), lost: ['dead*'] } } },
  });
  await rig.post(`{set-properties: {triggerCooldownPeriodSeconds: 600},
    set-trigger: [{name: lost, event: nodeLost}, {name: added, event: nodeAdded}]}`);
  rig.join('b');
  await rig.clock.run(30);
  expect(rig.said(/Trigger added finished: 1 of 1/)).toHaveLength(1);
});
