import { describe, expect, it } from 'vitest';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import { finish } from '../../../src/placement/work.ts';
import { findRisks } from '../../../src/risks/find-risks.ts';
import { startApi } from '../../support/api.ts';
import {
  buildCluster,
  withReplicaProperties,
  type ClusterSketch,
  type CollectionSketch,
} from '../../support/clusters.ts';

const REPAIR = '"set-trigger": {name: repair, event: nodeLost, waitFor: "5m"}';
const full = (short: string) => short.replace(/^\w+/, (name) => `${name}:8983_solr`);
const node = (name: string, freeGB = 500) => ({
  name: full(name),
  freeGB,
  totalGB: 1000,
  attributes: { 'sysprop.zone': name.charAt(0) },
});
const NODES = ['e1', 'e2', 'w1', 'w2'].map((name) => node(name));
const shards = (...all: string[]): CollectionSketch => ({
  shardGB: 10,
  shards: Object.fromEntries(all.map((replicas, index) => [`s${index + 1}`, replicas.split(' ').map(full)])),
});
const SOUND = shards('e1* w1', 'w2* e2');

async function reportOn(cluster: Cluster, commands = REPAIR) {
  const api = startApi(cluster);
  await api.write(`{${commands}}`);
  const config = api.config();
  return finish(findRisks({ cluster, rules: config.placement, config, now: 0, url: 'http://here', observed: [] }));
}

async function found(sketch: Partial<ClusterSketch>, commands?: string) {
  const { findings } = await reportOn(
    buildCluster({ nodes: NODES, collections: { books: SOUND }, ...sketch }),
    commands,
  );
  return findings.map(({ kind, subjects }) => `${kind} ${subjects.join().replaceAll(':8983_solr', '')}`);
}

it('a sound cluster gives no finding, and takes its starting configuration', async () => {
  const cluster = buildCluster({ nodes: NODES, collections: { books: SOUND } });
  const { findings, startingConfiguration } = await reportOn(cluster);
  expect(findings).toEqual([]);
  expect(Object.keys(startingConfiguration)).toEqual(['set-cluster-policy', 'set-trigger']);
  expect((await reportOn(cluster, JSON.stringify(startingConfiguration).slice(1, -1))).findings).toEqual([]);
});

it.each([
  [shards('e1*'), ['singleCopy books/s1']],
  [shards('e1* w1:PULL'), ['singleLeaderCandidate books/s1']],
  [shards('e1* w1', 'e2* e1'), ['oneZone books/s2']],
  [shards('e1* e1'), ['oneHost books/s1', 'oneZone books/s1']],
  [shards('e1* w1 w2:down'), ['shortOfReplicas books/s1']],
  [shards('gone*'), ['leaderless books/s1', 'lostNode gone']],
  [{ ...SOUND, stateProperties: { readOnly: true } }, ['readOnly books']],
  [shards('e1* w1', 'e1* w2', 'e1* w1', 'e1* w2'), ['leaderSkew e1']],
])('the shards of collection %# give %j', async (books, expected) => {
  expect(await found({ collections: { books } })).toEqual(expected);
});

it('finds what is wrong with nodes, worst first', async () => {
  expect(
    await found({ nodes: [node('e1', 40), node('e2', 5), node('w1', 5), node('w2', 80)] }, '"set-properties": {}'),
  ).toEqual([...['lowDisk e1', 'lowDisk e2', 'lowDisk w1', 'lowDisk w2', 'unprotected books']]);
  expect(
    await found({
      nodes: [node('e1'), node('w1'), { ...node('w2', 5), totalGB: 20 }],
      collections: { books: shards('e1* w1') },
    }),
  ).toEqual(['noRoomToRepair e1,w1']);
  const cluster = buildCluster({ nodes: [...NODES, full('w3')], collections: { books: SOUND } });
  const readings = new Map(
    [...cluster.readings].map(([name, read], index) => [name, { ...read, solrVersion: index ? '9.4.0' : '9.3.0' }]),
  );
  expect((await reportOn({ ...cluster, readings })).findings).toMatchObject([
    { kind: 'unsafeSolrVersion', subjects: [full('e1')] },
    { kind: 'metricsUnread', subjects: [full('w3')] },
  ]);
});

it('gives a command that names a node in the other zone, and keeps a name out of the shell', async () => {
  const { findings } = await reportOn(buildCluster({ nodes: NODES, collections: { "it's": shards('e1*') } }));
  expect(findings[0]?.fix).toBe(
    "curl 'http://e1:8983/solr/admin/collections?action=ADDREPLICA&collection=it%27s&shard=s1&type=NRT&node=w1%3A8983_solr'",
  );
});

