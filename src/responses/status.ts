import { z } from 'zod';
import { operationActivity, planActivity, requestActivity, triggerActivity } from './activity.ts';
import { list, openEnum, texts } from './fields.ts';
import { drainProgress, maintenance, pause } from './orders.ts';
import { capacityResponse } from './placement.ts';
import { providerStatus } from './provider.ts';
import { restartReport } from './restarts.ts';

const problem = z.object({
  kind: openEnum([
    'brake',
    'paused',
    'tickFailing',
    'awaitingApproval',
    'leaderless',
    'operationHeld',
    'replicasDiffer',
    'requestWaiting',
    'workUndone',
    'nodeProvider',
    'unprotected',
    'configuration',
    'unreadableRecord',
  ]),
  message: z.string(),
  fix: z.string().optional().describe('A shell command that puts it right'),
});
/** Something that an operator should know about, and perhaps act on. */
export type Problem = z.infer<typeof problem>;

const clusterSummary = z.object({
  liveNodes: z.number(),
  lostNodes: texts.describe('Nodes that hold replicas and are not live'),
  collections: z.number(),
  replicas: z.number(),
  leaderlessShards: z.number(),
  underReplicatedShards: z.number(),
});
export type ClusterSummary = z.infer<typeof clusterSummary>;

const loadSummary = z.object({
  targetCpu: z.number(),
  nodes: list(z.object({ name: z.string(), cpus: z.number(), usedCpus: z.number() })).describe(
    'Those whose load is known',
  ),
});
export type LoadSummary = z.infer<typeof loadSummary>;

const triggerStatus = triggerActivity.extend({
  event: z.string(),
  enabled: z.boolean(),
  checking: z.boolean().describe('Whether the leader has begun to check it'),
});
export type TriggerStatus = z.infer<typeof triggerStatus>;

export const statusResponse = z.object({
  leader: z.boolean().describe('Whether this instance is the one that acts'),
  instance: z.string(),
  leaderInstance: z.string().nullable(),
  ready: z.boolean(),
  reason: z.string().optional().describe('What this instance is waiting for, when it is not ready'),
  dryRun: z.boolean(),
  paused: pause.nullable(),
  brake: z.object({ engaged: z.boolean(), lostNodes: z.number(), holders: z.number() }),
  cluster: clusterSummary.nullable(),
  load: loadSummary.optional().describe('Absent while nothing needs the load, and until it has been measured'),
  capacity: capacityResponse
    .pick({ desiredNodes: true, presentNodes: true, reason: true, limitedBy: true, computedAt: true })
    .optional()
    .describe('From the last answer of /api/capacity, if that is recent'),
  drains: list(drainProgress),
  maintenance: list(maintenance),
  restarts: list(restartReport).optional(),
  nodeProvider: providerStatus.optional().describe('Present when the settings name one'),
  plans: list(planActivity),
  problems: list(problem),
  triggers: list(triggerStatus),
  operations: list(operationActivity),
  queuedOperations: z.number(),
  requests: list(requestActivity).optional().describe('The Collections API requests that are being carried out'),
});
export type Status = z.infer<typeof statusResponse>;

export const liveResponse = z.object({ live: z.literal(true) });
export const readyResponse = z.object({ ready: z.boolean(), reason: z.string().optional() });

export const identityResponse = z.object({
  loginRequired: z.boolean(),
  schemes: list(z.enum(['bearer', 'basic'])),
  access: z.enum(['none', 'read', 'write']),
  caller: z.string(),
});
export type Identity = z.infer<typeof identityResponse>;
