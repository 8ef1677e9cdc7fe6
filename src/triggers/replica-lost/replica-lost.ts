import { z } from 'zod';
import { isAmong } from '../../cluster/aliases.ts';
import { shardLabel, type Collection } from '../../cluster/cluster.ts';
import { isInTransition, redundancy, usableLeader } from '../../cluster/health.ts';
import { ailingShards } from '../../cluster/shard-health.ts';
import { nameList } from '../../lib/lenient-values.ts';
import { counted, listed, spoken } from '../../lib/words.ts';
import { partitionDue, subjectsOf, timers, trackSince, type Timers } from '../timers.ts';
import type { CheckContext, DueEvent, TriggerType } from '../trigger.ts';
import type { Loss } from './intent.ts';
import { surveyOf, type ReplicaShortfalls } from './survey.ts';

/** Every new replica is `down` for a moment, and Solr creates and deletes a collection one replica at a time. */
const LEAST_WAIT_MS = 10_000;
/** Keeps the state within a znode and the check short. Further losses are taken up as these are mended. */
const MOST_LOSSES = 1000;

const parameters = z.strictObject({
  collections: nameList('expected comma-separated collection names'),
});
type ReplicaLostParameters = z.infer<typeof parameters>;

const records = z.object({ collection: z.string(), fingerprint: z.number(), weAreChanging: z.boolean() });
const state = z.object({
  lostSince: timers,
  /** The replica records of the collections with losses, as last seen. */
  records: z.array(records),
  /** Losses that were reported, and that the trigger's actions do not mend. */
  reported: z.array(z.string()),
});
type ReplicaLostState = z.infer<typeof state>;

/** Replicas that stay down on a live node, shards that stay short of replicas, and elections that do not end. */
export const replicaLost: TriggerType<ReplicaLostParameters, ReplicaLostState> = {
  event: 'replicaLost',
  parameters,
  state,
  finishesPlan: true,

  warnings(_parameters, { waitFor = 0 }) {
    if (/[1-9]/.test(JSON.stringify(waitFor))) return [];
    const least = spoken(LEAST_WAIT_MS);
    return [`without a 'waitFor', a core that takes ${least} to load counts as lost. A few minutes are advisable.`];
  },

  check(config, previous = { lostSince: [], records: [], reported: [] }, context) {
    const { now, inFlight } = context;
    const waitMs = Math.max(context.waitForMs, LEAST_WAIT_MS);
    const reported = new Set(previous.reported);
    const { losses, seen } = findLosses(config, context);
    const unsteady = changedByOthers(previous.records, seen);
    const steady = previous.lostSince.filter(([subject]) => !unsteady.has(losses.get(subject)?.collection ?? ''));
    const lostSince = trackSince(steady, losses.keys(), now);

    const busy = new Set(inFlight.map(shardLabel));
    const open = lostSince.filter(([subject]) => {
      const loss = losses.get(subject);
      return loss && !busy.has(shardLabel(loss)) && (!reported.has(subject) || isMended(loss, context));
    });
    const { due, countdowns } = partitionDue(open, waitMs, now, (subject) => describe(subject, losses.get(subject)));

    return {
      state: { lostSince, records: seen, reported: previous.reported.filter((subject) => losses.has(subject)) },
      countdowns,
      due: lostEvent(due, losses),
    };
  },

  /** Whatever outlasts a plan that succeeded waits afresh. */
  settle(_config, previous, { subjects, intent }, context) {
    const losses = intent.kind === 'rebuildReplicas' ? intent.losses : [];
    const unmended = losses.filter((loss) => !isMended(loss, context)).map(subjectOf);
    const settled = new Set(subjects);
    return {
      ...previous,
      lostSince: previous.lostSince.filter(([subject]) => !settled.has(subject)),
      reported: [...new Set([...previous.reported, ...unmended])],
    };
  },
};

