import { deflateSync } from 'node:zlib';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import type { Cluster } from '../../src/cluster/cluster.ts';
import { ClusterWatch } from '../../src/zookeeper/cluster-watch.ts';
import { aclsFor } from '../../src/zookeeper/login.ts';
import { eventually, SHORT_SESSION_MS, useZooKeeper } from './fixture.ts';

const zk = useZooKeeper();
const books = { collection: 'books', shard: 'shard1' };
const statePath = (name: string) => `/collections/${name}/state.json`;

/** Two shards with one replica each; `state` is that of the first. */
function stateOf(name: string, state = 'active', more = {}) {
  const shard = (number: number, state: string) => ({
    replicas: { [`core_node${number}`]: { core: `${name}_${number}`, node_name: 'a:1_solr', state, leader: 'true' } },
  });
  return { [name]: { shards: { shard1: shard(1, state), shard2: shard(2, 'active') }, ...more } };
}

const firstReplica = (cluster: Cluster, name = 'books') => cluster.collections.get(name)?.shards[0]?.replicas[0];

async function startWatch(sessionTimeoutMs = 30_000) {
  const started = await zk.startBehindProxy({ sessionTimeoutMs });
  const watch = new ClusterWatch(started.session, { log: started.log });
  watch.start();
  onTestFinished(() => watch.stop());
  const shows = (check: (cluster: Cluster) => void = () => {}) =>
    eventually(() => {
      const picture = watch.picture();
      if (!picture.ready) throw new Error(picture.reason);
      check(picture.cluster);
      return picture.cluster;
    });
  const showsState = (state: string) => shows((cluster) => expect(firstReplica(cluster)?.state).toBe(state));
  const waitsFor = (words: string) =>
    eventually(() => expect(watch.picture()).toEqual({ ready: false, reason: expect.stringContaining(words) }));
  return { ...started, watch, shows, showsState, waitsFor };
}

beforeEach(async () => {
  await zk.editor.put('/live_nodes/a:1_solr');
  for (const name of ['books', 'films']) await zk.editor.put(statePath(name), stateOf(name));
});

it('is not ready without /live_nodes, and ready with none in it', async () => {
  await zk.editor.atOnce({ remove: ['/live_nodes/a:1_solr', '/live_nodes'] });
  const { watch, waitsFor, shows } = await startWatch();
  await waitsFor('no /live_nodes');
  await expect(watch.readShard(books)).rejects.toThrow('no /live_nodes');
  await zk.editor.put('/live_nodes');
  expect((await shows()).liveNodes.size).toBe(0);
});

it('follows roles and properties that appear after the start', async () => {
  const { shows } = await startWatch();
  await shows();
  await zk.editor.put('/roles.json', { overseer: ['a:1_solr', 'dead:1_solr'] });
  await zk.editor.put('/clusterprops.json', { urlScheme: 'https' });
  await zk.editor.put('/collections/books/collectionprops.json', { autoAddReplicas: 'true' });
  await shows(({ liveNodes, properties, collections }) => {
    expect([...liveNodes.values()]).toEqual([{ name: 'a:1_solr', holdsData: true, designatedOverseer: true }]);
    expect(properties).toEqual({ urlScheme: 'https' });
    expect(collections.get('books')?.properties).toEqual({ autoAddReplicas: 'true' });
  });
  await zk.editor.remove('/collections/books/collectionprops.json');
  await shows(({ collections }) => expect(collections.get('books')?.properties).toEqual({}));
});

it('shows the aliases of each collection as they change, and an alias of an alias', async () => {
  const { watch, shows } = await startWatch();
  const aliasesOf = (name: string, expected: unknown) =>
    shows(({ collections }) => expect(collections.get(name)?.stateProperties.aliases).toEqual(expected));
  await aliasesOf('books', undefined);
  await zk.editor.put('/aliases.json', { collection: { shop: 'media', media: 'books,films', paper: 'books' } });
  const { collections } = await aliasesOf('books', ['media', 'paper', 'shop']);
  expect((await watch.readShard(books))?.collection).toBe(collections.get('books'));
  await zk.editor.put('/aliases.json', { collection: { paper: 'books' }, collection_metadata: {} });
  await aliasesOf('films', undefined);
  await aliasesOf('books', ['paper']);
});

it('never shows a data:off node as a data node while it comes and goes', async () => {
  await zk.editor.put('/node_roles/data/off');
  const { watch, shows } = await startWatch();
  await shows();
  const seen = new Set<boolean | undefined>();
  let looking = setImmediate(function look() {
    const picture = watch.picture();
    if (picture.ready) seen.add(picture.cluster.liveNodes.get('q:1_solr')?.holdsData);
    looking = setImmediate(look);
  });
  onTestFinished(() => clearImmediate(looking));
  const create = { '/live_nodes/q:1_solr': '', '/node_roles/data/off/q:1_solr': '' };
  for (let round = 0; round < 100; round++) {
    await zk.editor.atOnce({ create });
    await zk.editor.atOnce({ remove: Object.keys(create) });
  }
  await zk.editor.atOnce({ create });
  await eventually(() => expect(seen).toContain(false));
  expect(seen).not.toContain(true);
});

