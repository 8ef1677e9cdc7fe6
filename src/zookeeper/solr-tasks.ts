import { z } from 'zod';
import { parseJson } from '../lib/json.ts';
import type { SolrTask } from '../operations/observation.ts';
import type { Reader } from './connection.ts';
import { isLegalName } from './paths.ts';

/** A call stays in the Overseer's queue until it has ended. */
const QUEUE = '/overseer/collection-queue-work';
/** Where a cluster without an Overseer (`distributedCollectionConfigSetExecution`) keeps its locks. */
const LOCKS = '/distributedapi/collectionlocks';

const text = z.string().optional().catch(undefined);
const message = z.object({ operation: text, collection: text, name: text, shard: text, async: text });
type Message = z.infer<typeof message>;

/** These name a shard, and lock its whole collection all the same. */
const COLLECTION_WIDE = new Set(['CREATESHARD']);

/** Reads which Collections API calls hold or await a collection's locks. */
export class SolrTasks {
  /** By znode name, which is never used twice in a session. */
  #messages = new Map<string, Promise<Message | undefined>>();
  #reader: Reader | undefined;

  async read(reader: Reader, collection: string): Promise<SolrTask[]> {
    const [queued, locks] = await Promise.all([this.#readQueue(reader), readLocks(reader, collection)]);
    const tasks = queued.flatMap((task): SolrTask[] => {
      if (!task || (task.collection ?? task.name) !== collection) return [];
      const action = task.operation?.toUpperCase().slice(0, 50) ?? 'another task';
      return [{ action, shard: COLLECTION_WIDE.has(action) ? undefined : task.shard, asyncId: task.async }];
    });
    return [...tasks, ...locks];
  }

  async #readQueue(reader: Reader): Promise<(Message | undefined)[]> {
    const names = (await reader.children(QUEUE))?.names.filter((name) => name.startsWith('qn-')).sort() ?? [];
    const known = this.#reader === reader ? this.#messages : undefined;
    this.#reader = reader;
    this.#messages = new Map(names.map((name) => [name, known?.get(name) ?? readMessage(reader, name)]));
    return Promise.all(this.#messages.values()).catch((error: unknown) => {
      this.#messages = new Map();
      throw error;
    });
  }
}

async function readMessage(reader: Reader, name: string): Promise<Message | undefined> {
  const znode = await reader.data(`${QUEUE}/${name}`);
  // Solr cannot run a message that cannot be read either.
  return znode && message.safeParse(parseJson(znode.data.toString())).data;
}

async function readLocks(reader: Reader, collection: string): Promise<SolrTask[]> {
  const folder = `${LOCKS}/${collection}`;
  const listing = isLegalName(collection) ? await reader.children(folder) : undefined;
  if (!listing) return [];
  const isLocked = async (path: string, kinds: RegExp) =>
    (await reader.children(`${path}/Locks`))?.names.some((name) => kinds.test(name)) ?? false;
  const held = (shard?: string): SolrTask => ({ action: undefined, shard, asyncId: undefined });
  // A task on a shard takes a read lock on the collection, so without any the shards need no look.
  if (await isLocked(folder, /^W_/)) return [held()];
  if (!(await isLocked(folder, /^R_/))) return [];
  const shards = listing.names.filter((name) => name.startsWith('_'));
  const locked = await Promise.all(shards.map((name) => isLocked(`${folder}/${name}`, /^W_/)));
  return shards.filter((_, index) => locked[index]).map((name) => held(name.slice(1)));
}
