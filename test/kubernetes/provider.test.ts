import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { NodeProvider } from '../../src/ports/node-provider.ts';
import { kubernetesProvider, type KubernetesTarget } from '../../src/providers/kubernetes.ts';
import { providerLimits } from '../../src/settings/node-provider.ts';
import { BYTES_PER_GB } from '../../src/cluster/readings.ts';
import { SimulatedCluster } from '../support/simulated-cluster.ts';
import { waitFor } from '../support/wait.ts';
import { manifestsIn, NAMESPACE, startApiServer, type ApiServer } from './api-server.ts';

const { signal } = new AbortController();
const nodeOf = (ordinal: number) => `search-solrcloud-${ordinal}.search-solrcloud-headless.${NAMESPACE}:8983_solr`;

/** As much of the Solr Operator's definition as the scale subresource needs. */
const SOLR_CLOUDS = {
  ...{ apiVersion: 'apiextensions.k8s.io/v1', kind: 'CustomResourceDefinition' },
  metadata: { name: 'solrclouds.solr.apache.org' },
  spec: {
    ...{ group: 'solr.apache.org', scope: 'Namespaced', names: { plural: 'solrclouds', kind: 'SolrCloud' } },
    versions: [
      {
        ...{ name: 'v1beta1', served: true, storage: true },
        schema: { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } },
        subresources: { scale: { specReplicasPath: '.spec.replicas', statusReplicasPath: '.status.replicas' } },
      },
    ],
  },
};
const labels = { app: 'solr' };
const PODS = {
  selector: { matchLabels: labels },
  template: { metadata: { labels }, spec: { containers: [{ name: 'solr', image: 'solr' }] } },
};

let kubernetes: ApiServer;
beforeAll(async () => {
  kubernetes = await startApiServer();
  await kubernetes.create(SOLR_CLOUDS);
});
afterAll(() => kubernetes?.stop());

describe.each([
  { kind: 'SolrCloud', apiVersion: 'solr.apache.org/v1beta1', name: 'search', spec: {} },
  { kind: 'StatefulSet', apiVersion: 'apps/v1', name: 'search-solrcloud', spec: PODS },
] as const)('a $kind, under the Role of the example', ({ kind, apiVersion, name, spec }) => {
  const account = `resizes-${kind.toLowerCase()}`;
  const path = `/apis/${apiVersion}/namespaces/${NAMESPACE}/${kind.toLowerCase()}s/${name}`;
  const size = async (): Promise<number> => (await kubernetes.call('GET', path)).body.spec.replicas;
  let target: KubernetesTarget;
  let token: string;

  beforeAll(async () => {
    const resource = { apiVersion, kind, metadata: { name }, spec: { ...spec, replicas: 2 } };
    await waitFor(`the server to know ${kind}`, () => kubernetes.create(resource).then(() => true));
    const forStatefulSet = (text: string) =>
      text
        .replace('[solr.apache.org]', '[apps]')
        .replace('[solrclouds', '[statefulsets')
        .replace('[search]', `[${name}]`);
    const edit = (text: string) =>
      (kind === 'SolrCloud' ? text : forStatefulSet(text)).replaceAll('solr-autoscaler', account);
    for (const manifest of manifestsIn('provider.yaml', edit)) await kubernetes.create(manifest);
    const tokens = `/api/v1/namespaces/${NAMESPACE}/serviceaccounts/${account}/token`;
    token = (await kubernetes.call('POST', tokens, { spec: {} })).body.status.token;
    const { url, caFile, save } = kubernetes;
    target = { kind, name, namespace: NAMESPACE, url, caFile, tokenFile: save(account, token) };
    await waitFor('the Role to be in force', () => kubernetesProvider(target).count(signal));
  });

  test('the account can do nothing else, and a refusal says why', async () => {
    for (const method of ['GET', 'DELETE'])
      expect((await kubernetes.call(method, path, undefined, token)).status).toBe(403);
    await expect(kubernetesProvider({ ...target, name: 'other' }).count(signal)).rejects.toThrow(
      /403.*"other" is forbidden/,
    );
  });

  test('an order that is out of date, or for any pod but the last, changes nothing', async () => {
    const provider = kubernetesProvider(target);
    await expect(provider.start({ id: 'a', from: 1, to: 4, zone: null }, signal)).rejects.toThrow('is 2 by now');
    await expect(provider.stop({ id: 'b', from: 2, to: 1, node: nodeOf(0) }, signal)).rejects.toThrow(
      'only lose its last pod',
    );
    expect(await size()).toBe(2);
  });

  test('the daemon scales it out, and back in by its highest ordinals, each emptied first', async () => {
    const shards = Object.fromEntries([0, 1, 2, 3].map((n) => [`s${n}`, [`${nodeOf(n % 2)}*`]]));
    const limitCores = (most: number) => ({ 'set-cluster-policy': [{ cores: `<${most + 1}`, node: '#ANY' }] });
    const nodes = [0, 1].map((ordinal) => ({ name: nodeOf(ordinal), freeGB: 90, totalGB: 100 }));
    const solr = new SimulatedCluster(
      { nodes, collections: { books: { shards, shardGB: 0.1 } } },
      { ...limitCores(1), 'set-trigger': { name: 'fill', event: 'nodeAdded', waitFor: '1s' } },
      { nodeProvider: providerLimits.parse({ minNodes: 2, maxNodes: 5 }), spareNodes: 0, capacityHoldSeconds: 20 },
    );
    // The virtual clock stands still during each real call.
    let call: Promise<unknown> = Promise.resolve();
    const noted = <Value>(promise: Promise<Value>) => (call = promise);
    const real = kubernetesProvider(target);
    Object.assign(solr.provider, {
      count: (signal) => noted(real.count(signal)),
      start: (order, signal) => noted(real.start(order, signal)),
      stop: (order, signal) => noted(real.stop(order, signal)),
      stopOrder: real.stopOrder,
    } satisfies NodeProvider);

    const deleted: string[] = [];
    const replicasByPod = () =>
      [...solr.cloud.state.nodes.values()].filter(({ isLive }) => isLive).map(({ replicas }) => replicas.size);
    /** Does the StatefulSet controller's work until the pods hold these numbers of replicas. */
    async function runUntil(wanted: readonly number[]): Promise<void> {
      for (let second = 0; second < 600 && replicasByPod().join() !== wanted.join(); second += 2) {
        await solr.run(2);
        await call;
        const [pods, replicas] = [replicasByPod().length, await size()];
        if (pods < replicas) solr.cloud.addNode({ name: nodeOf(pods), totalDiskBytes: 100 * BYTES_PER_GB });
        if (pods <= replicas) continue;
        const last = solr.node(nodeOf(pods - 1));
        deleted.push(`pod ${pods - 1} with ${last.replicas.size} replicas`);
        solr.cloud.stop(last);
      }
      expect([replicasByPod(), await size()]).toEqual([wanted, wanted.length]);
    }

    await runUntil([1, 1, 1, 1]);
    void solr.daemon.configStore.write(Object.entries(limitCores(2)));
    await runUntil([2, 2]);
    expect(deleted).toEqual(['pod 3 with 0 replicas', 'pod 2 with 0 replicas']);
    expect(solr.status().problems.filter((problem) => problem.kind === 'nodeProvider')).toEqual([]);
  });
});
