import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { restartCommand } from '../../../src/cli/remote/restart/command.ts';
import { wordsOf } from '../../../src/cli/remote/restart/node-command.ts';
import type { Settings } from '../../../src/settings/schema.ts';
import { startSimulatedApi } from '../../support/simulated-api.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

async function start(replicas: number, settings: Partial<Settings> = {}) {
  const cluster = { nodes: 2, collections: { books: { shards: 2, nrtReplicas: replicas, sizeGB: 0.1 } } };
  const api = await startSimulatedApi(cluster, {}, settings);
  onTestFinished(() => api.app.close());
  const post = (url: string, payload?: object) => api.app.inject({ method: 'POST', url, payload });
  return { ...api, post, states: () => api.daemon.api.status().restarts?.map(({ state }) => state) };
}

test.each([
  ['', "Name at least one 'node'"],
  ['node=solr-9', "'solr-9' is not a node of this cluster"],
  ['node=solr-1&all=true', 'not both'],
  ['node=solr-1&duration=soon', "'duration' must be"],
  ['node=solr-1&protekt=true', "Did you mean 'protect'"],
])('POST /api/restarts?%s is refused, and stores nothing', async (query, words) => {
  const { post, states } = await start(2);
  expect((await post(`/api/restarts?${query}`)).json().error).toMatchObject({
    code: 400,
    msg: expect.stringContaining(words),
  });
  expect(states()).toEqual([]);
});

test('maintenance is taken as before, and warns of the shards that it puts at risk', async () => {
  const { post } = await start(2);
  expect((await post('/api/maintenance?node=solr-1&duration=5m')).json()).not.toHaveProperty('warnings');
  expect((await post('/api/maintenance?node=solr-2&duration=5m')).json()).toMatchObject({
    maintenance: [{ node: 'solr-2:8983_solr' }],
    warnings: [expect.stringContaining('books/shard1 and books/shard2 will have no replica that can lead')],
  });
});

describe('an eviction', () => {
  const token = 'abcdefghij0123456789';
  const review = (name: string, more = {}) => ({
    request: { uid: 'u1', name, namespace: 'prod', subResource: 'eviction', ...more },
  });

  test('is refused until the pod is granted, and that of the other copy after it', async () => {
    const { post, clock } = await start(2, { writeToken: 'secret', evictionToken: token });
    const evict = async (pod: string) => (await post(`/api/evictions/${token}`, review(pod))).json().response;
    expect(await evict('solr-2')).toMatchObject({ uid: 'u1', allowed: false, status: { code: 429 } });
    await clock.run(60);
    expect(await evict('solr-2')).toEqual({ uid: 'u1', allowed: true });
    await evict('solr-1');
    expect((await evict('solr-1')).status.message).toContain('which also holds books/shard');
    expect(await evict('zookeeper-0')).toMatchObject({ allowed: true });
  });

  test('that is given up is forgotten', async () => {
    const { post, clock, states } = await start(1);
    for (let count = 0; count < 2; count++) {
      await post('/api/evictions', review('solr-1'));
      await clock.run(400);
    }
    expect(states()).toEqual(['waiting']);
    await clock.run(400);
    expect(states()).toEqual([]);
  });

  test('needs the token or credentials, and asks for nothing in a dry run', async () => {
    const { post, states } = await start(1, { writeToken: 'secret', evictionToken: token });
    expect((await post('/api/evictions', review('solr-1'))).statusCode).toBe(401);
    expect((await post('/api/evictions/wrong', review('solr-1'))).statusCode).toBe(403);
    expect((await post(`/api/evictions/${token}`, {})).statusCode).toBe(400);
    for (const trial of [{ dryRun: true }, { object: { deleteOptions: { dryRun: ['All'] } } }])
      expect((await post(`/api/evictions/${token}`, review('solr-1', trial))).json().response.allowed).toBe(false);
    expect(states()).toEqual([]);
  });
});

describe('restart', () => {
  /** Time passes whenever the command asks, and no grant awaits its script. A node whose name the script has noted is restarted, unless it `staysAway`. */
  async function restart(replicas: number, args: string[], staysAway = false) {
    const api = await start(replicas);
    const notes = scratchFile('');
    const script = `${notes}.sh`;
    writeFileSync(script, `#!/bin/sh\necho "$1" >> '${notes}'\n`, { mode: 0o700 });
    const restarted: string[] = [];
    api.app.server.on('request', ({ method }) => {
      for (const name of readFileSync(notes, 'utf8').split('\n').slice(restarted.length, -1)) {
        const node = api.cloud.state.nodes.get(name) ?? expect.unreachable();
        restarted.push(name);
        api.cloud.stop(node);
        if (!staysAway) api.cloud.start(node);
      }
      const isScriptDue = api.daemon.api
        .status()
        .restarts?.some(({ node, state }) => state === 'granted' && !restarted.includes(node));
      if (method === 'GET' && !isScriptDue) void api.clock.run(40);
    });
    const outcome = await runCommand(
      restartCommand(),
      '--url',
      api.url,
      ...args.map((arg) => arg.replace('SCRIPT', script)),
    );
    return { ...outcome, restarted, states: api.states() };
  }

  test('--all --run rolls every node, the Overseer last', async () => {
    const { error, restarted, states } = await restart(2, ['--all', '--run', 'SCRIPT']);
    expect([error, restarted, states]).toEqual([undefined, ['solr-2:8983_solr', 'solr-1:8983_solr'], ['done', 'done']]);
  });

  test('--run stops at the first node that does not come back', async () => {
    const { error, restarted, states } = await restart(2, ['--all', '--for', '1m', '--run', 'SCRIPT'], true);
    expect(error?.message).toMatch(/solr-2:8983_solr has failed.*not live.*solr-1:8983_solr is withdrawn/);
    expect([restarted, states]).toEqual([['solr-2:8983_solr'], ['failed']]);
  });

  test('--wait returns at the grant, and never for two nodes of one shard', async () => {
    expect((await restart(2, ['solr-2', '--wait'])).stdout).toContain('solr-2:8983_solr may restart now');
    const both = await restart(2, ['solr-1', 'solr-2', '--wait']);
    expect([both.error?.message, both.states]).toEqual([expect.stringContaining('cannot be granted together'), []]);
  });

  test('--run splits its command without a shell', () => {
    expect(wordsOf(`ssh {host} "sudo  systemctl" re'st art'`)).toEqual([
      'ssh',
      '{host}',
      'sudo  systemctl',
      'rest art',
    ]);
    for (const bad of ['stop && start', "ssh 'open", '', 'sh -c "ssh {host}"'])
      expect(() => wordsOf(bad)).toThrow('--run');
  });
});
