import { z } from 'zod';
import { REPLICA_TYPES } from '../cluster/cluster.ts';
import { list, openEnum, texts } from './fields.ts';

const survivor = z.object({
  replica: z.string(),
  node: z.string(),
  type: z.enum(REPLICA_TYPES),
  condition: openEnum(['upToDate', 'stale', 'pull', 'notAnswering', 'away']),
  documents: z.number().nullable().describe('Null for a replica that cannot be asked'),
});
export type Survivor = z.infer<typeof survivor>;

const choice = z.object({
  kind: openEnum(['bringBack', 'election', 'replica', 'pull', 'backup']),
  summary: z.string(),
  documents: z.number().nullable().describe('What the shard would hold. Solr records no count for a backup'),
  loses: z.string(),
  steps: texts.describe('What has to be done by hand, on a machine'),
  confirm: z
    .string()
    .optional()
    .describe('For POST /api/rescue. Absent when the daemon cannot carry the choice out now'),
});
export type RescueChoice = z.infer<typeof choice>;

export const rescueOptionsResponse = z.object({
  collection: z.string(),
  shard: z.string(),
  leader: z.string().nullable().describe('A shard that has one needs no rescue, and gets no choices'),
  replicas: list(survivor),
  choices: list(choice).describe('Those that lose nothing come first'),
});
export type RescueOptions = z.infer<typeof rescueOptionsResponse>;

export const rescueResponse = z.object({
  id: z.string(),
  state: openEnum(['running', 'done', 'failed']),
  message: z.string().describe('What it is doing, or how it ended'),
});
export type RescueProgress = z.infer<typeof rescueResponse>;
