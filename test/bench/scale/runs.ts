import { setTimeout as sleep } from 'node:timers/promises';
import type { Status } from '../../../src/responses/status.ts';
import { replicasIn, type Size } from './layout.ts';
import {
  INTERVAL_MS,
  measureCapacity,
  measureChanges,
  measureLiveness,
  measureQuiet,
  measureReaction,
  measureTicks,
  settle,
} from './measures.ts';
import { startStage, type Stage } from './stage.ts';
import { startSubject, type Subject } from './subject.ts';

const NODE_TRIGGERS = [
  { name: 'repair', event: 'nodeLost', waitFor: '2s' },
  { name: 'fill', event: 'nodeAdded', waitFor: '2s' },
];
/** They watch the whole cluster, and the stand-in stays within their bounds. */
const OTHER_TRIGGERS = [
  { name: 'disk', event: 'metric', waitFor: '60s', metric: 'freedisk', below: 10 },
  { name: 'traffic', event: 'searchRate', waitFor: '60s', aboveRate: 100, belowRate: 1, aboveNodeRate: 10_000 },
  { name: 'split', event: 'indexSize', waitFor: '60s', aboveBytes: 50e9, aboveDocs: 100e6 },
  { name: 'daily', event: 'scheduled', startTime: 'NOW', every: '+1DAY' },
];

export type Figures = Awaited<ReturnType<typeof runAll>>;

export function runAll(size: Size) {
  return onStage(size, async (stage) => {
    // Reading metrics would drown the cost of a change, so that has a daemon of its own.
    const changes = await withDaemon(stage, { metricsIntervalSeconds: 86_400 }, async (daemon) => {
      await setTriggers(stage, daemon, [...NODE_TRIGGERS, ...OTHER_TRIGGERS]);
      return measureChanges(stage, daemon);
    });
    const startedAt = Date.now();
    return withDaemon(stage, undefined, async (daemon) => {
      await settle(stage, daemon, startedAt);
      const ticks = await measureTicks(stage, daemon);
      await daemon.post({ 'remove-trigger': OTHER_TRIGGERS.map(({ name }) => ({ name })) });
      const quiet = await measureQuiet(stage, daemon);
      await setTriggers(stage, daemon, OTHER_TRIGGERS);
      if (stage.solr.adds.length > 0) throw new Error('The daemon acted on a healthy cluster.');
      const capacity = await measureCapacity(daemon);
      const reaction = await measureReaction(stage, daemon);
      const liveness = await measureLiveness(stage, daemon);
      const { peakMB } = await daemon.usage();
      return {
        ...changes,
        ...quiet,
        ...ticks,
        ...capacity,
        ...reaction,
        ...liveness,
        peakMB,
        readyMs: daemon.readyAfterMs,
      };
    });
  });
}

/** The highest memory in watching for an interval, and then repairing a node. */
export function runDemo(size: Size): Promise<number> {
  return onStage(size, (stage) =>
    withDaemon(stage, undefined, async (daemon) => {
      await daemon.post({ 'set-trigger': NODE_TRIGGERS });
      await sleep(INTERVAL_MS);
      await measureReaction(stage, daemon);
      return (await daemon.usage()).peakMB;
    }),
  );
}

async function setTriggers(stage: Stage, daemon: Subject, triggers: readonly object[]): Promise<void> {
  const since = Date.now();
  await daemon.post({ 'set-trigger': triggers });
  await settle(stage, daemon, since);
}

async function onStage<Result>(size: Size, use: (stage: Stage) => Promise<Result>): Promise<Result> {
  const stage = await startStage(size);
  return use(stage).finally(() => stage.stop());
}

async function withDaemon<Result>(
  stage: Stage,
  settings: object | undefined,
  use: (daemon: Subject) => Promise<Result>,
): Promise<Result> {
  const daemon = await startSubject(stage.zkHost, settings);
  try {
    const seen = (await daemon.status<Status>()).cluster?.replicas;
    if (seen !== replicasIn(stage.layout.size)) throw new Error(`The daemon is ready, but sees ${seen} replicas.`);
    return await use(daemon);
  } catch (error) {
    for (const { msg } of daemon.logs.slice(-20)) console.error(msg);
    throw error;
  } finally {
    await daemon.stop();
  }
}
