import { z } from 'zod';
import type { Instant } from '../../cluster/cluster.ts';
import { inFlux } from '../load/intent.ts';
import { hashOfNode, hashOfReplicas } from '../load/replica-hashes.ts';
import type { CheckContext, TriggerType } from '../trigger.ts';
import { inWords, searchRateEvent } from './event.ts';
import { asColdShard, asHotShard, judgeNode, type Finding } from './findings.ts';
import { searchRateParameters, searchRateWarnings, type SearchRateParameters } from './parameters.ts';
import { surveyRates, type SearchLoads } from './survey.ts';

/** How many shards of each kind are timed at once, so that the state fits a znode. The others wait their turn. */
const MOST_TIMED = 200;
const MOST_CHANGES_REMEMBERED = 2000;

const timer = z.object({
  subject: z.string(),
  kind: z.enum(['hotShard', 'coldShard', 'hotNode', 'coldNode', 'settled']),
  /** A hash of the subject's replicas. */
  mark: z.number(),
  since: z.number(),
});
type Timer = z.infer<typeof timer>;

const state = z.object({
  timers: z.array(timer),
  /** Shards and nodes whose averages still lag behind a change of replicas, and when it ended: null until it has. */
  changes: z.array(z.tuple([z.string(), z.number().nullable()])),
});
type SearchRateState = z.infer<typeof state>;
type Changes = ReadonlyMap<string, Instant | null>;

/** Shards and nodes whose rate has stayed past a bound, with the same replicas, for the whole of `waitFor`. */
export const searchRate: TriggerType<SearchRateParameters, SearchRateState> = {
  event: 'searchRate',
  parameters: searchRateParameters,
  state,
  finishesPlan: true,
  needs: ({ metric }) => ({ coreMetrics: [metric] }),
  warnings: searchRateWarnings,

  check(config, previous = { timers: [], changes: [] }, context) {
    const { cluster, now, waitForMs } = context;
    const survey = surveyRates(config, cluster);
    const changing = inFlux(cluster, context.inFlight);
    const known = new Map(previous.timers.map((each) => [each.subject, each]));
    const timed = findAll(survey, config, known).map((finding) => {
      const { subject } = finding.load;
      return { finding, ...followTimer(known.get(subject), finding, changing.has(subject), context) };
    });
    const changed = timed.filter(({ hasChanged }) => hasChanged).map(({ finding }) => finding.load.subject);
    const changes = followChanges(previous.changes, [...changed, ...unsteady(survey, changing)], config, now);

    const counting = timed
      .filter(({ finding }) => !changing.has(finding.load.subject))
      .map(({ finding, timer: { since } }) => {
        const dueAt = Math.max(since + waitForMs, believedFrom(finding, changes, config, context));
        return { finding, since, dueAt };
      });
    const due = counting.filter(({ dueAt }) => dueAt <= now);
    const isSteady = (subject: string) => {
      const endedAt = changes.get(subject);
      return endedAt === undefined || now - (endedAt ?? now) >= config.windowMs;
    };
    return {
      state: { timers: timed.map((each) => each.timer), changes: [...changes] },
      gauges: survey.gauges,
      countdowns: counting
        .filter(({ dueAt }) => dueAt > now)
        .map(({ finding, dueAt }) => ({ subject: finding.load.subject, summary: inWords(finding, config), dueAt })),
      due: due.length > 0 ? searchRateEvent(due, { config, cluster, survey, isSteady }) : undefined,
    };
  },

  settle(_config, previous, { subjects }) {
    // The hash stays, so that the next check still notices a change that was too quick to be seen in flight.
    const restarted = (each: Timer): Timer => (subjects.includes(each.subject) ? { ...each, kind: 'settled' } : each);
    return { ...previous, timers: previous.timers.map(restarted) };
  },
};

