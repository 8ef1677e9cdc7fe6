import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { fastify } from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { SETTINGS } from '../../src/settings/schema.ts';
import { makeCertificates } from '../support/certificates.ts';
import { startSimulatedApi } from '../support/simulated-api.ts';
import { scratchFile } from '../support/terminal.ts';

const FOLDER = 'config/kubernetes';

/** Runs the hook of pod solr-3, against a stand-in for Kubernetes that gives this `spec`. */
async function stopPod(spec: object | undefined, more: Record<string, string> = {}) {
  const cluster = { nodes: 3, collections: { books: { shards: 3, sizeGB: 0.1 } } };
  const { server, caFile, remove } = makeCertificates();
  onTestFinished(remove);
  const settings = { writeToken: 'secret', tlsCertFile: server.certFile, tlsKeyFile: server.keyFile };
  const { app, url, clock, daemon, node } = await startSimulatedApi(cluster, {}, settings);
  const kubernetes = fastify();
  if (spec)
    kubernetes.get('/apis/apps/v1/namespaces/prod/statefulsets/solr/scale', () => ({ spec, status: { replicas: 4 } }));
  onTestFinished(() => Promise.all([app.close(), kubernetes.close()]).then(() => undefined));
  const token = scratchFile('secret\n');
  for (const name of ['namespace', 'token', 'ca.crt']) writeFileSync(join(dirname(token), name), 'prod');
  const env = {
    ...{ PATH: process.env.PATH, POD: 'solr-3', STATEFUL_SET: 'solr', POLL_SECONDS: '0', ACCOUNT_DIR: dirname(token) },
    ...{ AUTOSCALER_URL: url, AUTOSCALER_TOKEN_FILE: token, TERMINATION_LOG: join(dirname(token), 'log') },
    ...more,
    AUTOSCALER_CA_FILE: caFile,
    KUBERNETES_URL: await kubernetes.listen({ host: '127.0.0.1', port: 0 }),
  };
  app.server.on('request', ({ method }) => method === 'GET' && void clock.run(5));
  const hook = promisify(execFile)('bash', [`${FOLDER}/pre-stop.sh`], { env });
  const failure = await hook.then(
    () => undefined,
    ({ stderr }) => stderr,
  );
  const { drains, maintenance } = daemon.engine.status();
  return { failure, replicas: node(3).replicas.size, drains: drains.length, maintenance: maintenance.length };
}

test('on a scale-in the preStop hook returns once the pod is empty', async () => {
  expect(await stopPod({ replicas: 3 })).toEqual({ replicas: 0, drains: 1, maintenance: 0 });
});

test.each([{ replicas: 4 }, {}])('with the size %o it waits for the restart gate', async (spec) => {
  expect(await stopPod(spec, { PROTECT: 'true' })).toEqual({ replicas: 1, drains: 0, maintenance: 1 });
});

test('a restart that is not granted in time is withdrawn, and the hook says why', async () => {
  expect(await stopPod({ replicas: 4 }, { GRANT_WAIT_SECONDS: '2' })).toMatchObject({
    failure: expect.stringContaining('has no other replica that can lead'),
    maintenance: 0,
  });
});

test('when Kubernetes withholds the size it fails, and holds up no repair', async () => {
  expect(await stopPod(undefined)).toEqual({
    failure: expect.stringContaining('404'),
    replicas: 1,
    drains: 0,
    maintenance: 0,
  });
});

test('the manifests are valid YAML, and they and the systemd unit name only settings that exist', () => {
  const manifests = readdirSync(FOLDER)
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => readFileSync(join(FOLDER, name), 'utf8'));
  expect(manifests.flatMap((text) => parseAllDocuments(text).flatMap(({ errors }) => errors))).toEqual([]);
  const named =
    [...manifests, readFileSync('config/solr-autoscaler.service', 'utf8')].join().match(/AUTOSCALER_\w+/g) ?? [];
  expect(named).not.toEqual([]);
  expect(SETTINGS.map(({ variable }) => variable)).toEqual(expect.arrayContaining([...named]));
});
