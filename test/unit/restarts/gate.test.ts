import { describe, expect, test } from 'vitest';
import { withoutRestarts, withRestarts } from '../../../src/restarts/record.ts';
import type { InstanceSettings } from '../../../src/simulator/instance.ts';
import type { CollectionSketch } from '../../support/clusters.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';
import { startBackup } from '../../support/simulation/backup.ts';

const REPAIR = { 'set-trigger': { name: 'repair', event: 'nodeLost', waitFor: '5s' } };

/** Node `a` is the Overseer. */
function gateOver(shards: CollectionSketch['shards'], settings: Partial<InstanceSettings> = {}) {
  const nodes = ['a', 'b', 'c', 'd', 'e'].map((name) => ({ name, freeGB: 100 }));
  const cluster = new SimulatedCluster({ nodes, collections: { books: { shards, shardGB: 0.1 } } }, REPAIR, settings);
  let count = 0;
  const restartOf = (node: string) => cluster.status().restarts?.find((each) => each.node === node);
  const reaches = (node: string, state: string) => cluster.until(() => restartOf(node)?.state === state);
  const leads = (node: string) =>
    cluster.cloud.state.shards().filter(({ leader }) => leader?.node.name === node).length;
  return {
    ...{ cluster, restartOf, reaches, leads },
    async ask(names: string, protect = false) {
      await cluster.run(0);
      const order = { by: 'ann', since: cluster.clock.now(), protect, leaseMs: 600_000 };
      await cluster.settle(
        cluster.daemon.round.update((round) => withRestarts(round, [...names], order, () => `r${++count}`)),
      );
    },
    async bounce(node: string, awaySeconds = 20) {
      cluster.cloud.crash(cluster.node(node));
      await cluster.run(awaySeconds);
      cluster.cloud.start(cluster.node(node));
    },
    granted: () =>
      cluster
        .status()
        .restarts?.filter(({ state }) => state === 'granted')
        .map(({ node }) => node) ?? [],
  };
}

test('a node is granted once its leaders have gone, is not repaired while away, and is done when it is whole', async () => {
  const { cluster, ask, reaches, bounce, leads } = gateOver({ s1: ['b*', 'c'], s2: ['b*', 'd'] });
  await ask('b');
  await reaches('b', 'granted');
  expect(leads('b')).toBe(0);
  await bounce('b', 200);
  await reaches('b', 'done');
  await cluster.run(60);
  expect(cluster.executed.map(({ action }) => action)).toEqual(['MOVELEADER', 'MOVELEADER']);
  expect(cluster.status().maintenance).toEqual([]);
});

test('a restart so quick that the node never left the list of live nodes is seen', async () => {
  const { ask, reaches, bounce, cluster, restartOf } = gateOver({ s1: ['c*', 'b'] });
  await ask('b');
  await reaches('b', 'granted');
  await cluster.run(100);
  expect(restartOf('b')?.state).toBe('granted');
  await bounce('b', 0);
  await reaches('b', 'done');
});

describe('a node waits, and names the shard', () => {
  test.each([
    [['b*'], 'books/s1 has no other replica that can lead. Add one, or ask with protect'],
    [['b*:TLOG', 'c:PULL'], 'books/s1 has no other replica that can lead'],
    [['b*', 'c:recovering'], 'the one on c is recovering'],
  ])('beside %j', async (s1, words) => {
    const { cluster, ask, restartOf } = gateOver({ s1 });
    await ask('b');
    await cluster.run(120);
    expect(restartOf('b')).toMatchObject({ state: 'waiting', obstacles: [expect.stringContaining(words)] });
    expect(cluster.status().maintenance).toEqual([]);
  });

  test('beside a replica whose node has crashed, and is still live', async () => {
    const { cluster, ask, restartOf } = gateOver({ s1: ['c*', 'b'] });
    await cluster.run(0);
    cluster.cloud.crash(cluster.node('c'));
    await ask('b');
    await cluster.until(() => restartOf('b')?.obstacles.join().includes('books/s1 on c does not answer'));
    expect(restartOf('b')?.state).toBe('waiting');
  });

  test('behind a backup', async () => {
    const { cluster, ask, restartOf, reaches } = gateOver({ s1: ['c*', 'b'] });
    startBackup(cluster.cloud, 'books', 200_000, 'nightly');
    await ask('b');
    await cluster.run(150);
    expect(restartOf('b')).toMatchObject({ state: 'waiting', obstacles: [expect.stringContaining('BACKUP')] });
    await reaches('b', 'granted');
  });
});

