import { z } from 'zod';
import { leavingBy } from '../cluster/change.ts';
import { liveNodeNames, lostNodes } from '../cluster/live-nodes.ts';
import { replicaCounts, replicasByNode } from '../cluster/occupancy.ts';
import { hashOf } from '../lib/hash.ts';
import { anyCase } from '../lib/lenient-values.ts';
import { listed, spoken } from '../lib/words.ts';
import { partitionDue, subjectsOf, timers, trackSince, type Timers } from './timers.ts';
import type { CheckContext, DueEvent, Intent, TriggerType } from './trigger.ts';

const parameters = z.strictObject({
  preferredOperation: anyCase(['movereplica', 'deletenode', 'none']).default('movereplica'),
});
type NodeLostParameters = z.infer<typeof parameters>;

const MOST_ITEMS_KEPT = 5;
const SUMMARY = 'summary';

const state = z.object({
  liveNodes: z.array(z.string()),
  missingSince: timers,
  /** For each lost node that was dealt with: the work that its event covered, as `summarised` gives it. */
  settled: z.array(z.tuple([z.string(), z.array(z.string())])),
});
type NodeLostState = z.infer<typeof state>;

/**
 * Nodes that have stayed away for the whole of `waitFor`. A node that returns, or whose maintenance ends, starts afresh.
 * Replica records name the nodes that were lost before anyone was watching.
 */
export const nodeLost: TriggerType<NodeLostParameters, NodeLostState> = {
  event: 'nodeLost',
  parameters,
  state,

  check(config, previous = { liveNodes: [], missingSince: [], settled: [] }, context) {
    const { cluster, now, waitForMs } = context;
    const holders = replicaCounts(cluster);
    const isMissing = (node: string) => !cluster.liveNodes.has(node) && !cluster.inMaintenance?.has(node);
    const wasSettled = new Map(previous.settled);
    const unsettled = subjectsOf(previous.missingSince).filter((node) => !wasSettled.has(node));
    const liveNodes = liveNodeNames(cluster);
    const mayHaveLeft = previous.liveNodes === liveNodes ? [] : previous.liveNodes;
    const missing = [...mayHaveLeft, ...unsettled, ...lostNodes(cluster)].filter(isMissing);
    const missingSince = trackSince(previous.missingSince, missing, now);

    const settled: NodeLostState['settled'] = [];
    const open: Timers = [];
    for (const [node, since] of missingSince) {
      const done = wasSettled.get(node);
      const work = done ? workOn(node, config, context) : [];
      if (!done || hasGrown(work, done)) open.push([node, since]);
      else if (holders.has(node)) settled.push([node, summarised(work)]);
    }
    const { due, countdowns } = partitionDue(open, waitForMs, now, (node) => `${node} is gone`);

    return {
      state: {
        liveNodes,
        missingSince: missingSince.filter(([node]) => holders.has(node) || !wasSettled.has(node)),
        settled,
      },
      countdowns,
      due: lostEvent(due, config, now),
    };
  },

  settle(config, previous, { subjects }, context) {
    const others = previous.settled.filter(([node]) => !subjects.includes(node));
    const stillLost = subjectsOf(previous.missingSince).filter((node) => subjects.includes(node));
    const settled = stillLost.map((node): [string, string[]] => [node, summarised(workOn(node, config, context))]);
    return { ...previous, settled: [...others, ...settled] };
  },
};

/**
 * What the trigger has to do about a lost node. It falls due again when this grows: a collection turns
 * `autoAddReplicas` on, the trigger is edited, or another trigger's move off the node fails.
 */
function workOn(node: string, { preferredOperation }: NodeLostParameters, context: CheckContext): string[] {
  if (preferredOperation === 'none') return [];
  const isLeaving = leavingBy(context.inFlight);
  return [...context.cluster.collections.values()].flatMap((collection) => {
    const replicas = replicasByNode(collection).get(node);
    if (!replicas || !context.covers(collection)) return [];
    return replicas
      .filter((replica) => !isLeaving(replica))
      .map((replica) => `${preferredOperation} ${collection.id} ${replica.name}`);
  });
}

/** A few items stand as they are. More become one that gives their number and a hash, so that the state stays small. */
function summarised(work: string[]): string[] {
  if (work.length <= MOST_ITEMS_KEPT) return work;
  return [`${SUMMARY} ${work.length} ${work.reduce((sum, item) => (sum + hashOf(item)) | 0, 0)}`];
}

function hasGrown(work: string[], done: readonly string[]): boolean {
  const [kind, count] = done[0]?.split(' ') ?? [];
  if (kind === SUMMARY) return work.length >= Number(count) && summarised(work)[0] !== done[0];
  const covered = new Set(done);
  return work.some((item) => !covered.has(item));
}

function lostEvent(due: Timers, { preferredOperation }: NodeLostParameters, now: number): DueEvent | undefined {
  const eventTime = due[0]?.[1];
  if (eventTime === undefined) return undefined;
  const nodes = subjectsOf(due);
  const intents: Record<typeof preferredOperation, Intent> = {
    movereplica: { kind: 'rebuildNodes', nodes },
    deletenode: { kind: 'deleteNodes', nodes },
    none: { kind: 'none' },
  };
  return {
    eventTime,
    urgency: 'repair',
    subjects: nodes,
    summary: `${listed(nodes)} ${nodes.length === 1 ? 'has' : 'have'} been gone for ${spoken(now - eventTime)}`,
    properties: { nodeNames: nodes, eventTimes: due.map(([, since]) => since), preferredOperation },
    intent: intents[preferredOperation],
  };
}

/** Whether a trigger of this type, with these parameters, rebuilds what a lost node held. */
export function rebuildsLostNodes(type: TriggerType, config: unknown): boolean {
  return type === nodeLost && (config as NodeLostParameters).preferredOperation === 'movereplica';
}
