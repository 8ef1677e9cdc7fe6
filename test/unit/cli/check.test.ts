import { deflateSync, gzipSync } from 'node:zlib';
import { afterEach, expect, it, onTestFinished } from 'vitest';
import { checkCommand } from '../../../src/cli/check/command.ts';
import { planCommand } from '../../../src/cli/offline/plan.ts';
import { simulateCommand } from '../../../src/cli/offline/simulate.ts';
import { statusCommand } from '../../../src/cli/remote/status.ts';
import { loadSettings } from '../../../src/settings/load.ts';
import { startSimulatedApi } from '../../support/simulated-api.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

afterEach(() => void (process.exitCode = undefined));

const lone = (core: string) => ({
  shards: { shard1: { replicas: { core_node1: { core, node_name: 'a:8983_solr', state: 'active', leader: 'true' } } } },
});
const state = { books: lone('books_1'), '.sys.COORDINATOR-COLL-_default': lone('dummy') };
const status = JSON.stringify({ responseHeader: {}, cluster: { live_nodes: ['a:8983_solr'], collections: state } });

it.each([
  ['a CLUSTERSTATUS answer', status],
  ['one with its headers', `HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n${status}`],
  ['one in a fence', `\`\`\`json\n${status}\n\`\`\`\n`],
  ['one in UTF-16', Buffer.from(`\uFEFF${status}`, 'utf16le')],
  ['one in gzip', gzipSync(status)],
  ['a state.json', state],
  ['a compressed state.json', deflateSync(JSON.stringify(state), { level: 1 })],
  ["the admin page's view of one", { znode: { data: JSON.stringify(state) } }],
])('check, plan and simulate read %s', async (_form, content) => {
  const file = scratchFile(content);
  const checked = JSON.parse((await runCommand(checkCommand(), file, '--json')).stdout);
  expect([checked.findings, process.exitCode]).toMatchObject([[{ kind: 'singleCopy', subjects: ['books/shard1'] }], 3]);
  expect(await runCommand(planCommand(), file)).toMatchObject({
    error: undefined,
    stderr: expect.stringContaining('they are unknown'),
  });
  const pasted = scratchFile(`\`\`\`yaml\nduration:\u00a010s\ncluster:\n\u00a0\u00a0snapshot:\u00a0${file}\n\`\`\``);
  expect((await runCommand(simulateCommand(), pasted)).error).toBeUndefined();
});

it('a daemon gives its findings to check and to status, until they are accepted', async () => {
  const { app, url, clock } = await startSimulatedApi(
    { nodes: 2, collections: { books: { shards: 1 } } },
    { 'set-trigger': { name: 'repair', event: 'nodeLost', waitFor: '1m' } },
  );
  onTestFinished(() => app.close());
  expect((await runCommand(checkCommand(), '--url', url)).stdout).toContain('critical singleCopy: books/shard1');
  expect((await runCommand(statusCommand(), '--url', url)).stdout).toMatch(/^1 risk needs attention\..*singleCopy/s);

  await app.inject({
    method: 'POST',
    url: '/api/cluster/autoscaling',
    payload: '{"set-properties": {"acceptedRisks": "singleCopy"}}',
  });
  await clock.run(2);
  process.exitCode = undefined;
  expect((await runCommand(statusCommand(), '--url', url)).stdout).toMatch(/^All is well/);
  await runCommand(checkCommand(), '--url', url);
  expect(process.exitCode).toBeUndefined();
});

it("a near miss of a setting's variable stops the start, and other variables do not", () => {
  const load = (env: Record<string, string>) => () =>
    loadSettings({ flags: { zkHost: 'zk:2181' }, env, file: undefined });
  for (const name of ['AUTOSCALER_DRYRUN', 'AUTOSCALAR_DRY_RUN', 'SOLR_AUTOSCALER_DRY_RUN', 'autoscaler_dry_run'])
    expect(load({ [name]: 'true' })).toThrow('Did you mean AUTOSCALER_DRY_RUN?');
  expect(
    load({ AUTOSCALER_URL: 'x', AUTOSCALER_SERVICE_HOST: 'x', SOLR_AUTOSCALER_PORT: 'tcp://10.0.0.1:8990' }),
  ).not.toThrow();
});
