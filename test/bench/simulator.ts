import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { plainLog } from '../../src/cli/offline/run-simulate.ts';
import { readScenario } from '../../src/cli/offline/scenario-file.ts';
import { History } from '../../src/history/history.ts';
import { generateCluster } from '../../src/simulator/generate.ts';
import { Random } from '../../src/simulator/random.ts';
import type { GeneratedCluster } from '../../src/simulator/scenario.ts';
import { simulate } from '../../src/simulator/simulation.ts';
import { ModelCloud } from '../../src/simulator/solr/cloud.ts';
import { VirtualClock } from '../../src/simulator/virtual-clock.ts';
import { Ensemble } from '../support/simulation/ensemble.ts';
import { SimulatedInstance } from '../support/simulation/instance.ts';
import { duration, figure, type Row, type Suite } from './suite.ts';

const SCENARIO = 'config/scenarios/fifty-nodes.yaml';
const HOUR_SECONDS = 3600;
const log = plainLog(() => undefined);

async function day(): Promise<Row> {
  const startedAt = performance.now();
  await simulate({ ...(await readScenario(SCENARIO)), log: () => log });
  return { Measure: 'A simulated day of 50 nodes', Result: duration(performance.now() - startedAt) };
}

/** The same cluster loses and regains a node twice a day. Checks and readings are spaced out, to keep the run short. */
async function month(): Promise<Row> {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc') as () => void;
  const { cluster, commands, settings, timing } = await readScenario(SCENARIO);
  const [clock, random] = [new VirtualClock(), new Random(1)];
  const cloud = new ModelCloud(clock, timing);
  generateCluster(cloud, cluster as GeneratedCluster);
  let operations = 0;
  const ensemble = new Ensemble();
  const { configStore } = new SimulatedInstance({
    ...{ name: 'bench', cloud, random, log, ensemble },
    settings: { ...settings, metricsIntervalSeconds: 60 },
    additions: {
      history: new History({ store: ensemble.store, clock, log, maxEntries: 200 }),
      meter: { eventEnded() {}, planned() {}, ticked() {}, operationEnded: () => operations++ },
    },
  }).daemon;
  await clock.run(1);
  await configStore.write([...commands, ['set-properties', { triggerScheduleDelaySeconds: 10 }]]);
  const heaps: string[] = [];
  for (let halfDays = 1; halfDays <= 60; halfDays++) {
    const node = random.pick([...cloud.state.nodes.values()]);
    if (node) cloud.crash(node);
    await clock.run(2 * HOUR_SECONDS);
    if (node) cloud.start(node);
    await clock.run(10 * HOUR_SECONDS);
    if (halfDays % 20 !== 0) continue;
    collectGarbage();
    heaps.push(figure(process.memoryUsage().heapUsed / 2 ** 20));
  }
  return {
    Measure: `Heap after 10, 20 and 30 simulated days (${figure(operations)} operations)`,
    Result: `${heaps.join(', ')} MB`,
  };
}

export const simulatorSuite: Suite = {
  name: 'simulator',
  jobs: ['day', 'month'],
  async run(jobs) {
    return [...(jobs.includes('day') ? [await day()] : []), ...(jobs.includes('month') ? [await month()] : [])];
  },
};
