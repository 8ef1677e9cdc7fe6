import { isJsonArray, isJsonObject, shown, type Json, type JsonObject } from '../../lib/json.ts';
import { RequestFailure, type Params } from '../../requests/job.ts';

// Solr's v2 calls for the actions that we carry out, each as the v1 parameters that mean the same.

export interface V2Route {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Each variable has the name of its v1 parameter. */
  readonly path: string;
  /** What the call does when its body is no command. */
  readonly action?: string;
  /** The actions of a body such as `{"split": {...}}`. */
  readonly commands?: Readonly<Record<string, string>>;
}

const COLLECTION_ROUTES: readonly V2Route[] = [
  { method: 'POST', path: '', action: 'CREATE', commands: { create: 'CREATE' } },
  { method: 'POST', path: '/:collection', commands: { 'move-replica': 'MOVEREPLICA', modify: 'MODIFYCOLLECTION' } },
  { method: 'PUT', path: '/:collection/scale', action: 'DELETEREPLICA' },
  {
    method: 'POST',
    path: '/:collection/shards',
    action: 'CREATESHARD',
    commands: { create: 'CREATESHARD', split: 'SPLITSHARD', 'add-replica': 'ADDREPLICA' },
  },
  { method: 'POST', path: '/:collection/shards/:shard/replicas', action: 'ADDREPLICA' },
  { method: 'DELETE', path: '/:collection/shards/:shard/replicas', action: 'DELETEREPLICA' },
  { method: 'DELETE', path: '/:collection/shards/:shard/replicas/:replica', action: 'DELETEREPLICA' },
];

export const V2_ROUTES: readonly V2Route[] = [
  ...['/api/collections', '/api/c'].flatMap((root) =>
    COLLECTION_ROUTES.map((route) => ({ ...route, path: root + route.path })),
  ),
  { method: 'POST', path: '/api/backups/:name/restore', action: 'RESTORE' },
  { method: 'POST', path: '/api/cluster/nodes/:sourceNode/replace', action: 'REPLACENODE' },
  { method: 'POST', path: '/api/cluster/nodes/:node/clear', action: 'DELETENODE' },
  { method: 'GET', path: '/api/cluster/command-status/:requestid', action: 'REQUESTSTATUS' },
  { method: 'DELETE', path: '/api/cluster/command-status/:requestid', action: 'DELETESTATUS' },
];

const V1_NAMES = new Map([
  ['config', 'collection.configName'],
  ['shardNames', 'shards'],
  ['nodeSet', 'createNodeSet'],
  ['shuffleNodes', 'createNodeSet.shuffle'],
  ['route', '_route_'],
  ['splitKey', 'split.key'],
  ['targetNodeName', 'targetNode'],
]);
/** The members that hold further parameters, and what those begin with in v1. */
const PREFIXES = new Map([
  ['properties', 'property.'],
  ['coreProperties', 'property.'],
  ['router', 'router.'],
  ['create-collection', ''],
]);

/** `inUrl` has the path's variables, and then the query. They come first, so the body cannot override them. */
export function asV1({ action, commands = {} }: V2Route, inUrl: Params, body: JsonObject): Params {
  const [[key = '', payload] = [], ...others] = Object.entries(body);
  const command = others.length === 0 && Object.hasOwn(commands, key) && isJsonObject(payload) ? payload : undefined;
  const chosen = command ? commands[key] : action;
  if (chosen === undefined)
    throw new RequestFailure(
      400,
      `The body must be one command: ${Object.keys(commands).join(' or ')}. Send any other to a Solr node.`,
    );
  const given = Object.entries(command ?? body).flatMap(([name, value]) =>
    parameters(chosen === 'CREATESHARD' && name === 'name' ? 'shard' : name, value),
  );
  return [['action', chosen], ...inUrl, ...given];
}

function parameters(name: string, value: Json): Params {
  if (value === null || (name === 'createReplicas' && value === true)) return [];
  if (name === 'createReplicas' && value === false) return [['createNodeSet', 'EMPTY']];
  if (!isJsonObject(value))
    return [[V1_NAMES.get(name) ?? name, isJsonArray(value) ? value.map(shown).join() : shown(value)]];
  const prefix = PREFIXES.get(name);
  if (prefix === undefined) throw new RequestFailure(400, `'${name}' cannot be an object.`);
  return Object.entries(value).flatMap(([inner, each]) => parameters(prefix + inner, each));
}
