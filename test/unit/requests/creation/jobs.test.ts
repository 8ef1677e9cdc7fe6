import { describe, expect, test } from 'vitest';
import { createCollection } from '../../../../src/simulator/solr/populate.ts';
import type { ClusterSketch } from '../../../support/clusters.ts';
import { cutOffAtEachPoint, SimulatedCluster } from '../../../support/simulated-cluster.ts';

const nodes = ['a', 'b', 'c'].map((name) => ({ name, freeGB: 100 }));
const policies = { notA: [{ replica: 0, node: 'a' }] };
const backup = { shards: 2, shardBytes: 2 ** 27, wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 }, properties: {} };

function solrWith(collections: ClusterSketch['collections'] = {}, commands = {}): SimulatedCluster {
  const solr = new SimulatedCluster({ nodes, collections }, { 'set-policy': policies, ...commands });
  solr.cloud.backups.set('nightly', backup);
  return solr;
}

/** The calls about whole collections, as Solr gets them. Those that store a property are left out. */
const callsOf = ({ calls }: SimulatedCluster) =>
  calls.flatMap((call) =>
    call.action === 'CALL' && call.command !== 'COLLECTIONPROP'
      ? { action: call.command, ...Object.fromEntries(call.params) }
      : [],
  );
const propertiesOf = ({ cloud }: SimulatedCluster) => cloud.state.collections.get('books')?.properties;
const refusal = (words: string | RegExp, status = 400) => ({ status, message: expect.stringMatching(words) });
const implicit = { books: { router: 'implicit', shards: { may: ['b*'] }, properties: { policy: 'notA' } } };

describe('CREATE', () => {
  test('places under the settings, and keeps them from Solr and as properties', async () => {
    const solr = solrWith();
    const rules = 'rule=shard:*,replica:<2,node:*&rule=cores:<9';
    await solr.request(`CREATE&name=books&numShards=1&replicationFactor=2&policy=notA&${rules}&autoAddReplicas=TRUE`);
    expect(solr.layout()).toEqual(['shard1 b', 'shard1 c']);
    expect(propertiesOf(solr)).toEqual({
      policy: 'notA',
      rule: 'shard:*,replica:<2,node:*;cores:<9',
      autoAddReplicas: 'true',
    });
    const counts = { numShards: '1', nrtReplicas: '2', tlogReplicas: '0', pullReplicas: '0' };
    expect(callsOf(solr)).toEqual([{ action: 'CREATE', name: 'books', createNodeSet: 'EMPTY', ...counts }]);
  });

  test("takes the cluster's defaults, and shares a node when nothing else fits", async () => {
    const properties = { defaults: { collection: { numShards: 1, tlogReplicas: '1', pullReplicas: 1 } } };
    const solr = new SimulatedCluster({ nodes, properties });
    await solr.request('CREATE&name=books&createNodeSet=c,gone');
    expect(solr.executed).toMatchObject(['TLOG', 'PULL'].map((type) => ({ type, targetNode: 'c' })));
    await solr.request('CREATE&name=bare&createNodeSet=EMPTY');
    expect(solr.layout('bare')).toEqual([]);
  });

  test('warns of a minimum that the replicas cannot meet', async () => {
    const solr = solrWith({}, { 'set-cluster-policy': [{ replica: '>0', shard: '#EACH', node: '#ANY' }] });
    expect(await solr.request('CREATE&name=books&numShards=1')).toMatchObject({
      warnings: [expect.stringContaining('">0"')],
    });
  });

  test.each([
    ['numShards=1&policy=notB', "No policy is named 'notB'.*notA"],
    ['numShards=1&rule=shard', 'pair 1'],
    ['numShards=1&autoAddReplicas=yes', 'autoAddReplicas'],
    ['numShards=1&maxShardsPerNode=0', 'maxShardsPerNode'],
    ['numShards=4&maxShardsPerNode=1', 'maxShardsPerNode'],
    ['numShards=1&policy=notA&createNodeSet=a', '"replica":0'],
    ['numShards=1&createNodeSet=d', "'d' is not live"],
    ['numShards=1&withCollection=prices', "no collection 'prices'"],
    ['numShards=1&withCollection=wide', 'one shard'],
    ['numShards=1&replicationFactor=1&nrtReplicas=2', 'different values'],
    ['numShards=1&nrtReplicas=0&pullReplicas=1', 'to lead it'],
    ['numShards=2000&nrtReplicas=2', 'over the limit'],
    ['router.name=implicit', "needs 'shards'"],
    ['', "needs 'numShards'"],
  ])('refuses %s before it makes anything', async (query, words) => {
    const solr = solrWith({ wide: { shards: { s1: ['a*'], s2: ['b*'] } } });
    await expect(solr.request(`CREATE&name=books&${query}`)).rejects.toMatchObject(refusal(words));
    expect(solr.calls).toEqual([]);
  });

  test('leaves a collection of that name alone, and changes nothing in a dry run', async () => {
    const solr = solrWith(implicit);
    await expect(solr.request('CREATE&name=books&numShards=1')).rejects.toMatchObject(refusal('already exists'));
    solr.dryRun = true;
    expect(await solr.request('CREATE&name=new&numShards=1&createNodeSet=c')).toMatchObject({
      operations: [{ targetNode: 'c' }],
    });
    expect(solr.calls).toEqual([]);
  });

  test('takes back the collection, and what it added for withCollection, when an add fails', async () => {
    const solr = solrWith({ prices: { shards: { shard1: ['a*'] } } });
    const query = 'CREATE&name=books&numShards=1&withCollection=prices&createNodeSet=b';
    solr.fails = ({ action, collection }) => action === 'ADDREPLICA' && collection === 'books';
    await expect(solr.request(query)).rejects.toMatchObject(refusal('the disk is full', 500));
    expect([solr.layout(), solr.layout('prices')]).toEqual([undefined, ['shard1 a']]);
    solr.fails = () => false;
    await solr.request(query);
    expect(solr.layout('prices')).toEqual(['shard1 a', 'shard1 b']);
  });
});

