import { z } from 'zod';
import { instant, list, texts } from './fields.ts';
import { nodeOrder } from './orders.ts';

export const RESTART_STATES = ['waiting', 'granted', 'recovering', 'done', 'failed'] as const;

// The restart record holds these too. A change here is a change of that record.

export const restartReport = nodeOrder.extend({
  state: z.enum(RESTART_STATES),
  obstacles: texts.describe('What it is waiting for, or why it failed'),
  waitsFor: texts.describe('The nodes whose restarts have to end before this one is granted'),
  protect: z.boolean().describe('A shard with one copy gets a second for the time of the restart'),
  until: instant.optional().describe('When the grant ends'),
});
export type RestartReport = z.infer<typeof restartReport>;

export const restartsResponse = z.object({
  restarts: list(restartReport),
  tidying: z.boolean().describe('The round has yet to delete its temporary replicas and level the leaders'),
});
export type Restarts = z.infer<typeof restartsResponse>;

export const restartsCancelledResponse = z.object({ cancelled: texts });

export function hasEnded({ state }: Pick<RestartReport, 'state'>): boolean {
  return state === 'done' || state === 'failed';
}

/** A grant gets obstacles again when another copy fails before the node has gone. */
export function mayGoNow({ state, obstacles }: Pick<RestartReport, 'state' | 'obstacles'>): boolean {
  return state === 'granted' && obstacles.length === 0;
}

/** From the grant until the node is whole again. */
export function mayBeAway({ state }: Pick<RestartReport, 'state'>): boolean {
  return state === 'granted' || state === 'recovering';
}

/** Kubernetes' AdmissionReview, as a webhook answers it. */
export const admissionResponse = z.object({
  apiVersion: z.literal('admission.k8s.io/v1'),
  kind: z.literal('AdmissionReview'),
  response: z.object({
    uid: z.string(),
    allowed: z.boolean(),
    status: z.object({ code: z.number(), reason: z.string(), message: z.string() }).optional(),
  }),
});
