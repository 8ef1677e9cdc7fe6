import { describe, expect, test } from 'vitest';
import type { JsonObject } from '../../../../src/lib/json.ts';
import type { CollectionSketch } from '../../../support/clusters.ts';
import { cutOffAtEachPoint, SimulatedCluster } from '../../../support/simulated-cluster.ts';
import { startBackup } from '../../../support/simulation/backup.ts';

const nodes = ['a', 'b', 'c', 'd'].map((name) => ({ name, freeGB: 100 }));
const withShards = (shards: CollectionSketch['shards'], policy: JsonObject[] = []) =>
  new SimulatedCluster({ nodes, collections: { books: { shards, shardGB: 1 } } }, { 'set-cluster-policy': policy });
const pair = (policy?: JsonObject[]) => withShards({ shard1: ['a*', 'b'] }, policy);
const notOn = (node: string) => ({ replica: 0, collection: 'books', node });

const SHARD1 = { collection: 'books', shard: 'shard1' };
const ADD = 'ADDREPLICA&collection=books&shard=shard1';
const DELETE = 'DELETEREPLICA&collection=books&shard=shard1';
const MOVE = 'MOVEREPLICA&collection=books';
const SPLIT = 'SPLITSHARD&collection=books&shard=shard1';

async function expectRefusal(leader: SimulatedCluster, query: string, words: string | RegExp): Promise<void> {
  const request = leader.request(query);
  await expect(request).rejects.toThrow(words);
  await expect(request).rejects.toMatchObject({ status: 400 });
  expect([leader.executed, leader.calls]).toEqual([[], []]);
}

test.each([
  ['ADDREPLICA&collection=boks&shard=shard1', "no collection 'boks'. Did you mean 'books'?"],
  ['ADDREPLICA&collection=books&shard=shard7', "Did you mean 'shard1'?"],
  ['ADDREPLICA&collection=books', "needs 'shard' or '_route_'"],
  ['ADDREPLICA&shard=shard1', 'collection'],
  [`${ADD}&node=cc`, "'cc' is not live. Did you mean 'c'?"],
  [`${ADD}&node=c&createNodeSet=d`, "'node' and 'createNodeSet' cannot"],
  [`${ADD}&node=c&node=d`, "'node' is given twice"],
  [`${ADD}&type=fast`, 'for type'],
  [`${ADD}&type=pull&nrtReplicas=1`, "'type' is PULL"],
  [`${ADD}&nrtReplicas=2&dataDir=/x`, "'dataDir' is about one core"],
  [`${ADD}&name=books_shard1_replica_n2`, 'already has a core named'],
  [`${ADD}&name=../x`, 'for name'],
  [`${DELETE}&replica=books_shard1_replica_n2`, "Did you mean 'core_node2'?"],
  [`${DELETE}&replica=core_node2&deleteIndex=false`, 'deleteIndex: false is not supported'],
  [`${DELETE}&replica=core_node2&onlyIfDwn=true`, "parameter 'onlyIfDwn'. Did you mean 'onlyIfDown'?"],
  [`${DELETE}&replica=core_node2&onlyIfDown=true`, 'is active'],
  [`${DELETE}&replica=core_node2&count=1`, "'replica' and 'count' cannot"],
  ['DELETEREPLICA&collection=books&shard=&count=1', 'shard: it is empty'],
  [`${DELETE}&count=2`, 'cannot lose 2 replicas: it can spare 1'],
  [`${MOVE}&replica=core_node2&targetNode=a`, 'already holds this shard'],
  [`${MOVE}&replica=core_node2&sourceNode=a&targetNode=c`, 'is on b, not on a'],
  [`${MOVE}&shard=shard1&sourceNode=c&targetNode=d`, 'has no replica on c'],
  [`${MOVE}&replica=core_node2&targetNode=c&timeout=5`, 'timeout: it is not supported'],
  ['DELETENODE&node=aa', "Did you mean 'a'?"],
  ['REPLACENODE&sourceNode=a&source=b', 'different values'],
  ['REPLACENODE&sourceNode=a&targetNode=b', 'targetNode=b'],
  ['UTILIZENODE&node=e', 'is not live'],
  [SPLIT, 'implicit router'],
  [`${SPLIT}&numSubShards=9`, 'numSubShards'],
  [`${SPLIT}&split.key=a!`, "'shard' and 'split.key' cannot"],
  [`${SPLIT}&createNodeSet=a`, 'createNodeSet: it is not supported'],
])('%s is refused with nothing changed', (query, words) => expectRefusal(pair(), query, words));

