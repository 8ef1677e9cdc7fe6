import type { HashRange } from '../../cluster/cluster.ts';
import type { ModelCloud } from './cloud.ts';
import type { Task } from './overseer.ts';
import { childrenOf, isUp, type ModelNode, type ModelReplica, type ModelShard } from './parts.ts';
import { createCore, requireShard, type Call } from './replica-commands.ts';
import { STEP_MS } from './timing.ts';

const SHORTEST_SPLIT_MS = 3000;

/** With more than one replica it ends while the children are still in `recovery`. */
export function* splitShard(cloud: ModelCloud, call: Call<'SPLITSHARD'>): Task {
  const parent = requireShard(cloud, call);
  const { leader, range } = parent;
  if (parent.state !== 'active' || !range) throw new Error(`Parent slice is not active, or has no range`);
  if (!leader || !isUp(leader, cloud.clock.now())) throw new Error('No registered leader was found');
  for (const leftover of childrenOf(parent)) cloud.eraseShard(leftover);
  const { session } = leader.node;
  const children = halves(range).map((half, index) => beginChild(cloud, leader, index, half));

  const durationMs =
    SHORTEST_SPLIT_MS + (call.splitMethod === 'link' ? 0 : (1000 * parent.bytes) / cloud.timing.splitBytesPerSecond);
  const steps = Math.ceil(durationMs / 1000);
  for (let step = 1; step <= steps; step++) {
    yield 1000;
    const isIntact = children.every(({ shard }) => cloud.state.exists(shard));
    if (!isIntact || !isUp(leader, cloud.clock.now()) || leader.node.session !== session) {
      for (const { shard } of children) cloud.eraseShard(shard);
      throw new Error('SPLITSHARD failed to invoke SPLIT core admin command');
    }
    for (const { shard } of children) shard.bytes = (parent.bytes / 2) * (step / steps);
  }

  const others = parent.replicas.filter((replica) => replica !== leader).map(({ type }) => type);
  for (const { shard } of children) {
    for (const type of others) {
      const replica = cloud.record(shard, emptiestOf(cloud, call.nodes, shard), type);
      if (replica.node.isRunning) createCore(cloud, replica);
    }
    cloud.setState(shard, 'recovery');
  }
  for (const { shard } of children) cloud.finishSplit(shard);
}

export function* deleteShard(cloud: ModelCloud, call: Call<'DELETESHARD'>): Task {
  const shard = requireShard(cloud, call);
  if (shard.range && (shard.state === 'active' || shard.state === 'recovery_failed'))
    throw new Error(`The slice: ${shard.name} is currently ${shard.state}. Only non-active slices can be deleted.`);
  if (shard.state === 'recovery') cloud.setState(shard, 'construction');
  yield STEP_MS;
  cloud.eraseShard(shard);
}

/** Returns the child's first replica, which lies beside the parent's leader. */
function beginChild(cloud: ModelCloud, leader: ModelReplica, index: number, range: HashRange): ModelReplica {
  const { collection, name } = leader.shard;
  const child: ModelShard = {
    ...{ collection, name: `${name}_${index}`, range, state: 'construction', replicas: [], terms: new Map() },
    ...{ bytes: 0, documents: 0, writes: 0n },
    origin: { parent: leader.shard, leader, session: leader.node.session },
  };
  collection.shards.push(child);
  const first = cloud.record(child, leader.node, leader.type);
  createCore(cloud, first);
  child.leader = first;
  return Object.assign(first, { state: 'active', isMarkedLeader: true, writes: 0n });
}

function halves({ min, max }: HashRange): HashRange[] {
  const middle = Math.floor((min + max) / 2);
  return [
    { min, max: middle },
    { min: middle + 1, max },
  ];
}

/** Like Solr's default plugin, it knows nothing of the rules. */
function emptiestOf({ state }: ModelCloud, names: readonly string[], shard: ModelShard): ModelNode {
  const live = [...state.nodes.values()].filter(({ isLive, holdsData }) => isLive && holdsData !== false);
  const named = live.filter(({ name }) => names.includes(name));
  const held = (node: ModelNode) => shard.replicas.filter((replica) => replica.node === node).length;
  const [node] = (named.length > 0 ? named : live).sort(
    (a, b) => held(a) - held(b) || a.replicas.size - b.replicas.size,
  );
  if (!node) throw new Error('No live node can take a replica');
  return node;
}
