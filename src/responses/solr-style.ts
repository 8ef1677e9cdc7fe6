import { z } from 'zod';
import { list, texts } from './fields.ts';

// The responses in Solr's own shape. They are open, as Solr's are, and name the members that a reader relies on.

const anyObject = z.looseObject({});
const solrResponse = z.looseObject({
  responseHeader: z.looseObject({ status: z.number(), QTime: z.number() }).optional(),
  warnings: texts.optional(),
});

export const failureResponse = z.looseObject({
  error: z.looseObject({
    msg: z.string(),
    code: z.number().int(),
    details: list(z.looseObject({ errorMessages: texts })).optional(),
  }),
});

export const configResponse = solrResponse.extend({
  'cluster-policy': list(z.unknown()).optional(),
  'cluster-preferences': list(z.unknown()).optional(),
  policies: anyObject.optional(),
  triggers: anyObject.optional(),
  listeners: anyObject.optional(),
  properties: anyObject.optional(),
  extensions: z.looseObject({ actions: texts, listeners: texts }).optional().describe('The classes that are installed'),
});
export const commandsResponse = solrResponse.extend({ result: z.literal('success') });

export const diagnosticsResponse = solrResponse.extend({
  diagnostics: z.looseObject({ sortedNodes: list(z.looseObject({ node: z.string() })), violations: list(anyObject) }),
});
export const suggestionsResponse = solrResponse.extend({
  suggestions: list(z.looseObject({ type: z.string(), operation: anyObject.nullable() })),
});

const recordedOperation = z.looseObject({
  action: z.string(),
  collection: z.string(),
  shard: z.string(),
  type: z.string().optional(),
  sourceNode: z.string().optional(),
  targetNode: z.string().optional(),
  reason: z.string().optional(),
  outcome: z.string().describe('planned, until the operation has a result'),
  message: z.string().optional(),
});
/** `fl` chooses among the fields, so each may be missing. */
const historyDocument = z
  .looseObject({
    id: z.string(),
    timestamp: z.string(),
    stage_s: z.string(),
    'event.source_s': z.string(),
    'event.summary_t': z.string(),
    'error.details_t': z.string(),
    message_t: z.string(),
    plan: z.looseObject({ operations: list(recordedOperation), omitted: z.number() }),
  })
  .partial();
export type HistoryResult = z.infer<typeof historyDocument>;
export const historyResponse = solrResponse.extend({
  response: z.looseObject({ numFound: z.number(), docs: list(historyDocument) }),
});

export const collectionsResponse = solrResponse.describe("Solr's answer to the action");
