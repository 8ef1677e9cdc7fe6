import { under } from '../../autoscaling/fields.ts';
import { counted, inBytes, spoken } from '../../lib/words.ts';
import type { Log } from '../../ports/runtime.ts';
import { simulate, type SimulationReport } from '../../simulator/simulation.ts';
import { print, printable, printJson, section } from '../output.ts';
import { readScenario } from './scenario-file.ts';

export interface SimulateFlags {
  readonly seed?: number;
  readonly log?: boolean;
  readonly json?: boolean;
}

export async function runSimulate(file: string, flags: SimulateFlags): Promise<void> {
  const scenario = await readScenario(file);
  const log = (second: () => number) =>
    plainLog((message) => flags.log && console.error(printable(timed(second(), message))));
  const report = await under(file, simulate({ ...scenario, seed: flags.seed ?? scenario.seed, log }));
  for (const warning of report.warnings) console.error(printable([`warning: ${warning}`]));
  return flags.json ? printJson(report) : print(printable(inWords(report)));
}

function inWords({ story, end, ...totals }: SimulationReport): string[] {
  const outcomes = story.flatMap((entry) => (entry.kind === 'operation' ? entry.outcome : []));
  const done = outcomes.filter((outcome) => outcome === 'succeeded').length;
  return [
    ...story.flatMap(({ second, kind, text }) =>
      timed(second, text, { happening: 0, event: 2, obstacle: 4, operation: 4 }[kind]),
    ),
    ...section('Shards that lost documents', totals.shardsThatLostDocuments),
    ...section('Violations at the end', end.violations),
    ...section('Problems at the end', end.problems),
    '',
    `In ${spoken(totals.seconds * 1000)}: ${done} of ${counted(outcomes.length, 'operation')} done, ${inBytes(totals.bytesMoved)} moved.`,
    `Under-replicated for ${spoken(totals.underReplicatedSeconds * 1000)}, of which leaderless for ${spoken(totals.leaderlessSeconds * 1000)}.`,
    ...(totals.overloadedSeconds > 0 ? [`Overloaded for ${spoken(totals.overloadedSeconds * 1000)}.`] : []),
    `The nodes ran for ${totals.nodeHours.toFixed(1)} node-hours.`,
    `At the end: ${counted(end.liveNodes, 'live node')} and ${counted(end.replicas, 'replica')}.`,
  ];
}

function timed(second: number, text: string, indent = 0): string[] {
  const parts = [second / 3600, (second / 60) % 60, second % 60];
  const time = parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':');
  const margin = ' '.repeat(2 + indent);
  return text.split('\n').map((line, index) => `${index === 0 ? time : ' '.repeat(time.length + 2)}${margin}${line}`);
}

/** Hands over each message above the debug level, without its fields. */
export function plainLog(write: (message: string) => void): Log {
  const method = (_fields: object, message: string) => write(message);
  const log: Log = { debug() {}, info: method, warn: method, error: method, child: () => log };
  return log;
}
