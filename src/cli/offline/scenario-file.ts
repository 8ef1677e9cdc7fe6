import { dirname, resolve } from 'node:path';
import { isNode, LineCounter, parseDocument } from 'yaml';
import { requireFields } from '../../autoscaling/fields.ts';
import { toCommands } from '../../autoscaling/import.ts';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { withPlainSpaces } from '../../autoscaling/json/text.ts';
import { isCommandBody, sectionsOf } from '../../autoscaling/solr-document.ts';
import { InvalidInput } from '../../lib/errors.ts';
import type { JsonObject, Member } from '../../lib/json.ts';
import type { ProviderLimits } from '../../ports/node-provider.ts';
import { providerLimits } from '../../settings/node-provider.ts';
import { settingsSchema } from '../../settings/schema.ts';
import { scenarioSchema, type Scenario } from '../../simulator/scenario.ts';
import type { SimulationInput } from '../../simulator/simulation.ts';
import { DEFAULT_TIMING } from '../../simulator/solr/timing.ts';
import { parseTrace, type Trace } from '../../simulator/trace.ts';
import { readInput } from '../input-file.ts';
import { parseSnapshot } from './snapshot-file.ts';

export const simulatedSettings = settingsSchema.pick({
  maxOperations: true,
  maxRestarts: true,
  maxCopiesIntoNode: true,
  maxCopiesOutOfNode: true,
  metricsIntervalSeconds: true,
  copyStallSeconds: true,
  clientsSendToLeaders: true,
  autoReplicaFailoverWaitAfterExpiration: true,
  placementPlugin: true,
  targetCpu: true,
  spareNodes: true,
});

/** A scenario that plays a trace for longer than this is checked and read less often, unless it says otherwise. */
const LONG_REPLAY = { seconds: 2 * 86_400, triggerScheduleDelaySeconds: 15, metricsIntervalSeconds: 30 };

/** A scenario, with the files that it names beside it. Throws `InvalidInput`. */
export async function readScenario(path: string): Promise<Omit<SimulationInput, 'log'>> {
  const { scenario, settings, pace, ownCommands } = await readInput(path, (text) => {
    const parsed = parseScenario(text);
    const { seconds, triggerScheduleDelaySeconds, metricsIntervalSeconds } = LONG_REPLAY;
    const isLong = parsed.duration > seconds && parsed.timeline.some((happening) => 'trace' in happening);
    const written = typeof parsed.autoscaling === 'object' ? Object.entries(parsed.autoscaling) : [];
    return {
      scenario: parsed,
      settings: requireFields(simulatedSettings, {
        ...(isLong && { metricsIntervalSeconds }),
        ...(parsed.settings as JsonObject),
      }),
      pace: isLong ? asCommands([['set-properties', { triggerScheduleDelaySeconds }]]) : [],
      ownCommands: asCommands(written),
    };
  });
  const { cluster, autoscaling, copyMBPerSecond } = scenario;
  const beside = (file: string) => resolve(dirname(path), file);
  const start =
    'snapshot' in cluster
      ? await readInput(beside(cluster.snapshot), parseSnapshot)
      : { cluster, config: {}, defaultPlugin: undefined };
  const commands =
    typeof autoscaling === 'string'
      ? await readInput(beside(autoscaling), (text) => asCommands(parseRelaxedJson(text)))
      : ownCommands;
  const traces = new Map<string, Trace>();
  for (const happening of scenario.timeline)
    if ('trace' in happening) traces.set(happening.trace, await readInput(beside(happening.trace), parseTrace));
  return {
    traces,
    cpus: cluster.cpus,
    seed: scenario.seed,
    startsAt: Date.parse(scenario.start),
    seconds: scenario.duration,
    cluster: start.cluster,
    commands: [...pace, ...asCommands(Object.entries(start.config)), ...commands],
    timeline: scenario.timeline,
    settings: { placementPlugin: start.defaultPlugin, ...settings, nodeProvider: limitsOf(scenario) },
    bootSeconds: scenario.nodeProvider?.bootTime,
    timing: { ...DEFAULT_TIMING, ...(copyMBPerSecond && { copyBytesPerSecond: copyMBPerSecond * 2 ** 20 }) },
  };
}

function limitsOf({ nodeProvider }: Scenario): ProviderLimits | undefined {
  if (!nodeProvider) return undefined;
  const { bootTime, ...given } = nodeProvider;
  const limits = providerLimits.parse(given);
  return { ...limits, joinTimeoutSeconds: Math.max(limits.joinTimeoutSeconds, 2 * bootTime) };
}

function asCommands(members: readonly Member[]): readonly Member[] {
  return isCommandBody(members) ? members : toCommands(sectionsOf(members)).map(({ command }) => command);
}

function parseScenario(text: string): Scenario {
  const lineCounter = new LineCounter();
  const document = parseDocument(withPlainSpaces(text), { lineCounter, prettyErrors: false, logLevel: 'error' });
  const lineAt = (offset: number) => `line ${lineCounter.linePos(offset).line}`;
  const [mistake] = document.errors;
  if (mistake) throw new InvalidInput(`${lineAt(mistake.pos[0])}: ${mistake.message}`);
  const located = (path: readonly PropertyKey[], message: string) => {
    const nodes = path.map((_, dropped) => document.getIn(path.slice(0, path.length - dropped), true));
    const key = path.findLast((part) => typeof part === 'string');
    return `${lineAt(nodes.find(isNode)?.range?.[0] ?? 0)}: ${key === undefined ? '' : `'${key}': `}${message}`;
  };
  const { data, error } = scenarioSchema.safeParse(document.toJS());
  if (!data) {
    throw new InvalidInput(
      error.issues.map((issue) =>
        issue.code === 'unrecognized_keys'
          ? located([...issue.path, ...issue.keys.slice(0, 1)], 'not a known key')
          : located(issue.path, issue.message),
      ),
    );
  }
  const late = data.timeline.findIndex(({ at }) => at > data.duration);
  if (late >= 0) throw new InvalidInput(located(['timeline', late, 'at'], "it is after the scenario's duration"));
  return data;
}
