import { inflateSync } from 'node:zlib';
import type { Stat } from 'node-zookeeper-client';
import { z } from 'zod';
import { aliasesByCollection } from '../cluster/aliases.ts';
import type { Cluster, Collection, LiveNode, Replica, ShardRef } from '../cluster/cluster.ts';
import { replicasByNode } from '../cluster/occupancy.ts';
import { isCoordinatorCollection, parseCollection, usesPerReplicaStates } from '../cluster/state.ts';
import { messageOf } from '../lib/errors.ts';
import type { Reader, Znode } from './connection.ts';

/** A znode of Solr's whose content makes no sense. */
export class UnreadableZnode extends Error {}

/** Where Solr 8 keeps collections with `stateFormat=1`. */
const SHARED_STATE = '/clusterstate.json';
const sharedStates = new WeakMap<Znode, ReadonlyMap<string, unknown>>();

export const NO_LIVE_NODES =
  'ZooKeeper has no /live_nodes. Start Solr, or give the connect string the chroot that Solr uses, as in zk1:2181/solr.';

/** Undefined when there is no `/live_nodes`. Solr registers a node and its roles in one transaction. */
export async function readLiveNodes(
  reader: Reader,
  overseers: ReadonlySet<string>,
): Promise<Map<string, LiveNode> | undefined> {
  const [live, dataOff] = await Promise.all([reader.children('/live_nodes'), reader.children('/node_roles/data/off')]);
  if (!live) return undefined;
  const holdNoData = new Set(dataOff?.names);
  const node = (name: string) => ({ name, holdsData: !holdNoData.has(name), designatedOverseer: overseers.has(name) });
  return new Map(live.names.toSorted().map((name) => [name, node(name)]));
}

export async function readDesignatedOverseers(reader: Reader): Promise<ReadonlySet<string>> {
  const [roles, preferred] = await Promise.all([
    readEntries(reader, '/roles.json', z.array(z.string())),
    reader.children('/node_roles/overseer/preferred'),
  ]);
  return new Set([...(roles.get('overseer') ?? []), ...(preferred?.names ?? [])]);
}

export async function readClusterProperties(reader: Reader): Promise<Cluster['properties']> {
  return Object.fromEntries(await readEntries(reader, '/clusterprops.json', z.unknown()));
}

/** By collection name. */
export async function readAliases(reader: Reader): Promise<Map<string, string[]>> {
  const path = '/aliases.json';
  const targets = (await readEntries(reader, path, z.unknown())).get('collection') ?? {};
  return decoding(path, () =>
    aliasesByCollection(new Map(Object.entries(z.record(z.string(), z.string()).parse(targets)))),
  );
}

export function readTerms(reader: Reader, { collection, shard }: ShardRef): Promise<Map<string, number>> {
  return readEntries(reader, `${folderOf(collection)}/terms/${shard}`, z.number());
}

/** Undefined also while the collection is being created or deleted, and has a folder but no state. */
export async function readCollection(reader: Reader, name: string): Promise<Collection | undefined> {
  const folder = isCoordinatorCollection(name) ? undefined : await reader.children(folderOf(name));
  if (!folder) return undefined;
  const propertiesPath = `${folderOf(name)}/collectionprops.json`;
  const [stored, properties] = await Promise.all([
    folder.names.includes('state.json') ? readOwnState(reader, name) : readSharedState(reader, name, folder.stat),
    folder.names.includes('collectionprops.json') ? readEntries(reader, propertiesPath, z.coerce.string()) : [],
  ]);
  if (!stored) return undefined;
  const { path, ...source } = stored;
  return decoding(path, () => parseCollection({ name, properties: Object.fromEntries(properties), ...source }));
}

/** In every shard, active or not. Throws where Solr's znodes are missing, so that no node passes for empty there. */
export async function readReplicasOn(reader: Reader, node: string): Promise<Replica[]> {
  const [live, listing] = await Promise.all([reader.children('/live_nodes'), reader.children('/collections')]);
  if (!live) throw new Error(NO_LIVE_NODES);
  const held = (listing?.names ?? []).toSorted().map(async (name) => {
    const collection = await readCollection(reader, name);
    return (collection && replicasByNode(collection).get(node)) ?? [];
  });
  return (await Promise.all(held)).flat();
}

async function readOwnState(reader: Reader, name: string) {
  const path = `${folderOf(name)}/state.json`;
  const znode = await reader.data(path);
  if (!znode) return undefined;
  const state = entriesOf(path, znode, z.unknown()).get(name);
  if (!usesPerReplicaStates(state)) {
    // It is next needed when it has changed, as a rule.
    reader.release?.(path);
    return { path, state, id: identityOf(znode.stat) };
  }
  const children = await reader.children(path);
  return children && { path, state, id: identityOf(znode.stat), perReplicaStates: children.names };
}

async function readSharedState(reader: Reader, name: string, folder: Stat) {
  const znode = await reader.data(SHARED_STATE);
  if (!znode) return undefined;
  const states = sharedStates.get(znode) ?? entriesOf(SHARED_STATE, znode, z.unknown());
  sharedStates.set(znode, states);
  return states.has(name) ? { path: SHARED_STATE, state: states.get(name), id: identityOf(folder) } : undefined;
}

function folderOf(collection: string): string {
  return `/collections/${collection}`;
}

/** The time is part of it because transaction ids start again when ZooKeeper's data is rebuilt. */
export function identityOf({ czxid, ctime }: Stat): string {
  return `${czxid.readBigUInt64BE().toString(16)}-${ctime.readBigUInt64BE()}`;
}

export async function readEntries<Value>(
  reader: Reader,
  path: string,
  schema: z.ZodType<Value>,
): Promise<Map<string, Value>> {
  const znode = await reader.data(path);
  return znode ? entriesOf(path, znode, schema) : new Map();
}

/** The JSON object in a znode, plain or compressed. An empty znode has no entries. */
function entriesOf<Value>(path: string, { data }: Znode, schema: z.ZodType<Value>): Map<string, Value> {
  if (data.length === 0) return new Map();
  return decoding(path, () => {
    const isCompressed = data[0] === 0x78 && data[1] === 0x01;
    const json: unknown = JSON.parse((isCompressed ? inflateSync(data) : data).toString());
    if (typeof json !== 'object' || json === null || Array.isArray(json)) throw new Error('it is not a JSON object');
    const entries = new Map<string, Value>();
    for (const [key, value] of Object.entries(json)) {
      const result = schema.safeParse(value);
      if (!result.success) throw new Error(`${key}: ${result.error.issues[0]?.message}`);
      entries.set(key, result.data);
    }
    return entries;
  });
}

function decoding<Value>(path: string, decode: () => Value): Value {
  try {
    return decode();
  } catch (error) {
    throw new UnreadableZnode(`${path} in ZooKeeper cannot be understood (${messageOf(error)}).`);
  }
}

/** A znode in the queue is named `<session>-<replica>-n_<sequence>`, and a session's id may be negative. */
export async function readElection(reader: Reader, collection: string, shard: string): Promise<string[]> {
  const listing = await reader.children(`${folderOf(collection)}/leader_elect/${shard}/election`);
  return (listing?.names ?? [])
    .flatMap((name) => {
      const [, replica, sequence] = /^-?\d+-(.+)-n_(\d+)$/.exec(name) ?? [];
      return replica === undefined ? [] : { replica, sequence: Number(sequence) };
    })
    .sort((a, b) => a.sequence - b.sequence)
    .map(({ replica }) => replica);
}
