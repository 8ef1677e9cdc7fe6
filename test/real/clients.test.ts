import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  askSolr,
  collectionsApi,
  createCollection,
  readReplicas,
  waitUntilActive,
} from '../support/real/collections.ts';
import { buildClassPath, solrVersion } from '../support/real/jars.ts';
import { runToEnd } from '../support/real/program.ts';
import { shareCluster } from '../support/real/scenario.ts';
import { waitFor } from '../support/wait.ts';

const scenario = shareCluster({ nodes: 2 });

test('SolrJ with its defaults creates, waits, lists and is refused', async () => {
  const daemon = await scenario.daemon();
  const artifacts = ['solr-core', 'solr-test-framework'].map((name) => `org.apache.solr:${name}:${solrVersion}`);
  const classPath = await buildClassPath(artifacts, [join(import.meta.dirname, 'SolrJClient.java')]);
  await runToEnd({ label: 'SolrJ', command: 'java', args: ['-cp', classPath, 'SolrJClient', `${daemon.url}/solr`] });
  expect(await readReplicas({ cloud: scenario.cloud, name: 'fromjava' })).toHaveLength(2);
});

test('Solr takes each suggestion as it stands', async () => {
  const { cloud } = scenario;
  const [first, second] = [cloud.node(0), cloud.node(1)];
  const short = await createCollection(cloud, 'short', { layout: { shard1: [first] } });
  await collectionsApi(cloud, 'MODIFYCOLLECTION', { collection: 'short', replicationFactor: 2 });
  const uneven = await createCollection(cloud, 'uneven', { layout: { shard1: [first], shard2: [first] } });
  const daemon = await scenario.daemon();

  const { suggestions } = await waitFor('a repair and a move to be suggested', async () => {
    const answer = await (await fetch(`${daemon.url}/api/cluster/autoscaling/suggestions`)).json();
    expect(answer.suggestions).toMatchObject([{ type: 'repair' }, { type: 'improvement' }]);
    return answer;
  });
  for (const { operation } of suggestions)
    await askSolr(`${first.baseUrl}/____v2${operation.path}`, {}, operation.command);
  for (const collection of [short, uneven]) {
    await waitUntilActive(collection);
    expect((await readReplicas(collection)).map(({ node }) => node).sort()).toEqual([first.name, second.name].sort());
  }
});

test('the v2 calls create a collection, and add, delete and move its replicas', async () => {
  const { cloud } = scenario;
  const [first, second] = [cloud.node(0).name, cloud.node(1).name];
  const daemon = await scenario.daemon();
  async function send(method: string, path: string, body?: object): Promise<string[]> {
    const response = await fetch(`${daemon.url}/api${path}`, { method, body: JSON.stringify(body) });
    expect(await response.json()).toMatchObject({ responseHeader: { status: 0 } });
    return (await readReplicas({ cloud, name: 'modern' })).map(({ node }) => node).sort();
  }

  expect(
    await send('POST', '/collections', { name: 'modern', config: '_default', numShards: 1, nodeSet: [first] }),
  ).toEqual([first]);
  expect(await send('POST', '/collections/modern/shards/shard1/replicas', { node: second, type: 'NRT' })).toEqual(
    [first, second].sort(),
  );
  const added = (await readReplicas({ cloud, name: 'modern' })).find(({ node }) => node === second);
  expect(await send('DELETE', `/collections/modern/shards/shard1/replicas/${added?.name}`)).toEqual([first]);
  expect(await send('POST', `/cluster/nodes/${first}/replace`, { targetNodeName: second })).toEqual([second]);
});
