import type { Collection, ReplicaType } from '../../cluster/cluster.ts';
import { typesOf } from '../../cluster/replica-type.ts';
import { splitNames } from '../../lib/lenient-values.ts';
import type { ModelCloud } from './cloud.ts';
import { Refusal, type Task } from './overseer.ts';
import { isUp, type ModelCollection, type ModelNode, type ModelShard } from './parts.ts';
import { addCollection, addShard, rangeOf } from './populate.ts';
import { createCore, type Call } from './replica-commands.ts';
import { STEP_MS } from './timing.ts';

type Params = Readonly<Record<string, string | undefined>>;

export function* runOnCollection(cloud: ModelCloud, { command, collection: name, params: pairs }: Call<'CALL'>): Task {
  const params: Params = Object.fromEntries(pairs);
  const collection = cloud.state.collections.get(name);
  if (command === 'CREATE') return yield* create(cloud, name, params);
  if (command === 'RESTORE') return yield* restore(cloud, name, params);
  if (!collection) throw new Refusal(`Could not find collection : ${name}`);
  if (command === 'CREATESHARD') return yield* createShard(cloud, collection, params);
  yield STEP_MS;
  if (command === 'DELETE') cloud.deleteCollection(name);
  if (command === 'CREATEALIAS') cloud.aliases.set(params.name ?? '', name);
  if (command === 'DELETESHARD')
    collection.shards.filter((each) => each.name === params.shard).forEach((each) => cloud.eraseShard(each));
  if (command === 'MODIFYCOLLECTION') {
    const { collection: _name, ...changed } = params;
    Object.assign(collection, { stateProperties: { ...collection.stateProperties, ...changed } });
    cloud.state.collectionChanged(collection);
  }
}

/** Unlike the other commands, it waits for no lock. */
export function setProperty({ state }: ModelCloud, { collection: name, params }: Call<'CALL'>): void {
  const collection = state.collections.get(name);
  const { propertyName = '', propertyValue } = Object.fromEntries(params);
  if (!collection) return;
  const others = Object.entries(collection.properties).filter(([key]) => key !== propertyName);
  const properties = Object.fromEntries(
    propertyValue === undefined ? others : [...others, [propertyName, propertyValue]],
  );
  Object.assign(collection, { properties });
  state.collectionChanged(collection);
}

/** Only as the daemon asks for it, with `createNodeSet=EMPTY`. */
function* create(cloud: ModelCloud, name: string, params: Params): Task {
  if (cloud.state.collections.has(name)) throw new Refusal(`collection already exists: ${name}`);
  const router = params['router.name'] ?? 'compositeId';
  const collection = begin(cloud, name, { router, wantedReplicas: countsIn(params), properties: {} });
  const count = Number(params.numShards);
  if (router === 'implicit') for (const shard of splitNames(params.shards ?? '')) addEmptyShard(collection, shard);
  else
    for (let index = 0; index < count; index++) addEmptyShard(collection, `shard${index + 1}`, rangeOf(index, count));
  yield STEP_MS;
}

function* createShard(cloud: ModelCloud, collection: ModelCollection, params: Params): Task {
  const { shard: name = '' } = params;
  if (collection.shards.some((shard) => shard.name === name)) throw new Refusal(`${name} already exists`);
  const [node] = nodesIn(cloud, params);
  if (!node) throw new Refusal('No node of createNodeSet is live');
  const replica = cloud.record(addEmptyShard(collection, name), node, countsIn(params).NRT > 0 ? 'NRT' : 'TLOG');
  yield STEP_MS;
  if (!node.isRunning) throw new Error(`No core could be created on ${node.name}`);
  createCore(cloud, replica);
}

/** Each shard's first replica reads the backup while the shard is under construction. The others copy from it later. */
function* restore(cloud: ModelCloud, name: string, params: Params): Task {
  const backup = cloud.backups.get(params.name ?? '');
  if (!backup) throw new Error(`Couldn't restore since doesn't exist: ${params.name}`);
  const durationMs = STEP_MS + (1000 * backup.shardBytes) / cloud.timing.copyBytesPerSecond;
  if (cloud.state.collections.has(name)) {
    yield durationMs;
    return;
  }

  const collection = begin(cloud, name, { router: 'compositeId', ...backup });
  const [first = 'NRT', ...others] = typesOf(backup.wantedReplicas);
  const place = (shard: ModelShard, type: ReplicaType) => {
    const held = (node: ModelNode) => shard.replicas.filter((replica) => replica.node === node).length;
    const [node] = nodesIn(cloud, params).sort((a, b) => held(a) - held(b) || a.replicas.size - b.replicas.size);
    if (!node) throw new Error('No node of createNodeSet is live');
    const replica = cloud.record(shard, node, type);
    if (node.isRunning) createCore(cloud, replica);
    return replica;
  };
  const leaders = Array.from({ length: backup.shards }, (_, index) => {
    const record = { name: `shard${index + 1}`, state: 'construction', range: rangeOf(index, backup.shards) } as const;
    return place(addShard(collection, record, backup.shardBytes), first);
  });
  yield durationMs;
  if (!leaders.every((leader) => isUp(leader, cloud.clock.now()))) throw new Error('Could not restore core');
  for (const leader of leaders) {
    const { shard } = leader;
    Object.assign(leader, { state: 'active', isMarkedLeader: true, writes: shard.writes });
    Object.assign(shard, { state: 'active', leader });
    cloud.state.collectionChanged(collection);
    for (const type of others) place(shard, type);
  }
}

function begin(cloud: ModelCloud, name: string, given: Pick<Collection, 'router' | 'wantedReplicas' | 'properties'>) {
  const { router, wantedReplicas, properties } = given;
  return addCollection(cloud, {
    name,
    id: `${name}@${cloud.clock.now()}`,
    router,
    wantedReplicas,
    properties,
    stateProperties: {},
  });
}

function addEmptyShard(collection: ModelCollection, name: string, range?: ModelShard['range']): ModelShard {
  return Object.assign(addShard(collection, { name, state: 'active', range }, 0), { writes: 0n });
}

function countsIn({ nrtReplicas = '1', tlogReplicas = '0', pullReplicas = '0' }: Params): Collection['wantedReplicas'] {
  return { NRT: Number(nrtReplicas), TLOG: Number(tlogReplicas), PULL: Number(pullReplicas) };
}

function nodesIn({ state }: ModelCloud, { createNodeSet }: Params): ModelNode[] {
  const live = [...state.nodes.values()].filter(({ isLive }) => isLive);
  return createNodeSet === undefined ? live : live.filter(({ name }) => splitNames(createNodeSet).includes(name));
}