/** Shards whose timers are running keep their places. Free places go to those after the last that had its turn. */
function findAll(survey: SearchLoads, config: SearchRateParameters, known: ReadonlyMap<string, Timer>): Finding[] {
  const findings = [...survey.nodes.values()].flatMap((load) => judgeNode(load, config) ?? []);
  const free = { hotShard: MOST_TIMED, coldShard: MOST_TIMED };
  let lastServed: string | undefined;
  for (const { subject, kind } of known.values()) {
    if (kind === 'hotShard' || kind === 'coldShard') free[kind]--;
    else if (kind === 'settled' && !survey.nodes.has(subject)) lastServed = subject;
  }
  const { shards, sides } = survey;
  const start = lastServed === undefined ? 0 : shards.findIndex(({ subject }) => subject === lastServed) + 1;
  const running = { hotShard: MOST_TIMED - free.hotShard, coldShard: MOST_TIMED - free.coldShard };
  for (let step = 0; step < shards.length; step++) {
    const index = (start + step) % shards.length;
    if (sides[index] === 0) continue;
    const kind = sides[index] === 1 ? 'hotShard' : 'coldShard';
    if (free[kind] <= 0 && running[kind] === 0) continue;
    const isRunning = known.get(shards[index]?.subject ?? '')?.kind === kind;
    if (isRunning) running[kind]--;
    else if (free[kind] <= 0) continue;
    const load = survey.loadAt(index);
    const finding = kind === 'hotShard' ? asHotShard(load, config) : asColdShard(load, survey, config);
    if (!finding) continue;
    if (!isRunning) free[kind]--;
    findings.push(finding);
  }
  const order = new Map(
    [...known.values()].filter(({ kind }) => kind !== 'settled').map(({ subject }, index) => [subject, index]),
  );
  const place = ({ load }: Finding) => order.get(load.subject) ?? order.size;
  return findings.sort((a, b) => place(a) - place(b));
}

/** A change counts once it is over, so that one which failed and left nothing behind restarts no timer. */
function followTimer(known: Timer | undefined, { kind, load }: Finding, isInFlux: boolean, context: CheckContext) {
  const { subject } = load;
  const current =
    'shard' in load
      ? hashOfReplicas(load.replicas.map(({ replica }) => replica))
      : hashOfNode(context.cluster, subject);
  const mark = isInFlux && known ? known.mark : current;
  const hasChanged = known !== undefined && known.mark !== mark;
  const since = known?.kind === kind && !hasChanged ? known.since : context.now;
  return { timer: { subject, kind, mark, since }, hasChanged };
}

/** A replica can recover for hours, so that its core is old when its average is still empty. */
function unsteady({ recovering }: SearchLoads, changing: ReadonlySet<string>): string[] {
  const subjects = [...changing];
  for (const load of recovering) {
    subjects.push(load.subject);
    for (const { node, state } of load.shard.replicas) if (state === 'recovering') subjects.push(node);
  }
  return subjects;
}

function followChanges(
  previous: SearchRateState['changes'],
  ongoing: readonly string[],
  { windowMs }: SearchRateParameters,
  now: Instant,
): Changes {
  const changes = new Map<string, Instant | null>();
  for (const [subject, endedAt] of previous) {
    if (now - (endedAt ?? now) < 2 * windowMs) changes.set(subject, endedAt ?? now);
  }
  for (const subject of ongoing) {
    if (changes.has(subject) || changes.size < MOST_CHANGES_REMEMBERED) changes.set(subject, null);
  }
  return changes;
}

/** When the averages will have caught up with the subject's last change. */
function believedFrom({ kind, load }: Finding, changes: Changes, config: SearchRateParameters, { now }: CheckContext) {
  const endedAt = changes.get(load.subject);
  // A hot shard's total is right at once, and so is that of a node from which a replica was moved.
  if (endedAt === undefined || kind === 'hotShard') return -Infinity;
  if (kind !== 'hotNode') return (endedAt ?? now) + config.windowMs;
  return config.aboveNodeOp === 'ADDREPLICA' ? (endedAt ?? now) + 2 * config.windowMs : -Infinity;
}
