import { z } from 'zod';
import { labelOf, type Cluster } from '../../cluster/cluster.ts';
import { subjectsOf, timers, trackSince, type Timers } from '../timers.ts';
import type { CheckContext, TriggerType } from '../trigger.ts';
import {
  childrenSubject,
  describeBreach,
  reportEvent,
  resizeEvent,
  type FinishedSplit,
  type SizeBreach,
} from './event.ts';
import { measure, sideOf, type Size } from './measure.ts';
import {
  indexSizeParameters,
  indexSizeWarnings,
  remedyFor,
  type IndexSizeParameters,
  type Side,
} from './parameters.ts';
import { activeChildren, isSettled, whyUnsplittable } from './parents-and-children.ts';
import { hasWorkLeft, isWatched, smallestFirst, surveyShards } from './survey.ts';

/** Bounds each stored list. Further shards start their `waitFor` as places come free. */
const MOST_TRACKED = 200;
/** A breach that an event did not end is raised no more often than this, however short `waitFor` is. */
const SHORTEST_REPEAT_MS = 60_000;

/** Shards are named by their labels. */
const state = z.object({
  above: timers,
  below: timers,
  /** Shards that are being split, or whose children have yet to be checked against the rules. */
  parents: timers,
  /** Shards that are too big, and of which it has been said that they are not split. */
  unsplittable: z.array(z.string()),
  reportedAt: z.number().optional(),
});
type IndexSizeState = z.infer<typeof state>;

const INITIAL: IndexSizeState = { above: [], below: [], parents: [], unsplittable: [] };

/** Shards whose leader has been too big or too small for the whole of `waitFor`, and the children of finished splits. */
export const indexSize: TriggerType<IndexSizeParameters, IndexSizeState> = {
  event: 'indexSize',
  parameters: indexSizeParameters,
  state,
  finishesPlan: true,
  needs: () => ({}),
  warnings: indexSizeWarnings,

  check(parameters, stored, context) {
    const { cluster, now, waitForMs } = context;
    const previous = stored ?? INITIAL;
    const survey = surveyShards(parameters, cluster);
    const unsplittable = previous.unsplittable.filter((label) => {
      const size = sizeOn('above', label, parameters, cluster);
      return size === 'unknown' || (size !== undefined && obstacleTo(parameters, cluster, size) !== undefined);
    });
    const above = follow('above', previous.above, survey.above, unsplittable, parameters, context);
    const below = follow('below', previous.below, survey.below, [], parameters, context);
    const { parents, finished } = followSplits(previous, survey.splitting, parameters, context);

    const breaches = [...above.breaches, ...below.breaches];
    const isReport = ({ side, obstacle }: SizeBreach) => obstacle !== undefined || !remedyFor(parameters, side);
    const nextReportAt = (previous.reportedAt ?? -Infinity) + Math.max(waitForMs, SHORTEST_REPEAT_MS);
    const dueAt = (breach: SizeBreach) =>
      Math.max(breach.since + waitForMs, isReport(breach) ? nextReportAt : -Infinity);
    const ripe = breaches.filter((breach) => dueAt(breach) <= now);
    const resizes = ripe.filter((breach) => !isReport(breach));
    // A report is over at once, while a split may be retried for days.
    const due = reportEvent(parameters, ripe.filter(isReport)) ?? resizeEvent(parameters, resizes, finished);

    const named = new Set(due?.subjects);
    const countdowns = breaches
      .filter(({ label }) => !named.has(label))
      .map((breach) => ({ subject: breach.label, summary: describeBreach(parameters, breach), dueAt: dueAt(breach) }));
    return {
      state: { ...previous, above: above.timers, below: below.timers, parents, unsplittable },
      gauges: survey.gauges,
      countdowns,
      due,
    };
  },

  settle(parameters, previous, { subjects, intent }, { now, waitForMs }) {
    const named = new Set(subjects);
    const wasReport = intent.kind === 'resizeShards' && intent.unsupportedOps.length > 0;
    const said = wasReport && parameters.aboveOp === 'SPLITSHARD' ? subjectsOf(previous.above) : [];
    const unsplittable = [...previous.unsplittable, ...said.filter((label) => named.has(label))];
    const restartAt = now + Math.max(0, SHORTEST_REPEAT_MS - waitForMs);
    const restarted = (all: Timers): Timers =>
      all.map(([label, since]) => [label, named.has(label) ? restartAt : since]);
    return {
      above: restarted(previous.above),
      below: restarted(previous.below),
      parents: previous.parents.filter(([label]) => !named.has(childrenSubject(label))),
      unsplittable,
      reportedAt: wasReport ? now : previous.reportedAt,
    };
  },
};

