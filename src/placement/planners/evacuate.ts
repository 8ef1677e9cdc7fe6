import { deletionOf, type DeleteReplica } from '../../cluster/change.ts';
import type { Replica } from '../../cluster/cluster.ts';
import { areEnough, canLead, isUsable, redundancy } from '../../cluster/health.ts';
import { byId, NONE } from '../ledger/ids.ts';
import { wordNoCopy } from '../objection.ts';
import type { Work } from '../work.ts';
import { Draft, type Placement, type PlanRequest } from './draft.ts';
import { retryUnplaced, type WithoutNode } from './retry-unplaced.ts';

/**
 * Moves every replica off these nodes, dead or live, starting with the shards nearest to data loss. One that no node can
 * take is deleted instead, if its shard has enough without it.
 */
export function* evacuate(request: PlanRequest, nodes: readonly string[]): Work<Placement> {
  const leaving = new Set(nodes);
  const draft = yield* Draft.open(request, leaving);
  const { inventory, ledger, judge } = draft;
  const homeless: WithoutNode[] = [];
  const surplus: DeleteReplica[] = [];
  for (const id of yield* mostUrgentFirst(draft, leaving)) {
    if (draft.pace.isPauseDue()) yield;
    const replica = inventory.replica(id);
    const shard = ledger.shardOf(id);
    const from = ledger.nodeOf(id);
    const whyNoCopy = inventory.whyNoCopy(shard);
    if (whyNoCopy !== undefined) {
      draft.leaveUnplaced(replica, wordNoCopy(replica, whyNoCopy));
      continue;
    }
    const target = draft.bestTarget(shard, ledger.typeOf(id), from);
    const reason = `${replica.node} ${from === NONE ? 'is lost' : 'is being emptied'}`;
    if (target !== NONE) draft.move(id, target, reason);
    else if (isSurplus(draft, id, leaving) && !judge.verdict(shard, ledger.typeOf(id), from, NONE)) {
      ledger.move(id, NONE);
      surplus.push(deletionOf(replica, `${reason}, and the shard has more replicas than its collection asks for`));
    } else homeless.push({ wanted: replica, replica: id, reason });
  }
  const { changes, unplaced } = yield* retryUnplaced(
    { ...request, inFlight: [...request.inFlight, ...surplus] },
    draft,
    homeless,
  );
  return { changes: [...surplus, ...changes], unplaced };
}

/** Whether the shard keeps as many usable replicas of that type as its collection asks for, on nodes that stay. */
function isSurplus({ inventory, ledger, busy }: Draft, id: number, leaving: ReadonlySet<string>): boolean {
  const shard = ledger.shardOf(id);
  const { type } = inventory.replica(id);
  const staying: Replica[] = [];
  for (let other = ledger.firstOf(shard); other !== NONE; other = ledger.nextOf(other)) {
    const replica = other < inventory.replicaCount && !busy.has(other) ? inventory.replica(other) : undefined;
    const stays = replica && !leaving.has(replica.node) && !inventory.cluster.liveNodes.get(replica.node)?.draining;
    if (stays && isUsable(inventory.cluster, replica)) staying.push(replica);
  }
  return areEnough(staying, byId(inventory.collections, inventory.collectionOf(shard)), type);
}

/**
 * Replicas that can lead come before PULL replicas, and each one rebuilt makes its shard's next less urgent.
 * Among equals the largest goes first, while the most disks still have room for it.
 */
function* mostUrgentFirst(draft: Draft, leaving: ReadonlySet<string>): Work<number[]> {
  const { inventory, ledger } = draft;
  const isLeaving = inventory.nodes.map((name) => leaving.has(name));
  const queue: { id: number; isPull: number; copies: number; bytes: number }[] = [];
  const rebuilt = new Map<number, number>();
  for (let id = 0; id < inventory.replicaCount; id++) {
    const node = ledger.nodeOf(id);
    if (node !== NONE && !isLeaving[node]) continue;
    const replica = inventory.replica(id);
    const shardId = ledger.shardOf(id);
    const shard = inventory.shard(shardId);
    if (!leaving.has(replica.node) || draft.busy.has(id) || !draft.includes(shardId) || shard.state === 'inactive')
      continue;
    const earlier = rebuilt.get(shardId) ?? 0;
    if (canLead(replica)) rebuilt.set(shardId, earlier + 1);
    const copies = redundancy(inventory.cluster, shard) + earlier;
    queue.push({ id, isPull: canLead(replica) ? 0 : 1, copies, bytes: inventory.bytesOf(shardId) });
    draft.pace.spend(5 * shard.replicas.length);
    if (draft.pace.isPauseDue()) yield;
  }
  return queue.sort((a, b) => a.isPull - b.isPull || a.copies - b.copies || b.bytes - a.bytes).map(({ id }) => id);
}
