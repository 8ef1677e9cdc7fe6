import { z } from 'zod';
import { leavingBy } from '../cluster/change.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { listed } from '../lib/words.ts';
import type { TriggerType } from './trigger.ts';

const state = z.object({ isUnderWay: z.boolean() });

/** Due while a draining node holds a replica. It is no part of the configuration, and cannot be set. */
export const drain: TriggerType<object, z.infer<typeof state>> = {
  event: 'drain',
  parameters: z.strictObject({}),
  state,

  check(_parameters, previous, { cluster, inFlight }) {
    const isAwayForNow = (node: string) => !cluster.liveNodes.has(node) && cluster.inMaintenance?.has(node);
    const drains = [...(cluster.drains ?? [])].filter(([node]) => !isAwayForNow(node));
    const nodes = drains.map(([node]) => node).sort();
    const isLeaving = leavingBy(inFlight);
    const isUnderWay =
      nodes.some((node) => !replicasOn(cluster, node).every(isLeaving)) ||
      (previous?.isUnderWay === true &&
        inFlight.some((each) => 'sourceNode' in each && nodes.includes(each.sourceNode)));
    if (!isUnderWay) return { state: { isUnderWay }, countdowns: [] };
    return {
      state: { isUnderWay },
      countdowns: [],
      due: {
        eventTime: Math.min(...drains.map(([, since]) => since)),
        urgency: 'drain',
        subjects: nodes,
        summary: `${listed(nodes)} ${nodes.length === 1 ? 'is' : 'are'} to be emptied`,
        properties: { nodeNames: nodes },
        intent: { kind: 'emptyNodes', nodes },
      },
    };
  },

  settle: () => ({ isUnderWay: false }),
};
