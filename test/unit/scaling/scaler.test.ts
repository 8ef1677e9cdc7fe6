import { describe, expect, test } from 'vitest';
import { buildApp } from '../../../src/http/app.ts';
import type { NodeProvider, ProviderLimits } from '../../../src/ports/node-provider.ts';
import { providerLimits } from '../../../src/settings/node-provider.ts';
import type { InstanceSettings } from '../../../src/simulator/instance.ts';
import { submit } from '../../../src/simulator/solr/submit.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';

/** Six replicas, so that a limit of three cores asks for two nodes, of two for three, and of one for six. */
function start(
  nodes: string,
  mostCores: number,
  limits: Partial<ProviderLimits> = {},
  more: Partial<InstanceSettings> = {},
) {
  const names = nodes.split('');
  const shards = Object.fromEntries([0, 1, 2, 3, 4, 5].map((n) => [`s${n}`, [`${names[n % names.length]}*`]]));
  const policy = (most: number) => ({ 'set-cluster-policy': [{ cores: `<${most + 1}`, node: '#ANY' }] });
  const cluster = new SimulatedCluster(
    {
      nodes: names.map((name) => ({ name, freeGB: 900, totalGB: 1000 })),
      collections: { books: { shards, shardGB: 1 } },
    },
    { ...policy(mostCores), 'set-properties': { triggerScheduleDelaySeconds: 5 } },
    { spareNodes: 0, nodeProvider: { ...providerLimits.parse({ minNodes: 2, maxNodes: 6 }), ...limits }, ...more },
  );
  const { provider, cloud } = cluster;
  const real = { start: provider.start.bind(provider), stop: provider.stop.bind(provider) };
  const calls: string[] = [];
  /** Stands around each call that changes the size. */
  const faults = { around: (effect: () => Promise<void>) => effect() };
  const watched: Partial<NodeProvider> = {
    start: (order) => (calls.push(`start ${order.to - order.from}`), faults.around(() => real.start(order))),
    stop(order) {
      calls.push(`stop ${order.node} with ${cluster.node(order.node).replicas.size}`);
      return faults.around(() => real.stop(order));
    },
  };
  Object.assign(provider, watched);
  return Object.assign(cluster, {
    ...{ providerCalls: calls, faults },
    live: () => [...cloud.state.nodes.values()].filter(({ isLive }) => isLive).length,
    problems: () => cluster.status().problems.flatMap(({ kind, message }) => (kind === 'nodeProvider' ? message : [])),
    limitCores: (most: number) => cluster.settle(cluster.daemon.configStore.write(Object.entries(policy(most)))),
    post: (method: 'POST' | 'DELETE', url: string) =>
      cluster.settle(buildApp(cluster.daemon.api).inject({ method, url })),
  });
}
const never = () => new Promise<void>(() => undefined);

