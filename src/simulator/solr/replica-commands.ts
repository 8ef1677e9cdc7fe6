import type { ShardRef } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import type { SolrCall } from '../../operations/observation.ts';
import type { ModelCloud } from './cloud.ts';
import type { Task } from './overseer.ts';
import { dataDirOf, type ModelReplica, type ModelShard } from './parts.ts';
import { STEP_MS } from './timing.ts';

const LONGEST_WAIT_FOR_LEADER_MS = 600_000;
const MISSING_CORE_MS = 30_000;

export type Call<Action> = Extract<SolrCall, { action: Action }>;

export function requireShard({ state }: ModelCloud, ref: ShardRef): ModelShard {
  const shard = state.shard(ref);
  if (!shard) throw new Error(`Collection: ${ref.collection} shard: ${ref.shard} does not exist`);
  return shard;
}

/** It ends when the core exists, which is before the copy. Nothing asks whether the shard has anything to copy from. */
export function* addReplica(cloud: ModelCloud, call: Call<'ADDREPLICA'>): Task {
  const shard = requireShard(cloud, call);
  const node = cloud.state.nodes.get(call.node);
  if (shard.collection.shards.some(({ replicas }) => replicas.some(({ core }) => core === call.core)))
    throw new Error('Another replica with the same core name already exists for this collection');
  if (!node?.isLive || node.holdsData === false) throw new Error(`${call.node} is not live, or holds no data`);
  const replica = cloud.record(shard, node, call.type, { core: call.core });
  yield STEP_MS;
  if (!node.isRunning || !node.replicas.has(replica)) throw new Error(`No core could be created on ${node.name}`);
  replica.writes = cloud.keptIndexes.get(Object.fromEntries(call.addParams ?? []).dataDir ?? '');
  createCore(cloud, replica);
  for (let waitedMs = 0; waitedMs < LONGEST_WAIT_FOR_LEADER_MS; waitedMs += 4 * STEP_MS) {
    if (shard.leader || !cloud.state.exists(shard)) return;
    yield 4 * STEP_MS;
  }
}

export function createCore(cloud: ModelCloud, replica: ModelReplica): void {
  replica.hasCore = true;
  if (canLead(replica)) replica.shard.terms.set(replica.name, 0);
  cloud.replication.stir(replica.shard);
}

/** It deletes anything, even a shard's only copy. */
export function* deleteReplica(cloud: ModelCloud, call: Call<'DELETEREPLICA'>): Task {
  const replica = requireShard(cloud, call).replicas.find(({ name }) => name === call.replica);
  if (!replica) throw new Error(`Invalid replica : ${call.replica}`);
  if (call.onlyIfDown && replica.state !== 'down')
    throw new Error(`Attempted to remove replica with onlyIfDown='true'`);
  const lacksCore = replica.node.isRunning && !replica.hasCore;
  if (call.keepFiles && replica.hasCore) cloud.keptIndexes.set(dataDirOf(replica), replica.writes);
  if (replica.node.isRunning) cloud.unload(replica);
  yield lacksCore ? MISSING_CORE_MS : STEP_MS;
  cloud.erase(replica);
  if (lacksCore) throw new Error(`Cannot unload non-existent core [${replica.core}]`);
}
