import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import type { Picture } from '../../src/ports/cluster-source.ts';
import { solrCredentials } from '../../src/settings/solr-credentials.ts';
import { SolrClient } from '../../src/solr/admin/client.ts';
import { SolrHttp } from '../../src/solr/transport/http.ts';
import { ClusterWatch } from '../../src/zookeeper/cluster-watch.ts';
import { ZooKeeperSession } from '../../src/zookeeper/session.ts';
import { keptLog } from '../support/kept-log.ts';
import { createCollection, readReplicas } from '../support/real/collections.ts';
import { startDaemon, type Daemon } from '../support/real/daemon.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { temporaryFolder } from '../support/real/leftovers.ts';
import { expectOperations, placements, setTrigger, shareCluster, waitForLog } from '../support/real/scenario.ts';
import { secureSolr } from '../support/real/security.ts';
import { waitFor } from '../support/wait.ts';

const zkDigest = { username: 'solr', password: 'zk-hunter2' };
const user = { username: 'autoscaler', password: 'solr-hunter2:é' };
const manual = readFileSync('docs/securing-solr.md', 'utf8');
const permissions = JSON.parse(/```json\n(.*?)```/s.exec(manual)?.[1] ?? '') as { name: string }[];

const scenario = shareCluster({ nodes: 3, chroot: '/solr', zkDigest });
const secrets = temporaryFolder('secrets');
beforeAll(() => secureSolr(scenario.cloud, { zkDigest, user, permissions }));
afterAll(() => secrets.remove());

function daemonOptions({ zkPassword = zkDigest.password, solrPassword = user.password } = {}) {
  const save = (secret: string) => {
    const file = join(secrets.path, crypto.randomUUID());
    writeFileSync(file, `${secret}\n`);
    return file;
  };
  const printed: string[] = [];
  const settings = {
    zkDigestUsername: zkDigest.username,
    zkDigestPasswordFile: save(zkPassword),
    solrUsername: user.username,
    solrPasswordFile: save(solrPassword),
    metricsIntervalSeconds: 1,
    logLevel: 'debug',
  };
  return { zkHost: scenario.cloud.zkHost, settings, printed, onLine: (line: string) => void printed.push(line) };
}

const complaintsOf = ({ logs }: Daemon) =>
  logs.filter(({ level }) => level === 'warn' || level === 'error').map(({ msg }) => msg);

async function expectNoSecret(daemon: Daemon, printed: string[]): Promise<void> {
  const pages = ['/api/status', '/health/ready', '/api/cluster/autoscaling/history'];
  const answers = await Promise.all(pages.map(async (page) => (await fetch(daemon.url + page)).text()));
  const all = [...printed, ...answers].join('\n');
  expect(all).not.toMatch(/hunter2|\[hidden\]/);
  expect(all).not.toContain(btoa(`${user.username}:`).slice(0, 12));
}

/** The product's own client, logged in as the daemon is. */
async function connect() {
  const log = keptLog();
  const session = new ZooKeeperSession({
    connectString: scenario.cloud.zkHost,
    sessionTimeoutMs: 15_000,
    digest: zkDigest,
    log,
  });
  const watch = new ClusterWatch(session, { log });
  const picture = (): Picture => watch.picture();
  const credentials = solrCredentials({ solrUsername: user.username, solrPassword: user.password });
  const http = new SolrHttp({ requestTimeoutMs: 30_000, picture, credentials, log, recheckMs: 200 });
  onTestFinished(async () => void (watch.stop(), await Promise.all([http.close(), session.close()])));
  session.start();
  watch.start();
  await waitFor('a picture', () => picture().ready);
  return { http, watch, log, solr: new SolrClient(http, { picture, log }) };
}