test('a dry run answers with the plan, and changes nothing', async () => {
  const leader = pair([notOn('c')]);
  leader.dryRun = true;
  const answer = await leader.request(ADD);
  expect(answer).toEqual({ dryRun: true, operations: [expect.objectContaining({ targetNode: 'd' })] });
  expect(leader.executed).toEqual([]);
});

test('an alias is followed only on request, and only to one collection', async () => {
  const leader = pair();
  leader.answers.LISTALIASES = { aliases: { shop: 'current', current: 'books', both: 'books,films' } };
  await expectRefusal(leader, 'ADDREPLICA&collection=shop&shard=shard1', 'followAliases=true');
  await expectRefusal(leader, 'ADDREPLICA&collection=both&shard=shard1&followAliases=true', 'more than one');
  await leader.request('ADDREPLICA&collection=shop&shard=shard1&followAliases=true');
  expect(leader.layout()).toHaveLength(3);
});

describe('ADDREPLICA', () => {
  test('follows the rules, passes core properties on, and names the core', async () => {
    const leader = pair([notOn('c')]);
    const answer = await leader.request(`${ADD}&type=pull&property.password=secret`);
    expect(leader.executed).toMatchObject([{ type: 'PULL', addParams: [['property.password', 'secret']] }]);
    expect(answer.success).toMatchObject({ d: { core: expect.stringMatching(/^books_shard1_replica_p\d+$/) } });
    expect(JSON.stringify(answer)).not.toContain('secret');
  });

  test('names the rule that forbids the node', () =>
    expectRefusal(pair([notOn('c')]), `${ADD}&node=c`, JSON.stringify(notOn('c'))));

  test('adds none when one of several does not fit', () =>
    expectRefusal(pair([{ cores: '<2', node: '#ANY' }]), `${ADD}&nrtReplicas=3`, '"cores"'));

  test('adds nothing to a shard whose only copy is away', () =>
    expectRefusal(withShards({ shard1: ['dead*'] }), ADD, 'Bring back dead'));

  test('shares a node only when nothing else fits', async () => {
    const leader = pair();
    expect(await leader.request(`${ADD}&createNodeSet=b,c`)).not.toHaveProperty('warnings');
    expect(await leader.request(`${ADD}&createNodeSet=c`)).toHaveProperty('warnings');
    expect(leader.executed).toMatchObject([{ targetNode: 'c' }, { targetNode: 'c', sharing: true }]);
  });

  test('counts the operations of other requests', async () => {
    const leader = pair();
    await leader.submit(ADD);
    await leader.request(ADD);
    expect(leader.executed).toMatchObject([{ targetNode: 'c' }, { targetNode: 'd' }]);
  });

  test('asks Solr for the shard of a route', async () => {
    const leader = withShards({ shard1: ['a*'], shard2: ['b*'] });
    leader.answers.CLUSTERSTATUS = { cluster: { collections: { books: { shards: { shard2: {} } } } } };
    await leader.request('ADDREPLICA&collection=books&_route_=acme!');
    expect(leader.executed).toMatchObject([{ shard: 'shard2' }]);
  });

  test('takes back the others when one fails', async () => {
    const leader = pair();
    leader.fails = (call) => 'type' in call && call.type === 'PULL';
    await expect(leader.request(`${ADD}&nrtReplicas=1&pullReplicas=1`)).rejects.toMatchObject({ status: 500 });
    expect(leader.executed).toHaveLength(3);
    expect(leader.layout()).toEqual(['shard1 a', 'shard1 b']);
  });

  test('gives an empty shard a first replica that can lead, and copies the rest from it', async () => {
    const leader = withShards({ shard1: [] });
    Object.assign(leader.cloud.state.shard(SHARD1) ?? {}, { writes: 0n });
    await expectRefusal(leader, `${ADD}&type=pull`, 'cannot be its first');
    await leader.request(`${ADD}&pullReplicas=1&nrtReplicas=1`);
    expect(leader.executed).toMatchObject([{ type: 'NRT', founding: true }, { type: 'PULL' }]);
  });
});

