import { z } from 'zod';
import { operationSchema } from '../operations/kinds.ts';
import { planActivity } from './activity.ts';
import { instant, list, texts } from './fields.ts';

// The answers to an operator's orders: pauses, approvals, drains, maintenance and rebalances.

export const signature = z.object({ by: z.string(), at: instant });
export const pause = signature.extend({ reason: z.string().optional() });
export const brakeRelease = signature.extend({ nodes: z.array(z.string()) });
export const trust = signature.extend({ operation: z.string(), replica: z.string() });
export const decision = signature.extend({ plan: z.string(), verdict: z.enum(['approved', 'rejected', 'cancelled']) });

export const pauseResponse = z.object({ paused: pause.nullable() });
export const brakeResponse = z.object({ released: brakeRelease });
export const trustResponse = z.object({ trusted: trust });
export const plansResponse = z.object({ plans: list(planActivity) });

export const nodeOrder = z.object({ node: z.string(), by: z.string(), since: instant });
export const maintenance = nodeOrder.extend({
  until: instant,
  isRestart: z.boolean().optional().describe('The restart gate has declared it, and ends it'),
});

export const drainProgress = nodeOrder.extend({
  live: z.boolean(),
  replicas: z.number().describe('Those still recorded on the node'),
  moving: z.number().describe('How many of them are being moved now'),
  sealed: z.boolean().describe('The leader knows of the drain, and nothing under way can put a replica on the node'),
  obstacles: texts.describe('What stands in the way of the drain'),
});
export type DrainProgress = z.infer<typeof drainProgress>;
const drainReport = drainProgress.extend({ safeToRemove: z.boolean() });
export type DrainReport = z.infer<typeof drainReport>;

export const drainsResponse = z.object({ drains: list(drainReport) });
export const drainsCancelledResponse = z.object({ cancelled: texts });
export const maintenanceResponse = z.object({
  maintenance: list(maintenance),
  warnings: texts.optional().describe('What the new maintenance puts at risk'),
});
export const maintenanceEndedResponse = z.object({ ended: texts });

export const rebalanceOrder = z.object({
  id: z.string(),
  by: z.string(),
  since: instant,
  leadersOnly: z.boolean(),
  state: z.enum(['running', 'done', 'failed', 'cancelled']),
  stage: z.enum(['replicas', 'leaders']),
  undone: texts.describe('What it has given up, and why'),
});
export type RebalanceOrder = z.infer<typeof rebalanceOrder>;
const rebalanceReport = rebalanceOrder.extend({
  operationsLeft: z.number().describe('Of the present stage'),
  obstacles: texts.describe('What it is waiting for'),
});
export type RebalanceReport = z.infer<typeof rebalanceReport>;

export const rebalanceResponse = z.object({ rebalance: rebalanceReport });
export const rebalancesResponse = z.object({ rebalances: list(rebalanceReport) });
export const rebalancePlanResponse = z.object({ operations: list(operationSchema), unplaced: texts });
export type RebalancePlan = z.infer<typeof rebalancePlanResponse>;