describe('a leader that dies at any point', () => {
  const CREATE = 'CREATE&name=books&numShards=1&replicationFactor=2&policy=notA';
  const CREATESHARD = 'CREATESHARD&collection=books&shard=june&replicationFactor=2';

  test.each([
    [CREATE, {}, ['shard1 b', 'shard1 c'], undefined],
    [CREATESHARD, implicit, ['june b', 'june c', 'may b'], ['may b']],
  ])('has %s finished or undone by the next', async (query, collections, whole, untouched) => {
    let cuts = 0;
    for await (const { cluster, answer } of cutOffAtEachPoint(query, () => solrWith(collections), 17)) {
      await answer();
      expect(cluster.layout()).toEqual(whole);
      cuts++;
    }
    const fails: SimulatedCluster['fails'] = (call) => call.action === 'ADDREPLICA';
    for await (const { cluster, answer } of cutOffAtEachPoint(
      query,
      () => Object.assign(solrWith(collections), { fails }),
      29,
    )) {
      await expect(answer()).rejects.toMatchObject({ status: 500 });
      expect(cluster.layout()).toEqual(untouched);
      cuts++;
    }
    expect(cuts).toBeGreaterThan(5);
  });

  test('never costs a later collection of the same name', async () => {
    for await (const { cluster, answer } of cutOffAtEachPoint(CREATE, solrWith, 17)) {
      if (!cluster.layout()) continue;
      const { cloud } = cluster;
      cloud.deleteCollection('books');
      await cluster.run(1);
      const later = createCollection(
        cloud,
        { name: 'books', shards: 1, bytes: 1, wantedReplicas: backup.wantedReplicas },
        [cluster.node('b')],
      );
      await answer().catch(() => undefined);
      expect(cloud.state.collections.get('books')).toBe(later);
      expect(cluster.layout()).toEqual(['shard1 b']);
    }
  });
});