describe('deletes', () => {
  test.each([[['a*']], [['a*', 'b:PULL']], [['a*', 'dead']], [['a*', 'b:recovering']], [['dead*']]])(
    'the last good copy of %j stays',
    (shard1) => expectRefusal(withShards({ shard1 }), `${DELETE}&replica=core_node1`, 'without a usable, up-to-date'),
  );

  test('a replica that has missed updates is no copy', async () => {
    const leader = pair();
    leader.cloud.state.shard(SHARD1)?.terms.set('core_node1', 2).set('core_node2', 1);
    await expectRefusal(leader, `${DELETE}&replica=core_node1`, 'up-to-date');
  });

  test('nor is one that another request is deleting', async () => {
    const leader = pair();
    startBackup(leader.cloud, 'books', 600_000, 'nightly');
    await leader.submit(`${DELETE}&replica=core_node2`);
    await expect(leader.request(`${DELETE}&replica=core_node1`)).rejects.toThrow('up-to-date');
    await expect(leader.request('REPLACENODE&sourceNode=b')).rejects.toThrow('cannot be emptied now');
  });

  test('count takes the unusable first and spares each leader', async () => {
    const leader = withShards({ shard1: ['a*', 'dead', 'b'], shard2: ['b', 'c*'] });
    await leader.request('DELETEREPLICA&collection=books&count=1');
    expect(leader.layout()).toEqual(['shard1 a', 'shard1 b', 'shard2 c']);
  });

  test('onlyIfDown holds until the delete starts', async () => {
    const leader = withShards({ shard1: ['a*', 'dead'] });
    startBackup(leader.cloud, 'books', 60_000, 'nightly');
    const id = await leader.submit(`${DELETE}&replica=core_node2&onlyIfDown=true`);
    await leader.run(5);
    leader.cloud.start(leader.node('dead'));
    await expect(leader.answerTo(id)).rejects.toMatchObject({ status: 400 });
    expect(leader.layout()).toEqual(['shard1 a', 'shard1 dead']);
  });

  test('DELETENODE deletes nothing if a shard has all its copies there', () =>
    expectRefusal(withShards({ shard1: ['a*', 'b'], shard2: ['b*', 'b'] }), 'DELETENODE&node=b', 'books/shard2'));

  const class_ = 'org.apache.solr.cluster.placement.plugins.AffinityPlacementFactory';
  const affinity = {
    plugin: { '.placement-plugin': { class: class_, config: { withCollection: { books: 'authors' } } } },
  };
  test.each([
    ['withCollection', 'b', { withCollection: 'authors' }, {}],
    ['the Affinity plugin', 'b', {}, affinity],
    ['the Affinity plugin, on a dead node,', 'dead', {}, affinity],
  ])('%s keeps a secondary until its primary has gone', async (_, node, own, properties) => {
    const shards = { shard1: ['a*', node] };
    const collections = { authors: { shards }, books: { shards, properties: own } };
    const leader = new SimulatedCluster({ nodes, collections, properties });
    await expectRefusal(leader, 'DELETEREPLICA&collection=authors&shard=shard1&replica=core_node2', 'withCollection');
    await expectRefusal(leader, 'MOVEREPLICA&collection=authors&replica=core_node2&targetNode=c', 'withCollection');
    await leader.request(`DELETENODE&node=${node}`);
    expect(leader.executed.map(({ collection }) => collection)).toEqual(['books', 'authors']);
  });
});

describe('moves', () => {
  test('MOVEREPLICA obeys the rules, and answers as Solr does', async () => {
    const leader = pair([notOn('c')]);
    await expectRefusal(leader, `${MOVE}&replica=core_node2&targetNode=c`, JSON.stringify(notOn('c')));
    const { success } = await leader.request(`${MOVE}&shard=shard1&fromNode=b&targetNode=d`);
    expect(success).toMatch(/moved replica=core_node2 at node=b to replica=books_shard1_replica_n\d+ at node=d$/);
  });

  test('REPLACENODE empties the node, and says what an inactive shard keeps there', async () => {
    const leader = withShards({ shard1: ['a*', 'b'], shard2: ['b*'], old: { state: 'inactive', replicas: ['b*'] } });
    const { warnings } = await leader.request('REPLACENODE&source=b&target=d');
    expect(leader.layout()).toEqual(['shard1 a', 'shard1 d', 'shard2 d']);
    expect(warnings).toEqual([expect.stringContaining('b still holds books/old')]);
  });

  test('REPLACENODE fails if one move does', async () => {
    const leader = withShards({ shard1: ['b*'], shard2: ['b*'] });
    leader.fails = ({ shard }) => shard === 'shard2';
    const failure = { status: 500, message: expect.stringContaining('1 other operation took effect') };
    await expect(leader.request('REPLACENODE&sourceNode=b')).rejects.toMatchObject(failure);
  });

  test('UTILIZENODE moves replicas to that node alone', async () => {
    const leader = withShards({ shard1: ['a*'], shard2: ['a*'] });
    await leader.request('UTILIZENODE&node=d');
    expect(leader.executed).toMatchObject([{ sourceNode: 'a', targetNode: 'd' }]);
    expect(await leader.request('UTILIZENODE&node=d')).toHaveProperty('warnings');
  });
});

