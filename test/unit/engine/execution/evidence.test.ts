import { describe, expect, test } from 'vitest';
import { withDecision, withTrust } from '../../../../src/engine/control/control.ts';
import { SimulatedCluster } from '../../../support/simulated-cluster.ts';
import { startBackup } from '../../../support/simulation/backup.ts';

const SHARD = { collection: 'books', shard: 'shard1' };
const nodes = ['a', 'b', 'c'].map((name) => ({ name, freeGB: 100 }));
const pair = (settings = {}) =>
  new SimulatedCluster(
    { nodes, collections: { books: { shards: { shard1: ['a*', 'b'] }, shardGB: 0.2 } } },
    {},
    settings,
  );
const deleteOf = (replica: string) => `DELETEREPLICA&collection=books&shard=shard1&replica=${replica}`;
const documentsOn = (cluster: SimulatedCluster) =>
  Object.fromEntries(
    cluster.cloud.state
      .shard(SHARD)
      ?.replicas.map(({ node, writes = 0n }) => [node.name, cluster.cloud.replication.documentsIn(writes)]) ?? [],
  );

/** One replica has 1,040 documents and the other 1,020, and both are active with equal terms. */
function differing(emptier: 'a' | 'b'): SimulatedCluster {
  const cluster = pair();
  const { shard } = cluster.replica(SHARD, 'a');
  const follower = Object.assign(cluster.replica(SHARD, 'b'), { missesSilently: true });
  cluster.cloud.replication.write(shard);
  follower.missesSilently = false;
  cluster.cloud.replication.write(shard);
  if (emptier === 'a') {
    const leader = cluster.replica(SHARD, 'a');
    [leader.writes, follower.writes] = [follower.writes, leader.writes];
    shard.writes = leader.writes ?? 0n;
  }
  return cluster;
}

async function heldOverDifference(cluster: SimulatedCluster) {
  const held = () => cluster.status().operations.find(({ difference }) => difference);
  await cluster.until(held);
  return held() ?? expect.unreachable();
}

async function trust(cluster: SimulatedCluster, replica: string): Promise<void> {
  const order = { by: 'ann', at: 0, operation: (await heldOverDifference(cluster)).id, replica };
  await cluster.settle(cluster.daemon.control.update((control) => withTrust(control, order)));
}

describe('when two active replicas differ', () => {
  test.each([
    ['the leader', 'b', 'core_node1'],
    ['a follower', 'a', 'core_node2'],
  ] as const)('the delete of %s, which is the fuller, fails and never runs later', async (_, emptier, fuller) => {
    const cluster = differing(emptier);
    await expect(cluster.request(deleteOf(fuller))).rejects.toMatchObject({
      status: 409,
      message: expect.stringMatching(/1040 documents.*1020 documents/),
    });
    expect(cluster.status().problems).toContainEqual({
      kind: 'replicasDiffer',
      message: expect.stringMatching(/core_node\d on . \(1040 documents\) and core_node\d on . \(1020 documents\)/),
      fix: "curl -X POST 'http://127.0.0.1:8990/api/replicas/trust?collection=books&shard=shard1&replica=REPLICA'",
    });
    await trust(cluster, fuller);
    await cluster.until(() => cluster.status().operations.length === 0);
    expect(documentsOn(cluster)).toEqual({ a: 1040, b: 1040 });
  });

  test.each([
    ['a', 'b', 'core_node1', { b: 1040, c: 1040 }],
    ['b', 'a', 'core_node2', { a: 1040, c: 1040 }],
    ['a', 'a', 'core_node2', { b: 1040, c: 1040 }],
    ['b', 'b', 'core_node1', { a: 1040, c: 1040 }],
    ['b', 'a', 'core_node1', { a: 1020, c: 1020 }],
  ] as const)('the drain of %s, with less on %s, holds until %s is trusted', async (node, emptier, right, after) => {
    const cluster = differing(emptier);
    await cluster.drain(node);
    await heldOverDifference(cluster);
    cluster.restart();
    await cluster.run(120);
    expect(cluster.status().drains).toMatchObject([
      { replicas: 1, obstacles: [expect.stringContaining('hold different documents')] },
    ]);
    await trust(cluster, right);
    await cluster.until(() => cluster.status().drains[0]?.replicas === 0);
    expect(documentsOn(cluster)).toEqual(after);
  });

  test('the hold outlasts the node of the fuller replica', async () => {
    const cluster = differing('a');
    await cluster.drain('b');
    await heldOverDifference(cluster);
    cluster.cloud.stop(cluster.node('b'));
    await cluster.run(300);
    expect(cluster.layout()).toContain('shard1 b');
  });

  test('the hold ends by itself once they agree', async () => {
    const cluster = differing('b');
    await cluster.drain('a');
    await heldOverDifference(cluster);
    cluster.cloud.replication.startRecovery(cluster.replica(SHARD, 'b'));
    await cluster.until(() => cluster.status().drains[0]?.replicas === 0);
    expect(documentsOn(cluster)).toEqual({ b: 1040, c: 1040 });
  });

  test('cancelling the plan takes the move back', async () => {
    const cluster = differing('b');
    await cluster.drain('a');
    const { eventId: plan, id } = await heldOverDifference(cluster);
    const decision = { by: 'ann', at: 0, plan, verdict: 'cancelled' } as const;
    await cluster.settle(cluster.daemon.control.update((control) => withDecision(control, decision)));
    await cluster.until(() => !cluster.status().operations.some((operation) => operation.id === id));
    expect(cluster.layout()).toEqual(['shard1 a', 'shard1 b']);
  });
});