describe('RESTORE', () => {
  const RESTORE = 'RESTORE&name=nightly&collection=books';

  test('keeps Solr to admissible nodes, and refuses first what cannot fit', async () => {
    const solr = solrWith();
    await expect(solr.request(`${RESTORE}&maxShardsPerNode=1&createNodeSet=b`)).rejects.toMatchObject(
      refusal('maxShardsPerNode'),
    );
    await solr.request(`${RESTORE}&policy=notA&maxShardsPerNode=1`);
    expect(callsOf(solr)).toMatchObject([{ createNodeSet: 'b,c' }]);
    expect(
      solr
        .layout()
        ?.map((each) => each.at(-1))
        .sort(),
    ).toEqual(['b', 'c']);
  });

  test.each<Record<string, string>>([{ policy: 'notA' }, { rule: 'node:!a' }])(
    'obeys the %j that came with the backup, or removes the collection',
    async (backupProperties) => {
      const solr = solrWith();
      solr.cloud.backups.set('nightly', { ...backup, properties: backupProperties });
      await expect(solr.request(`${RESTORE}&createNodeSet=a`)).rejects.toMatchObject(refusal(/"replica":0|node:!a/));
      expect(solr.layout()).toBeUndefined();
      await solr.request(RESTORE);
      expect(solr.layout()).toEqual([expect.stringMatching(/[bc]$/), expect.stringMatching(/[bc]$/)]);
    },
  );

  const copying = async () => {
    const solr = solrWith();
    solr.cloud.backups.set('nightly', {
      ...backup,
      shards: 1,
      shardBytes: 2 ** 30,
      wantedReplicas: { NRT: 2, TLOG: 0, PULL: 0 },
    });
    const id = await solr.submit(RESTORE);
    await solr.until(() => solr.layout()?.length === 2);
    await solr.run(3);
    return { solr, id };
  };

  test('rides out a silence of ZooKeeper while a follower copies', async () => {
    const { solr, id } = await copying();
    solr.instance.session.fallSilent(4000, true);
    await solr.run(5);
    expect(await solr.answerTo(id)).toHaveProperty('success');
    expect(solr.layout()).toHaveLength(2);
  });

  test("keeps what was restored when a follower's node is lost", async () => {
    const { solr, id } = await copying();
    solr.cloud.stop(solr.node('b'));
    await expect(solr.answerTo(id)).rejects.toMatchObject(refusal('on b was lost.*\nbooks is kept', 500));
    expect(solr.layout()).toHaveLength(2);
  });

  test('never takes a collection that someone else made first for its own', async () => {
    const solr = solrWith();
    solr.fails = ({ collection }) => {
      const spec = { name: collection, shards: 1, bytes: 1, wantedReplicas: backup.wantedReplicas };
      if (!solr.layout()) createCollection(solr.cloud, { ...spec, properties: { policy: 'notA' } }, [solr.node('a')]);
      return false;
    };
    await expect(solr.request(`${RESTORE}&createNodeSet=a`)).rejects.toMatchObject(refusal('books is kept', 500));
    expect(solr.layout()).toEqual(['shard1 a']);
  });

  test('says what it leaves when Solr fails it at once', async () => {
    const solr = solrWith();
    solr.fails = () => {
      solr.cloud.stop(solr.node('b'));
      return false;
    };
    await expect(solr.request(`${RESTORE}&createNodeSet=b`)).rejects.toMatchObject(
      refusal('books is kept, unfinished', 500),
    );
  });

  test('never removes a collection that it restored into', async () => {
    const solr = solrWith(implicit);
    await expect(solr.request('RESTORE&name=absent&collection=books')).rejects.toMatchObject(
      refusal("doesn't exist", 500),
    );
    expect(callsOf(solr)).toEqual([{ action: 'RESTORE', name: 'absent', collection: 'books' }]);
  });
});

describe('MODIFYCOLLECTION', () => {
  test("sets and clears settings, passes Solr's attributes on, and warns of what is broken", async () => {
    const solr = solrWith({ books: { shards: { s1: ['a*'] }, stateProperties: { maxShardsPerNode: '1' } } });
    expect(await solr.request('MODIFYCOLLECTION&collection=books&policy=notA&readOnly=true')).toEqual({
      warnings: [expect.stringContaining('"replica":0')],
    });
    expect(await solr.request('MODIFYCOLLECTION&collection=books&policy=&maxShardsPerNode=')).toEqual({});
    expect(propertiesOf(solr)).toEqual({ maxShardsPerNode: '-1' });
    expect(callsOf(solr)).toEqual([{ action: 'MODIFYCOLLECTION', collection: 'books', readOnly: 'true' }]);
  });

  test('stores nothing when one setting is bad', async () => {
    const solr = solrWith(implicit);
    await expect(
      solr.request('MODIFYCOLLECTION&collection=books&policy=&rule=replica:x,node:*&readOnly=true'),
    ).rejects.toMatchObject(refusal('whole number'));
    expect([solr.calls, propertiesOf(solr)]).toEqual([[], { policy: 'notA' }]);
  });
});
