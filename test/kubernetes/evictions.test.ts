import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeCertificates } from '../support/certificates.ts';
import { startSimulatedApi } from '../support/simulated-api.ts';
import { waitFor } from '../support/wait.ts';
import { manifestsIn, NAMESPACE, startApiServer, type ApiServer } from './api-server.ts';

const EVICTION_TOKEN = '0123456789abcdef0123456789abcdef';
const PODS = `/api/v1/namespaces/${NAMESPACE}/pods`;
const [FIRST, SECOND] = ['search-solrcloud-0', 'search-solrcloud-1'];
const OTHERS = ['search-solrcloud-zookeeper-0', 'solr-autoscaler-0'];

const certificates = makeCertificates([`solr-autoscaler.${NAMESPACE}.svc`]);
let kubernetes: ApiServer;
let solr: Awaited<ReturnType<typeof startSimulatedApi>>;

async function evict(name: string, { query = '', deleteOptions = {} } = {}) {
  const eviction = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name }, deleteOptions };
  const { status, body } = await kubernetes.call('POST', `${PODS}/${name}/eviction${query}`, eviction);
  return { status, message: body.message };
}
const exists = async (pod: string) => (await kubernetes.call('GET', `${PODS}/${pod}`)).status === 200;
const restarts = () => solr.daemon.api.status().restarts?.map(({ node, state }) => `${node.split('.')[0]} ${state}`);

// The tests follow one another, on two Solr pods that hold the two copies of each shard.
beforeAll(async () => {
  kubernetes = await startApiServer();
  const { certFile: tlsCertFile, keyFile: tlsKeyFile } = certificates.server;
  solr = await startSimulatedApi(
    { nodes: 2, collections: { books: { shards: 2, nrtReplicas: 2, sizeGB: 0.1 } } },
    {},
    { writeToken: 'secret', evictionToken: EVICTION_TOKEN, tlsCertFile, tlsKeyFile },
    (index) => `search-solrcloud-${index}.search-solrcloud-headless.${NAMESPACE}:8983_solr`,
  );
  const variables = { NAMESPACE, EVICTION_TOKEN, CA_BUNDLE: btoa(certificates.ca) };
  const fill = (text: string) =>
    text
      .replace(/\$([A-Z_]+)/g, (_, name: keyof typeof variables) => variables[name])
      .replace('port: 8990', `port: ${new URL(solr.url).port}`);
  // There is no cluster network, so the service leads to this process.
  const service = { type: 'ExternalName', externalName: 'localhost' };
  await kubernetes.create({ apiVersion: 'v1', kind: 'Service', metadata: { name: 'solr-autoscaler' }, spec: service });
  for (const manifest of manifestsIn('evictions.yaml', fill)) await kubernetes.create(manifest);
  const spec = { containers: [{ name: 'main', image: 'solr' }] };
  for (const name of [FIRST, SECOND, ...OTHERS])
    await kubernetes.create({ apiVersion: 'v1', kind: 'Pod', metadata: { name }, spec });
  await waitFor('the webhook to be called', async () => {
    const { status, message } = await evict(FIRST, { query: '?dryRun=All' });
    if (status !== 429) throw new Error(`${status} ${message}`);
    return true;
  });
});

afterAll(async () => {
  await Promise.all([kubernetes?.stop(), solr?.app.close()]);
  certificates.remove();
});

test('the server accepts the daemons of the example', async () => {
  const manifests = manifestsIn('autoscaler.yaml').filter(({ kind }) => kind !== 'Service');
  expect(manifests.map(({ kind }) => kind)).toContain('Deployment');
  for (const manifest of manifests) await kubernetes.create(manifest);
});

test.each([{ query: '?dryRun=All' }, { deleteOptions: { dryRun: ['All'] } }])(
  'a server-side dry run (%o) is answered, and asks for no restart',
  async (how) => {
    expect(await evict(SECOND, how)).toMatchObject({ status: 429, message: expect.stringContaining('real eviction') });
    expect(restarts()).toEqual([]);
  },
);

test('an eviction is refused with 429 and the obstacle, and admitted once the leaders are handed over', async () => {
  const [other = expect.unreachable()] = solr.cloud.state.nodes.values();
  solr.cloud.stop(other);
  await solr.clock.run(5);
  expect((await evict(SECOND)).status).toBe(429);
  await solr.clock.run(5);
  expect(await evict(SECOND)).toEqual({ status: 429, message: expect.stringMatching(/not restart yet.*books\/shard/) });
  expect(await exists(SECOND)).toBe(true);

  solr.cloud.start(other);
  await solr.clock.run(300, () => restarts()?.includes(`${SECOND} granted`) ?? false);
  expect(solr.cloud.state.shards().map(({ leader }) => leader?.node)).toEqual([other, other]);
  expect((await evict(SECOND)).status).toBe(201);
  expect(await exists(SECOND)).toBe(false);
});

test('the pod with the other copies is refused meanwhile', async () => {
  expect((await evict(FIRST)).status).toBe(429);
  await solr.clock.run(60);
  expect(await evict(FIRST)).toEqual({ status: 429, message: expect.stringContaining('which also holds books/shard') });
  expect(await exists(FIRST)).toBe(true);
});

test('while no daemon answers, the Solr pods stay and all others can be evicted', async () => {
  await solr.app.close();
  const { status, message } = await evict(FIRST);
  expect([status, message]).toEqual([500, expect.stringMatching(`failed calling webhook.*${EVICTION_TOKEN}`)]);
  for (const pod of OTHERS) expect((await evict(pod)).status).toBe(201);
});