test.each([
  ['Solr', { solrPassword: 'wrong-hunter2' }, /Solr refuses the daemon's login \(HTTP 401\). Check solrUsername/],
  ['ZooKeeper', { zkPassword: 'wrong-hunter2' }, /ZooKeeper denies access .* Check the digest user name and password/],
])('a wrong password for %s gives one message and a failing /health/ready', async (_, wrong, words) => {
  const options = daemonOptions(wrong);
  const daemon = await startDaemon(options);
  onTestFinished(async () => void (await daemon.stop()));
  await waitForLog(daemon, words);

  // Each of these has the daemon ask every node again, if it knows any.
  for (let round = 0; round < 3; round++)
    await (await fetch(`${daemon.url}/api/cluster/autoscaling/diagnostics`)).text();
  const ready = await fetch(`${daemon.url}/health/ready`);
  expect([ready.status, await ready.text()]).toEqual([503, expect.stringMatching(words)]);
  expect(complaintsOf(daemon)).toEqual([expect.stringMatching(words)]);
  await expectNoSecret(daemon, options.printed);
});

test("the manual's permissions allow every call, and the loss of the one that repairs need is a refusal", async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  await indexDocuments(books, 10);
  const { http, watch, log, solr } = await connect();
  const shard = { collection: 'books', shard: 'shard1' };
  const replicas = (await watch.readShard(shard))?.shard.replicas ?? [];
  const [leader, follower] = [0, 1].map((index) => replicas.find(({ node }) => node === cloud.node(index).name));
  if (!leader || !follower) throw new Error('A replica is missing.');

  expect(await solr.probeCore(leader)).toMatchObject({ progressCounters: expect.stringMatching(/^\d/) });
  await solr.commitCore(leader);
  await solr.checkDocuments(leader, [follower]);
  await solr.soleTenant(leader);
  const config = { path: [leader.core, 'admin', 'file'], params: { file: 'solrconfig.xml' } };
  expect(await http.post(leader.node, config)).toMatchObject({ status: 200 });
  await solr.handOverLead(leader);
  await waitFor('the lead to pass', async () =>
    (await readReplicas(books)).some(({ core, leader: leads }) => leads && core === follower.core),
  );
  await solr.unloadCore({ ...leader, core: 'no_such_core' });
  expect(log.lines.filter((line) => !line.startsWith('info'))).toEqual([]);
  const beyond = { path: ['admin', 'authorization'], params: {} };
  const stranger = await connect();
  expect(await stranger.http.post(leader.node, beyond)).toMatchObject({ status: 403 });

  const fewer = permissions.filter(({ name }) => name !== 'collection-admin-edit');
  await secureSolr(cloud, { zkDigest, user, permissions: fewer });
  const add = { path: ['admin', 'collections'], params: { action: 'ADDREPLICA' } };
  await waitFor('a refusal', () => http.post(leader.node, add).then(() => http.refusal()));
  expect(http.refusal()).toContain('Give its role collection-admin-edit');
  await secureSolr(cloud, { zkDigest, user, permissions });
  await waitFor('the refusal to end', () => http.refusal() === undefined);
  for (const { name } of cloud.nodes)
    await waitFor(`${name} to have the rules`, async () => (await http.post(name, add)).status === 400);
});

test('a lost node is healed under BasicAuth and digest ACLs, and no secret shows', async () => {
  const { cloud } = scenario;
  const [a, b, c] = [cloud.node(0), cloud.node(1), cloud.node(2)];
  const films = await createCollection(cloud, 'films', { layout: { shard1: [c, a], shard2: [b, c] } });
  const ids = await indexDocuments(films, 100);
  const options = daemonOptions();
  const daemon = await scenario.daemon(options);
  await setTrigger(daemon, { name: 'lost', event: 'nodeLost', waitFor: '1s' });

  await c.kill();
  await expectOperations(daemon, 'lost', 2);

  await expectEveryDocumentOnEveryReplica(films, ids);
  const onBoth = (shard: string) => [a, b].map(({ name }) => `${shard} NRT ${name}`);
  expect(await placements(films)).toEqual(['shard1', 'shard2'].flatMap(onBoth).sort());
  expect(options.printed.join('\n')).not.toMatch(/HTTP 40[13]/);
  await expectNoSecret(daemon, options.printed);
});
