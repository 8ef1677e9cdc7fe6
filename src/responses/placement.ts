import { z } from 'zod';
import { REPLICA_TYPES } from '../cluster/cluster.ts';
import { OUR_KEY } from '../cluster/snapshot/snapshot.ts';
import { instant, list, openEnum, texts } from './fields.ts';

const nodeExplanation = z.object({
  node: z.string(),
  verdict: z.enum(['yes', 'notNow', 'never']),
  rank: z.number().optional().describe('Among the nodes that say yes, from 1 for the one that would be chosen'),
  reasons: list(z.object({ code: z.string(), rule: z.string().optional(), text: z.string() })).describe(
    'Every rule that objects. On a node that says yes, these are soft',
  ),
});

export type NodeExplanation = z.infer<typeof nodeExplanation>;

export const explainResponse = z.object({
  collection: z.string(),
  shard: z.string(),
  type: z.enum(REPLICA_TYPES),
  nodes: list(nodeExplanation),
});

const anyObject: z.ZodType<object> = z.looseObject({});
/** `cluster/snapshot/schema.ts` reads the parts. */
export const snapshotResponse = z.object({ [OUR_KEY]: anyObject, diagnostics: anyObject, cluster: anyObject });

const zone = z.string().nullable();
export const capacityResponse = z.object({
  desiredNodes: z.number(),
  presentNodes: z.number(),
  neededNodes: z.number().describe("This moment's answer, before the hold"),
  reason: z.string(),
  limitedBy: openEnum(['cpu', 'spare', 'disk', 'rule', 'split', 'lost', 'leaving', 'missing', 'wanted'])
    .nullable()
    .describe('What calls for the last node'),
  spareNodes: z.union([z.number(), z.literal('zone')]).describe('What the count allows to be lost'),
  load: z
    .object({
      cpu: z.number().describe("The whole cluster's load now, in CPUs"),
      expectedCpu: z.number().describe('The load that the count is for'),
      basis: openEnum(['measured', 'trend', 'forecast', 'headroom']),
      leadMs: z.number().describe('How long a new node needs to serve: its start and its copies'),
      expectedGrowth: z.number().describe('How many times the present queries the load trigger prepares for'),
      targetCpu: z.number(),
    })
    .nullable()
    .describe('Null while it is unknown'),
  fallsAt: instant.nullable(),
  zoneAttribute: z.string().nullable(),
  zones: list(z.object({ zone, desiredNodes: z.number(), presentNodes: z.number() })),
  add: list(z.object({ count: z.number(), zone, like: z.string() })),
  removable: list(
    z.object({ node: z.string(), zone, replicas: z.number(), bytes: z.number(), due: z.boolean() }),
  ).describe('Cheapest first, and they can all go together. One is due once the desired count has fallen far enough'),
  incurable: texts.describe('What no number of nodes puts right'),
  violations: z.object({ strict: z.number(), soft: z.number() }),
  computedAt: instant,
});
export type CapacityReport = z.infer<typeof capacityResponse>;
