import { z } from 'zod';
import { REPLICA_TYPES } from '../cluster/cluster.ts';
import { OUR_KEY } from '../cluster/snapshot/snapshot.ts';
import { instant, list, texts } from './fields.ts';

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
