import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../wait.ts';
import {
  askSolr,
  coreUrl,
  leaderOf,
  readLayout,
  servingNode,
  type PlacedReplica,
  type TestCollection,
} from './collections.ts';

/** An id starts with its time of day, so that a lost one leads to its place in the logs. */
export function newIds(count: number): string[] {
  const time = new Date().toISOString().slice(11, 23);
  return Array.from({ length: count }, () => `${time}-${randomUUID()}`);
}

async function update({ cloud, name }: TestCollection, body: unknown, turn = 0, timeoutMs?: number): Promise<void> {
  await askSolr(`${servingNode(cloud, turn).baseUrl}/${encodeURIComponent(name)}/update`, {}, body, timeoutMs);
}

export function commit(collection: TestCollection): Promise<void> {
  return update(collection, { commit: {} });
}

/** Adds and commits `count` new documents, and returns their ids. */
export async function indexDocuments(
  collection: TestCollection,
  count: number,
  fields: () => object = () => ({}),
): Promise<string[]> {
  const ids = newIds(count);
  const documents = ids.map((id) => ({ id, ...fields() }));
  await update(collection, documents);
  await commit(collection);
  return ids;
}

const copyMegabytesPerSecond = 0.5;

/** The `params` of a collection whose replicas copy slowly enough to be interrupted. See `fillForSlowCopy`. */
export const slowCopies = { 'property.copyMegabytesPerSecond': copyMegabytesPerSecond };

/** Fills a collection made with `slowCopies`, so that copying a shard's index takes about `seconds`. Returns the ids. */
export async function fillForSlowCopy(collection: TestCollection, seconds = 15): Promise<string[]> {
  const documentBytes = 32 * 1024;
  const shards = Object.keys(await readLayout(collection)).length;
  const count = Math.ceil((shards * seconds * copyMegabytesPerSecond * 2 ** 20) / documentBytes);
  // Lucene's LZ4 finds nothing to save in random text.
  return indexDocuments(collection, count, () => ({ ballast: randomBytes(documentBytes * 0.75).toString('base64') }));
}

export interface Indexing {
  /** The ids that Solr has acknowledged so far. */
  readonly acknowledged: readonly string[];
  /** Runs `fault` with one document per request. Solr itself drops part of a batch that it forwards to a failing leader. */
  singlyDuring(fault: () => Promise<void>): Promise<void>;
  stop(): Promise<string[]>;
}

export interface IndexingOptions {
  batchSize?: number;
  pauseMs?: number;
  /** When it ends by itself. */
  mostMinutes?: number;
  /** Each batch also writes one of these documents again. */
  overwrite?: readonly string[];
  /** Sends to the leader of the collection's one shard, as SolrJ's `CloudSolrClient` would. */
  toLeader?: boolean;
}

/** Sends batches, by default some 25 documents a second, to the serving nodes in turn, whatever fails. */
export function startIndexing(collection: TestCollection, options: IndexingOptions = {}): Indexing {
  const { batchSize = 5, pauseMs = 200, mostMinutes = 10, overwrite, toLeader } = options;
  const send = async (documents: object[], turn: number) =>
    toLeader
      ? askSolr(`${coreUrl(await leaderOf(collection))}/update`, {}, documents, 10_000)
      : update(collection, documents, turn, 10_000);
  const acknowledged: string[] = [];
  let deadline = Date.now() + mostMinutes * 60_000;
  let size = batchSize;
  let underWay: Promise<unknown> | undefined;
  const finished = (async () => {
    for (let turn = 0; Date.now() < deadline && collection.cloud.nodes.some((node) => node.running); turn++) {
      const ids = newIds(size);
      const documents = [...ids, ...(overwrite ? [overwrite[randomInt(overwrite.length)]] : [])].map((id) => ({ id }));
      underWay = send(documents, turn).then(
        () => acknowledged.push(...ids),
        () => 'Solr promises nothing for a batch it did not acknowledge.',
      );
      await underWay;
      await sleep(pauseMs);
    }
  })();
  return {
    acknowledged,
    async singlyDuring(fault) {
      size = 1;
      await underWay;
      await fault();
      size = batchSize;
    },
    async stop() {
      deadline = 0;
      await finished;
      return acknowledged;
    },
  };
}

interface Found {
  response: { numFound: number; docs: { id: string }[] };
}

async function searchReplica(replica: PlacedReplica, rows: number): Promise<Found['response']> {
  const params = { q: '*:*', distrib: false, fl: 'id', rows };
  return (await askSolr<Found>(`${coreUrl(replica)}/select`, params, undefined, 20_000)).response;
}

/** The committed documents of this one replica. */
export async function idsOn(replica: PlacedReplica): Promise<Set<string>> {
  return new Set((await searchReplica(replica, 1_000_000)).docs.map(({ id }) => id));
}

export async function countOn(replica: PlacedReplica): Promise<number> {
  return (await searchReplica(replica, 0)).numFound;
}

/**
 * Waits until every replica is active and holds all of its shard's share of `ids`, and the shards together hold all.
 * `exceptOn` names nodes whose replicas are known to be out of reach.
 */
export async function expectEveryDocumentOnEveryReplica(
  collection: TestCollection,
  ids: readonly string[],
  { exceptOn = [], timeoutMs }: { exceptOn?: { name: string }[]; timeoutMs?: number } = {},
): Promise<void> {
  if (ids.length === 0) throw new Error('No document was acknowledged, so finding them all would prove nothing.');
  const everyReplicaIsComplete = async () => {
    const shards = Object.values(await readLayout(collection)).map((replicas) =>
      replicas.filter((replica) => !exceptOn.some(({ name }) => name === replica.node)),
    );
    const inactive = shards.flat().find(({ state }) => state !== 'active');
    if (inactive) throw new Error(`${inactive.core} on ${inactive.node} is ${inactive.state}`);
    await commit(collection);

    const found = new Set((await Promise.all(shards.map((replicas) => shareOfShard(replicas, ids)))).flat());
    const lost = ids.filter((id) => !found.has(id));
    if (lost.length > 0)
      throw new Error(`${lost.length} of ${ids.length} are on no replica, such as ${lost.slice(0, 5).join()}`);
    return true;
  };
  await waitFor(`every document on every replica of ${collection.name}`, everyReplicaIsComplete, timeoutMs);
}

/** Those of `ids` that a shard holds. Throws if one of its replicas lacks any. */
async function shareOfShard(replicas: PlacedReplica[], ids: readonly string[]): Promise<string[]> {
  const copies = await Promise.all(replicas.map(async (replica) => ({ replica, held: await idsOn(replica) })));
  const share = ids.filter((id) => copies.some(({ held }) => held.has(id)));
  for (const { replica, held } of copies) {
    const lacking = share.filter((id) => !held.has(id));
    if (lacking.length > 0)
      throw new Error(
        `${replica.core} on ${replica.node} lacks ${lacking.length} of ${share.length}: ${lacking.slice(0, 5).join()}`,
      );
  }
  return share;
}
