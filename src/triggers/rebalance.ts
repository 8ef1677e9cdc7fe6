import { z } from 'zod';
import type { TriggerType } from './trigger.ts';

const parameters = z.object({
  id: z.string(),
  by: z.string(),
  since: z.number(),
  stage: z.enum(['replicas', 'leaders']),
});

/** One stage of a balance that an operator has asked for. It exists only while it is due, and cannot be set. */
export const rebalance: TriggerType<z.infer<typeof parameters>, object> = {
  event: 'rebalance',
  parameters,
  state: z.object({}),

  check: ({ id, by, since, stage }) => ({
    state: {},
    countdowns: [],
    due: {
      eventTime: since,
      urgency: 'balance',
      subjects: [id, stage],
      summary: `${by} asked to balance the ${stage}`,
      properties: { rebalanceId: id, stage },
      intent: { kind: stage === 'leaders' ? 'levelLeaders' : 'rebalance' },
    },
  }),

  settle: () => ({}),
};
