import { z } from 'zod';
import { instant, list, texts } from './fields.ts';

// The leader also stores these. A change here is a change of that record.

export const providerOrder = z.object({
  id: z.string(),
  kind: z.enum(['start', 'stop']),
  state: z.enum(['awaitingApproval', 'ready', 'draining']),
  since: instant,
  count: z.number(),
  zone: z.string().nullable(),
  nodes: texts.describe('Those that are yet to be stopped'),
  reason: z.string(),
});

export const startingNode = z.object({
  order: z.string(),
  since: instant,
  zone: z.string().nullable(),
  isOverdue: z.boolean(),
});
export const stoppingNode = z.object({ node: z.string(), since: instant, isOverdue: z.boolean() });

export const providerStatus = z.object({
  nodes: z.number().optional().describe('How many the provider says that it has'),
  minNodes: z.number(),
  maxNodes: z.number(),
  order: providerOrder.optional(),
  starting: list(startingNode).describe('One for each node that was ordered and has not joined'),
  stopping: list(stoppingNode),
  obstacle: z.string().optional().describe('Why the desired count is not being followed now'),
  startTimeMs: z.number().optional().describe('From the order until the node joined: the median of the last starts'),
});
export type ProviderStatus = z.infer<typeof providerStatus>;
