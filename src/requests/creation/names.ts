import { z } from 'zod';
import { refuse } from '../input/accepted-params.ts';
import { aliasesIn } from '../input/aliases.ts';
import type { JobContext } from '../job.ts';

const collectionList = z.object({ collections: z.array(z.string()) });

/** Asks Solr, since the picture may trail, and leaves out a collection whose state cannot be read. */
export async function collectionExists(context: JobContext, name: string): Promise<boolean> {
  return collectionList.parse(await context.askSolr([['action', 'LIST']])).collections.includes(name);
}

export async function refuseAliases(context: JobContext, names: readonly string[]): Promise<void> {
  const aliases = aliasesIn(await context.askSolr([['action', 'LISTALIASES']]));
  const taken = names.find((name) => aliases.has(name));
  if (taken !== undefined) refuse(`collection alias already exists: ${taken}`);
}

/** Solr has no code for this, only words. */
export function isTaken({ message }: Error): boolean {
  return message.includes('already exists');
}
