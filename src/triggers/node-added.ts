import { z } from 'zod';
import { leavingBy } from '../cluster/change.ts';
import { REPLICA_TYPES } from '../cluster/cluster.ts';
import { liveNodeNames } from '../cluster/live-nodes.ts';
import { replicaCounts, replicasOn } from '../cluster/occupancy.ts';
import { anyCase } from '../lib/lenient-values.ts';
import { listed } from '../lib/words.ts';
import { partitionDue, subjectsOf, timers, trackSince, type Timers } from './timers.ts';
import type { CheckContext, DueEvent, Intent, TriggerType } from './trigger.ts';

const parameters = z.strictObject({
  preferredOperation: anyCase(['movereplica', 'addreplica', 'none']).default('movereplica'),
  replicaType: anyCase(REPLICA_TYPES).default('NRT'),
});
type NodeAddedParameters = z.infer<typeof parameters>;

const state = z.object({
  liveNodes: z.array(z.string()),
  joinedSince: timers,
  /** Joined nodes that went away before they were filled. The few replicas they got do not make them old nodes. */
  interrupted: z.array(z.string()),
});
type NodeAddedState = z.infer<typeof state>;

/** Nodes that joined empty and have stayed for the whole of `waitFor`. The nodes at the first check are the baseline. */
export const nodeAdded: TriggerType<NodeAddedParameters, NodeAddedState> = {
  event: 'nodeAdded',
  parameters,
  state,

  check(config, previous, context) {
    const { cluster, now, waitForMs } = context;
    const restarting = [...(cluster.inMaintenance ?? [])].filter(
      (node) => !cluster.liveNodes.has(node) && previous?.liveNodes.includes(node),
    );
    const live = liveNodeNames(cluster);
    const liveNodes = restarting.length === 0 ? live : [...live, ...restarting].sort();
    if (!previous) return { state: { liveNodes, joinedSince: [], interrupted: [] }, countdowns: [] };

    const unfilled = [...subjectsOf(previous.joinedSince), ...previous.interrupted];
    const joined = newcomers(previous.liveNodes, liveNodes).filter((node) => isEmpty(node, context));
    const present = [...unfilled, ...joined].filter(
      (node) => cluster.liveNodes.has(node) && !cluster.drains?.has(node),
    );
    const joinedSince = trackSince(previous.joinedSince, present, now);
    const interrupted = unfilled.filter((node) => !cluster.liveNodes.has(node) && replicaCounts(cluster).has(node));

    const { due, countdowns } = partitionDue(joinedSince, waitForMs, now, (node) => `${node} has joined`);

    return {
      state: { liveNodes, joinedSince, interrupted },
      countdowns,
      due: addedEvent(due, config),
    };
  },

  settle(_config, previous, { subjects }) {
    return { ...previous, joinedSince: previous.joinedSince.filter(([node]) => !subjects.includes(node)) };
  },
};

function newcomers(before: readonly string[], now: readonly string[]): string[] {
  if (before === now) return [];
  const known = new Set(before);
  return now.filter((node) => !known.has(node));
}

/** A node that returns while its last replicas are being rebuilt elsewhere is about to be empty too. */
function isEmpty(node: string, { cluster, inFlight }: CheckContext): boolean {
  const underWay = inFlight.filter(({ core }) => core !== undefined);
  return replicasOn(cluster, node).every(leavingBy(underWay));
}

function addedEvent(due: Timers, { preferredOperation, replicaType }: NodeAddedParameters): DueEvent | undefined {
  const eventTime = due[0]?.[1];
  if (eventTime === undefined) return undefined;
  const nodes = subjectsOf(due);
  const intents: Record<typeof preferredOperation, Intent> = {
    movereplica: { kind: 'fillNodes', nodes },
    addreplica: { kind: 'replicateOnto', nodes, type: replicaType },
    none: { kind: 'none' },
  };
  return {
    eventTime,
    urgency: 'balance',
    subjects: nodes,
    summary: `${listed(nodes)} joined the cluster`,
    properties: { nodeNames: nodes, eventTimes: due.map(([, since]) => since), preferredOperation, replicaType },
    intent: intents[preferredOperation],
  };
}
