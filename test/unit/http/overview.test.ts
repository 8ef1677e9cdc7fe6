import { expect, onTestFinished, test } from 'vitest';
import { statusCommand } from '../../../src/cli/remote/status.ts';
import type { Overview, WhatIfReport } from '../../../src/responses/overview.ts';
import { startSimulatedApi } from '../../support/simulated-api.ts';
import { runCommand } from '../../support/terminal.ts';

async function start(collections: object = { books: { shards: 4, nrtReplicas: 2, sizeGB: 40 } }) {
  const api = await startSimulatedApi(
    { nodes: 4, zones: ['a', 'b'], collections },
    { 'set-trigger': { name: 'repair', event: 'nodeLost', waitFor: '1m' } },
  );
  onTestFinished(() => api.app.close());
  const overview = async (query = ''): Promise<Overview> => (await api.app.inject(`/api/overview${query}`)).json();
  const whatIf = (query: string, payload = '') =>
    api.app.inject({ method: 'POST', url: `/api/what-if?${query}`, payload });
  return { ...api, overview, whatIf };
}

test('the headline follows a loss from all is well, through the repair, and back', async () => {
  const { overview, cloud, clock, node } = await start();
  expect((await overview()).headline).toEqual({ level: 'ok', text: 'All is well: 4 nodes, 8 replicas.' });
  cloud.crash(node(1));
  await clock.run(100);
  expect((await overview()).headline).toEqual({
    level: 'warning',
    text: 'solr-1:8983_solr is lost. 2 shards are short of replicas. Working on 2 operations.',
  });
  await clock.run(600);
  expect((await overview()).headline.text).toBe('All is well: 3 nodes, 8 replicas.');
});

test('a node that was lost before anyone looked is shown in its zone', async () => {
  const { overview, cloud, clock, node } = await start();
  await clock.run(60);
  cloud.crash(node(2));
  await clock.run(40);
  const lost = { zone: 'b', live: false, cores: 2, replicas: [{ health: 'lost', leader: false }, { health: 'lost' }] };
  expect((await overview('?node=solr-2:8983_solr')).layout?.nodes).toMatchObject([lost]);
});

test('a live node without metrics is not well', async () => {
  const { overview, cloud, clock } = await start();
  cloud.addNode({ name: 'silent:8983_solr' });
  await clock.run(60);
  expect((await overview()).headline).toMatchObject({
    level: 'warning',
    text: expect.stringMatching(/^1 live node is not reporting/),
  });
});

test('the attribute that a what-if takes for the zone is never shown to others', async () => {
  const { overview, whatIf, cloud, clock } = await start();
  cloud.addNode({ name: 'odd:8983_solr', attributes: new Map([['sysprop.zone_password', 'hunter2']]) });
  cloud.record(cloud.state.shards()[0] as never, cloud.state.nodes.get('odd:8983_solr') as never, 'PULL');
  await clock.run(15);
  const tried = await whatIf('', '{"cluster-policy": [{"replica": "<9", "sysprop.zone_password": "#EACH"}]}');
  expect(tried.body).toContain('hunter2');
  expect(JSON.stringify(await overview())).not.toContain('hunter2');
});

test('a large cluster lists replicas only for one collection or node', async () => {
  const { overview } = await start({ big: { shards: 3100 }, small: { shards: 4 } });
  const listed = async (query: string) => (await overview(query)).layout?.nodes.map(({ replicas }) => replicas?.length);
  expect(await listed('')).toEqual([undefined, undefined, undefined, undefined]);
  expect(await listed('?collection=small')).toEqual([1, 1, 1, 1]);
  expect(await listed('?node=solr-1:8983_solr')).toEqual([776]);
});

test('a what-if empties a removed node, fills a new one, judges other rules, and changes nothing', async () => {
  const { whatIf, cloud } = await start();
  const before = cloud.state.picture();
  const swapped: WhatIfReport = (await whatIf('remove=solr-1&addNodes=1')).json();
  expect(swapped.after.nodes.map(({ cores }) => cores)).toEqual([2, 0, 2, 2, 2]);
  expect(swapped).toMatchObject({ operationCount: 2, bytesCopied: 20 * 2 ** 30, unplaced: [] });
  const ruled: WhatIfReport = (
    await whatIf('', '{"cluster-policy": [{"replica": 0, "node": "solr-4:8983_solr"}]}')
  ).json();
  expect([ruled.before.violations.count, ruled.after.violations.count]).toEqual([1, 0]);
  expect((await whatIf('lose=solr-9')).json().error).toMatchObject({
    code: 400,
    msg: expect.stringContaining('not a live node'),
  });
  expect(cloud.state.picture()).toBe(before);
});

test('the status command prints the headline, and exits with 3 unless all is well', async () => {
  const { url, cloud, clock, node } = await start();
  onTestFinished(() => void (process.exitCode = undefined));
  expect((await runCommand(statusCommand(), '--url', url)).stdout).toMatch(/^All is well.*repair +nodeLost +watching/s);
  expect(process.exitCode).toBeUndefined();
  cloud.crash(node(1));
  await clock.run(150);
  expect((await runCommand(statusCommand(), '--url', url)).stdout).toMatch(
    /is lost.*move books\/shard\d.*copying the index .* \(\d+%\)/s,
  );
  expect(process.exitCode).toBe(3);
  expect(JSON.parse((await runCommand(statusCommand(), '--url', url, '--json')).stdout)).toMatchObject({
    leader: true,
    headline: { level: 'warning' },
  });
});