describe('scaling out', () => {
  test('orders what lacks once, measures the start, and tells status, history and metrics', async () => {
    const cluster = start('ab', 1);
    await cluster.until(() => cluster.status().nodeProvider?.starting.length === 4);
    await cluster.run(300);
    expect([cluster.providerCalls, cluster.live(), cluster.problems()]).toEqual([['start 4'], 6, []]);
    expect(cluster.status().nodeProvider).toMatchObject({
      nodes: 6,
      starting: [],
      startTimeMs: expect.closeTo(62_000, -4),
    });
    const entries = await cluster.settle(cluster.daemon.api.history.read());
    expect(JSON.stringify(entries)).toContain('has taken the order to start 4 nodes');
    const scraped = await cluster.settle(cluster.daemon.api.metrics.scrape());
    expect(scraped).toContain('solr_autoscaler_events_total{type="STARTNODES",outcome="succeeded"} 1');
    expect(scraped).toContain('solr_autoscaler_provider_nodes 6');
  });

  test('keeps to step and maxNodes, and says that the maximum is too low', async () => {
    const cluster = start('ab', 1, { step: 2, maxNodes: 5 });
    await cluster.run(55);
    expect(cluster.providerCalls).toEqual(['start 2']);
    await cluster.run(300);
    expect(cluster.providerCalls).toEqual(['start 2', 'start 1']);
    expect(cluster.problems()).toEqual([expect.stringContaining('lacks 1 node, and maxNodes is 5')]);
  });

  test('a node that never joins is reported, and not ordered again', async () => {
    const cluster = start('ab', 2, { joinTimeoutSeconds: 120 });
    let size = 2;
    cluster.provider.count = () => Promise.resolve(size);
    cluster.faults.around = async () => void size++;
    await cluster.run(900);
    expect(cluster.providerCalls).toEqual(['start 1']);
    expect(cluster.problems()).toEqual([expect.stringContaining('1 ordered node did not join within 2 min')]);
    // The operator removes the broken machine.
    size = 2;
    await cluster.until(() => cluster.providerCalls.length === 2);
  });

  test('a node that is away for a short while is not replaced, and one that stays away is', async () => {
    const cluster = start('abc', 2, { minNodes: 3, joinTimeoutSeconds: 300 });
    await cluster.run(30);
    cluster.cloud.stop(cluster.node('c'));
    await cluster.run(280);
    expect(cluster.providerCalls).toEqual([]);
    await cluster.run(200);
    expect([cluster.providerCalls, cluster.problems()]).toEqual([
      ['start 1'],
      [expect.stringContaining('has not seen')],
    ]);
  });

  test('a call that fails is reported, and followed by another after a pause', async () => {
    const cluster = start('ab', 2);
    cluster.faults.around = () => Promise.reject(new Error('The quota is used up'));
    await cluster.run(600);
    expect(cluster.providerCalls.length).toBeOneOf([4, 5]);
    expect(cluster.problems()).toEqual(['The node provider did not start 1 node. The quota is used up.']);
    cluster.faults.around = (effect) => effect();
    await cluster.until(() => cluster.live() === 3 && cluster.problems().length === 0);
  });

  test.each(['is lost', 'never comes', 'goes to a dead leader'])(
    'a call whose reply %s takes effect once',
    async (how) => {
      const cluster = start('ab', 2);
      cluster.faults.around = async (effect) => {
        if (how === 'goes to a dead leader') cluster.restart();
        await cluster.clock.sleep(how === 'is lost' ? 0 : 100_000);
        await effect();
        return how === 'is lost' ? Promise.reject(new Error('Connection reset')) : never();
      };
      await cluster.run(600);
      expect([cluster.providerCalls, cluster.live(), cluster.problems()]).toEqual([['start 1'], 3, []]);
    },
  );

  test('a node that an operator adds at the provider raises no alarm', async () => {
    const cluster = start('ab', 3);
    await cluster.run(100);
    cluster.cloud.addNode({ name: 'c' });
    await cluster.run(30);
    expect(cluster.status().nodeProvider?.nodes).toBe(3);
    expect(cluster.log.lines.filter((line) => line.includes('changes nothing'))).toEqual([]);
  });

  test("nothing is done while the cluster has nodes that are not the provider's", async () => {
    const cluster = start('ab', 2);
    cluster.provider.count = () => Promise.resolve(1);
    await cluster.run(60);
    expect([cluster.providerCalls, cluster.problems()]).toEqual([[], [expect.stringContaining('counts 1 node')]]);
  });
});