const splittable = (policy?: JsonObject[], sizeGB = 1, replicas = ['a*', 'b']) =>
  withShards({ shard1: { replicas, sizeGB, range: { min: -(2 ** 31), max: 2 ** 31 - 1 } } }, policy);

describe('SPLITSHARD', () => {
  test('moves the children until they obey the rules', async () => {
    const leader = splittable([notOn('a'), notOn('d')]);
    const answer = await leader.request(`${SPLIT}&ranges=0-7fffffff,80000000-ffffffff&splitMethod=link`);
    expect(leader.executed[0]).toMatchObject({ splitParams: [['ranges', '0-7fffffff,80000000-ffffffff']] });
    expect(leader.layout()).toEqual(['shard1_0 b', 'shard1_0 c', 'shard1_1 b', 'shard1_1 c']);
    expect(answer.shards).toEqual(['shard1_0', 'shard1_1']);
  });

  test('splits a shard whose replicas share the only node that the rules allow', async () => {
    const leader = splittable(['b', 'c', 'd'].map(notOn), 1, ['a*', 'a']);
    expect(await leader.request(SPLIT)).toHaveProperty('success');
  });

  test('is refused when the children would not fit', () =>
    expectRefusal(splittable([{ cores: '<2', node: '#ANY' }]), SPLIT, '"cores"'));

  test('is refused without the disk for it', () => expectRefusal(splittable([], 60), SPLIT, 'needs 120 GB'));

  test.each(['80000000-7fffffff', '80000000-0,0-7fffffff', '80000000-0,2-7fffffff', '80000000-0,1-7ffffffe', 'x,y'])(
    'refuses the ranges %s',
    (ranges) => expectRefusal(splittable(), `${SPLIT}&ranges=${ranges}`, "'ranges'"),
  );
});

describe('a new leader', () => {
  const crowded = () => withShards({ shard1: ['a*', 'b', 'c'], shard2: ['a*', 'b', 'c'] });
  const cases = [
    [`${ADD}&nrtReplicas=2`, pair, 2, 70],
    ['DELETEREPLICA&collection=books&count=1', crowded, 2, 7],
    ['REPLACENODE&sourceNode=b', crowded, 2, 70],
    [SPLIT, () => splittable([notOn('a')]), 3, 200],
  ] as const;
  test.each(cases)(
    'finishes %s, wherever it was cut off, and does nothing twice',
    async (query, make, total, stride) => {
      const undisturbed = make();
      await undisturbed.request(query);
      let cuts = 0;
      for await (const { cluster, answer } of cutOffAtEachPoint(query, make, stride)) {
        expect(await answer()).toHaveProperty('success');
        expect(cluster.executed).toHaveLength(total);
        expect(cluster.layout()).toEqual(undisturbed.layout());
        cuts++;
      }
      expect(cuts).toBeGreaterThan(3);
    },
  );

  test('reports the failure of an operation that it inherited', async () => {
    const leader = pair();
    const id = await leader.submit(`${ADD}&node=c`);
    await leader.run(3);
    leader.restart();
    leader.cloud.crash(leader.node('c'));
    await expect(leader.answerTo(id)).rejects.toThrow('c was lost during the copy');
    expect(leader.executed).toHaveLength(1);
  });

  test('leaves a later collection of the same name alone', async () => {
    const leader = pair();
    startBackup(leader.cloud, 'books', 10_000, 'nightly');
    const id = await leader.submit(`${DELETE}&replica=core_node2`);
    await leader.run(3);
    leader.restart();
    Object.assign(leader.cloud.state.collections.get('books') ?? {}, { id: 'later' });
    leader.cloud.replication.stir(leader.replica(SHARD1, 'a').shard);
    await expect(leader.answerTo(id)).rejects.toMatchObject({ status: 400 });
    expect(leader.layout()).toEqual(['shard1 a', 'shard1 b']);
  });
});