test('a copy that ends without some documents is removed, and its source stays', async () => {
  const cluster = pair();
  cluster.cloud.replication.write(cluster.replica(SHARD, 'a').shard);
  cluster.cloud.replication.onRecovered = (copy) => (copy.writes = 1n);
  await expect(cluster.request('MOVEREPLICA&collection=books&replica=core_node2&targetNode=c')).rejects.toThrow(
    /the copy is faulty: .*1020 documents.*1000 documents/,
  );
  expect(documentsOn(cluster)).toEqual({ a: 1020, b: 1020 });
});

test('a backup that begins in mid-move leaves no delete waiting, so a source that leads again stays', async () => {
  const cluster = new SimulatedCluster({ nodes, collections: { books: { shards: { shard1: ['a*'] }, shardGB: 0.5 } } });
  const id = await cluster.submit('MOVEREPLICA&collection=books&replica=core_node1&targetNode=b');
  await cluster.until(() => cluster.cloud.state.shard(SHARD)?.leader?.node.name === 'b');
  startBackup(cluster.cloud, 'books', 120_000, 'nightly');
  await cluster.run(20);
  expect(cluster.status().operations).toMatchObject([{ note: expect.stringContaining('BACKUP') }]);
  cluster.cloud.crash(cluster.node('b'));
  await cluster.until(() => cluster.cloud.state.shard(SHARD)?.leader?.node.name === 'a');
  cluster.cloud.replication.write(cluster.replica(SHARD, 'a').shard);
  await expect(cluster.answerTo(id)).rejects.toThrow('b was lost');
  expect(documentsOn(cluster)).toEqual({ a: 1020 });
});

describe('a leader of Solr 8 that takes updates all the time', () => {
  async function draining(settings = {}) {
    const cluster = pair(settings);
    for (const node of cluster.cloud.state.nodes.values()) Object.assign(node, { solrVersion: '8.11.4' });
    const indexing = { isOn: true };
    cluster.clock.every(
      2000,
      () => indexing.isOn && cluster.cloud.replication.write(cluster.replica(SHARD, 'b').shard),
    );
    await cluster.run(30);
    await cluster.drain('a');
    await cluster.run(120);
    return { cluster, indexing };
  }

  test('keeps the lead until there is a pause, and status says so', async () => {
    const { cluster, indexing } = await draining();
    expect(cluster.cloud.state.shard(SHARD)?.leader?.node.name).toBe('a');
    expect(cluster.status().drains[0]?.obstacles).toEqual([
      expect.stringMatching(/without updates.*Solr 8\.11\.4.*clientsSendToLeaders/),
    ]);
    indexing.isOn = false;
    await cluster.until(() => cluster.status().drains[0]?.replicas === 0);
  });

  test('steps down at once where clients send straight to leaders', async () => {
    const { cluster } = await draining({ clientsSendToLeaders: true });
    expect(cluster.layout()).toEqual(['shard1 b', 'shard1 c']);
  });
});

test('a delete whose check has grown old by the time that it is journalled is checked again', async () => {
  const cluster = pair();
  const { store } = cluster.ensemble;
  const put = store.put.bind(store);
  store.put = (path, text) => {
    put(path, text);
    if (!text.includes('sourceUnload') || !cluster.node('a').isRunning) return;
    cluster.instance.process.freeze(6000);
    cluster.clock.after(3000, () => cluster.cloud.crash(cluster.node('a')));
  };
  const follower = cluster.replica(SHARD, 'b');
  await cluster.submit(deleteOf(follower.name));
  await cluster.until(() => !cluster.node('a').isRunning);
  await cluster.run(60);
  expect(follower.hasCore).toBe(true);
});