function locate(label: string, parameters: IndexSizeParameters, cluster: Cluster) {
  const [collectionName = '', name = ''] = label.split('/');
  const collection = cluster.collections.get(collectionName);
  if (!collection || !isWatched(parameters, collection)) return undefined;
  return { collection, name, shard: collection.shards.find((shard) => shard.name === name) };
}

/** The shard's size while it is past the side's bound, and undefined once it is known not to be. */
function sizeOn(side: Side, label: string, parameters: IndexSizeParameters, cluster: Cluster) {
  const { collection, shard } = locate(label, parameters, cluster) ?? {};
  if (!collection || shard?.state !== 'active') return undefined;
  const size = measure(cluster, collection, shard);
  const found = size && isSettled(size) ? sideOf(parameters, size) : 'unknown';
  if (!size || found === 'unknown') return 'unknown';
  return found === side && hasWorkLeft(parameters, size, side) ? size : undefined;
}

function obstacleTo(parameters: IndexSizeParameters, cluster: Cluster, size: Size): string | undefined {
  return parameters.aboveOp === 'SPLITSHARD' ? whyUnsplittable(cluster, size, parameters.splitByPrefix) : undefined;
}

/** A shard of unknown size keeps its timer, as through a split that fails, but is not due meanwhile. */
function follow(
  side: Side,
  previous: Timers,
  found: readonly Size[],
  unsplittable: readonly string[],
  parameters: IndexSizeParameters,
  { cluster, now }: CheckContext,
): { timers: Timers; breaches: SizeBreach[] } {
  const passedOver = new Set(unsplittable);
  const tracked = new Map<string, Size | 'unknown'>();
  for (const [label] of previous) {
    const size = passedOver.has(label) ? undefined : sizeOn(side, label, parameters, cluster);
    if (size) tracked.set(label, size);
  }
  const obstacleOf = (size: Size) => (side === 'above' ? obstacleTo(parameters, cluster, size) : undefined);
  const mustWait = (size: Size) => passedOver.size >= MOST_TRACKED && obstacleOf(size) !== undefined;
  const hasChoice = side === 'above' && tracked.size < MOST_TRACKED && found.length > MOST_TRACKED;
  for (const size of hasChoice ? found.toSorted((a, b) => smallestFirst(b, a)) : found) {
    if (tracked.size >= MOST_TRACKED) break;
    const label = labelOf(size.shard);
    if (!passedOver.has(label) && !mustWait(size)) tracked.set(label, size);
  }

  const running = trackSince(previous, tracked.keys(), now);
  const breaches = running.flatMap(([label, since]) => {
    const size = tracked.get(label);
    return typeof size === 'object' ? [{ label, side, since, obstacle: obstacleOf(size), ...size }] : [];
  });
  return { timers: running, breaches };
}

/** A split may begin and end between two checks, so a big shard that has turned inactive is a parent too. */
function followSplits(
  previous: IndexSizeState,
  splitting: readonly string[],
  parameters: IndexSizeParameters,
  context: CheckContext,
): { parents: Timers; finished: FinishedSplit[] } {
  const childrenOf = new Map<string, FinishedSplit['children']>();
  for (const label of [...subjectsOf(previous.parents), ...subjectsOf(previous.above)]) {
    const found = locate(label, parameters, context.cluster);
    if (!found || found.shard?.state === 'active' || !context.covers(found.collection)) continue;
    const children = activeChildren(found.collection, found.name);
    if (children.length > 0) childrenOf.set(label, children);
  }
  const parents = trackSince(previous.parents, [...childrenOf.keys(), ...splitting], context.now).slice(-MOST_TRACKED);
  const finished = parents.flatMap(([label, since]) => {
    const children = childrenOf.get(label);
    return children ? [{ label, since, children }] : [];
  });
  return { parents, finished };
}
