import { duration, figure, type Row, type Suite } from '../suite.ts';
import { runAll, runDemo, type Figures } from './runs.ts';

const FULL = { nodes: 1000, collections: 2000, shards: 25 };
const TENTH = { nodes: 100, collections: 200, shards: 25 };
const DEMO = { nodes: 3, collections: 1, shards: 4 };

const MOST_GROWTH = 12;
/** Work in proportion to the cluster would grow tenfold. */
const MOST_GROWTH_OF_A_CHANGE = 2;

type Show = (value: number) => string;
const percent: Show = (value) => `${figure(value)}%`;
const megabytes: Show = (value) => `${figure(value)} MB`;
const times: Show = (value) => `${figure(value)} times`;
const twoDecimals: Show = (value) => value.toFixed(2);

interface Target {
  readonly words: string;
  readonly verdict: (value: number) => string;
}

function under(limit: number, show: Show): Target {
  const verdict = (value: number) => (value < limit ? 'met' : `MISSED by ${show(value - limit)}`);
  return { words: `under ${show(limit)}`, verdict };
}

function atMost(limit: number, show: Show, slack = 0): Target {
  const verdict = (value: number) => (value <= limit + slack ? 'met' : `MISSED by ${show(value - limit)}`);
  return { words: limit === 0 ? 'none' : `at most ${show(limit)}`, verdict };
}

const MEASURES: readonly (readonly [string, keyof Figures, Show, Target?])[] = [
  ['Start to ready', 'readyMs', duration, under(5000, duration)],
  ['Node triggers only: share of a core', 'quietPercent', percent, under(2, percent)],
  ['Node triggers only: ZooKeeper reads', 'quietReads', figure, atMost(0, figure)],
  ['Six triggers: share of a core', 'busyPercent', percent],
  ['Six triggers: the same without reading metrics', 'tickingPercent', percent],
  // A request that falls at either end of the measured span may be counted or not.
  ['Six triggers: requests per node and interval', 'requestsPerInterval', twoDecimals, atMost(1, figure, 0.02)],
  ['Six triggers: median tick', 'medianTickMs', duration],
  ['Six triggers: tick at p99', 'tickMs', duration, under(50, duration)],
  ['One `state.json` changes: reads of Solr znodes', 'readsPerChange', figure, atMost(1, figure)],
  ['One `state.json` changes: CPU time', 'changeMs', duration],
  ['`waitFor` ends, to the first call', 'reactionMs', duration, under(1200, duration)],
  ['Largest plan: operations', 'operations', (count) => count.toLocaleString('en')],
  ['Largest plan: time to the first call', 'planMs', duration],
  ['Largest plan: `/health/live` at p99', 'liveMs', duration, under(50, duration)],
  ['Desired node count: time to the first answer', 'capacityMs', duration],
  ['Desired node count: `/health/live` at p99', 'capacityLiveMs', duration],
  ['Peak memory', 'peakMB', megabytes, under(500, megabytes)],
];

const GROWTHS: readonly (readonly [string, keyof Figures, number])[] = [
  ['CPU time of a change', 'changeMs', MOST_GROWTH_OF_A_CHANGE],
  ['start to ready', 'readyMs', MOST_GROWTH],
  ['CPU time under six triggers', 'busyPercent', MOST_GROWTH],
  ['time of the largest plan', 'planMs', MOST_GROWTH],
  ['peak memory', 'peakMB', MOST_GROWTH],
];

export const scaleSuite: Suite = {
  name: 'scale',
  jobs: ['demo', 'tenth', 'full'],
  async run(jobs) {
    const demoMB = jobs.includes('demo') ? await runDemo(DEMO) : undefined;
    const tenth = jobs.includes('tenth') ? await runAll(TENTH) : undefined;
    const full = jobs.includes('full') ? await runAll(FULL) : undefined;
    return [
      ...((tenth ?? full) ? sizeRows(tenth, full) : []),
      ...(tenth && full ? growthRows(tenth, full) : []),
      ...(demoMB === undefined
        ? []
        : [row("Peak memory on a stand-in of the demo's size", undefined, demoMB, megabytes, under(150, megabytes))]),
    ];
  },
};

function sizeRows(tenth: Figures | undefined, full: Figures | undefined): Row[] {
  return MEASURES.map(([name, key, show, target]) => row(name, tenth?.[key], full?.[key], show, target));
}

function growthRows(tenth: Figures, full: Figures): Row[] {
  return GROWTHS.map(([name, key, most]) =>
    row(`Ten times the size: ${name}`, undefined, full[key] / tenth[key], times, atMost(most, times)),
  );
}

/** A target is met only if it is at both sizes. */
function row(name: string, tenth: number | undefined, full: number | undefined, show: Show, target?: Target): Row {
  return {
    Measure: name,
    'At a tenth': tenth === undefined ? '' : show(tenth),
    Figure: full === undefined ? '' : show(full),
    Target: target?.words ?? '',
    Result: target?.verdict(Math.max(tenth ?? -Infinity, full ?? -Infinity)) ?? '',
  };
}