it('reads nothing while the cluster is quiet, and only what changed afterwards', async () => {
  const { proxy, shows, showsState } = await startWatch(SHORT_SESSION_MS * 2);
  const before = await shows();
  const sent = proxy.recordRequests();
  await eventually(() => expect(sent().split(zk.chroot).length).toBeGreaterThan(2));
  expect(await shows()).toBe(before);

  await zk.editor.put(statePath('books'), stateOf('books', 'down'));
  const after = await showsState('down');
  expect(sent().match(new RegExp(`(?<=${zk.chroot})/[\\w/.]+`, 'g'))).toEqual([statePath('books')]);
  expect(after.liveNodes).toBe(before.liveNodes);
  expect(after.collections.get('films')).toBe(before.collections.get('films'));
  expect(after.collections.get('books')?.shards[1]).toBe(before.collections.get('books')?.shards[1]);
  expect(firstReplica(before)?.state).toBe('active');
});

it('follows a collection into compression and per-replica states, and out again', async () => {
  const { watch, showsState } = await startWatch();
  const compressed = deflateSync(JSON.stringify(stateOf('books', 'recovering')), { level: 1 });
  await zk.editor.put(statePath('books'), Buffer.concat([compressed, Buffer.alloc(8, 7)]));
  await showsState('recovering');
  await zk.editor.put(statePath('books'), stateOf('books', 'recovering', { perReplicaState: 'true' }));
  await showsState('down');
  await zk.editor.put(`${statePath('books')}/core_node1:3:A:L`);
  expect(firstReplica(await showsState('active'))?.leader).toBe(true);
  expect((await watch.readShard(books))?.shard.replicas[0]?.state).toBe('active');
  await zk.editor.put(statePath('books'), stateOf('books', 'recovery_failed'));
  await showsState('recovery_failed');
});

it("reads a node's replicas afresh, and never calls it empty past an unreadable collection", async () => {
  const { watch, shows } = await startWatch();
  await shows();
  await zk.editor.put(statePath('songs'), stateOf('songs'));
  const cores = ['books', 'films', 'songs'].flatMap((name) => [`${name}_1`, `${name}_2`]);
  expect((await watch.readReplicasOn('a:1_solr')).map(({ core }) => core)).toEqual(cores);
  expect(await watch.readReplicasOn('b:1_solr')).toEqual([]);
  await zk.editor.put(statePath('songs'), '{broken');
  await expect(watch.readReplicasOn('b:1_solr')).rejects.toThrow('cannot be understood');
});

it('tells a collection from a later one of the same name, and drops a deleted one', async () => {
  const { watch, shows } = await startWatch();
  const id = (await shows()).collections.get('books')?.id;
  expect((await watch.readShard(books))?.collection.id).toBe(id);
  const remove = [statePath('books'), '/collections/books'];
  await zk.editor.atOnce({ remove, create: { '/collections/books': '', [statePath('books')]: stateOf('books') } });
  const laterId = (await watch.readShard(books))?.collection.id;
  expect(laterId).not.toBe(id);
  await shows(({ collections }) => expect(collections.get('books')?.id).toBe(laterId));
  await zk.editor.atOnce({ remove });
  await zk.editor.put('/collections/half-made');
  await zk.editor.put(statePath('__proto__'), stateOf('__proto__'));
  await shows(({ collections }) => expect([...collections.keys()]).toEqual(['__proto__', 'films']));
  expect(await zk.ask('wchp')).not.toContain(`${zk.chroot}/collections/books`);
});

it("follows collections in Solr 8's shared state file", async () => {
  await zk.editor.put('/collections/old', { configName: 'old' });
  await zk.editor.put('/clusterstate.json', stateOf('old'));
  const { watch, shows } = await startWatch();
  const { collections } = await shows();
  expect((await watch.readShard({ ...books, collection: 'old' }))?.collection).toEqual(collections.get('old'));
  await zk.editor.put('/clusterstate.json', stateOf('old', 'down'));
  await shows((cluster) => expect(firstReplica(cluster, 'old')?.state).toBe('down'));
});

