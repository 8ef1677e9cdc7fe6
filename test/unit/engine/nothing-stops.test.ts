import { describe, expect, test } from 'vitest';
import { controlRecord, withDecision } from '../../../src/engine/control/control.ts';
import { PauseAndBrake } from '../../../src/engine/control/pause-and-brake.ts';
import { activityFormat, encodeActivity, IDLE } from '../../../src/engine/status/activity.ts';
import type { ClusterSource } from '../../../src/ports/cluster-source.ts';
import type { Term } from '../../../src/ports/store.ts';
import { MemoryStore } from '../../../src/store/memory-store.ts';
import { fitsRecord } from '../../../src/store/records.ts';
import { nodeLost } from '../../../src/triggers/node-lost.ts';
import type { CheckContext } from '../../../src/triggers/trigger.ts';
import { buildCluster } from '../../support/clusters.ts';
import { EngineRig } from '../../support/engine-rig.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';

const nodes = ['a', 'b', 'c', 'd'].map((name) => ({ name, freeGB: 100 }));
const TRIGGERS = {
  'set-trigger': [
    { name: 'lost', event: 'nodeLost', waitFor: '5s' },
    { name: 'added', event: 'nodeAdded', waitFor: '5s' },
  ],
};
const guarded = () =>
  new SimulatedCluster({ nodes, collections: { books: { shards: { shard1: ['a*', 'b'] }, shardGB: 0.1 } } }, TRIGGERS);

/** Writes to records under this name fail from now on. */
function breakWrites({ ensemble: { store } }: SimulatedCluster, name: string): () => void {
  const put = store.put.bind(store);
  store.put = (path, text) => {
    if (path.includes(name)) throw new Error('NO_AUTH');
    put(path, text);
  };
  return () => (store.put = put);
}

test('after the repair of 25,000 replicas is cancelled, triggers still fire, also under the next leader', async () => {
  const shards = Object.fromEntries(Array.from({ length: 250 }, (_, n) => [`shard${n}`, ['a*', 'b']]));
  const collections = Object.fromEntries(
    Array.from({ length: 100 }, (_, n) => [`collection${n}`, { shards, id: `1000000${n}-1766600000000` }]),
  );
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections });
  await rig.post(`{"set-trigger": [{"name": "lost", "event": "nodeLost", "waitFor": "1s"},
    {"name": "added", "event": "nodeAdded", "waitFor": "1s", "preferredOperation": "NONE"}]}`);
  await rig.control.update((control) => ({ ...control, paused: { by: 'ann', at: 0 } }));
  rig.cluster = { ...rig.cluster, liveNodes: new Map([...rig.cluster.liveNodes].filter(([node]) => node !== 'b')) };
  await rig.clock.run(3);
  const plan = rig.engine.status().triggers.find(({ name }) => name === 'lost')?.current?.id ?? '';
  await rig.control.update((control) =>
    withDecision({ ...control, paused: undefined }, { by: 'ann', at: 0, plan, verdict: 'cancelled' }),
  );
  await rig.clock.run(2);
  expect((await rig.store.read(['triggers', 'lost']))?.text.length).toBeLessThan(1000);

  rig.restart();
  await rig.clock.run(2);
  rig.join('d');
  await rig.clock.run(3);
  expect(rig.said(/Trigger (added|lost) fired/)).toEqual([expect.stringContaining('added')]);
});

test('a lost node whose work is only kept as a summary falls due again when that work grows, not when it shrinks', () => {
  const contextWith = (count: number) => {
    const shards = Object.fromEntries(Array.from({ length: count }, (_, n) => [`shard${n}`, ['a*', 'gone']]));
    const cluster = buildCluster({ nodes: ['a'], collections: { books: { shards } } });
    return { cluster, now: 0, waitForMs: 0, inFlight: [], covers: () => true } as unknown as CheckContext;
  };
  const config = nodeLost.parameters.parse({});
  const { state, due = expect.unreachable() } = nodeLost.check(config, undefined, contextWith(50));
  const settled = nodeLost.settle(config, state, due, contextWith(50));
  const isDueWith = (count: number) => nodeLost.check(config, settled, contextWith(count)).due !== undefined;
  expect([49, 50, 51].map(isDueWith)).toEqual([false, false, true]);
});

test('the activity record fits however much is held', () => {
  const operation = { action: 'DELETESHARD', collection: 'books', shard: 'shard1', reason: 'test' } as const;
  const run = {
    id: '',
    trigger: '',
    eventId: '',
    operation,
    phase: 'checking',
    startedAt: 0,
    note: 'x'.repeat(500),
  } as const;
  const operations = Array.from({ length: 20_000 }, (_, n) => ({ ...run, held: n === 19_999 }));
  const text = encodeActivity({ ...IDLE, operations });
  expect(fitsRecord(text)).toBe(true);
  expect(activityFormat.decode(text, '').operations[0]?.held).toBe(true);
});

test('a trigger whose record cannot be written is reported, and neither it nor another stops', async () => {
  const cluster = guarded();
  await cluster.run(2);
  breakWrites(cluster, 'added');
  cluster.cloud.stop(cluster.node('b'));
  await cluster.until(() => cluster.layout()?.join() === 'shard1 a,shard1 c');
  expect(cluster.status().problems).toMatchObject([{ message: expect.stringMatching(/trigger added .* NO_AUTH/) }]);
});

describe('a tick that keeps failing', () => {
  test('stops no repair, shows in status, readiness and a metric, and costs the instance the lead', async () => {
    const cluster = guarded();
    await cluster.run(2);
    const term = cluster.instance.session.term();
    const mend = breakWrites(cluster, 'activity');
    cluster.cloud.stop(cluster.node('b'));
    await cluster.run(30);
    expect(cluster.layout()).toEqual(['shard1 a', 'shard1 c']);
    expect(cluster.status()).toMatchObject({
      ready: false,
      problems: [{ kind: 'tickFailing', message: expect.stringContaining('NO_AUTH') }],
    });
    expect(await cluster.settle(cluster.daemon.api.metrics.scrape())).toContain('solr_autoscaler_tick_failing 1');
    await cluster.run(40);
    expect(term?.isCurrent()).toBe(false);
    expect(cluster.status().problems[0]?.message).toContain('It has given up the lead');

    mend();
    await cluster.run(5);
    expect(cluster.status()).toMatchObject({ ready: true, leader: true, problems: [] });
  });

  test('is given up too when it never ends', async () => {
    const rig = new EngineRig({ nodes: ['a'] });
    rig.leaderTasks = [() => ({ tick: () => new Promise(() => undefined) })];
    rig.restart();
    rig.leaderTasks = [];
    await rig.clock.run(65);
    expect(rig.said(/^error .*A check has not ended/)).toHaveLength(1);
  });
});

test('the brake counts as on while the cluster is not known', () => {
  const control = controlRecord(new MemoryStore());
  control.start();
  const source = { picture: () => ({ ready: false, reason: 'Reading the cluster.' }) } as ClusterSource;
  const orders = new PauseAndBrake(control, source, {} as Term).controlsFor({
    trigger: 'lost',
    eventId: 'e',
    urgency: 'repair',
  });
  expect(orders.halted).toBe('it is not known how many nodes are lost');
});
