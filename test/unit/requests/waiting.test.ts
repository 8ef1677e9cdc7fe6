import { describe, expect, test } from 'vitest';
import { REQUEST_LIST } from '../../../src/requests/queue/request-list.ts';
import { requestPath } from '../../../src/requests/queue/request-record.ts';
import { submit } from '../../../src/simulator/solr/submit.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';
import { startBackup } from '../../support/simulation/backup.ts';

const nodes = ['a', 'b', 'c', 'empty'].map((name) => ({ name, freeGB: 100 }));
const pair = { router: 'implicit', shards: { shard1: ['a*', 'b'] }, shardGB: 0.1 };
const twoCollections = () => new SimulatedCluster({ nodes, collections: { books: pair, films: pair } });

const ON_BOOKS = [
  'MODIFYCOLLECTION&collection=books&readOnly=true',
  'CREATESHARD&collection=books&shard=june&createNodeSet=c',
  'ADDREPLICA&collection=books&shard=shard1&node=c',
  'DELETEREPLICA&collection=books&shard=shard1&replica=core_node2',
  'MOVEREPLICA&collection=books&replica=core_node2&targetNode=c',
];

describe.each(ON_BOOKS)('%s behind a backup', (query) => {
  test('says what it waits for, holds up nothing else, and runs when the backup ends', async () => {
    const cluster = twoCollections();
    startBackup(cluster.cloud, 'books', 200_000, 'nightly');
    const id = await cluster.submit(query);
    await cluster.request('CREATE&name=songs&numShards=1&createNodeSet=a');
    await cluster.request('ADDREPLICA&collection=films&shard=shard1&node=c');
    await cluster.drain('empty');
    await cluster.run(70);

    const { requests, problems, drains } = cluster.status();
    const cause = 'waiting for Solr to finish BACKUP (async id "nightly") on books';
    expect(requests).toMatchObject([{ asyncId: id, note: cause }]);
    expect(problems.filter(({ message }) => message.includes(cause))).toHaveLength(1);
    expect(drains).toMatchObject([{ sealed: true, replicas: 0 }]);
    expect(cluster.calls.filter(({ collection }) => collection === 'books')).toEqual([]);
    await cluster.answerTo(id);
  });

  test('never runs once a caller who waited has been told that it failed', async () => {
    const cluster = twoCollections();
    startBackup(cluster.cloud, 'books', 240_000, 'nightly');
    await cluster.run(1);
    await expect(cluster.settle(cluster.send(query))).rejects.toMatchObject({
      status: 503,
      message: expect.stringContaining('BACKUP'),
    });
    await cluster.run(150);
    expect([cluster.calls, cluster.layout()]).toEqual([[], ['shard1 a', 'shard1 b']]);
  });
});

test.each(['CREATE&name=songs&numShards=1&alias=tunes', 'RESTORE&name=nightly&collection=songs', ...ON_BOOKS.slice(1)])(
  "the cluster's state decides %s when Solr says `running` for ever",
  async (query) => {
    const cluster = twoCollections();
    cluster.cloud.backups.set('nightly', {
      shards: 1,
      shardBytes: 1,
      wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 },
      properties: {},
    });
    cluster.cloud.overseer.forgetsToFinish = true;
    const id = await cluster.submit(query);
    await cluster.run(10);
    cluster.cloud.overseer.forgetsToFinish = false;
    expect(await cluster.answerTo(id)).toHaveProperty('success');
    expect(cluster.status().requests).toEqual([]);
  },
);

test('a node stays unsafe to remove while a RESTORE may put a replica there, and the drain says so', async () => {
  const cluster = twoCollections();
  cluster.cloud.backups.set('nightly', {
    shards: 1,
    shardBytes: 2 ** 32,
    wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 },
    properties: {},
  });
  await cluster.submit('RESTORE&name=nightly&collection=songs');
  await cluster.run(5);
  await cluster.drain('empty');
  await cluster.run(5);
  expect(cluster.status().drains).toMatchObject([{ sealed: false, obstacles: [expect.stringContaining('RESTORE')] }]);
});

