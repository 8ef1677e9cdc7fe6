import { expect, test } from 'vitest';
import { addNodes } from '../../../src/cluster/what-if.ts';
import { predictCpu, type LoadChange, type NodeCpu } from '../../../src/load/predict.ts';
import { LoadedCluster } from '../../support/loaded-cluster.ts';

const used = (nodes: ReadonlyMap<string, NodeCpu> | undefined) =>
  Object.fromEntries([...(nodes ?? [])].map(([name, { usedCpus }]) => [name, Math.round(100 * usedCpus) / 100 + 0]));
const SHARD = { collection: 'books', shard: 'shard1', reason: '' };

async function measured(replicas: string[]) {
  const cluster = new LoadedCluster({
    nodes: ['a', 'b', 'c'],
    collections: { books: { shards: { shard1: replicas } } },
  });
  await cluster.demand('books', 2, 0.5).run(30);
  expect(cluster.seen.load).toBeUndefined();
  cluster.daemon.load.ask();
  await cluster.run(30);
  return cluster;
}

test('load is read only once it is asked for, with queries apart from indexing', async () => {
  const cluster = await measured(['a*', 'b']);
  const { load } = cluster.seen;
  expect(used(load?.nodes)).toEqual({ a: 1.6, b: 1.5, c: 0 });
  expect(load?.shards.get('books/shard1')).toMatchObject({
    queryCpus: expect.closeTo(2),
    leaderCpus: expect.closeTo(0.6),
    followerCpus: expect.closeTo(0.5),
  });
  await cluster.run(620);
  expect(cluster.seen.load).toBeUndefined();
});

test('another replica divides the queries, and repeats the indexing only if it is NRT', async () => {
  const { seen } = await measured(['a*']);
  const after = (type: 'NRT' | 'TLOG' | 'PULL') =>
    used(predictCpu(seen, { changes: [{ ...SHARD, action: 'ADDREPLICA', type, targetNode: 'c' }] }));
  expect(after('NRT')).toEqual({ a: 1.6, b: 0, c: 1.6 });
  expect(after('TLOG')).toEqual({ a: 1.6, b: 0, c: 1 });
  expect(after('PULL')).toEqual({ a: 1.6, b: 0, c: 1 });
});

test('the lead takes the indexing along, a lost node leaves its load to the others, and a new one is empty', async () => {
  const cluster = await measured(['a*:TLOG', 'b:TLOG']);
  const successor = cluster.replica(SHARD, 'b').name;
  const lead: LoadChange = { ...SHARD, action: 'MOVELEADER', successor, fromNode: 'a', toNode: 'b' };
  expect(used(predictCpu(cluster.seen, { changes: [lead] }))).toEqual({ a: 1, b: 1.6, c: 0 });
  expect(used(predictCpu(cluster.seen, { lose: ['a'], growth: 2 }))).toEqual({ b: 4.6, c: 0 });
  expect(predictCpu(addNodes(cluster.seen, ['a'])).get('new-1:8983_solr')).toEqual({ cpus: 4, usedCpus: 0 });
});

test('a move shows in the load at once, and a node that does not answer has none', async () => {
  const cluster = await measured(['a*', 'b']);
  await cluster.drain('b');
  await cluster.until(() => cluster.layout()?.join() === 'shard1 a,shard1 c');
  await cluster.run(11);
  const { a, b, c } = used(cluster.seen.load?.nodes);
  expect([a, b, c]).toEqual([expect.closeTo(1.6, 0.8), expect.closeTo(0, 0.8), expect.closeTo(1.5, 0.8)]);
  cluster.node('c').isMute = true;
  await cluster.run(30);
  expect([...(cluster.seen.load?.nodes.keys() ?? [])]).toEqual(['a', 'b']);
});
