import { z } from 'zod';
import { REPLICA_TYPES } from '../../cluster/cluster.ts';
import type { ClusterLoad } from '../../cluster/load.ts';
import { anyCase, flag, nameList, numeric } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import { surveyCpu, type Means } from '../../placement/planner.ts';
import { extremeGauges } from '../load/gauges.ts';
import { partitionDue, subjectsOf, timers, trackSince, type Timers } from '../timers.ts';
import type { Countdown, DueEvent, Gauge, TriggerType } from '../trigger.ts';
import { narrowedTo, TASKS, type Task } from './intent.ts';

const parameters = z.strictObject({
  collections: nameList('expected comma-separated names'),
  handlers: nameList('expected comma-separated paths').refine(
    (paths) => paths.every((path) => /^\/[\w./-]+$/.test(path)),
    'expected paths such as /search',
  ),
  moveLeaders: flag.default(true),
  moveReplicas: flag.default(true),
  addReplicas: flag.default(true),
  replicaType: anyCase(REPLICA_TYPES).optional(),
  removeAfterSeconds: numeric(z.number().min(0).max(31_536_000)).default(900),
});
type Parameters = z.infer<typeof parameters>;

const state = z.object({
  hot: timers,
  idle: timers,
  stuck: timers,
  /** An event has ended, and no survey has looked at the cluster since. */
  isSpent: z.boolean(),
  /** A round of relief has ended, and no survey has found the nodes level since. */
  isUnderWay: z.boolean(),
});
type State = z.infer<typeof state>;
const AT_REST: State = { hot: [], idle: [], stuck: [], isSpent: false, isUnderWay: false };

/** Keeps the nodes' CPU level and under `targetCpu`. Its survey's subjects are a task, a space, and a node or shard. */
export const load: TriggerType<Parameters, State> = {
  event: 'load',
  parameters,
  state,
  finishesPlan: true,
  needs: ({ handlers }) => ({ queryHandlers: handlers }),
  surveyRestMs: (waitForMs) => Math.min(waitForMs / 2, 60_000),

  warnings(_parameters, { waitFor = 0 }) {
    if (/[1-9]/.test(JSON.stringify(waitFor))) return [];
    return ["without a 'waitFor', even a short burst of load moves replicas. A minute or more is advisable."];
  },

  *survey(config, request, { isUnderWay } = AT_REST) {
    const found = yield* surveyCpu(narrowedTo(config.collections, request), meansOf(config, isUnderWay));
    return TASKS.flatMap((task) => found[task].map((subject) => `${task} ${subject}`));
  },

  check(config, previous = AT_REST, { cluster, now, waitForMs, surveyed }) {
    if (!cluster.load) return { state: AT_REST, countdowns: [] };
    const next = { ...previous, isSpent: previous.isSpent && !surveyed };
    const countdowns: Countdown[] = [];
    let due: DueEvent | undefined;
    for (const task of TASKS) {
      const found = surveyed?.filter((each) => each.startsWith(task)).map((each) => each.slice(task.length + 1));
      if (found?.length === 0 && previous[task].length === 0) continue;
      if (found) next[task] = trackSince(previous[task], found, now);
      const ms = task === 'idle' ? Math.max(waitForMs, config.removeAfterSeconds * 1000) : waitForMs;
      const parts = partitionDue(next[task], task === 'hot' && next.isUnderWay ? 0 : ms, now, (subject) =>
        describe(task, subject),
      );
      countdowns.push(...parts.countdowns);
      if (parts.due.length > 0 && !next.isSpent)
        due ??= eventOf(config, task, parts.due, cluster.load, previous.isUnderWay);
    }
    next.isUnderWay &&= next.hot.length > 0;
    return { state: next, countdowns, due, gauges: gaugesOf(cluster.load) };
  },

  settle(_config, previous, { intent, subjects }) {
    const task = intent.kind === 'cpu' ? intent.task : 'hot';
    const left = previous[task].filter(([subject]) => task === 'hot' || !subjects.includes(subject));
    return { ...previous, [task]: left, isSpent: true, isUnderWay: task === 'hot' };
  },
};

function meansOf({ moveLeaders, moveReplicas, addReplicas, replicaType }: Parameters, isUnderWay: boolean): Means {
  return {
    leaders: moveLeaders,
    moves: moveReplicas,
    adds: addReplicas,
    type: replicaType,
    oneRound: true,
    isUnderWay,
  };
}

function describe(task: Task, subject: string): string {
  if (task === 'hot') return `CPU is above the mean on ${subject}`;
  if (task === 'idle') return `Fewer replicas would do for the load on ${subject}`;
  return `CPU is above the target on ${subject}, and no plan would lower it`;
}

function eventOf(
  config: Parameters,
  task: Task,
  due: Timers,
  { targetCpu, expectedGrowth }: ClusterLoad,
  isUnderWay: boolean,
): DueEvent {
  const subjects = subjectsOf(due).sort();
  const summary = describe(task, listed(subjects));
  return {
    eventTime: due[0]?.[1] ?? 0,
    urgency: task === 'hot' ? 'load' : 'removal',
    subjects,
    summary: task === 'hot' && expectedGrowth > 1 ? `With the forecast queries, ${summary}` : summary,
    properties: { [{ hot: 'hotNodes', idle: 'idleShards', stuck: 'overloadedNodes' }[task]]: subjects, targetCpu },
    intent: { kind: 'cpu', task, collections: config.collections, means: meansOf(config, isUnderWay) },
  };
}

const gaugesByLoad = new WeakMap<ClusterLoad, Gauge[]>();

/** In whole percent, since every change of a gauge is written to ZooKeeper. */
function gaugesOf(measured: ClusterLoad): Gauge[] {
  let gauges = gaugesByLoad.get(measured);
  if (!gauges) {
    const names = [...measured.nodes.keys()];
    const values = new Float64Array(
      [...measured.nodes.values()].map((each) => Math.round((100 * each.usedCpus) / each.cpus)),
    );
    gauges = extremeGauges(values, (index) => names[index], {
      unit: '% of CPU',
      above: Math.round(100 * measured.targetCpu),
    });
    gaugesByLoad.set(measured, gauges);
  }
  return gauges;
}
