import { describe, expect, onTestFinished, test } from 'vitest';
import type { JsonObject } from '../../../../src/lib/json.ts';
import { drainCommand } from '../../../../src/cli/remote/drain.ts';
import { rebalanceCommand } from '../../../../src/cli/remote/rebalance.ts';
import { buildApp } from '../../../../src/http/app.ts';
import type { ClusterSketch } from '../../../support/clusters.ts';
import { SimulatedCluster } from '../../../support/simulated-cluster.ts';
import { runCommand } from '../../../support/terminal.ts';

const node = (name: string, zone = 'east') => ({ name, freeGB: 100, attributes: { 'sysprop.zone': zone } });
const shardsOn = (count: number, ...replicas: string[]) =>
  Object.fromEntries(Array.from({ length: count }, (_, place) => [`shard${place + 1}`, replicas]));
/** `a` leads all. */
const skewed = (count = 6, ...empty: string[]): ClusterSketch => ({
  nodes: ['a', 'b', 'c', ...empty].map((name) => node(name)),
  collections: { books: { shards: shardsOn(count, 'a*', 'b', 'c'), shardGB: 0.1 } },
});
const NEVER_NOW = { 'set-properties': { balanceWindow: '0 0 29 2 *' } };

function start(sketch: ClusterSketch, commands: JsonObject = {}) {
  const cluster = new SimulatedCluster(sketch, commands);
  const appNow = () => {
    const app = buildApp(cluster.daemon.api);
    onTestFinished(() => app.close());
    return app;
  };
  async function call(method: 'GET' | 'POST' | 'DELETE', url: string) {
    await cluster.run(2);
    const app = await appNow();
    const response = await cluster.settle(app.inject({ method, url }));
    return { status: response.statusCode, ...response.json() };
  }
  const last = () => {
    const current = cluster.daemon.api.rebalances.record.current();
    const order = current.ready ? current.value.at(-1) : undefined;
    return order && cluster.daemon.api.rebalances.report(order);
  };
  const ended = () => cluster.until(() => (last()?.state ?? 'running') !== 'running').then(last);
  const leads = () =>
    [...cluster.cloud.state.nodes.values()].map(
      ({ replicas }) => [...replicas].filter((each) => each.shard.leader === each).length,
    );
  /** Time passes with each request, since the commands wait in real time. */
  async function listen() {
    await cluster.run(15);
    const app = appNow();
    app.addHook('onSend', () => cluster.run(100));
    return app.listen({ host: '127.0.0.1', port: 0 });
  }
  return { cluster, call, last, ended, leads, listen };
}

describe('rebalance', () => {
  test('levels the leaders three at a time, also outside the balance window, and moves no replica', async () => {
    const { cluster, call, last, leads } = start(skewed(12, 'd'), NEVER_NOW);
    await call('POST', '/api/rebalances?leaders=true');
    let most = 0;
    await cluster.until(() => ((most = Math.max(most, cluster.status().operations.length)), last()?.state === 'done'));
    expect({ most, leads: leads(), moves: cluster.executed.length }).toEqual({
      most: 3,
      leads: [4, 4, 4, 0],
      moves: 8,
    });
  });

  test.each([3, 6, 9, 25])('moves replicas and then leaders, though the leader dies after %i s', async (seconds) => {
    const { cluster, call, ended, leads } = start(skewed(4, 'd'));
    await call('POST', '/api/rebalances');
    await cluster.run(seconds);
    cluster.restart();
    expect(await ended()).toMatchObject({ state: 'done', undone: [] });
    expect([cluster.node('d').replicas.size, leads()]).toEqual([3, [1, 1, 1, 1]]);
  });

  test('ends as failed over a rule that cannot be kept, and still levels the leaders', async () => {
    const { call, ended, leads } = start(skewed(), { 'set-cluster-policy': [{ cores: '<3', node: '#ANY' }] });
    await call('POST', '/api/rebalances');
    expect(await ended()).toMatchObject({
      state: 'failed',
      undone: expect.arrayContaining([expect.stringContaining('cores')]),
    });
    expect(leads()).toEqual([2, 2, 2]);
  });

  test('says what it waits for, is joined by its like, refuses another kind, and can be cancelled', async () => {
    const { cluster, call, last } = start(skewed());
    await call('POST', '/api/pause');
    const { rebalance } = await call('POST', '/api/rebalances?leaders=true');
    expect((await call('POST', '/api/rebalances?leaders=true')).rebalance.id).toBe(rebalance.id);
    expect((await call('POST', '/api/rebalances')).status).toBe(409);
    expect(last()?.obstacles).toEqual([expect.stringContaining('has paused everything')]);
    expect((await call('DELETE', '/api/rebalances')).rebalance.state).toBe('cancelled');
    expect((await call('DELETE', '/api/rebalances')).status).toBe(409);
    await call('POST', '/api/resume');
    await cluster.run(60);
    expect(cluster.executed).toEqual([]);
  });

  test('ends when its plan is cancelled', async () => {
    const { cluster, call, ended } = start(skewed(12));
    await call('POST', '/api/rebalances?leaders=true');
    await cluster.until(() => cluster.status().plans.length > 0);
    await call('POST', `/api/plans/cancel?id=${cluster.status().plans[0]?.id}`);
    expect((await ended())?.state).toBe('cancelled');
  });

  test('waits while a live node is restarting', async () => {
    const { cluster, call, last, ended } = start(skewed());
    await cluster.run(5);
    const granted = cluster.cloud.state.liveNodes.get('c') ?? {};
    Object.assign(granted, { restarting: true });
    await call('POST', '/api/rebalances?leaders=true');
    await cluster.run(60);
    expect([cluster.executed, last()?.obstacles]).toEqual([[], ['leaders are not balanced while c is restarting']]);
    Object.assign(granted, { restarting: undefined });
    expect((await ended())?.state).toBe('done');
  });

  test('a move that waits for a quiet moment gives way to a drain, and is stored in a format of its own', async () => {
    const { cluster, call } = start(skewed(3, 'd'));
    for (const each of cluster.cloud.state.nodes.values()) Object.assign(each, { solrVersion: '8.11.4' });
    cluster.clock.every(1000, () =>
      [...cluster.cloud.state.shards()].map((shard) => cluster.cloud.replication.write(shard)),
    );
    await call('POST', '/api/rebalances?leaders=true');
    await cluster.until(() => cluster.status().operations.some(({ held }) => held));
    const { collection, shard } = cluster.status().operations[0]?.operation ?? expect.unreachable();
    const stored = await cluster.ensemble.store.read(['journal', `${collection}/${shard}`]);
    expect(JSON.parse(stored?.text ?? '').format).toBe(3);
    await cluster.drain('c');
    await cluster.until(() => cluster.node('c').replicas.size === 0);
    expect(cluster.log.lines).toContainEqual(expect.stringContaining('gave way to another operation'));
  });

  test('the command shows the plan, and waits for the end', async () => {
    const { cluster, call, leads, listen } = start(skewed(3));
    const url = await listen();
    const { findings } = await call('GET', '/api/risks');
    expect(findings).toContainEqual(
      expect.objectContaining({ kind: 'leaderSkew', fix: 'solr-autoscaler rebalance --leaders' }),
    );
    const shown = await runCommand(rebalanceCommand(), '--dry-run', '--url', url);
    expect(shown.stdout).toMatch(
      /^A rebalance would make 2 operations:\n {2}move the lead of books\/shard\d from a to /,
    );
    expect(cluster.executed).toEqual([]);
    const done = await runCommand(rebalanceCommand(), '--leaders', '--wait', '--url', url);
    expect(done).toMatchObject({ error: undefined, stdout: 'The rebalance is done.\n' });
    expect(leads()).toEqual([1, 1, 1]);
  });
});

