import { BYTES_PER_GB } from '../../src/cluster/readings.ts';
import { addNodeLike } from '../../src/simulator/generate.ts';
import { startIndexing } from '../../src/simulator/timeline.ts';
import { Checker } from './checker.ts';
import { whyNotConverged } from './convergence.ts';
import { chooseFaults } from './faults.ts';
import { sometimesLoad } from './load.ts';
import { FaultyProvider } from './provider.ts';
import { recklessTask } from './reckless.ts';
import { buildCluster, COLLECTIONS, randomRules, randomTriggers, ZONE, ZONES } from './setup.ts';
import { World } from './world.ts';

const FAULT_SECONDS = 480;
/** The longest that a fault lasts. */
const AFTERMATH_SECONDS = 300;
const CONVERGE_WITHIN_SECONDS = 3600;
/** Longer than the longest back-off and the slowest schedule. */
const STILL_SECONDS = 330;
/** Idle ticks are most of what a run costs. */
const CALM_CHECK_SECONDS = 20;
const PROVIDER_EVERY = 5;

const checkEvery = (seconds = 1) => ({ 'set-properties': { triggerScheduleDelaySeconds: seconds } });

export interface RunResult {
  /** Empty when the run passed. */
  readonly broken: readonly string[];
  readonly calls: number;
  readonly trace: readonly string[];
}

/** One seed: a random cluster under random faults, which must then converge and stay still. */
export async function faultRun(seed: number): Promise<RunResult> {
  const world = new World(seed);
  const { clock, random } = world;
  const checker = new Checker(world);
  let isStormy = true;
  const leaderTasks = random.chance(0.3) ? [recklessTask(world, () => isStormy)] : [];
  world.extras = {
    intercept: (ports) => checker.intercept(ports),
    additions: { leaderTasks, history: { record() {} } },
  };
  world.cloud.splitsLoseDocuments = random.chance(0.1);
  buildCluster(world);
  if (seed % PROVIDER_EVERY === 0) world.provider = new FaultyProvider(world, checker);
  const growth = startIndexing(world.cloud);
  for (const name of COLLECTIONS) if (random.chance(0.8)) growth.set(name, random.between(0, 300) * BYTES_PER_GB);
  for (let count = random.between(1, 2); count > 0; count--) world.startInstance();
  await clock.run(1);
  world.configure({
    'set-cluster-policy': randomRules(world),
    'set-trigger': [...randomTriggers(random), ...sometimesLoad(world, seed, () => isStormy)],
    ...checkEvery(random.pick([1, 3, 5, 5, 5])),
  });

  const hasFailed = () => checker.broken.length > 0;
  const faults = chooseFaults(world);
  for (const end = clock.now() + FAULT_SECONDS * 1000; clock.now() < end && !hasFailed(); random.pick(faults)?.(world))
    await clock.run(random.between(1, 40), hasFailed);
  isStormy = false;
  [world.ambush, world.beforeSubmit] = [undefined, undefined];
  world.configure(checkEvery(CALM_CHECK_SECONDS));
  for (const name of growth.keys()) growth.set(name, 0);
  await clock.run(AFTERMATH_SECONDS, hasFailed);
  if (!hasFailed()) await settle(world, checker);
  if (!hasFailed()) checker.requests.judgeEnd();
  return { broken: checker.broken, calls: checker.calls, trace: world.trace };
}

/** An operator supplies enough nodes and lifts every halt. The rest is up to the daemon. */
async function settle(world: World, checker: Checker): Promise<void> {
  const { clock, cloud, random } = world;
  world.provider?.calmDown();
  const nodes = [...cloud.state.nodes.values()];
  for (const node of nodes) if (random.chance(0.3)) cloud.start(node);
  const replicas = nodes.reduce((sum, node) => sum + node.replicas.size, 0);
  for (let count = 0; count < 6 + replicas / 2; count++)
    addNodeLike(cloud, { attributes: new Map([[ZONE, ZONES[count % 3] ?? '']]), totalDiskBytes: 200 * BYTES_PER_GB });
  const brakeRelease = { by: 'test', at: 0, nodes: nodes.filter(({ isLive }) => !isLive).map(({ name }) => name) };
  world.order('resume, and release the brake', ({ control }) =>
    control.update((all) => ({ ...all, paused: undefined, brakeRelease })),
  );

  let [calls, stillSince] = [checker.calls, clock.now()];
  for (const deadline = clock.now() + CONVERGE_WITHIN_SECONDS * 1000; checker.broken.length === 0;) {
    // Out of step with the ticks, or a refusal that is retried could be under way at every look.
    await clock.run(30.7);
    world.settleDifferences();
    const flaw =
      whyNotConverged(world, checker) ?? (checker.calls === calls ? undefined : 'the daemon keeps making calls');
    if (flaw) [calls, stillSince] = [checker.calls, clock.now()];
    if (clock.now() - stillSince >= STILL_SECONDS * 1000) return;
    if (flaw && clock.now() > deadline) checker.fail(`no convergence: ${flaw}`);
  }
}
