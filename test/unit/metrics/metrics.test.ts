import { readFileSync } from 'node:fs';
import Fastify from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { CapacityWatch } from '../../../src/capacity/watch.ts';
import { Inspector } from '../../../src/engine/inspector.ts';
import { summarise } from '../../../src/engine/status/summaries.ts';
import { addCapacityRoutes } from '../../../src/http/routes/capacity.ts';
import { addMetricsRoutes } from '../../../src/http/routes/metrics.ts';
import { Metrics } from '../../../src/metrics/metrics.ts';
import type { Picture } from '../../../src/ports/cluster-source.ts';
import type { Status } from '../../../src/responses/status.ts';
import { RiskWatch } from '../../../src/risks/watch.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import type { TriggerEvent } from '../../../src/triggers/trigger.ts';
import { buildCluster } from '../../support/clusters.ts';
import { startConfigStore } from '../../support/config-store.ts';

/** Shards of one replica on the first of the nodes. */
function pictureOf(names: string[], shardCount: number, { isRead = true, shardGB = 1 } = {}): Picture {
  const disk = isRead ? { freeGB: 100 - shardCount * shardGB, totalGB: 100 } : {};
  const nodes = names.map((name) => ({ name, ...disk, attributes: { 'sysprop.availability_zone': 'east' } }));
  const shards = Object.fromEntries(Array.from({ length: shardCount }, (_, index) => [`shard${index}`, ['a*']]));
  const cluster = buildCluster({ nodes, collections: { books: { shards, shardGB } } });
  for (const { cores } of cluster.readings.values())
    for (const core of cores.values())
      Object.assign(core, { commitBytes: core.indexBytes, documents: 1000, documentsWithDeleted: 1000 });
  return { ready: true, cluster };
}

async function start(picture: Picture) {
  const { configStore, log, write } = startConfigStore();
  await write('{"set-cluster-policy": [{"cores": "<3", "node": "#ANY"}]}');
  const clock = new VirtualClock();
  const world = { picture, asked: 0, gate: Promise.resolve() };
  const source = { picture: () => world.picture };
  const readOnce = () => Promise.reject(new Error('Every node has been read.'));
  const real = new Inspector({ clock, configStore, ...source, readOnce, operations: () => [] });
  const ask: Inspector['ask'] = (...args) => (world.asked++, world.gate.then(() => real.ask(...args)));
  const capacity = new CapacityWatch({
    ...source,
    inspector: { ask },
    configStore,
    clock,
    log,
    diskHeadroom: 0.2,
    holdMs: 600_000,
  });
  const status = () =>
    ({
      ...{ leader: true, ready: world.picture.ready, dryRun: false, paused: null, brake: { engaged: false } },
      ...{ plans: [], problems: [], operations: [], queuedOperations: 0 },
      cluster: world.picture.ready ? summarise(world.picture.cluster) : null,
    }) as unknown as Status;
  const risks = new RiskWatch({
    picture: () => world.picture,
    configStore,
    status,
    clock,
    solr: { coresOn: async () => [] },
    url: () => 'http://here',
  });
  const metrics = new Metrics({ status, source, capacity, risks, clock });
  /** The desired count, `seconds` later and with this picture. */
  async function after(seconds: number, next = world.picture) {
    await clock.run(seconds);
    world.picture = next;
    return (await capacity.latest(1000))?.desiredNodes;
  }
  return { world, clock, capacity, metrics, after, write };
}

test('the count rises at once, and falls to what was enough for the whole hold', async () => {
  const { after } = await start(pictureOf(['a'], 2));
  expect([await after(0), await after(5, pictureOf(['a'], 8))]).toEqual([1, 4]);
  expect([await after(5, pictureOf(['a'], 2)), await after(300, pictureOf(['a'], 4))]).toEqual([4, 4]);
  expect([await after(5, pictureOf(['a'], 2)), await after(290), await after(10)]).toEqual([4, 4, 2]);
  expect([await after(280), await after(30)]).toEqual([2, 1]);
});

test('a new instance starts at the present count, and unknown readings start the hold again', async () => {
  const known = pictureOf(['a', 'b', 'c'], 2);
  const { after, capacity } = await start(known);
  const removable = async () => (await capacity.latest(0))?.removable.map(({ node, due }) => `${node} ${due}`);
  expect([await after(0), await removable()]).toEqual([3, ['c false', 'b false']]);
  expect([await after(590, pictureOf(['a', 'b', 'c'], 2, { isRead: false })), await after(900)]).toEqual([3, 3]);
  expect([await after(5, known), await after(590), await after(10)]).toEqual([3, 3, 1]);
  expect(await removable()).toEqual(['c true', 'b true']);
  expect(await after(5, pictureOf(['a', 'b', 'c'], 2, { isRead: false }))).toBe(1);
  expect(await after(5, pictureOf(['a', 'b', 'c'], 4, { isRead: false }))).toBe(2);
});

