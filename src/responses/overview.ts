import { z } from 'zod';
import { REPLICA_TYPES } from '../cluster/cluster.ts';
import { operationSchema } from '../operations/kinds.ts';
import { instant, list, texts } from './fields.ts';
import { finding } from './risks.ts';
import { statusResponse } from './status.ts';

const headline = z.object({
  level: z
    .enum(['ok', 'busy', 'warning', 'alert'])
    .describe('alert needs a person now, warning is less than well, and busy is well with work under way'),
  text: z.string(),
});
export type Headline = z.infer<typeof headline>;

const violations = z.object({ count: z.number(), texts: texts.describe('The first of them, in words') });
export type Violations = z.infer<typeof violations>;

const replicaChip = z.object({
  collection: z.string(),
  shard: z.string(),
  core: z.string(),
  type: z.enum(REPLICA_TYPES),
  leader: z.boolean(),
  queryCpus: z.number().optional().describe('With `indexingCpus`, its smoothed load, while that is measured'),
  indexingCpus: z.number().optional(),
  health: z.enum(['active', 'recovering', 'down', 'lost', 'inactive']),
});
export type ReplicaChip = z.infer<typeof replicaChip>;
export type Health = ReplicaChip['health'];

const nodeTile = z.object({
  name: z.string(),
  zone: z.string().nullable(),
  live: z.boolean(),
  holdsData: z.boolean(),
  usedDiskBytes: z.number().nullable(),
  totalDiskBytes: z.number().nullable(),
  cpus: z.number().nullable().describe('Null while the load is not measured'),
  usedCpus: z.number().nullable(),
  cores: z.number().describe('Of every collection'),
  matching: z.number().describe('How many of the chosen replicas it holds'),
  ailing: z.number().describe('How many of those are recovering or down'),
  replicas: list(replicaChip).optional(),
});
export type NodeTile = z.infer<typeof nodeTile>;

const nodeMap = z.object({ nodes: list(nodeTile), collections: texts });
export type NodeMap = z.infer<typeof nodeMap>;

export const overviewResponse = z.object({
  now: instant,
  headline,
  status: statusResponse,
  violations,
  risks: z
    .object({ count: z.number(), findings: list(finding) })
    .optional()
    .describe('The first of those that status and violations do not show'),
  layout: nodeMap.nullable().describe("Null while the cluster's state is not known"),
});
export type Overview = z.infer<typeof overviewResponse>;

const side = z.object({ nodes: list(nodeTile), violations });
export const whatIfResponse = z.object({
  before: side.describe('With the supposition applied, and nothing yet moved'),
  after: side,
  operationCount: z.number(),
  operations: list(operationSchema),
  bytesCopied: z.number(),
  unplaced: texts,
  rules: z.looseObject({}).describe('The rules that were tried, as written'),
  warnings: texts,
});
export type WhatIfReport = z.infer<typeof whatIfResponse>;
