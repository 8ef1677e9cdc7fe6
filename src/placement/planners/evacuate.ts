import { canLead, redundancy } from '../../cluster/health.ts';
import { NONE } from '../ledger/ids.ts';
import { wordNoCopy } from '../objection.ts';
import type { Work } from '../work.ts';
import { Draft, type Placement, type PlanRequest } from './draft.ts';
import { retryUnplaced, type WithoutNode } from './retry-unplaced.ts';

/** Moves every replica off these nodes, dead or live, starting with the shards nearest to data loss. */
export function* evacuate(request: PlanRequest, nodes: readonly string[]): Work<Placement> {
  const leaving = new Set(nodes);
  const draft = yield* Draft.open(request, leaving);
  const { inventory, ledger } = draft;
  const homeless: WithoutNode[] = [];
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
    if (target === NONE) homeless.push({ wanted: replica, replica: id, reason });
    else draft.move(id, target, reason);
  }
  return yield* retryUnplaced(request, draft, homeless);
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
