import { z } from 'zod';

const aliasList = z.object({ aliases: z.record(z.string(), z.string()).default({}) });

/** From Solr's answer to LISTALIASES: each alias with its targets, separated by commas. */
export function aliasesIn(answer: unknown): ReadonlyMap<string, string> {
  return new Map(Object.entries(aliasList.parse(answer).aliases));
}
