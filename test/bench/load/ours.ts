import { plainLog } from '../../../src/cli/offline/run-simulate.ts';
import { simulatedSettings } from '../../../src/cli/offline/scenario-file.ts';
import { BYTES_PER_GB } from '../../../src/cluster/readings.ts';
import { providerLimits } from '../../../src/settings/node-provider.ts';
import { scenarioSchema, type GeneratedCluster } from '../../../src/simulator/scenario.ts';
import { simulate, type SimulationReport } from '../../../src/simulator/simulation.ts';
import { DEFAULT_TIMING } from '../../../src/simulator/solr/timing.ts';
import { nodesFor, sampled, SETUP, type Curve } from './setup.ts';

const CPUS = 4;
const QUERY_COST_MS = 1;
const ROW_SECONDS = 60;
const LEAD_IN_SECONDS = 4 * 3600;
/** As `simulate` replays a long trace. */
const SECONDS_BETWEEN = { checks: 15, readings: 30 };

/** The rivals start with the nodes that the first load needs, all serving. Ours gets there in a lead-in that is not counted. */
export async function playOurs(curve: Curve, shards = 2): Promise<SimulationReport> {
  const at = (second: number) => curve.at(Math.max(0, second - LEAD_IN_SECONDS));
  const leadIn = await playFromTwoReplicas({ ...curve, at, seconds: LEAD_IN_SECONDS }, shards);
  const whole = await playFromTwoReplicas({ ...curve, at, seconds: LEAD_IN_SECONDS + curve.seconds }, shards);
  return {
    ...whole,
    nodeHours: whole.nodeHours - leadIn.nodeHours,
    overloadedSeconds: whole.overloadedSeconds - leadIn.overloadedSeconds,
    story: whole.story
      .map((each) => ({ ...each, second: each.second - LEAD_IN_SECONDS }))
      .filter(({ second }) => second >= 0),
  };
}

/** The daemon on the simulator, with a load trigger, a provider and otherwise its defaults. */
function playFromTwoReplicas(curve: Curve, shards: number): Promise<SimulationReport> {
  const { bootSeconds, copySeconds, minNodes, maxNodes, target: targetCpu, spare: spareNodes } = SETUP;
  const nodes = nodesFor(curve.at(0));
  const sizeGB = (shards * copySeconds * DEFAULT_TIMING.copyBytesPerSecond) / BYTES_PER_GB;
  const books = { shards, nrtReplicas: 2, sizeGB, queryCostMs: QUERY_COST_MS };
  const { cluster, timeline, start } = scenarioSchema.parse({
    duration: `${curve.seconds}s`,
    cluster: { nodes, cpus: CPUS, collections: { books } },
    timeline: [{ load: 'books', trace: curve.name, scale: (1000 * CPUS) / (shards * QUERY_COST_MS) }],
  });
  const trace = sampled(curve, ROW_SECONDS).map((value, row) => ({ second: row * ROW_SECONDS, value }));
  return simulate({
    ...{ seed: 1, startsAt: Date.parse(start), seconds: curve.seconds, timeline, bootSeconds },
    cluster: cluster as GeneratedCluster,
    traces: new Map([[curve.name, trace]]),
    commands: [
      ['set-trigger', { name: 'load', event: 'load', waitFor: '1m' }],
      ['set-properties', { triggerScheduleDelaySeconds: SECONDS_BETWEEN.checks }],
    ],
    settings: {
      ...simulatedSettings.parse({ targetCpu, spareNodes, metricsIntervalSeconds: SECONDS_BETWEEN.readings }),
      nodeProvider: providerLimits.parse({ minNodes, maxNodes }),
    },
    timing: DEFAULT_TIMING,
    log: () => plainLog(() => undefined),
  });
}
