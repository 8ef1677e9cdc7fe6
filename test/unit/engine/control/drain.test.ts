import { fastify } from 'fastify';
import { describe, expect, onTestFinished, test } from 'vitest';
import { drainCommand } from '../../../../src/cli/remote/drain.ts';
import { maintenanceCommand } from '../../../../src/cli/remote/maintenance.ts';
import { matchNodes } from '../../../../src/cluster/node-name.ts';
import { replicasOn } from '../../../../src/cluster/occupancy.ts';
import { acceptAnyContentType } from '../../../../src/http/body.ts';
import { answerErrors } from '../../../../src/http/failures.ts';
import { checkQueriesWithZod } from '../../../../src/http/json-route.ts';
import { addNodeRoutes, type DrainReport, type NodeParts } from '../../../../src/http/routes/node.ts';
import { EngineRig } from '../../../support/engine-rig.ts';
import { runCommand } from '../../../support/terminal.ts';

const TRIGGERS = `{"set-trigger": {"name": "lost", "event": "nodeLost", "waitFor": "10s"},
  "set-trigger": {"name": "added", "event": "nodeAdded"}}`;

async function start(nodes = ['a', 'b', 'c', 'd'], parts: Partial<NodeParts> = {}) {
  const shards = { s1: ['a*', 'b'], s2: ['b*', 'c'], s3: ['c*', 'a'] };
  const rig = new EngineRig({ nodes, collections: { books: { shards } } });
  const app = fastify();
  acceptAnyContentType(app);
  checkQueriesWithZod(app);
  answerErrors(app, rig.log);
  addNodeRoutes(app, {
    nodeOrders: rig.nodeOrders,
    clock: rig.clock,
    picture: () => ({ ready: true, cluster: rig.cluster }),
    progress: (nodeOrders) => rig.engine.drainProgress(nodeOrders),
    readReplicasOn: async (node) => replicasOn(rig.cluster, node),
    ...parts,
  });
  onTestFinished(() => (rig.crash(), app.close()));
  await rig.post(TRIGGERS);
  const send = (method: 'GET' | 'POST' | 'DELETE', url: string) => app.inject({ method, url });
  const drains = async (): Promise<DrainReport[]> => (await send('GET', '/api/drains')).json().drains;
  const adds = () => rig.calls.filter(({ action }) => action === 'ADDREPLICA');
  return { rig, send, drains, adds, listen: () => app.listen({ host: '127.0.0.1', port: 0 }) };
}

describe('a drain', () => {
  test('of two nodes moves each replica once, survives a failover, and then says that they can go', async () => {
    const { rig, send, drains, adds } = await start();
    await send('POST', '/api/drains?node=a&node=b');
    await rig.clock.run(5);
    expect(await drains()).toMatchObject([{ replicas: 2, safeToRemove: false }, { safeToRemove: false }]);
    rig.restart();
    await rig.clock.run(120);
    expect(rig.layout()).toEqual({ s1: 'c d', s2: 'c d', s3: 'c d' });
    expect(adds()).toHaveLength(4);
    expect(await drains()).toMatchObject([{ safeToRemove: true }, { safeToRemove: true }]);
  });

  test('is not called safe on the picture alone', async () => {
    let fresh: () => Promise<never[]> = () => Promise.reject(new Error('ZooKeeper is away'));
    const { rig, send, drains } = await start(undefined, { readReplicasOn: () => fresh() });
    expect((await send('POST', '/api/drains?node=d')).json().drains).toMatchObject([
      { sealed: false, safeToRemove: false },
    ]);
    await rig.clock.run(2);
    expect(await drains()).toMatchObject([{ obstacles: ['ZooKeeper is away'], safeToRemove: false }]);
    fresh = async () => [{} as never];
    expect(await drains()).toMatchObject([{ replicas: 1, safeToRemove: false }]);
  });

  test('gives up a copy onto the node, and is sealed only after that', async () => {
    const { rig, send, drains } = await start();
    rig.copySeconds = 1000;
    rig.lose('a');
    await rig.clock.run(15);
    expect(rig.layout().s1).toBe('a b d');
    await send('POST', '/api/drains?node=d');
    expect(await drains()).toMatchObject([{ sealed: false }]);
    await rig.clock.run(30);
    expect(replicasOn(rig.cluster, 'd')).toEqual([]);
    expect(await drains()).toMatchObject([{ safeToRemove: true }]);
  });

  test('never doubles a shard on a node: it says why it waits, and goes on when a node joins', async () => {
    const { rig, send, drains } = await start(['a', 'b', 'c']);
    await send('POST', '/api/drains?node=a&node=b');
    await rig.clock.run(60);
    expect((await drains())[0]?.obstacles.join()).toMatch(/books\/s3: no node can take/);
    rig.join('d');
    await rig.clock.run(120);
    expect(rig.layout()).toEqual({ s1: 'c d', s2: 'c d', s3: 'c d' });
  });

  test('that is cancelled starts no more moves', async () => {
    const { rig, send, drains, adds } = await start();
    await send('POST', '/api/drains?node=a&node=b');
    await rig.clock.run(3);
    const begun = adds().length;
    expect((await send('DELETE', '/api/drains?node=a&node=b')).json()).toEqual({ cancelled: ['a', 'b'] });
    await rig.clock.run(120);
    expect([begun < 4, adds().length, await drains()]).toEqual([true, begun, []]);
  });

  test('ends when the node has left and joins again, and the node is then filled', async () => {
    const { rig, send, drains } = await start(['a', 'b', 'c']);
    await send('POST', '/api/drains?node=a');
    await rig.clock.run(60);
    rig.lose('a');
    await rig.clock.run(60);
    expect(await drains()).toMatchObject([{ live: false, safeToRemove: true }]);
    rig.join('a');
    await rig.clock.run(60);
    expect(await drains()).toEqual([]);
    expect(replicasOn(rig.cluster, 'a')).toHaveLength(2);
  });

  test('outlasts a declared restart, and is forgotten once the empty node is gone', async () => {
    const { rig, send, drains } = await start();
    await send('POST', '/api/maintenance?node=a&duration=1m');
    rig.lose('a');
    await send('POST', '/api/drains?node=a');
    await rig.clock.run(20);
    rig.join('a');
    await rig.clock.run(100);
    expect(await drains()).toMatchObject([{ safeToRemove: true }]);
    rig.lose('a');
    await rig.clock.run(610);
    expect(await drains()).toEqual([]);
  });

  test("is not safe before an earlier leader's requests are known, nor in a dry run", async () => {
    const { rig, send, drains } = await start();
    let isUnknown = true;
    rig.leaderTasks = [() => ({ tick: async () => undefined, hasUnjournaledWork: () => isUnknown })];
    rig.restart();
    await send('POST', '/api/drains?node=d');
    const isSafe = async () => (await rig.clock.run(3), (await drains())[0]?.safeToRemove);
    expect(await isSafe()).toBe(false);
    isUnknown = false;
    expect(await isSafe()).toBe(true);

    await send('DELETE', '/api/drains?node=d');
    rig.dryRun = true;
    rig.restart();
    await send('POST', '/api/drains?node=d');
    expect(await isSafe()).toBe(false);
  });

  test('marks no node if one name is unknown', async () => {
    const { send, drains } = await start();
    const reply = await send('POST', '/api/drains?node=a&node=bb');
    expect([reply.statusCode, reply.json().error.msg]).toEqual([
      400,
      "'bb' is not a node of this cluster. Did you mean 'b'?",
    ]);
    expect(await drains()).toEqual([]);
  });

  test('stops all planning while its record cannot be read', async () => {
    const { rig } = await start();
    rig.store.put(['nodes'], '{');
    rig.lose('a');
    await rig.clock.run(60);
    expect([rig.calls, rig.engine.status().reason]).toEqual([[], expect.stringMatching(/drains .* is corrupt/)]);
  });
});

