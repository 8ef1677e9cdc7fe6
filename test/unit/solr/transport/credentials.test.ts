import { rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../../../src/cli/serve/system-clock.ts';
import type { Picture } from '../../../../src/ports/cluster-source.ts';
import { solrCredentials } from '../../../../src/settings/solr-credentials.ts';
import { ReadingsPoller } from '../../../../src/solr/metrics/readings-poller.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { keptLog } from '../../../support/kept-log.ts';
import { answers, hangsUp, httpFor, stubNode, type Behaviour } from '../stub-node.ts';

const [ours, theirs] = [makeCertificates(), makeCertificates()];
afterAll(() => [ours, theirs].forEach(({ remove }) => remove()));
const solrTokenFile = join(dirname(ours.caFile), 'token');

const basic = { solrUsername: 'me', solrPassword: 'hunter2:é' };
const ping = { path: ['admin', 'metrics'], params: {} };
const fine = answers({ metrics: {}, lucene: { 'solr-spec-version': '9.10.1' } });
const until = (condition: () => unknown) => vi.waitUntil(condition, { interval: 2, timeout: 4000 });

function connect(nodes: { name: string }[], settings: Parameters<typeof solrCredentials>[0], urlScheme?: 'https') {
  const cluster = buildCluster({ nodes: nodes.map(({ name }) => name) });
  const [picture, log] = [(): Picture => ({ ready: true, cluster }), keptLog()];
  const http = httpFor(picture, { credentials: solrCredentials(settings), log, urlScheme, recheckMs: 5 });
  const poller = new ReadingsPoller(http, { picture, log, clock: systemClock, intervalMs: 10 });
  onTestFinished(() => poller.stop());
  return { http, lines: log.lines, poller };
}

const stubNodes = (...behaviours: Behaviour[]) => Promise.all(behaviours.map((each) => stubNode(each)));
const checksOf = ({ received }: Awaited<ReturnType<typeof stubNode>>) =>
  received.filter(({ params }) => params.has('action')).length;

test('a Basic login goes with the first request, and an error page that quotes it is cleaned', async () => {
  const node = await stubNode((response, { headers }) => response.writeHead(500).end(`Bad ${headers.authorization}`));
  const reply = await connect([node], basic).http.post(node.name, ping);
  expect(node.received[0]?.headers.authorization).toBe(`Basic ${Buffer.from('me:hunter2:é').toString('base64')}`);
  expect(reply.text).toBe('Bad Basic [hidden]');
});

test('a new token is used at once, and the last one while its file is away', async () => {
  const node = await stubNode(fine);
  writeFileSync(solrTokenFile, 'one\n');
  const { http } = connect([node], { solrTokenFile });
  for (const text of ['one', '\uFEFFtwo\r\n', '', undefined, 'six']) {
    if (text === undefined) rmSync(solrTokenFile);
    else writeFileSync(solrTokenFile, text);
    await http.post(node.name, ping);
  }
  expect(node.received.map(({ headers }) => headers.authorization)).toEqual(
    ['one', 'two', 'two', 'two', 'six'].map((token) => `Bearer ${token}`),
  );
});

test('a refused login is said once for all nodes and polls, and ends by itself', async () => {
  const nodes = await stubNodes(...Array<Behaviour>(3).fill(answers('<title>Bad credentials</title>', 401)));
  const { http, lines, poller } = connect(nodes, basic);
  poller.start();
  await until(() => nodes.every((node) => checksOf(node) > 2 && node.received.length > checksOf(node) + 2));
  expect(http.refusal()).toBe("Solr refuses the daemon's login (HTTP 401). Check solrUsername (me) and solrPassword.");
  expect(lines).toEqual([expect.stringContaining(`error ${http.refusal()}`)]);

  poller.stop();
  for (const node of nodes) node.behaviour = fine;
  await until(() => http.refusal() === undefined);
  expect(lines.slice(1)).toEqual(['info Solr accepts the daemon again']);
});

const forbidsMetrics: Behaviour = (response, request) =>
  (request.path.endsWith('metrics') ? answers('', 403) : fine)(response, request);

test.each<[string, Behaviour[], RegExp]>([
  ['one node that refuses the login', [answers('', 401), fine], /HTTP 401/],
  ['a permission that repairs can do without', [forbidsMetrics, forbidsMetrics], /metrics-read/],
])('%s is one warning and no refusal', async (_, behaviours, words) => {
  const nodes = await stubNodes(...behaviours);
  const { http, lines, poller } = connect(nodes, basic);
  poller.start();
  await until(() => nodes.some((node) => checksOf(node) > 3));
  expect(http.refusal()).toBeUndefined();
  expect(lines).toEqual([expect.stringMatching(words)]);
});

test('a denied ADDREPLICA is a refusal, although every other request works', async () => {
  const forbidsEdits: Behaviour = (response, request) =>
    (request.params.get('action') === 'ADDREPLICA' ? answers('', 403) : fine)(response, request);
  const node = await stubNode(forbidsEdits);
  const { http, lines, poller } = connect([node], basic);
  poller.start();
  await http.post(node.name, { path: ['admin', 'collections'], params: { action: 'ADDREPLICA', collection: 'books' } });
  await until(() => checksOf(node) > 6);
  expect(lines).toEqual([expect.stringMatching(/^error .*collection-admin-edit/)]);
  expect(node.received.filter(({ params }) => params.has('collection'))).toHaveLength(1);
  node.behaviour = fine;
  await until(() => http.refusal() === undefined);
});

const mutualTls = { ...ours.server, ca: ours.ca, requestCert: true };
const client = { solrCertFile: ours.client.certFile, solrKeyFile: ours.client.keyFile };

test('a private authority and a client certificate open a node that asks for both', async () => {
  const node = await stubNode(fine, mutualTls);
  const { http } = connect([node], { solrCaFile: ours.caFile, ...client }, 'https');
  expect(await http.post(node.name, ping)).toMatchObject({ status: 200 });
});

test.each([
  ['no authority', client, mutualTls, /not trusted .* Set solrCaFile/],
  ['another authority', { solrCaFile: theirs.caFile, ...client }, mutualTls, /not trusted/],
  ['no client certificate', { solrCaFile: ours.caFile }, mutualTls, /Check solrCertFile/],
  ['none under TLS 1.2', { solrCaFile: ours.caFile }, { ...mutualTls, maxVersion: 'TLSv1.2' as const }, /solrCertFile/],
  ['a node without TLS', {}, undefined, /does not speak TLS/],
])('%s is one message and a refusal', async (_, settings, tls, words) => {
  const nodes = [await stubNode(fine, tls), await stubNode(fine, tls)];
  const { http, lines, poller } = connect(nodes, settings, 'https');
  await poller.refresh();
  await until(() => http.refusal());
  await expect(http.post(nodes[0]?.name ?? '', ping)).rejects.toThrow(words);
  expect(lines).toEqual([expect.stringMatching(words)]);
  expect(nodes.flatMap(({ received }) => received)).toEqual([]);
});

test('a TLS node that dies during a request is not taken for one that refuses our certificate', async () => {
  const node = await stubNode(fine, ours.server);
  const { http } = connect([node], { solrCaFile: ours.caFile }, 'https');
  await http.post(node.name, ping);
  node.behaviour = hangsUp;
  await expect(http.post(node.name, ping)).rejects.toMatchObject({ tlsFailure: undefined, mayHaveArrived: true });
});

test.each([
  [{ solrCaFile: ours.client.keyFile }, /solrCaFile: .* holds no certificate/],
  [{ ...client, solrKeyFile: theirs.client.keyFile }, /solrKeyFile must be the key of solrCertFile/],
  [{ solrTokenFile: `${solrTokenFile}-gone` }, /solrTokenFile: Cannot read/],
])('files that cannot work stop the start (%#)', (settings, words) => {
  expect(() => solrCredentials(settings)).toThrow(words);
});
