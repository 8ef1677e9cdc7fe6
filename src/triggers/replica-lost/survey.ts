import { REPLICA_TYPES, type Collection, type Replica, type ReplicaType, type Shard } from '../../cluster/cluster.ts';
import { isInTransition } from '../../cluster/health.ts';
import { countOfType } from '../../cluster/replica-type.ts';
import { hashOf } from '../../lib/hash.ts';

/** What a collection's own state says may be wrong with it, whichever nodes are live. */
export interface ReplicaShortfalls {
  readonly down: readonly { readonly shard: Shard; readonly replica: Replica }[];
  /** Fewer records than the collection asks for. A record on a dead node counts. */
  readonly short: readonly { readonly shard: Shard; readonly type: ReplicaType; readonly held: number }[];
  /** Changes when a replica record comes or goes. */
  readonly fingerprint: number;
}

const surveys = new WeakMap<Collection, ReplicaShortfalls | undefined>();

/** Undefined when nothing is amiss, or the collection is being restored. */
export function surveyOf(collection: Collection): ReplicaShortfalls | undefined {
  if (!surveys.has(collection)) surveys.set(collection, survey(collection));
  return surveys.get(collection);
}

export function isDown({ state }: Replica): boolean {
  return state === 'down' || state === 'recovery_failed';
}

function survey(collection: Collection): ReplicaShortfalls | undefined {
  const down: ReplicaShortfalls['down'][number][] = [];
  const short: ReplicaShortfalls['short'][number][] = [];
  // Spares a collection with thousands of shards a search of them all for each.
  const unfinished = { ...collection, shards: collection.shards.filter(({ state }) => state !== 'active') };
  for (const shard of collection.shards) {
    if (shard.state === 'construction' && shard.parent === undefined) return undefined;
    if (shard.state !== 'active') continue;
    const lacking = REPLICA_TYPES.filter((type) => countOfType(shard, type) < collection.wantedReplicas[type]);
    if ((lacking.length === 0 && !shard.replicas.some(isDown)) || isInTransition(unfinished, shard)) continue;
    for (const replica of shard.replicas.filter(isDown)) down.push({ shard, replica });
    for (const type of lacking) short.push({ shard, type, held: countOfType(shard, type) });
  }
  return down.length + short.length > 0 ? { down, short, fingerprint: fingerprintOf(collection) } : undefined;
}

function fingerprintOf({ id, shards }: Collection): number {
  let sum = hashOf(id, 0);
  for (const { replicas } of shards) for (const { core } of replicas) sum = (sum + hashOf(core, 0)) | 0;
  return sum;
}
