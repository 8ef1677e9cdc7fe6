import { expect, test } from 'vitest';
import { simulatedSettings } from '../../../src/cli/offline/scenario-file.ts';
import { HISTORY_RECORD, NO_HISTORY } from '../../../src/capacity/records.ts';
import { DAY_SLOTS, SLOT_MS } from '../../../src/load/forecast/series.ts';
import { forecastResponse } from '../../../src/responses/forecast.ts';
import { generateCluster } from '../../../src/simulator/generate.ts';
import { Random } from '../../../src/simulator/random.ts';
import { scenarioSchema, type GeneratedCluster } from '../../../src/simulator/scenario.ts';
import { ModelCloud } from '../../../src/simulator/solr/cloud.ts';
import { DEFAULT_TIMING } from '../../../src/simulator/solr/timing.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import { keptLog } from '../../support/kept-log.ts';
import { Ensemble } from '../../support/simulation/ensemble.ts';
import { SimulatedInstance } from '../../support/simulation/instance.ts';

/** Two instances beside four nodes of four CPUs, of which each may use 2.8. The first leads. */
async function start(records: Record<string, (now: number) => string> = {}) {
  const [clock, log, ensemble] = [new VirtualClock(), keptLog(), new Ensemble()];
  const cloud = new ModelCloud(clock, DEFAULT_TIMING);
  const cluster = { nodes: 4, cpus: 4, collections: { books: { shards: 2, nrtReplicas: 2 } } };
  generateCluster(cloud, scenarioSchema.parse({ duration: '1s', cluster }).cluster as GeneratedCluster);
  for (const [name, text] of Object.entries(records)) ensemble.store.put([name], text(clock.now()));
  const settings = simulatedSettings.parse({});
  const make = (name: string) => new SimulatedInstance({ name, cloud, ensemble, log, settings, random: new Random(1) });
  const [leader, follower] = [make('first'), make('second')];
  await clock.run(2);

  function setLoad(cpus: number): void {
    cloud.cpu.start();
    for (const each of cloud.state.collections.values()) each.queriesPerSecond = () => 500 * cpus;
  }
  /** Asks every 30 s, as a scraper does. */
  async function answerAfter(seconds: number, { daemon } = follower) {
    let answer;
    for (let passed = 0; passed < seconds; passed += 30)
      [answer] = await Promise.all([daemon.capacity.latest(5000), clock.run(30)]);
    return answer;
  }
  return { clock, cloud, ensemble, leader, follower, setLoad, answerAfter };
}

test("a follower gives the leader's answer, status agrees, and the next leader goes on from it", async () => {
  const { leader, follower, setLoad, answerAfter } = await start();
  setLoad(12);
  const answer = await answerAfter(90);
  expect(answer).toMatchObject({ desiredNodes: 6, limitedBy: 'cpu', spareNodes: 1, load: { cpu: 12 } });
  expect(answer?.reason).toBe(
    '2 more nodes are needed to carry the load. The load is 12 CPUs, and each node is to stay under 70%. That must hold with 1 node lost.',
  );
  expect(leader.daemon.capacity.current()).toEqual(answer);
  for (const { daemon } of [leader, follower])
    expect(daemon.api.status().capacity).toMatchObject({ desiredNodes: 6, reason: answer?.reason });

  setLoad(1);
  leader.kill();
  expect(await answerAfter(300)).toMatchObject({ desiredNodes: 6, neededNodes: 3 });
  expect(await answerAfter(690)).toMatchObject({ desiredNodes: 3, limitedBy: 'spare', removable: [{ due: true }] });
});

test('the count is not lowered while the load of a node is unknown', async () => {
  const { cloud, setLoad, answerAfter } = await start();
  setLoad(1);
  await answerAfter(60);
  for (const node of [...cloud.state.nodes.values()].slice(0, 1)) node.isMute = true;
  const answer = await answerAfter(750);
  expect(answer).toMatchObject({ desiredNodes: 4, removable: [] });
  expect(answer?.reason).toMatch(/not lowered while the load of solr-1:8983_solr is unknown/);
});

test('a stored history brings nodes and replicas before its peak, and the next leader extends it', async () => {
  const values = Array.from({ length: 3 * DAY_SLOTS }, (_, slot) =>
    slot % DAY_SLOTS >= 5 && slot % DAY_SLOTS < 60 ? 14 : 2,
  );
  const history = (until: number) => HISTORY_RECORD.format.encode({ ...NO_HISTORY, cpu: { until, values } });
  const { leader, follower, setLoad, answerAfter } = await start({ 'load-history': history });
  setLoad(2);
  expect(await answerAfter(660)).toMatchObject({ load: { cpu: 2, expectedCpu: 2, basis: 'measured' } });
  leader.kill();
  expect(await answerAfter(1680)).toMatchObject({
    desiredNodes: 6,
    load: { cpu: 2, expectedCpu: 14, basis: 'forecast' },
  });
  expect(follower.daemon.source.picture().cluster?.load?.expectedGrowth).toBeLessThan(7);
  await answerAfter(390);
  expect(follower.daemon.source.picture().cluster?.load?.expectedGrowth).toBe(7);

  const forecast = forecastResponse.parse(follower.daemon.capacity.forecast());
  expect(forecast).toMatchObject({ state: 'active', rhythm: 'daily', slotMs: SLOT_MS });
  expect(forecast.lastDay.slice(-5)).toMatchObject([{ nodes: null }, ...Array(4).fill({ cpu: 2, nodes: 4 })]);
  expect(forecast.nextDay.slice(0, 2).map(({ cpu }) => cpu)).toEqual([2, 14]);
});

test('records of a later release are left alone and reported, and a follower then answers by itself', async () => {
  const later = () => '{"format": 99, "value": {}}';
  const { ensemble, follower, setLoad, answerAfter } = await start({ capacity: later, 'load-history': later });
  setLoad(12);
  expect(await answerAfter(630)).toMatchObject({ desiredNodes: 6 });
  for (const name of ['capacity', 'load-history']) expect((await ensemble.store.read([name]))?.text).toBe(later());
  expect(follower.daemon.api.status().problems.filter(({ kind }) => kind === 'unreadableRecord')).toHaveLength(2);
  expect(() => follower.daemon.capacity.forecast()).toThrow(/has format 99/);
});

test('when searchRate says to add a node, so does the count', async () => {
  const { leader, setLoad, answerAfter } = await start();
  setLoad(1);
  const trigger = { name: 'hot', event: 'searchRate', aboveRate: 50, waitFor: '10s' };
  await leader.daemon.configStore.write([['set-trigger', trigger]]);
  const answer = await answerAfter(900);
  expect(JSON.stringify(leader.daemon.api.status().problems)).toMatch(/Add a node/);
  expect(answer).toMatchObject({ desiredNodes: 5, limitedBy: 'wanted', removable: [] });
});
