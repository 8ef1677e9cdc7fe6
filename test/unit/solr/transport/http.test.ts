import { expect, test } from 'vitest';
import type { Cluster } from '../../../../src/cluster/cluster.ts';
import type { Picture } from '../../../../src/ports/cluster-source.ts';
import { urlSchemeOf } from '../../../../src/cluster/url-scheme.ts';
import { describeReply } from '../../../../src/solr/transport/reply.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { answers, hangs, httpFor, stubNode, type Behaviour } from '../stub-node.ts';

const notReady = (): Picture => ({ ready: false, reason: 'waiting for ZooKeeper' });
const ping = { path: ['ping'], params: {} };

test('names and values reach the node as the text they are', async () => {
  const node = await stubNode(answers({}));
  await httpFor(notReady).post(`${node.address}_my%2Fsolr`, { path: ['a/b?ö'], params: { key: ['x&y=ü', '+'] } });
  expect(node.received[0]?.path).toBe('/my/solr/a%2Fb%3F%C3%B6');
  expect(node.received[0]?.params.getAll('key')).toEqual(['x&y=ü', '+']);
});

test.each<[string, Behaviour]>([
  ['headers', hangs],
  ['end of the body', (response) => response.write('{')],
])('a request gives up waiting for the %s', async (_, behaviour) => {
  const node = await stubNode(behaviour);
  await expect(httpFor(notReady, { requestTimeoutMs: 50 }).post(node.name, ping)).rejects.toMatchObject({
    message: `${node.name} did not answer: timed out after 50 ms`,
    mayHaveArrived: true,
  });
});

test('a redirect is not followed', async () => {
  const node = await stubNode((response) => response.writeHead(307, { location: '/elsewhere' }).end());
  expect(await httpFor(notReady).post(node.name, ping)).toMatchObject({ status: 307 });
  expect(node.received).toHaveLength(1);
});

test('a malformed node name is named', async () => {
  await expect(httpFor(notReady).post('nonsense', ping)).rejects.toThrow(/nonsense.*host:port_context/);
});

test('an error page becomes one short line', () => {
  const describe = (text: string) => describeReply({ node: 'a', status: 503, text });
  expect(describe('<html><title>Error 503 Starting</title><body>at org.eclipse</body>')).toBe(
    'a answered HTTP 503: Error 503 Starting',
  );
  expect(describe('<h1>No\nupstream</h1>')).toBe('a answered HTTP 503: No upstream');
  expect(describe('x'.repeat(100_000)).length).toBeLessThan(600);
});

test('the scheme is the cluster property, else what a live node recorded, else http', () => {
  const build = () => buildCluster({ nodes: ['a'], collections: { books: { shards: { shard1: ['dead', 'a'] } } } });
  expect(urlSchemeOf(build())).toBe('http');
  const cluster = build();
  const [dead, live] = cluster.collections.get('books')?.shards[0]?.replicas ?? [];
  Object.assign(dead ?? {}, { properties: { base_url: 'http://dead/solr' } });
  Object.assign(live ?? {}, { properties: { base_url: 'https://a/solr' } });
  expect(urlSchemeOf(cluster)).toBe('https');
  expect(urlSchemeOf({ ...cluster, properties: { urlScheme: 'http' } })).toBe('http');
});

test('a TLS cluster is not spoken to in plain text while the picture is away, unless the setting says so', async () => {
  const node = await stubNode(answers({}));
  const cluster: Cluster = buildCluster({ nodes: [node.name], properties: { urlScheme: 'https' } });
  let picture: Picture = { ready: true, cluster };
  expect(await httpFor(() => picture, { urlScheme: 'http' }).post(node.name, ping)).toMatchObject({ status: 200 });
  const http = httpFor(() => picture);
  await expect(http.post(node.name, ping)).rejects.toThrow('did not answer');
  picture = notReady();
  await expect(http.post(node.name, ping)).rejects.toThrow('did not answer');
  expect(node.received).toHaveLength(1);
});

test('a body goes as it is, the reply comes back as bytes, and a long timeout replaces the usual one', async () => {
  const bytes = Buffer.from([2, 0xff, 0]);
  const node = await stubNode((response) =>
    setTimeout(() => response.setHeader('content-type', 'application/octet-stream').end(bytes), 150),
  );
  const body = { bytes: Buffer.from('a=1'), contentType: 'text/plain' };
  const reply = await httpFor(notReady, { requestTimeoutMs: 100 }).post(
    node.name,
    { ...ping, body },
    { longTimeoutMs: 30_000 },
  );
  expect(reply).toMatchObject({ bytes, contentType: 'application/octet-stream' });
  expect(node.received).toMatchObject([{ path: '/solr/ping?wt=json', headers: { 'content-type': 'text/plain' } }]);
  expect(node.received[0]?.params.get('a')).toBe('1');
});