it('leaves out what the collection or the configuration accepts', async () => {
  const lone = shards('e1*', 'w1*');
  const collections = {
    scratch: { ...lone, properties: { acceptedRisks: 'oneZone, singleCopy' } },
    books: lone,
    logs: lone,
  };
  const accept = '"set-properties": {acceptedRisks: ["singleCopy:logs", "singleCopy:books/s2"]}';
  expect(await found({ collections }, `${REPAIR}, ${accept}`)).toEqual(['singleCopy books/s1']);
});

it('gives a command in the scheme that the replicas record, where the cluster property is missing', async () => {
  const cluster = withReplicaProperties(buildCluster({ nodes: NODES, collections: { books: shards('e1*') } }), {
    base_url: 'https://e1:8983/solr',
  });
  expect((await reportOn(cluster)).findings[0]?.fix).toContain("curl 'https://e1:8983/solr/");
});

it('takes an alias for each of its collections', async () => {
  const dated = { ...shards('e1*'), stateProperties: { aliases: ['logs'] } };
  const collections = { logs_mon: dated, logs_tue: dated, books: SOUND };
  const commands = `"set-trigger": {name: repair, event: nodeLost, waitFor: 9, actions: [
      {name: plan, class: "solr.ComputePlanAction", collections: logs}, {name: run, class: "solr.ExecutePlanAction"}]},
    "set-cluster-policy": [{replica: 0, collection: "!logs", node: "w1:8983_solr"}, {replica: 0, collection: logs, node: "w2:8983_solr"}],
    "set-properties": {acceptedRisks: ["singleCopy:logs"]}`;
  expect(await found({ collections }, commands)).toEqual([
    'unprotected books',
    'ruleBroken {"replica":0,"collection":"!logs","node":"w1"}',
  ]);
});

it("counts an index on shared storage against no node's disk, and says what the loss of its only replica means", async () => {
  const nodes = [node('e1'), node('w1'), { ...node('w2', 5), totalGB: 20 }];
  const collections = { books: shards('e1* w1'), lone: shards('e1*'), stranded: shards('gone*') };
  const cluster = withReplicaProperties(buildCluster({ nodes, collections }), { shared_storage: 'true' });
  expect((await reportOn(cluster)).findings).toMatchObject([
    { kind: 'leaderless', message: expect.stringContaining('send MOVEREPLICA to Solr itself') },
    { kind: 'singleCopy', severity: 'warning', message: expect.stringContaining('on shared storage') },
    { kind: 'lostNode' },
  ]);
});

describe('a slip', () => {
  const cluster = buildCluster({ nodes: NODES, collections: { books: SOUND } });
  const rule = (more: string) => `"set-cluster-policy": [{replica: "<9", ${more}}]`;

  it.each([
    [rule('shard: EACH, node: "#ANY"'), "Did you mean '#EACH'?"],
    [rule('collection: boks, node: "#ANY"'), "Did you mean 'books'?"],
    [rule('node: "e1:8983_slor"'), "Did you mean 'e1:8983_solr'?"],
    [rule('sysprop.zoen: "#EACH"'), "Did you mean 'sysprop.zone'?"],
    [rule('sysprop.zone: ee'), "Did you mean 'e'?"],
    [rule('diskType: ssd'), 'does not report from 9.0'],
    [
      '"set-trigger": {name: t, event: metric, metric: "metrics:solr.node:NO.such", above: 1}',
      'which no live node has',
    ],
    [
      '"set-trigger": {name: t, event: indexSize, aboveDocs: 9, collections: "books,bokks"}',
      "'bokks', which does not exist",
    ],
  ])('in %s is named when it is set, and stays a finding', async (command, words) => {
    const answer = await startApi(cluster).app.inject({
      method: 'POST',
      url: '/api/cluster/autoscaling',
      payload: `{${command}}`,
    });
    expect(answer.json().warnings).toContainEqual(expect.stringContaining(words));
    expect((await reportOn(cluster, `${REPAIR}, ${command}`)).findings).toMatchObject([
      { kind: 'ruleMatchesNothing', message: expect.stringContaining(words) },
    ]);
  });

  it('in a query parameter stores nothing', async () => {
    const { app, configStore } = startApi(cluster);
    const post = (query: string) =>
      app.inject({ method: 'POST', url: `/api/cluster/autoscaling?${query}`, payload: `{${REPAIR}}` });
    expect((await post('dryRun=true')).json().error).toMatchObject({
      code: 400,
      msg: expect.stringContaining("'dryRun'"),
    });
    expect((await configStore.read()).triggers).not.toHaveProperty('repair');
    expect((await post('wt=json&indent=true&_=1')).statusCode).toBe(200);
  });
});