function findLosses({ collections }: ReplicaLostParameters, context: CheckContext) {
  const ourCopies = new Set([...context.inFlight.map(({ core }) => core), ...(context.abandonedCores ?? [])]);
  const changing = new Set(context.inFlight.map(({ collection }) => collection));
  const losses = new Map<string, Loss>();
  for (const loss of stuckElections(collections, context).slice(0, MOST_LOSSES)) losses.set(subjectOf(loss), loss);
  const seen: ReplicaLostState['records'] = [];
  for (const collection of context.cluster.collections.values()) {
    if (losses.size === MOST_LOSSES) break;
    const { name } = collection;
    const survey = isAmong(collections, collection) ? surveyOf(collection) : undefined;
    if (!survey) continue;
    const before = losses.size;
    for (const loss of lossesOf(collection, survey, ourCopies, context)) {
      if (losses.size === MOST_LOSSES) break;
      losses.set(subjectOf(loss), loss);
    }
    if (losses.size > before)
      seen.push({ collection: name, fingerprint: survey.fingerprint, weAreChanging: changing.has(name) });
  }
  return { losses, seen };
}

function stuckElections(names: readonly string[], { cluster }: CheckContext): Loss[] {
  return ailingShards(cluster).leaderless.flatMap((shard): Loss[] => {
    const collection = cluster.collections.get(shard.collection);
    const isElecting = collection && redundancy(cluster, shard) > 0 && !isInTransition(collection, shard);
    return isElecting && isAmong(names, collection)
      ? [{ kind: 'leaderless', collection: collection.name, shard: shard.name }]
      : [];
  });
}

/** A shard without a usable leader is being created or deleted, or has nothing to copy from. */
function* lossesOf(
  collection: Collection,
  survey: ReplicaShortfalls,
  ourCopies: ReadonlySet<string | undefined>,
  context: CheckContext,
): Generator<Loss> {
  const { cluster } = context;
  for (const { shard, replica } of survey.down) {
    const { name, node, core } = replica;
    const isExcused = cluster.inMaintenance?.has(node) === true || cluster.drains?.has(node) === true;
    if (cluster.liveNodes.has(node) && !isExcused && !ourCopies.has(core) && usableLeader(cluster, shard))
      yield { kind: 'down', collection: collection.name, shard: shard.name, replica: name, node };
  }
  for (const { shard, type, held } of survey.short) {
    const wanted = context.wantedReplicas(collection, shard, type);
    if (held < wanted && usableLeader(cluster, shard))
      yield { kind: 'short', collection: collection.name, shard: shard.name, type, held, wanted };
  }
}

/** The collections that someone else is adding replicas to or deleting them from, as CREATE, RESTORE and DELETE do. */
function changedByOthers(before: ReplicaLostState['records'], now: ReplicaLostState['records']): Set<string> {
  const earlier = new Map(before.map((each) => [each.collection, each]));
  const changed = now.filter(({ collection, fingerprint, weAreChanging }) => {
    const last = earlier.get(collection);
    return last && last.fingerprint !== fingerprint && !last.weAreChanging && !weAreChanging;
  });
  return new Set(changed.map(({ collection }) => collection));
}

function isMended(loss: Loss, context: CheckContext): boolean {
  const collection = context.cluster.collections.get(loss.collection);
  return collection !== undefined && context.covers(collection);
}

function subjectOf(loss: Loss): string {
  if (loss.kind === 'leaderless') return shardLabel(loss);
  return `${shardLabel(loss)}/${loss.kind === 'down' ? loss.replica : loss.type}`;
}

function describe(subject: string, loss: Loss | undefined): string {
  if (loss?.kind === 'leaderless') return `${subject} has elected no leader`;
  if (loss?.kind !== 'short') return `${subject} is down on ${loss?.node}`;
  return `${shardLabel(loss)} has ${loss.held} of ${counted(loss.wanted, `${loss.type} replica`)}`;
}

function lostEvent(due: Timers, all: ReadonlyMap<string, Loss>): DueEvent | undefined {
  const eventTime = due[0]?.[1];
  if (eventTime === undefined) return undefined;
  const subjects = subjectsOf(due);
  const losses = subjects.flatMap((subject) => all.get(subject) ?? []);
  return {
    eventTime,
    urgency: 'repair',
    subjects,
    summary: listed(subjects.map((subject) => describe(subject, all.get(subject)))),
    properties: {
      downReplicas: losses.filter(({ kind }) => kind === 'down').map(subjectOf),
      shortShards: [...new Set(losses.filter(({ kind }) => kind === 'short').map(shardLabel))],
      leaderlessShards: losses.filter(({ kind }) => kind === 'leaderless').map(shardLabel),
    },
    intent: { kind: 'rebuildReplicas', losses },
  };
}