describe('scaling in', () => {
  test('drains, then stops, down to minNodes', async () => {
    const cluster = start('abcdef', 6, { minNodes: 4 });
    await cluster.until(() => cluster.live() === 4);
    await cluster.run(900);
    expect(cluster.providerCalls).toEqual(['stop f with 0', 'stop e with 0']);
    expect([cluster.layout()?.length, cluster.status().drains, cluster.problems()]).toEqual([6, [], []]);
  });

  test('a provider that can only lose its last node loses that, although others are cheaper', async () => {
    const cluster = start('abcd', 2);
    Object.assign(cluster.provider, { stopOrder: (nodes: readonly string[]) => nodes.toSorted() });
    await cluster.until(() => cluster.live() === 3);
    expect(cluster.providerCalls).toEqual(['stop a with 0']);
  });

  test.each(['needed again', 'cancelled'])('a drain ends without a stop when the node is %s', async (how) => {
    const cluster = start('abc', 3);
    cluster.fails = () => true;
    await cluster.until(() => cluster.status().drains.length > 0);
    await (how === 'cancelled' ? cluster.post('DELETE', '/api/drains?node=c') : cluster.limitCores(2));
    await cluster.run(60);
    cluster.fails = () => false;
    await cluster.run(900);
    expect([cluster.providerCalls, cluster.status().drains]).toEqual([[], []]);
  });

  test('the drain cannot be cancelled while a stop may yet take effect', async () => {
    const cluster = start('abc', 3);
    cluster.faults.around = never;
    await cluster.until(() => cluster.providerCalls.length > 0);
    expect((await cluster.post('DELETE', '/api/drains?node=c')).statusCode).toBe(409);
    await cluster.until(() => cluster.problems().length > 0);
    expect(cluster.status().drains).toEqual([]);
    expect(cluster.problems()).toEqual(['The node provider did not stop c. It did not answer within 2 min.']);
  });

  test('a node that Solr gives a replica at the last moment is emptied again first', async () => {
    const cluster = start('abc', 3);
    const { provider, cloud } = cluster;
    const count = provider.count.bind(provider);
    provider.count = async () => {
      if (cluster.status().drains[0]?.replicas !== 0) return count();
      provider.count = count;
      await cluster.clock.sleep(1);
      await submitAdd();
      return count();
    };
    const submitAdd = async () => {
      const call = { collection: 'books', shard: 's0', node: 'c', type: 'NRT', core: 'late' } as const;
      submit(cloud, { action: 'ADDREPLICA', ...call }, 'late');
      while (cluster.node('c').replicas.size === 0) await cluster.clock.sleep(10);
    };
    await cluster.until(() => cluster.live() === 2);
    expect([cluster.providerCalls, cluster.layout()?.length]).toEqual([['stop c with 0'], 6]);
  });
});

describe('an operator stays in control', () => {
  test('a dry run only says what it would order', async () => {
    const cluster = start('ab', 2, {}, { dryRun: true });
    await cluster.run(300);
    expect(cluster.providerCalls).toEqual([]);
    expect(cluster.log.lines.filter((line) => line.includes('is to start 1 node'))).toHaveLength(1);
  });

  test('a pause and the brake hold orders back', async () => {
    const cluster = start('abc', 2, { joinTimeoutSeconds: 30 });
    await cluster.post('POST', '/api/pause');
    await cluster.limitCores(1);
    await cluster.run(120);
    expect(cluster.status().nodeProvider?.obstacle).toContain('paused');
    for (const node of ['b', 'c']) cluster.cloud.stop(cluster.node(node));
    await cluster.post('POST', '/api/resume');
    await cluster.run(120);
    expect([cluster.providerCalls, cluster.status().nodeProvider?.obstacle]).toEqual([
      [],
      expect.stringContaining('brake'),
    ]);
  });

  test.each([
    ['approve', ['start 1']],
    ['reject', []],
  ])('an order waits, also for a new leader, until someone says %s', async (verb, calls) => {
    const cluster = start('ab', 2, { requireApproval: true });
    await cluster.until(() => cluster.status().plans.length > 0);
    const { id } = cluster.status().plans[0] ?? expect.unreachable();
    cluster.restart();
    await cluster.run(120);
    expect(cluster.providerCalls).toEqual([]);
    expect(cluster.status().problems.map(({ message }) => message)).toContain(
      'The node provider is to start 1 node, which awaits approval.',
    );
    expect((await cluster.post('POST', `/api/plans/${verb}?id=${id}`)).statusCode).toBe(200);
    await cluster.run(300);
    expect([cluster.providerCalls, cluster.status().plans]).toEqual([calls, []]);
  });
});