test('nodes that share no shard go together within the budget, the Overseer goes last, and the leaders end level', async () => {
  const shards = { s1: ['a*', 'b'], s2: ['a*', 'b'], s3: ['c*', 'd'], s4: ['c*', 'd'], s5: ['e*', 'a'] };
  const { cluster, ask, granted, reaches, bounce, leads } = gateOver(shards, { maxRestarts: 2 });
  await ask('abcde');
  const batches: string[] = [];
  while (batches.join('').length < 5) {
    await cluster.until(() => granted().length > 0);
    await cluster.run(30);
    const nodes = granted();
    batches.push(nodes.join(''));
    // Whoever leads next carries on.
    cluster.restart();
    for (const node of nodes) await bounce(node);
    for (const node of nodes) await reaches(node, 'done');
  }
  expect(batches).toEqual(['bd', 'ce', 'a']);
  await cluster.until(() => cluster.log.lines.some((line) => line.includes('as level as the layout allows')));
  expect([...'abcde'].map(leads)).toEqual([1, 1, 1, 1, 1]);
});

test.each([[['b*']], [['b*:TLOG', 'c:PULL']]])(
  'protect gives %j a second replica, and takes it away again',
  async (s1) => {
    const { cluster, ask, reaches, bounce, leads } = gateOver({ s1 });
    const before = cluster.layout();
    await ask('b', true);
    await cluster.until(() => cluster.executed.length > 0);
    cluster.restart();
    await reaches('b', 'granted');
    expect([cluster.layout()?.length, leads('b')]).toEqual([s1.length + 1, 0]);
    await bounce('b');
    await reaches('b', 'done');
    await cluster.run(120);
    expect([cluster.layout(), leads('b')]).toEqual([before, 1]);
    expect(await cluster.settle(cluster.daemon.round.read())).toMatchObject({ spares: [], isUnlevel: false });
  },
);

test('a temporary replica that a drain has moved is deleted all the same', async () => {
  const { cluster, ask, reaches, bounce } = gateOver({ s1: ['b*'] });
  await ask('b', true);
  await reaches('b', 'granted');
  const spare = cluster.cloud.state.shards()[0]?.leader ?? expect.unreachable();
  await cluster.drain(spare.node.name);
  await cluster.until(() => spare.node.replicas.size === 0);
  await bounce('b');
  await reaches('b', 'done');
  await cluster.run(200);
  expect(cluster.layout()).toEqual(['s1 b']);
});

test('a withdrawn restart leaves neither its lease nor its temporary replica', async () => {
  const { cluster, ask, reaches } = gateOver({ s1: ['b*'] });
  await ask('b', true);
  await reaches('b', 'granted');
  await cluster.settle(cluster.daemon.round.update((round) => withoutRestarts(round, ['b'])));
  await cluster.run(120);
  expect([cluster.layout(), cluster.status().maintenance]).toEqual([['s1 b'], []]);
});

test('a node that does not come back fails at the end of its lease, is then repaired, and cannot put that off by asking again', async () => {
  const { cluster, ask, reaches, restartOf } = gateOver({ s1: ['c*', 'b'] });
  await ask('b');
  await reaches('b', 'granted');
  cluster.cloud.stop(cluster.node('b'));
  await cluster.run(300);
  await ask('b');
  await cluster.run(290);
  expect([restartOf('b')?.state, cluster.executed]).toEqual(['recovering', []]);
  await reaches('b', 'failed');
  expect(restartOf('b')?.obstacles).toEqual(['It was not back with all its replicas within 10 min', 'It is not live']);
  await ask('b');
  await cluster.run(120);
  expect(cluster.layout()).not.toContain('s1 b');
});

test('a grant shows an obstacle once the other copy has failed', async () => {
  const { cluster, ask, reaches, restartOf } = gateOver({ s1: ['c*', 'b'] });
  await ask('b');
  await reaches('b', 'granted');
  cluster.cloud.stop(cluster.node('c'));
  await cluster.run(3);
  expect(restartOf('b')).toMatchObject({ state: 'granted', obstacles: [expect.stringContaining('c is not live')] });
});

test('a node that can never go holds up neither the Overseer nor the end of the round', async () => {
  const { cluster, ask, reaches, bounce, restartOf } = gateOver({ s1: ['b*'], s2: ['a*', 'c'] });
  await ask('ab');
  await cluster.run(60);
  expect(restartOf('a')?.obstacles).toEqual(['It is the Overseer, and goes after b']);
  await reaches('a', 'granted');
  await bounce('a');
  await cluster.until(() => cluster.log.lines.some((line) => line.includes('as level as the layout allows')));
  expect(restartOf('b')?.state).toBe('waiting');
});

test('the replica that a grant relies on is not deleted', async () => {
  const { cluster, ask, reaches } = gateOver({ s1: ['c*', 'b'] });
  await ask('b');
  await reaches('b', 'granted');
  await expect(cluster.request('DELETEREPLICA&collection=books&shard=s1&replica=core_node1')).rejects.toThrow(
    'about to restart',
  );
});
