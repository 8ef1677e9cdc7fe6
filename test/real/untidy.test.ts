import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import type { RiskReport } from '../../src/responses/risks.ts';
import {
  askSolr,
  collectionsApi,
  coreUrl,
  createCollection,
  readReplicas,
  replicaOn,
  setCollectionProperty,
  waitUntilActive,
} from '../support/real/collections.ts';
import { indexPast } from '../support/real/differences.ts';
import { commit, expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import {
  expectOperations,
  placements,
  setTrigger,
  shareCluster,
  statusOf,
  waitUntilSafeToRemove,
} from '../support/real/scenario.ts';
import { waitFor } from '../support/wait.ts';

const inZone = (zone: string, more = {}) => ({ systemProperties: { zone, ...more } });
const scenario = shareCluster({
  nodes: [
    inZone('east', { 'solr.node.roles': 'data:on,overseer:preferred' }),
    inZone('east'),
    inZone('west'),
    inZone('west'),
  ],
});

const STRAY = 'old_shard1_replica_n1';
const run = promisify(execFile);

async function check(): Promise<RiskReport & { code: number }> {
  const command = ['dist/cli/main.js', 'check', '--zk-host', scenario.cloud.zkHost, '--json'];
  const { stdout, code = 0 } = await run(process.execPath, command).catch((error) => error);
  return { code, ...JSON.parse(stdout) };
}

/** Without what depends on this machine's disk, or on who won an election. */
const planted = ({ findings }: RiskReport) =>
  findings.filter(({ kind }) => kind !== 'lowDisk' && kind !== 'leaderSkew');

test('check names exactly the risks that were planted, and its commands mend them', async () => {
  const { cloud } = scenario;
  const [east1, east2, west1, west2] = [cloud.node(0), cloud.node(1), cloud.node(2), cloud.node(3)];
  const tlog = (node: typeof east1) => ({ node, type: 'TLOG' as const });
  const make = (name: string, ...shard1: (typeof east1 | ReturnType<typeof tlog>)[]) =>
    createCollection(cloud, name, { layout: { shard1 } });
  // Left from before the node joined a cloud. The folder of a deleted replica would not do: Solr skips it, and shows nothing.
  await west2.stop();
  mkdirSync(join(west2.home, STRAY));
  writeFileSync(join(west2.home, STRAY, 'core.properties'), `name=${STRAY}\n`);
  await west2.start();
  await make('tlogs', tlog(east1), tlog(west1));
  await make('lone', west2);
  await make('eastern', east1, east2);
  await setCollectionProperty(await make('scratch', east2), 'acceptedRisks', 'singleCopy');
  await make('archive', east2, west2);
  await collectionsApi(cloud, 'MODIFYCOLLECTION', { collection: 'archive', readOnly: true });
  const split = await make('apart', west1, east1);
  await indexPast(split, await replicaOn(east1, split), 30);

  await waitFor('the node to give the old core up', async () => {
    const { initFailures } = await askSolr<{ initFailures: object }>(`${west2.baseUrl}/admin/cores`, {
      action: 'STATUS',
    });
    return STRAY in initFailures;
  });

  const report = await check();
  expect([report.code, ...planted(report).map(({ kind, subjects }) => `${kind} ${subjects.join()}`)]).toEqual([
    3,
    'replicasDiffer apart/shard1',
    'singleCopy lone/shard1',
    'oneZone eastern/shard1',
    'unprotected apart,archive,eastern,lone,scratch,tlogs',
    'readOnly archive',
    `strayCore ${west2.name}`,
  ]);

  const daemon = await scenario.daemon();
  const isStrayShown = async () =>
    ((await (await fetch(`${daemon.url}/api/risks`)).json()) as RiskReport).findings.some(
      ({ kind }) => kind === 'strayCore',
    );
  await waitFor('the daemon to find the old core too', isStrayShown);
  for (const { kind, fix } of planted(report)) if (kind !== 'unprotected') await run('sh', ['-c', fix]);
  await waitFor('the daemon to see that it has gone', async () => !(await isStrayShown()));
  await daemon.post(report.startingConfiguration);
  await waitFor('no risk to be left', async () => expect(planted(await check())).toEqual([]) ?? true);
  const { diagnostics } = await (
    await fetch(`${daemon.url}/api/cluster/autoscaling/diagnostics?wt=json`, {
      method: 'POST',
      body: '{"cluster-policy":[{"replica":0,"nodeRole":"overseer"}]}',
    })
  ).json();
  expect(diagnostics.sortedNodes.filter((row: { nodeRole?: string }) => row.nodeRole)).toMatchObject([
    { node: east1.name },
  ]);
});

test("a cluster with Solr's defaults is left alone, then loses a node and has another drained", async () => {
  const { cloud } = scenario;
  const [east1, east2, west1, west2] = [cloud.node(0), cloud.node(1), cloud.node(2), cloud.node(3)];
  const tlog = (node: typeof east1) => ({ node, type: 'TLOG' as const });
  const books = await createCollection(cloud, 'books', { layout: { shard1: [tlog(east1), tlog(west1)] } });
  const logs = await createCollection(cloud, 'logs', {
    layout: { shard1: [west2, east1] },
    params: { 'property.colour': 'red' },
  });
  const archive = await createCollection(cloud, 'archive', { layout: { shard1: [west2, east2] } });
  const ids = await indexDocuments(logs, 50);
  await commit(logs);
  const preferred = { collection: 'logs', shard: 'shard1', replica: (await replicaOn(east1, logs)).name };
  await collectionsApi(cloud, 'ADDREPLICAPROP', {
    ...preferred,
    property: 'preferredLeader',
    'property.value': 'true',
  });
  await collectionsApi(cloud, 'MODIFYCOLLECTION', { collection: 'archive', readOnly: true });

  await collectionsApi(cloud, 'CREATEALIAS', {
    name: 'events',
    'router.name': 'category',
    'router.field': 'id',
    'router.maxCardinality': 5,
    'create-collection.collection.configName': '_default',
    'create-collection.numShards': 1,
    'create-collection.replicationFactor': 2,
    'create-collection.createNodeSet': [east1.name, west2.name].join(),
  });
  await askSolr(`${east1.baseUrl}/events/update`, { commit: true }, [{ id: 'login' }]);
  const logins = { cloud, name: 'events__CRA__login' };
  await waitUntilActive(logins);
  const everything = () => Promise.all([books, logs, archive, logins].map(placements));
  const before = await everything();

  const daemon = await scenario.daemon();
  const triggers = [
    { name: 'rebuild', event: 'replicaLost', waitFor: '1s' },
    { name: 'repair', event: 'nodeLost', waitFor: '1s' },
    { name: 'fill', event: 'nodeAdded', waitFor: '1s' },
    { name: 'split', event: 'indexSize', collections: 'events,logs', aboveDocs: 1e6, waitFor: '1s' },
    { name: 'queries', event: 'searchRate', aboveRate: 1e6, belowRate: 0.001, waitFor: '1s' },
    {
      name: 'heap',
      event: 'metric',
      metric: 'metrics:solr.jvm:memory.heap.usage',
      above: 2,
      collection: 'events',
      waitFor: '1s',
    },
  ];
  expect(JSON.stringify(await daemon.post({ 'set-trigger': triggers }))).not.toContain('does not exist');
  for (const trigger of triggers) await setTrigger(daemon, trigger);
  await waitFor('the split trigger to have measured the collection behind the alias', async () =>
    JSON.stringify((await statusOf(daemon)).triggers.find(({ name }) => name === 'split')).includes(logins.name),
  );
  const status = await statusOf(daemon);
  const counting = status.triggers.filter(({ event, countdowns }) => event !== 'scheduled' && countdowns.length > 0);
  expect([status.cluster?.underReplicatedShards, counting]).toEqual([0, []]);

  const form = new FormData();
  const move = {
    action: 'MOVEREPLICA',
    collection: 'archive',
    replica: (await replicaOn(east2, archive)).name,
    targetNode: east1.name,
  };
  for (const [name, value] of Object.entries(move)) form.set(name, value);
  const refusal = await fetch(`${daemon.url}/solr/admin/collections`, { method: 'POST', body: form });
  expect(await refusal.text()).toContain('archive is read-only');

  expect(await everything()).toEqual(before);

  // The emptiest node is in the east, where the shard has its other replica.
  await west1.kill();
  await expectOperations(daemon, 'repair', 1);
  expect(await placements(books)).toEqual([`shard1 TLOG ${east1.name}`, `shard1 TLOG ${west2.name}`].sort());

  await daemon.order('drains', { node: east1.name });
  await waitUntilSafeToRemove(daemon, east1);
  await expectEveryDocumentOnEveryReplica(logs, ids);
  await expectEveryDocumentOnEveryReplica(logins, ['login']);
  // The moved replica still routes for its alias.
  await askSolr(`${coreUrl(await replicaOn(east2, logins))}/update`, { commit: true }, [{ id: 'logout' }]);
  await expectEveryDocumentOnEveryReplica({ cloud, name: 'events__CRA__logout' }, ['logout']);
  const moved = (await readReplicas(logs)).find(({ node }) => node === east2.name);
  expect(await collectionsApi(cloud, 'CLUSTERSTATUS', { collection: 'logs' })).toHaveProperty(
    ['cluster', 'collections', 'logs', 'shards', 'shard1', 'replicas', moved?.name ?? '', 'property.preferredleader'],
    'true',
  );
});
