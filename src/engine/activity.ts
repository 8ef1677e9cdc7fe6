import { z } from 'zod';
import { differenceSchema, entrySchema, operationSchema } from '../operations/entry.ts';
import { recordFormat } from './records.ts';

const operationActivity = z.object({
  id: z.string(),
  trigger: z.string(),
  eventId: z.string(),
  operation: operationSchema,
  phase: entrySchema.shape.phase,
  /** The new replica's core, once it has a name. */
  core: z.string().optional(),
  startedAt: z.number(),
  note: z.string(),
  held: z.boolean(),
  /** It waits for something that is not ours, such as a backup. */
  blocked: z.boolean().optional(),
  /** Set while it holds over two replicas that differ. */
  difference: differenceSchema.optional(),
  caveats: entrySchema.shape.caveats,
  copy: z.object({ doneBytes: z.number(), totalBytes: z.number() }).optional(),
});
export type OperationActivity = z.infer<typeof operationActivity>;

const triggerActivity = z.object({
  name: z.string(),
  countdowns: z.array(z.object({ subject: z.string(), summary: z.string(), dueAt: z.number() })),
  gauges: z
    .array(
      z.object({
        subject: z.string(),
        value: z.number(),
        unit: z.string(),
        above: z.number().optional(),
        below: z.number().optional(),
      }),
    )
    .optional(),
  current: z
    .object({
      id: z.string(),
      stage: z.enum(['queued', 'running', 'retrying', 'awaitingApproval']),
      subjects: z.array(z.string()),
      eventTime: z.number(),
      failures: z.number(),
      /** Why a queued event may not start. */
      heldBy: z.string().optional(),
      retryAt: z.number().optional(),
      /** Why the last attempt left work undone. */
      reasons: z.array(z.string()),
    })
    .optional(),
});
export type TriggerActivity = z.infer<typeof triggerActivity>;

const planActivity = z.object({
  id: z.string(),
  state: z.enum(['awaitingApproval', 'running']),
  trigger: z.string(),
  eventId: z.string(),
  summary: z.string().optional(),
  expiresAt: z.number().optional(),
  /** The first of those that have not ended. */
  operations: z.array(operationSchema),
  operationCount: z.number(),
});
export type PlanActivity = z.infer<typeof planActivity>;

const activity = z.object({
  plans: z.array(planActivity).default([]),
  triggers: z.array(triggerActivity),
  operations: z.array(operationActivity),
  queuedOperations: z.number(),
  /** Records of the leader's own that it cannot read. */
  unreadableRecords: z.array(z.string()),
});
/** What the leader is doing. It is stored whenever it changes, so that every instance can report it. */
export type Activity = z.infer<typeof activity>;

export const IDLE: Activity = { plans: [], triggers: [], operations: [], queuedOperations: 0, unreadableRecords: [] };
export const ACTIVITY_PATH = ['activity'];
export const activityFormat = recordFormat(1, activity);