it('reads a shard with its terms, and nothing for one that does not exist', async () => {
  const { watch, connected } = await startWatch();
  await connected();
  expect((await watch.readShard(books))?.terms).toEqual(new Map());
  await zk.editor.put('/collections/books/terms/shard1', { core_node1: 3, core_node1_recovering: 2 });
  const view = await watch.readShard(books);
  expect(Object.fromEntries(view?.terms ?? [])).toEqual({ core_node1: 3, core_node1_recovering: 2 });
  expect(view?.liveNodes.has('a:1_solr')).toBe(true);
  for (const ref of [{ shard: 'shard9' }, { collection: 'none' }, { collection: '..' }, { collection: '' }]) {
    expect(await watch.readShard({ ...books, ...ref })).toBeUndefined();
  }
  await zk.editor.put('/collections/books/terms/shard1', { core_node1: 'three' });
  await expect(watch.readShard(books)).rejects.toThrow('terms/shard1 in ZooKeeper cannot be understood');
});

it('keeps the last good picture of what it cannot understand, and says so', async () => {
  await zk.editor.put(statePath('films'), '');
  await zk.editor.put('/roles.json', '[');
  const { watch, shows, showsState, saying } = await startWatch();
  const before = await shows();
  expect([...before.collections.keys()]).toEqual(['books']);
  await zk.editor.put(statePath('books'), '{"books": {"shar');
  await eventually(() => expect(watch.problems()).toHaveLength(3));
  expect(await shows()).toBe(before);
  await expect(watch.readShard(books)).rejects.toThrow('books/state.json in ZooKeeper cannot be understood');

  await zk.editor.put(statePath('books'), stateOf('books', 'down'));
  await zk.editor.atOnce({ remove: ['/roles.json', statePath('films'), '/collections/films'] });
  await showsState('down');
  await eventually(() => expect(watch.problems()).toEqual([]));
  expect(saying('books/state.json in ZooKeeper cannot be understood')).toHaveLength(1);
});

it('does not take a collection that it may not read for a missing one', async () => {
  const owner = { username: 'solr', password: 'secret' };
  await zk.editor.restrict(statePath('books'), aclsFor(owner));
  const { watch, waitsFor, showsState } = await startWatch();
  await waitsFor(`denies access to ${statePath('books')}`);
  await expect(watch.readShard(books)).rejects.toThrow('denies');
  zk.editor.logIn(owner);
  await zk.editor.restrict(statePath('books'), aclsFor());
  await showsState('active');
});

it('is not ready on a silent link, and first shows the cluster again with all that it missed', async () => {
  const { proxy, shows, showsState, waitsFor } = await startWatch(SHORT_SESSION_MS);
  await zk.editor.put(statePath('gone'), stateOf('gone'));
  const before = await shows(({ collections }) => expect(collections.size).toBe(3));
  proxy.goSilent();
  await zk.editor.put(statePath('books'), stateOf('books', 'down'));
  await zk.editor.atOnce({ remove: [statePath('gone'), '/collections/gone'], create: { '/live_nodes/b:1_solr': '' } });
  await waitsFor('stopped answering');
  await waitsFor('does not answer');
  proxy.restore();
  const after = await shows();
  expect([firstReplica(after)?.state, after.collections.size, after.liveNodes.size]).toEqual(['down', 2, 2]);
  expect(after.collections.get('films')).toBe(before.collections.get('films'));
  await zk.editor.put(statePath('books'), stateOf('books'));
  await showsState('active');
});

it('loads 2,000 collections with 100,000 replicas on 1,000 nodes, whole or not at all', async ({ annotate }) => {
  const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
  await Promise.all(upTo(1000).map((node) => zk.editor.create(`/live_nodes/n${node}:8983_solr`)));
  for (const batch of upTo(100)) {
    const create: Record<string, unknown> = {};
    for (const name of upTo(20).map((index) => `c${batch}_${index}`)) {
      const replica = (number: number) => {
        const host = `n${(batch * 50 + number) % 1000}:8983`;
        const record = { core: `${name}_replica_n${number}`, node_name: `${host}_solr`, type: 'NRT', state: 'active' };
        return [`core_node${number}`, { ...record, base_url: `http://${host}/solr`, force_set_state: 'false' }];
      };
      const replicas = (shard: number) => Object.fromEntries([replica(2 * shard), replica(2 * shard + 1)]);
      const shards = upTo(25).map((shard) => [`shard${shard}`, { range: '0-7fffffff', replicas: replicas(shard) }]);
      create[`/collections/${name}`] = '';
      create[statePath(name)] = { [name]: { shards: Object.fromEntries(shards) } };
    }
    await zk.editor.atOnce({ create });
  }
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  const { liveNodes, collections } = await (await startWatch()).shows();
  const cpuMs = Math.round(process.cpuUsage(cpuBefore).user / 1000);
  await annotate(`Loaded in ${Math.round(performance.now() - startedAt)} ms, with ${cpuMs} ms of CPU.`);
  const replicas = [...collections.values()].flatMap(({ shards }) => shards).flatMap(({ replicas }) => replicas);
  expect([liveNodes.size, collections.size, replicas.length]).toEqual([1001, 2002, 100_004]);
});
