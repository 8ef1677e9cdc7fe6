import { z } from 'zod';
import { flag } from '../lib/lenient-values.ts';
import { rebalanceLeaders, rebalanceReplicas, whyLeadersStay } from '../placement/planner.ts';
import { partitionDue, subjectsOf, timers, trackSince } from './timers.ts';
import type { DueEvent, TriggerType } from './trigger.ts';

const parameters = z
  .strictObject({ replicas: flag.default(true), leaders: flag.default(true) })
  .refine(({ replicas, leaders }) => replicas || leaders, "'replicas' and 'leaders' cannot both be false");

const state = z.object({ since: timers });

/** Due when a balance has had something to move for the whole of `waitFor`. The subjects are `replicas` and `leaders`. */
export const imbalance: TriggerType<z.infer<typeof parameters>, z.infer<typeof state>> = {
  event: 'imbalance',
  parameters,
  state,
  finishesPlan: true,

  warnings(_parameters, { waitFor = 0 }) {
    if (/[1-9]/.test(JSON.stringify(waitFor))) return [];
    return ["without a 'waitFor', even the skew of a passing restart is acted on. Ten minutes or more are advisable."];
  },

  *survey({ replicas, leaders }, request) {
    const found: string[] = [];
    if (replicas && (yield* rebalanceReplicas({ ...request, maxOperations: 1 })).changes.length > 0)
      found.push('replicas');
    yield;
    if (leaders && !whyLeadersStay(request.cluster) && rebalanceLeaders(request).length > 0) found.push('leaders');
    return found;
  },

  check(config, previous = { since: [] }, { now, waitForMs, surveyed }) {
    const isWanted = (subject: string) => (subject === 'leaders' ? config.leaders : config.replicas);
    const since = trackSince(previous.since, (surveyed ?? subjectsOf(previous.since)).filter(isWanted), now);
    const { due, countdowns } = partitionDue(since, waitForMs, now, describe);
    // Moving replicas changes who leads, so they go first.
    const first = due.find(([subject]) => subject === 'replicas') ?? due[0];
    return {
      state: { since },
      countdowns,
      due: first && eventOf(...first),
    };
  },

  settle: (_config, { since }, { subjects }) => ({ since: since.filter(([subject]) => !subjects.includes(subject)) }),
};

function describe(subject: string): string {
  return subject === 'leaders'
    ? 'The leaders are not level, or not the preferred ones'
    : 'The replicas break a rule, or are spread unevenly';
}

function eventOf(subject: string, eventTime: number): DueEvent {
  return {
    eventTime,
    urgency: 'balance',
    subjects: [subject],
    summary: describe(subject),
    properties: { imbalanceOf: subject },
    intent: { kind: subject === 'leaders' ? 'levelLeaders' : 'rebalance' },
  };
}