describe('maintenance', () => {
  test('has nothing copied for a node that is back in time, even an empty one', async () => {
    const { rig, send } = await start();
    await send('POST', '/api/maintenance?node=a&node=d&duration=10m');
    for (const node of ['a', 'd']) rig.lose(node);
    await rig.clock.run(500);
    for (const node of ['a', 'd']) rig.join(node);
    await rig.clock.run(200);
    expect([rig.calls, rig.engine.status().maintenance]).toEqual([[], []]);
  });

  test('keeps copies off a node that is about to restart', async () => {
    const { rig, send } = await start();
    await rig.post('{"set-trigger": {"name": "level", "event": "scheduled", "startTime": "NOW", "every": "+1MINUTE"}}');
    await send('POST', '/api/maintenance?node=d&duration=10m');
    await send('POST', '/api/drains?node=a');
    await rig.clock.run(200);
    expect(rig.layout()).toEqual({ s1: 'b c', s2: 'b c', s3: 'b c' });
  });

  test('that runs out starts waitFor', async () => {
    const { rig, send } = await start();
    await send('POST', '/api/maintenance?node=a&duration=1m');
    rig.lose('a');
    await rig.clock.run(68);
    expect([rig.calls, rig.said(/not back/).length]).toEqual([[], 1]);
    await rig.clock.run(60);
    expect(replicasOn(rig.cluster, 'a')).toEqual([]);
  });

  test.each(['0s', '10', '169h', 'soon'])('cannot last %s', async (duration) => {
    const { send } = await start();
    expect((await send('POST', `/api/maintenance?node=a&duration=${duration}`)).statusCode).toBe(400);
  });
});

test('a node may be named by its address, its host or its pod, if that names one', () => {
  const known = ['solr-1.solr.prod:8983_solr', '10.0.0.1:8983_solr', '10.0.0.1:8984_solr'];
  expect(matchNodes(['solr-1', 'solr-1.solr.prod', '10.0.0.1:8984'], known, '')).toEqual({
    nodes: [known[0], known[2]],
  });
  expect(matchNodes(['10.0.0.1'], known, '')).toEqual({
    problem: expect.stringMatching(/could be .* Give the full name/),
  });
  expect(matchNodes(['10'], known, 'known')).toEqual({ problem: "'10' is not known." });
});

describe('the commands', () => {
  test('drain --wait fails when time runs out, and succeeds once the node is empty', async () => {
    const { rig, listen } = await start();
    const url = await listen();
    const early = await runCommand(drainCommand(), 'a', '--timeout', '1s', '--url', url);
    expect(early.error?.message).toContain('Do not remove a yet');
    expect(early.stderr).toBe('a: 2 replicas left, 0 being moved\n');
    await rig.clock.run(60);
    const late = await runCommand(drainCommand(), 'a', '--wait', '--url', url);
    expect(late).toMatchObject({ error: undefined, stdout: 'a is empty, and safe to remove.\n' });
  });

  test('maintenance is declared and ended', async () => {
    const { rig, listen } = await start();
    const url = await listen();
    await runCommand(maintenanceCommand(), 'a', '--for', '2m', '--url', url);
    expect(rig.engine.status().maintenance).toMatchObject([{ node: 'a', until: rig.clock.now() + 120_000 }]);
    await runCommand(maintenanceCommand(), 'a', '--end', '--url', url);
    expect(rig.engine.status().maintenance).toEqual([]);
  });
});
