import { z } from 'zod';
import { jsonObject } from '../lib/json.ts';
import { anyCase, flag, numeric } from '../lib/lenient-values.ts';
import { REPLICA_TYPES, type Collection, type Replica, type Shard } from './cluster.ts';

const count = numeric(z.number().int().nonnegative()).nullish();

const collectionRecord = z.object({
  shards: jsonObject,
  router: z.union([z.string(), z.object({ name: z.string().optional() }).transform(({ name }) => name)]).nullish(),
  replicationFactor: count,
  nrtReplicas: count,
  tlogReplicas: count,
  pullReplicas: count,
});

const hashRange = z
  .string()
  .regex(/^[\da-f]{1,8}-[\da-f]{1,8}$/i, 'expected two hexadecimal bounds, such as 0-7fffffff')
  .transform((text) => ({ min: parseInt(text, 16) | 0, max: parseInt(text.slice(text.indexOf('-') + 1), 16) | 0 }));

const epochNanoseconds = z
  .union([z.string().regex(/^\d+$/), z.number()])
  .transform((ns) => (typeof ns === 'string' ? Number(BigInt(ns) / 1_000_000n) : Math.floor(ns / 1e6)));

const shardRecord = z.object({
  state: anyCase(['active', 'inactive', 'construction', 'recovery', 'recovery_failed']).nullish(),
  range: hashRange.nullish(),
  parent: z.string().nullish(),
  stateTimestamp: epochNanoseconds.nullish(),
  replicas: jsonObject.nullish(),
});

const replicaRecord = z.object({
  core: z.string(),
  node_name: z.string(),
  type: anyCase(REPLICA_TYPES).nullish(),
  state: anyCase(['active', 'down', 'recovering', 'recovery_failed']).nullish(),
  leader: flag.nullish(),
});

type Status = Pick<Replica, 'state' | 'leader'>;

export interface CollectionSource extends Pick<Collection, 'name' | 'id'> {
  /** The collection's entry in `state.json` or in a CLUSTERSTATUS response. */
  readonly state: unknown;
  readonly properties?: Collection['properties'];
  /** The children of `state.json`, if `usesPerReplicaStates`. CLUSTERSTATUS has merged them in already. */
  readonly perReplicaStates?: readonly string[];
}

/** Throws an error that names the faulty field. */
export function parseCollection({ name, id, state, properties = {}, perReplicaStates }: CollectionSource): Collection {
  const record = parse(collectionRecord, state, name);
  const { shards: _shards, ...stateProperties } = parse(jsonObject, state, name);
  const statuses = perReplicaStates && newestStatuses(perReplicaStates);
  const shards = Object.entries(record.shards).map(([shard, value]) => parseShard(name, shard, value, statuses));
  const [TLOG, PULL] = [record.tlogReplicas ?? 0, record.pullReplicas ?? 0];
  const stored = record.nrtReplicas ?? record.replicationFactor ?? (TLOG > 0 ? 0 : 1);
  const NRT = TLOG > 0 && stored === 1 && mostlyLackNrt(shards) ? 0 : stored;
  const router = record.router ?? 'compositeId';
  return { name, id, router, wantedReplicas: { NRT, TLOG, PULL }, shards, stateProperties, properties };
}

/** `CREATE&tlogReplicas=2` makes no NRT replica, yet stores `nrtReplicas: 1`. Only the shards tell what was meant. */
function mostlyLackNrt(shards: readonly Shard[]): boolean {
  const filled = shards.filter(({ replicas }) => replicas.length > 0);
  return 2 * filled.filter(({ replicas }) => replicas.some(({ type }) => type === 'NRT')).length < filled.length;
}

/** A coordinator node of Solr 9.3 keeps an empty core of such a collection. It is Solr's own, and no part of the picture. */
export function isCoordinatorCollection(name: string): boolean {
  return name.startsWith('.sys.COORDINATOR-COLL-');
}

const perReplicaMode = z.object({ perReplicaState: flag });

/** Whether the states and leader marks inside this entry of `state.json` are stale, and its children hold them. */
export function usesPerReplicaStates(state: unknown): boolean {
  return perReplicaMode.safeParse(state).data?.perReplicaState ?? false;
}

function parseShard(collection: string, name: string, value: unknown, statuses?: Map<string, Status>): Shard {
  const { state, range, parent, stateTimestamp, replicas } = parse(shardRecord, value, `${collection}/${name}`);
  return {
    collection,
    name,
    state: state ?? 'active',
    ...(range && { range }),
    ...(parent && { parent }),
    ...(typeof stateTimestamp === 'number' && { stateChangedAt: stateTimestamp }),
    replicas: Object.entries(replicas ?? {}).map(([replica, record]) =>
      parseReplica(collection, name, replica, record, statuses),
    ),
  };
}

function parseReplica(
  collection: string,
  shard: string,
  name: string,
  value: unknown,
  statuses?: Map<string, Status>,
): Replica {
  const record = parse(replicaRecord, value, `${collection}/${shard}/${name}`);
  const {
    core: _core,
    node_name: _node,
    type: _type,
    state: _state,
    leader: _leader,
    ...others
  } = value as Record<string, unknown>;
  const { node, properties } = shared({ node: record.node_name, properties: others });
  const status = statuses ? statuses.get(name) : record;
  return {
    collection,
    shard,
    name,
    core: record.core,
    node,
    type: record.type ?? 'NRT',
    state: status?.state ?? 'down',
    leader: status?.leader ?? false,
    properties,
  };
}

type Home = Required<Pick<Replica, 'node' | 'properties'>>;
const MOST_HOMES = 20_000;
const homes = new Map<string, Home>();

/** The replicas of a node mostly have the same other keys, and one copy of those and of its name serves them all. */
function shared(home: Home): Home {
  const known = homes.get(home.node);
  if (known && haveSameEntries(known.properties, home.properties)) return known;
  if (homes.size >= MOST_HOMES) homes.clear();
  homes.set(home.node, home);
  return home;
}

function haveSameEntries(a: Home['properties'], b: Home['properties']): boolean {
  const [keys, others] = [Object.keys(a), Object.keys(b)];
  return keys.length === others.length && keys.every((key, place) => key === others[place] && a[key] === b[key]);
}

const STATE_BY_LETTER = new Map<string | undefined, Status['state']>([
  ['A', 'active'],
  ['R', 'recovering'],
  ['F', 'recovery_failed'],
]);

/** Reads names such as `core_node2:7:A:L`. Of several for one replica, the highest version counts. */
function newestStatuses(children: readonly string[]): Map<string, Status> {
  const newest = new Map<string, Status & { version: number }>();
  for (const child of children) {
    const [replica = '', digits, letter, mark] = child.split(':');
    const version = Number(digits);
    if (letter === undefined || !(version > (newest.get(replica)?.version ?? -1))) continue;
    newest.set(replica, { version, state: STATE_BY_LETTER.get(letter) ?? 'down', leader: mark === 'L' });
  }
  return newest;
}

function parse<Value>(schema: z.ZodType<Value>, input: unknown, label: string): Value {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) => [...path, message].join(': '));
  throw new Error(`${label}: ${faults.join('; ')}`);
}