describe('the imbalance trigger', () => {
  const trigger = (more = {}) => ({ 'set-trigger': { name: 'level', event: 'imbalance', waitFor: '2m', ...more } });

  test('acts once the skew has lasted waitFor, across a change of leader, and then stays still', async () => {
    const { cluster, leads } = start(skewed(4, 'd'), trigger());
    await cluster.run(100);
    cluster.restart();
    await cluster.run(10);
    expect(cluster.executed).toEqual([]);
    await cluster.run(40);
    expect(cluster.executed[0]?.action).toBe('MOVEREPLICA');
    await cluster.run(400);
    expect([cluster.node('d').replicas.size, leads()]).toEqual([3, [1, 1, 1, 1]]);
    expect(cluster.status().triggers.find(({ name }) => name === 'level')).toMatchObject({ countdowns: [] });
  });

  test('mends a violation, and leaves out the half that is switched off', async () => {
    const policy = { 'set-cluster-policy': [{ replica: 0, node: 'c' }] };
    const { cluster } = start(skewed(2, 'd'), { ...policy, ...trigger({ leaders: false }) });
    await cluster.run(400);
    expect(cluster.executed.map(({ action }) => action)).toEqual(['MOVEREPLICA', 'MOVEREPLICA']);
    expect(cluster.node('c').replicas.size).toBe(0);
  });

  test('waits for the balance window', async () => {
    const { cluster } = start(skewed(), { ...NEVER_NOW, ...trigger() });
    await cluster.run(200);
    const { current } = cluster.status().triggers.find(({ name }) => name === 'level') ?? {};
    expect([cluster.executed, current?.heldBy]).toEqual([[], expect.stringContaining('balance window is closed')]);
  });
});

describe('drain --zone', () => {
  const zoned: ClusterSketch = {
    nodes: [node('a'), node('b'), node('c', 'west'), node('d', 'west')],
    collections: { books: { shards: { shard1: ['a*', 'c'], shard2: ['d*', 'b'] }, shardGB: 0.1 } },
  };

  test('empties the zone, even under a rule that gives each zone its share', async () => {
    const { listen } = start(zoned, {
      'set-cluster-policy': [{ replica: '#EQUAL', shard: '#EACH', 'sysprop.zone': '#EACH' }],
    });
    const url = await listen();
    const { stdout } = await runCommand(drainCommand(), '--zone', 'west', '--wait', '--url', url);
    expect(stdout).toBe('c is empty, and safe to remove.\nd is empty, and safe to remove.\n');
    const cancelled = await runCommand(drainCommand(), '--zone', 'west', '--cancel', '--url', url);
    expect(cancelled.stdout).toBe('No longer draining c and d.\n');
  });

  test('marks no node if the zone is unknown, or may have a node that cannot be read', async () => {
    const { cluster, call } = start(zoned);
    await cluster.run(15);
    expect((await call('POST', '/api/drains?node=a&zone=wets')).error).toMatchObject({
      code: 400,
      msg: expect.stringContaining('The zones are east and west'),
    });
    Object.assign(cluster.cloud.addNode({ ...cluster.node('c'), name: 'mute' }), { isMute: true });
    await cluster.run(15);
    expect((await call('POST', '/api/drains?zone=west')).error).toMatchObject({ code: 503 });
    expect(cluster.status().drains).toEqual([]);
  });
});
