import { simulatedSettings } from '../../src/cli/offline/scenario-file.ts';
import { buildApp } from '../../src/http/app.ts';
import { guardOptions, tlsOptions } from '../../src/http/guard/options.ts';
import type { JsonObject } from '../../src/lib/json.ts';
import type { Settings } from '../../src/settings/schema.ts';
import { generateCluster } from '../../src/simulator/generate.ts';
import { Random } from '../../src/simulator/random.ts';
import { scenarioSchema, type GeneratedCluster } from '../../src/simulator/scenario.ts';
import { ModelCloud } from '../../src/simulator/solr/cloud.ts';
import type { ModelNode } from '../../src/simulator/solr/parts.ts';
import { DEFAULT_TIMING } from '../../src/simulator/solr/timing.ts';
import { VirtualClock } from '../../src/simulator/virtual-clock.ts';
import { partsWithoutSolr } from './app-parts.ts';
import { keptLog } from './kept-log.ts';
import { Ensemble } from './simulation/ensemble.ts';
import { SimulatedInstance } from './simulation/instance.ts';

/** The real API and engine over a simulated cluster, written as in a scenario. Time passes in `clock.run`, and after a POST. */
export async function startSimulatedApi(
  cluster: object,
  commands: JsonObject,
  settings: Partial<Settings> = {},
  nodeName?: (index: number) => string,
) {
  const [clock, log, ensemble] = [new VirtualClock(), keptLog(), new Ensemble()];
  const cloud = new ModelCloud(clock, DEFAULT_TIMING);
  generateCluster(cloud, scenarioSchema.parse({ duration: '1s', cluster }).cluster as GeneratedCluster, nodeName);
  const { daemon, session } = new SimulatedInstance({
    ...{ name: 'autoscaler-0', cloud, ensemble, log, random: new Random(1), settings: simulatedSettings.parse({}) },
  });
  const { configStore } = daemon;
  await clock.run(1);
  const { failures } = await configStore.write(Object.entries(commands));
  if (failures.length > 0) throw new Error(JSON.stringify(failures));
  await clock.run(12);

  const { capacity, metrics } = partsWithoutSolr(clock, log);
  const app = buildApp({
    ...daemon.api,
    capacity,
    metrics,
    guard: guardOptions(settings),
    https: tlsOptions(settings),
  });
  // The engine gets time to follow a change.
  app.addHook('onSend', async ({ method }) => void (method !== 'GET' && (await clock.run(2))));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  const node = (number: number) => cloud.state.nodes.get(`solr-${number}:8983_solr`) as ModelNode;
  return { app, url, clock, cloud, daemon, session, node };
}