test("a trigger's split that lacks disk raises the count", async () => {
  const { after, write } = await start(pictureOf(['a'], 2, { shardGB: 30 }));
  expect(await after(0)).toBe(1);
  await write('{"set-trigger": {"name": "big", "event": "indexSize", "aboveBytes": 1000, "splitMethod": "rewrite"}}');
  expect(await after(5)).toBe(2);
});

test('nothing is computed unasked, and a scrape gets the last answer while one plan runs', async () => {
  const { world, clock, metrics } = await start(pictureOf(['a'], 3));
  await clock.run(3600);
  expect(world.asked).toBe(0);
  expect(await metrics.scrape()).toContain('\nsolr_autoscaler_desired_nodes 2\n');

  await clock.run(5);
  world.gate = new Promise(() => {});
  const scrapes = Promise.all([metrics.scrape(), metrics.scrape()]);
  await clock.run(1);
  for (const text of await scrapes) expect(text).toContain('\nsolr_autoscaler_desired_nodes 2\n');
  expect(world.asked).toBe(2);
});

test('without ZooKeeper, what is unknown is left out and the last count stands', async () => {
  const away: Picture = { ready: false, reason: 'Waiting for ZooKeeper' };
  const { world, clock, metrics, capacity, after } = await start(away);
  const app = Fastify().setValidatorCompiler(() => (value) => ({ value }));
  onTestFinished(() => app.close());
  addCapacityRoutes(app, Object.assign(capacity, { forecast: () => expect.unreachable() }));
  addMetricsRoutes(app, metrics);
  expect((await app.inject('/api/capacity')).json()).toMatchObject({ message: 'Waiting for ZooKeeper' });
  const first = await app.inject('/metrics');
  expect(first.headers['content-type']).toMatch(/^text\/plain/);
  expect(first.body).not.toMatch(/^solr_autoscaler_(desired_nodes|leaderless_shards|violations)/m);

  await after(5, pictureOf(['a'], 3));
  await metrics.scrape();
  world.picture = away;
  await clock.run(30);
  const text = await metrics.scrape();
  expect(text).toContain('\nsolr_autoscaler_picture_age_seconds 30\n');
  expect(text).toContain('\nsolr_autoscaler_desired_nodes 2\n');
  expect(text).not.toMatch(/^solr_autoscaler_leaderless_shards/m);
});

test('each metric that the alerts and the docs name is exported, and no label holds a name', async () => {
  const { metrics } = await start(pictureOf(['a'], 3));
  metrics.eventEnded({ source: 'my_trigger', eventType: 'NODELOST' } as TriggerEvent, 'FAILED');
  const operation = { action: 'DELETESHARD', collection: 'books', shard: 'shard1', reason: '' } as const;
  metrics.operationEnded({ id: '1', operation, outcome: 'succeeded', message: '' });
  metrics.planned(1500);
  metrics.ticked(12);
  const text = await metrics.scrape();
  for (const line of [
    'events_total{type="NODELOST",outcome="failed"} 1',
    'operations_total{action="DELETESHARD",outcome="succeeded"} 1',
    'plan_duration_seconds_sum 1.5',
    'tick_duration_seconds_sum 0.012',
    'violations{strict="true"} 1',
    'zone_desired_nodes{zone="east"} 2',
  ])
    expect(text).toContain(`\nsolr_autoscaler_${line}\n`);
  expect(text).not.toMatch(/my_trigger|books/);

  const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');
  const namesIn = (words: string) => [...new Set(words.match(/solr_autoscaler_\w+/g))];
  const alerts = parse(read('config/alerts.yaml')) as { groups: { rules: { expr: string }[] }[] };
  const expressions = alerts.groups.flatMap(({ rules }) => rules.map(({ expr }) => expr));
  const exported = namesIn(text.match(/^# TYPE .*/gm)?.join('\n') ?? '');
  const documented = namesIn(read('docs/monitoring.md'));
  const named = [...namesIn(expressions.join('\n')), ...documented, ...namesIn(read('docs/capacity.md'))];
  expect(named.filter((name) => !exported.includes(name))).toEqual([]);
  expect(exported.filter((name) => !/_(process|nodejs)_/.test(name) && !documented.includes(name))).toEqual([]);
});
