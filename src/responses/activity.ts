import { z } from 'zod';
import { progressSchema } from '../operations/entry.ts';
import { operationSchema } from '../operations/kinds.ts';
import { differenceSchema } from '../operations/observation.ts';

// The leader also stores these, so that every instance can report them. A change here is a change of that record.

export const operationActivity = z.object({
  id: z.string(),
  trigger: z.string(),
  eventId: z.string(),
  operation: operationSchema,
  phase: progressSchema.shape.phase.exclude(['calling']),
  /** The new replica's core, once it has a name. */
  core: z.string().optional(),
  startedAt: z.number(),
  note: z.string(),
  held: z.boolean(),
  /** It waits for something that is not ours, such as a backup. */
  blocked: z.boolean().optional(),
  /** Set while it holds over two replicas that differ. */
  difference: differenceSchema.optional(),
  caveats: progressSchema.shape.caveats,
  copy: z.object({ doneBytes: z.number(), totalBytes: z.number() }).optional(),
});
export type OperationActivity = z.infer<typeof operationActivity>;

export const triggerActivity = z.object({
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

export const planActivity = z.object({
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

export const requestActivity = z.object({
  id: z.string(),
  asyncId: z.string().optional(),
  /** The action and what it is about, as in `CREATE name=books`. */
  summary: z.string(),
  startedAt: z.number(),
  /** What it is doing or waiting for. */
  note: z.string(),
  /** The nodes that are being drained, and on which Solr may yet place replicas for it. */
  nodes: z.array(z.string()).optional(),
  /** It has long been waiting for something that is not ours. */
  held: z.boolean(),
});
export type RequestActivity = z.infer<typeof requestActivity>;
