import { findShard, shardLabel, type Replica, type Shard, type ShardRef } from '../../cluster/cluster.ts';
import { redundancy, whyNoCopy } from '../../cluster/health.ts';
import { countOfType } from '../../cluster/replica-type.ts';
import { counted } from '../../lib/words.ts';
import type { ReplicaOperation } from '../../operations/operation.ts';
import { NONE, typeId } from '../../placement/ledger/ids.ts';
import { place, type PlanRequest, type WantedReplica, type Work } from '../../placement/planner.ts';
import { Draft } from '../../placement/planners/draft.ts';
import type { Loss, ReplicaLostIntent } from '../../triggers/replica-lost/intent.ts';
import { isDown } from '../../triggers/replica-lost/survey.ts';
import type { MismatchIntent } from '../../triggers/replica-mismatch/intent.ts';
import type { PlanPart } from '../action.ts';

interface Damage {
  readonly loss: Loss;
  readonly shard: Shard;
}

/** Rebuilds the replicas that are still down, and adds those still missing, the least redundant shards first. */
export function* planRebuilds({ losses }: ReplicaLostIntent, request: PlanRequest): Work<PlanPart> {
  const damage = yield* stillMendable(losses, request);
  const draft = yield* Draft.open(request);
  const operations: ReplicaOperation[] = [];
  for (const { loss, shard } of damage) {
    if (draft.pace.isPauseDue()) yield;
    const replica = shard.replicas.find(({ name }) => loss.kind === 'down' && name === loss.replica);
    if (replica && isDown(replica) && request.cluster.liveNodes.has(replica.node))
      operations.push(...rebuild(draft, replica));
  }
  const added = yield* place({ ...request, inFlight: [...request.inFlight, ...operations] }, damage.flatMap(missing));
  const elections = losses
    .filter((loss) => loss.kind === 'leaderless' && isIncluded(loss, request))
    .map(
      ({ collection, shard }) =>
        ({ action: 'REJOINELECTION', collection, shard, reason: 'the shard stays without a leader' }) as const,
    );
  return {
    operations: [...elections, ...operations, ...added.changes],
    unplaced: [...draft.placement.unplaced, ...added.unplaced],
  };
}

/** Each is rebuilt where it is, so the placement rules have no say. */
export function planOddReplicas({ replicas }: MismatchIntent, request: PlanRequest): PlanPart {
  const reason = "its documents differ from those of the shard's majority";
  const operations = replicas
    .filter((odd) => isIncluded(odd, request))
    .map(({ node, ...odd }) => ({ action: 'REBUILDREPLICA', ...odd, targetNode: node, reason }) as const);
  return { operations, unplaced: [] };
}

function isIncluded({ collection: name }: ShardRef, { cluster, includes }: PlanRequest): boolean {
  const collection = cluster.collections.get(name);
  return collection !== undefined && includes?.(collection) !== false;
}

/** The cluster may have changed since the check. The trigger comes back to what is passed over here. */
function* stillMendable(losses: readonly Loss[], { cluster, inFlight, includes }: PlanRequest): Work<Damage[]> {
  const busy = new Set(inFlight.map(shardLabel));
  const damage: Damage[] = [];
  for (const loss of losses) {
    const [collection, shard] = [cluster.collections.get(loss.collection), findShard(cluster, loss)];
    if (!collection || !shard || includes?.(collection) === false || busy.has(shardLabel(loss))) continue;
    if (whyNoCopy(cluster, collection, shard) === undefined) damage.push({ loss, shard });
    yield;
  }
  return damage.sort((a, b) => redundancy(cluster, a.shard) - redundancy(cluster, b.shard));
}

/** A move keeps the old replica until the new one is whole, so rebuilding in place is the last resort. */
function rebuild(draft: Draft, replica: Replica): ReplicaOperation[] {
  const { inventory, ledger, judge } = draft;
  const { collection, shard, type, name, node, state } = replica;
  const shardId = inventory.shardId(replica);
  const id = inventory.replicaId(shardId, 'name', name);
  const home = ledger.nodeOf(id);
  const subject = { collection, shard, type, reason: `the replica on ${node} stays ${state}` };
  const source = { replica: name, sourceNode: node, sourceDown: true };

  const target = draft.bestTarget(shardId, typeId(type), home);
  if (target !== NONE) {
    draft.move(id, target, subject.reason);
    return draft.placement.changes.slice(-1).map((move) => ({ ...move, sourceDown: true }));
  }
  ledger.move(id, NONE);
  const refusal = judge.verdict(shardId, typeId(type), NONE, home);
  // Judged without the old replica, so that its own node gives the real obstacle.
  if (refusal) draft.leaveWithoutTarget(replica, NONE);
  ledger.move(id, home);
  if (refusal) return [];
  return [
    { action: 'DELETEREPLICA', ...subject, ...source, toBeReplaced: true },
    { action: 'ADDREPLICA', ...subject, targetNode: node },
  ];
}

function missing({ loss, shard }: Damage): WantedReplica[] {
  if (loss.kind !== 'short') return [];
  const { collection, type, wanted } = loss;
  const held = countOfType(shard, type);
  const reason = `the shard has ${held} of the ${counted(wanted, `${type} replica`)} that it should have`;
  return Array.from({ length: wanted - held }, () => ({ collection, shard: shard.name, type, reason }));
}
