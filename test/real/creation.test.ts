import { expect, test } from 'vitest';
import {
  askSolr,
  collectionsApi,
  listCollections,
  createCollection,
  readReplicas,
} from '../support/real/collections.ts';
import type { Daemon } from '../support/real/daemon.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { placements, shareCluster } from '../support/real/scenario.ts';

const scenario = shareCluster({
  nodes: ['east', 'west', 'west'].map((zone) => ({ systemProperties: { zone, rack: `${zone}-rack` } })),
});

type Params = Record<string, string | number | boolean>;

const ask = ({ url }: Daemon, action: string, params: Params) =>
  askSolr(`${url}/solr/admin/collections`, { action, ...params }, undefined, 150_000);
const create = (daemon: Daemon, name: string, params: Params) =>
  ask(daemon, 'CREATE', { name, 'collection.configName': '_default', ...params });
const named = (name: string) => ({ cloud: scenario.cloud, name });
const nodesOf = async (name: string) => (await readReplicas(named(name))).map(({ node }) => node).sort();
const listed = async () => (await listCollections(scenario.cloud)).sort();

async function expectNoViolation({ url }: Daemon): Promise<void> {
  const { diagnostics } = await askSolr<{ diagnostics: object }>(`${url}/solr/admin/autoscaling/diagnostics`, {});
  expect(diagnostics).toMatchObject({ violations: [] });
}

test('CREATE, CREATESHARD, MODIFYCOLLECTION and RESTORE obey the rules, or leave nothing', async () => {
  const { cloud } = scenario;
  const daemon = await scenario.daemon();
  const [east, west1, west2] = [cloud.node(0).name, cloud.node(1).name, cloud.node(2).name];
  await daemon.post({
    'set-policy': {
      western: [{ replica: 0, 'sysprop.zone': 'east' }],
      eastern: [{ replica: 0, 'sysprop.zone': 'west' }],
    },
  });

  async function underAPolicy() {
    const counts = { tlogReplicas: 1, pullReplicas: 1 };
    await create(daemon, 'logs', { 'router.name': 'implicit', shards: 'may', policy: 'western', ...counts });
    await ask(daemon, 'CREATESHARD', { collection: 'logs', shard: 'june' });
    const replicas = await readReplicas(named('logs'));
    expect(replicas.map(({ shard, type, state }) => `${shard} ${type} ${state}`).sort()).toEqual(
      ['june PULL', 'june TLOG', 'may PULL', 'may TLOG'].map((each) => `${each} active`),
    );
    expect(await nodesOf('logs')).toEqual([west1, west1, west2, west2].sort());
    await ask(daemon, 'MODIFYCOLLECTION', { collection: 'logs', maxShardsPerNode: 2, 'property.owner': 'ann' });
    await expect(ask(daemon, 'CREATESHARD', { collection: 'logs', shard: 'july' })).rejects.toThrow(
      /answered 400.*maxShardsPerNode/s,
    );
    await ask(daemon, 'MODIFYCOLLECTION', { collection: 'logs', maxShardsPerNode: '' });
    await ask(daemon, 'CREATESHARD', { collection: 'logs', shard: 'july', pullReplicas: 0 });
  }

  async function underLegacyRules() {
    const params = { numShards: 1, replicationFactor: 2, rule: 'shard:*,replica:<2,sysprop.rack:*' };
    await create(daemon, 'racked', params);
    expect((await nodesOf('racked')).filter((node) => node === east)).toHaveLength(1);
    await expect(create(daemon, 'crowded', { ...params, replicationFactor: 3 })).rejects.toThrow(
      /answered 400.*sysprop.rack/s,
    );
    await expect(create(daemon, 'racked', params)).rejects.toThrow(/answered 400.*already exists/s);
  }

  async function besideAnother() {
    await create(daemon, 'prices', { numShards: 1, createNodeSet: west1 });
    await create(daemon, 'goods', { numShards: 1, replicationFactor: 2, policy: 'eastern', withCollection: 'prices' });
    expect(await nodesOf('goods')).toEqual([east, east]);
    expect(await nodesOf('prices')).toEqual([east, west1].sort());
  }

  async function withACoreThatCannotLoad() {
    await expect(create(daemon, 'broken', { numShards: 1, 'property.config': 'missing.xml' })).rejects.toThrow(
      /answered 500.*missing.xml/s,
    );
  }

  async function fromABackup() {
    const original = await createCollection(cloud, 'original', { shards: 2 });
    const ids = await indexDocuments(original, 40);
    // The backup carries the policy, which nothing shows until Solr has placed the replicas.
    await ask(daemon, 'MODIFYCOLLECTION', { collection: 'original', policy: 'eastern' });
    const backup = { name: 'nightly', location: cloud.backupDir };
    await collectionsApi(cloud, 'BACKUP', { ...backup, collection: 'original' });
    await ask(daemon, 'MODIFYCOLLECTION', { collection: 'original', policy: '' });

    await ask(daemon, 'RESTORE', { ...backup, collection: 'restored' });
    expect(await placements(named('restored'))).toEqual([`shard1 NRT ${east}`, `shard2 NRT ${east}`]);
    await expectEveryDocumentOnEveryReplica(named('restored'), ids);
    await expect(ask(daemon, 'RESTORE', { ...backup, collection: 'homeless', createNodeSet: west1 })).rejects.toThrow(
      /answered 400.*sysprop.zone/s,
    );
    await expect(ask(daemon, 'RESTORE', { ...backup, name: 'absent', collection: 'original' })).rejects.toThrow();
  }

  const parts = [underAPolicy, underLegacyRules, besideAnother, withACoreThatCannotLoad, fromABackup];
  const outcomes = await Promise.allSettled(parts.map((part) => part()));
  expect(outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
  expect(await listed()).toEqual(['goods', 'logs', 'original', 'prices', 'racked', 'restored']);
  expect(await readReplicas(named('original'))).toHaveLength(2);
  await expectNoViolation(daemon);
});

test('twenty CREATEs at once, to two instances, fill the room that `cores` leaves and no more', async () => {
  const [first, second] = await Promise.all([scenario.daemon(), scenario.daemon()]);
  await first.post({ 'set-cluster-policy': [{ cores: '<7', node: '#ANY' }] });
  const names = Array.from({ length: 20 }, (_, index) => `tenant${index}`);
  const outcomes = await Promise.allSettled(
    names.map((name, index) => create(index % 2 === 0 ? first : second, name, { numShards: 1 })),
  );

  const refusals = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? String(outcome.reason) : []));
  expect(refusals).toEqual(Array(2).fill(expect.stringMatching(/answered 400.*cores.*<7/s)));
  const made = names.filter((_, index) => outcomes[index]?.status === 'fulfilled');
  expect(await listed()).toEqual(made.sort());
  const nodes = (await Promise.all(made.map(nodesOf))).flat();
  expect(scenario.cloud.nodes.map(({ name }) => nodes.filter((node) => node === name).length)).toEqual([6, 6, 6]);
  await expectNoViolation(first);
});
