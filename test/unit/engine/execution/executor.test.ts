import { expect, test } from 'vitest';
import { EngineRig } from '../../../support/engine-rig.ts';

async function losing(node: string, shards: Record<string, string[]>, nodes = ['a', 'b', 'c'], actions = '') {
  const rig = new EngineRig({ nodes, collections: { books: { shards } } });
  await rig.post(`{set-trigger: {name: lost, event: nodeLost, ${actions}}}`);
  rig.lose(node);
  return rig;
}

test('no more than two copies run into or out of a node, and ten in all', async () => {
  const nodes = Array.from({ length: 12 }, (_, index) => `n${index}`);
  const shards = Object.fromEntries(
    Array.from({ length: 48 }, (_, index) => [`s${index}`, [`${nodes[index % 8]}*`, 'dead']]),
  );
  const rig = await losing('dead', shards, [...nodes, 'dead']);
  const most = { all: 0, into: 0, outOf: 0 };
  const peak = (names: unknown[]) =>
    Math.max(0, ...names.map((name) => names.filter((other) => other === name).length));
  for (let second = 0; second < 150; second++) {
    await rig.clock.run(1);
    const running = rig.engine.status().operations.map(({ operation }) => operation);
    most.all = Math.max(most.all, running.length);
    most.into = Math.max(
      most.into,
      peak(running.map((operation) => 'targetNode' in operation && operation.targetNode)),
    );
    most.outOf = Math.max(most.outOf, peak(running.map(({ shard }) => shards[shard]?.[0])));
  }
  expect(most).toEqual({ all: 10, into: 2, outOf: 2 });
  expect(Object.values(rig.layout()).join()).not.toContain('dead');
});

test.each([1, 2, 5, 11, 11.5, 12, 13])(
  'a leader that dies %s s into a move leaves it to the next, which makes no second copy',
  async (seconds) => {
    const rig = await losing('b', { s1: ['a*', 'b'] }, ['a', 'b', 'c', 'd']);
    await rig.clock.run(seconds);
    rig.restart();
    await rig.clock.run(60);
    expect(rig.calls.map(({ action }) => action)).toEqual(['ADDREPLICA', 'DELETEREPLICA']);
    expect(rig.engine.status()).toMatchObject({ operations: [], problems: [] });
  },
);

test('an instance that lost leadership makes no further call', async () => {
  const rig = await losing('b', { s1: ['a*', 'b'] });
  await rig.clock.run(5);
  rig.crash();
  await rig.clock.run(60);
  expect(rig.calls).toMatchObject([{ action: 'ADDREPLICA' }]);
});

test('a call whose reply is lost takes effect once', async () => {
  const rig = await losing('b', { s1: ['a*', 'b'] });
  rig.loseReplies = true;
  await rig.clock.run(60);
  expect([rig.calls.length, rig.layout()]).toEqual([2, { s1: 'a c' }]);
});

test.each([false, true])(
  'a copy that takes an hour is neither abandoned nor doubled (taskTimeoutFail: %s)',
  async (fail) => {
    const actions = `actions: [{name: plan, class: solr.ComputePlanAction},
    {name: run, class: solr.ExecutePlanAction, taskTimeoutSeconds: 60, taskTimeoutFail: ${fail}}]`;
    const rig = await losing('b', { s1: ['a*', 'b'] }, ['a', 'b', 'c', 'd'], actions);
    rig.copySeconds = 3600;
    await rig.clock.run(3700);
    expect([rig.calls.length, rig.layout()]).toEqual([2, { s1: 'a c' }]);
    expect(rig.said(/longer than taskTimeoutSeconds/)).toHaveLength(1);
    expect(rig.said(/left work undone/)).toHaveLength(fail ? 1 : 0);
    expect(rig.said(/Trigger lost finished/)).toHaveLength(1);
  },
);

test('a copy that stops progressing is removed, and the repair is tried again', async () => {
  const rig = await losing('b', { s1: ['a*', 'b'] });
  rig.copySeconds = 3600;
  rig.progressing = false;
  await rig.clock.run(590);
  expect(rig.calls).toHaveLength(1);
  rig.copySeconds = 5;
  await rig.clock.run(60);
  expect(rig.said(/Could not move .* stopped progressing/)).toHaveLength(1);
  expect(rig.layout()).toEqual({ s1: 'a c' });
});

test('a copy whose target dies is removed, and made on another node', async () => {
  const rig = await losing('b', { s1: ['a*', 'b'] }, ['a', 'b', 'c', 'd']);
  await rig.clock.run(4);
  rig.lose('c');
  await rig.clock.run(60);
  expect(rig.layout()).toEqual({ s1: 'a d' });
});

test('a shard whose journal record cannot be read is left alone until the record is gone', async () => {
  const rig = await losing('b', { s1: ['a*', 'b'], s2: ['a*', 'b'] });
  rig.store.put(['journal', 'books/s1'], 'garbage');
  rig.restart();
  await rig.clock.run(30);
  expect(rig.layout()).toEqual({ s1: 'a b', s2: 'a c' });
  expect((await rig.store.read(['journal', 'books/s1']))?.text).toBe('garbage');
  rig.store.remove(['journal', 'books/s1']);
  await rig.clock.run(60);
  expect(rig.layout().s1).toBe('a c');
});

test('an operation that the rules have come to forbid since it was planned is not started', async () => {
  const shards = Object.fromEntries(['s1', 's2', 's3', 's4'].map((shard) => [shard, ['a*', 'b']]));
  const rig = await losing('b', shards);
  await rig.clock.run(3);
  await rig.post(`{set-cluster-policy: [{cores: '<3', node: c}]}`);
  await rig.clock.run(60);
  expect(Object.values(rig.layout()).sort()).toEqual(['a b', 'a b', 'a c', 'a c']);
  expect(rig.engine.status().problems[0]?.message).toContain('"cores":"<3"');
});