test('a request whose listing was stored, though the reply was lost, is answered like any other', async () => {
  const cluster = twoCollections();
  await cluster.run(1);
  const { store } = cluster.ensemble;
  const compareAndSet = store.compareAndSet.bind(store);
  store.compareAndSet = async (path, ...rest) => {
    const isStored = await compareAndSet(path, ...rest);
    if (path[1] !== 'list') return isStored;
    store.compareAndSet = compareAndSet;
    throw new Error('the reply was lost');
  };
  expect(await cluster.settle(cluster.send(ON_BOOKS[2] ?? ''))).toHaveProperty('success');
  expect(cluster.executed).toHaveLength(1);
});

describe('a request that the first release stored in mid-flight', () => {
  async function resumed(cluster: SimulatedCluster, query: string, saved: object) {
    const params = [...new URLSearchParams(`action=${query}`)];
    const value = { action: params[0]?.[1], params, caller: 'ann', dryRun: false, saved };
    const { store } = cluster.ensemble;
    store.put(requestPath('old'), JSON.stringify({ format: 1, value }));
    store.put(
      REQUEST_LIST.path,
      JSON.stringify({ format: 1, value: { open: [{ id: 'old', asyncId: 'mine', taken: true }], ended: [] } }),
    );
    return cluster.answerTo('mine');
  }
  const add = (shard: string, targetNode: string, newCore: string) =>
    ({ action: 'ADDREPLICA', collection: 'books', shard, type: 'NRT', reason: 'test', targetNode, newCore }) as const;
  const idOf = ({ cloud }: SimulatedCluster) => cloud.state.collections.get('books')?.id;

  test('finishes a CREATE whose call is still in the queue, and does not send it again', async () => {
    const cluster = new SimulatedCluster({ nodes });
    startBackup(cluster.cloud, 'books', 20_000, 'ahead');
    const params = Object.entries({ name: 'books', numShards: '1' });
    submit(
      cluster.cloud,
      { action: 'CALL', command: 'CREATE', collection: 'books', shard: '', params },
      'autoscaler-old-create',
    );
    await resumed(cluster, 'CREATE&name=books&numShards=1&createNodeSet=c', { begun: true, plans: [] });
    expect([cluster.layout(), cluster.calls.map(({ action }) => action)]).toEqual([['shard1 c'], ['ADDREPLICA']]);
  });

  test("finishes a CREATE's saved plan", async () => {
    const cluster = new SimulatedCluster({ nodes, collections: { books: { shards: { shard1: ['a*'] } } } });
    const plans = [[add('shard1', 'a', 'books_shard1_replica_n1'), add('shard1', 'c', 'second')]];
    await resumed(cluster, 'CREATE&name=books&numShards=1&nrtReplicas=2', {
      begun: true,
      collectionId: idOf(cluster),
      plans,
    });
    expect([cluster.layout(), cluster.executed.length]).toEqual([['shard1 a', 'shard1 c'], 1]);
  });

  test('finishes undoing a CREATE that had failed', async () => {
    const cluster = new SimulatedCluster({ nodes, collections: { books: { shards: { shard1: [] } } } });
    const saved = { begun: true, collectionId: idOf(cluster), plans: [], failure: { status: 500, message: 'full' } };
    await expect(resumed(cluster, 'CREATE&name=books&numShards=1', saved)).rejects.toThrow('full');
    expect(cluster.layout()).toBeUndefined();
  });

  test('keeps the collection of a RESTORE that had failed, since it may not be ours', async () => {
    const cluster = twoCollections();
    const saved = {
      begun: true,
      collectionId: idOf(cluster),
      nodes: ['a'],
      plans: [],
      failure: { status: 503, message: 'not connected' },
    };
    await expect(resumed(cluster, 'RESTORE&name=nightly&collection=books', saved)).rejects.toThrow('books is kept');
    expect(cluster.layout()).toHaveLength(2);
  });

  test("gives a shard its first replica, which that release left to a call of the request's own", async () => {
    const cluster = new SimulatedCluster({ nodes, collections: { books: { shards: { shard1: [] } } } });
    Object.assign(cluster.cloud.state.shard({ collection: 'books', shard: 'shard1' }) ?? {}, { writes: 0n });
    const stage = {
      operations: [add('shard1', 'c', 'first')],
      collectionIds: [['books', idOf(cluster)]],
      founding: true,
      warnings: [],
    };
    await resumed(cluster, 'ADDREPLICA&collection=books&shard=shard1', { stages: [stage] });
    expect(cluster.layout()).toEqual(['shard1 c']);
  });
});
