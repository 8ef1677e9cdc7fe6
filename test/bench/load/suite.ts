import type { SimulationReport } from '../../../src/simulator/simulation.ts';
import { duration, figure, type Row, type Suite } from '../suite.ts';
import { GENERATED, generatedCurve, hasRhythm, readCurve } from './curves.ts';
import { playOurs } from './ours.ts';
import { playForesight, playHpa } from './rivals.ts';
import { DAY_SECONDS, SETUP, type Curve, type Outcome } from './setup.ts';

const TARGETS = { hoursOverForesight: 1.2, overloaded: 0.005, ofHpa: 0.2, playMs: 120_000, hottestOverMean: 1.15 };

/** Most counts of nodes are no multiple of this, so the load is hard to level. */
const UNEVEN_SHARDS = 6;

const verdict = (target: string, isMet: boolean) => `${target}: ${isMet ? 'met' : 'MISSED'}`;
const operationsOf = ({ story }: SimulationReport) => story.filter(({ kind }) => kind === 'operation');

async function play(curve: Curve, shards?: number): Promise<SimulationReport> {
  const report = await playOurs(curve, shards);
  if (report.shardsThatLostDocuments.length > 0) throw new Error(`Under ${curve.name}, a shard lost documents.`);
  return report;
}

async function compare(curve: Curve, shards?: number): Promise<Row[]> {
  const startedAt = performance.now();
  const ours = await play(curve, shards);
  const playMs = performance.now() - startedAt;
  const [hpa, foresight] = [playHpa(curve), playForesight(curve)];
  const overloaded = ({ overloadedSeconds }: Outcome) => overloadedSeconds / curve.seconds;
  const cost = ({ nodeHours }: Outcome) => nodeHours / foresight.nodeHours;
  const cells = (outcome: Outcome) => ({
    'Node-hours': `${Math.round(outcome.nodeHours).toLocaleString('en')} (${cost(outcome).toFixed(2)} ×)`,
    Overloaded: `${(100 * overloaded(outcome)).toFixed(2)}%`,
  });
  const isRhythmic = hasRhythm(curve);
  const ofHpa = overloaded(hpa) > TARGETS.overloaded ? TARGETS.ofHpa * overloaded(hpa) : Infinity;
  const most = isRhythmic ? Math.min(TARGETS.overloaded, ofHpa) : overloaded(hpa);
  const verdicts = [
    ...(isRhythmic ? [verdict(`${TARGETS.hoursOverForesight} ×`, cost(ours) <= TARGETS.hoursOverForesight)] : []),
    verdict(`${(100 * most).toFixed(2)}%`, overloaded(ours) <= most),
    verdict('2 min', playMs < TARGETS.playMs),
  ];
  const name = `${curve.name}, ${figure(curve.seconds / DAY_SECONDS)} days${isRhythmic ? '' : ', no rhythm'}`;
  const run = { Operations: operationsOf(ours).length.toLocaleString('en'), 'Played in': duration(playMs) };
  return [
    { Load: name, Policy: 'Ours', ...cells(ours), ...run, 'Target, at most': verdicts.join('; ') },
    { Policy: 'HPA', ...cells(hpa) },
    { Policy: 'Foresight', ...cells(foresight) },
  ];
}

/** The load rises to the peak in three hours, and then wavers by 2%. The second day is measured. */
async function steady(): Promise<Row[]> {
  const peak = (SETUP.peakNodes - SETUP.spare - 0.5) * SETUP.target;
  const at = (second: number) => peak * Math.min(1, 0.25 + second / 14_400) * (1 + 0.02 * Math.sin(second / 700));
  const report = await play({ name: 'steady', seconds: 2 * DAY_SECONDS, at }, UNEVEN_SHARDS);
  const operations = operationsOf(report).filter(({ second }) => second >= DAY_SECONDS).length;
  const uses = Object.values(report.end.cpu);
  const skew = (Math.max(...uses) * uses.length) / uses.reduce((sum, use) => sum + use, 0);
  const verdicts = [
    verdict('no operation', operations === 0),
    verdict(
      `hottest node ${TARGETS.hottestOverMean} × the mean, is ${skew.toFixed(2)}`,
      skew <= TARGETS.hottestOverMean,
    ),
  ];
  return [
    {
      Load: `steady on ${UNEVEN_SHARDS} shards, second day`,
      Policy: 'Ours',
      Operations: `${operations}`,
      'Target, at most': verdicts.join('; '),
    },
  ];
}

export const loadSuite: Suite = {
  name: 'load',
  jobs: [...GENERATED, 'uneven', 'steady'],
  async run(jobs, { traces }) {
    // First, so that a bad file is found before anything is played.
    const given = await Promise.all(traces.map(readCurve));
    const rows: Row[] = [];
    for (const curve of [...jobs.filter((job) => GENERATED.includes(job)).map(generatedCurve), ...given])
      rows.push(...(await compare(curve)));
    if (jobs.includes('uneven')) {
      const curve = { ...generatedCurve('daily'), name: `daily on ${UNEVEN_SHARDS} shards`, seconds: 3 * DAY_SECONDS };
      rows.push(...(await compare(curve, UNEVEN_SHARDS)));
    }
    return jobs.includes('steady') ? [...rows, ...(await steady())] : rows;
  },
};
