import { NONE, typeId } from '../ledger/ids.ts';
import { wordNoCopy } from '../objection.ts';
import type { Work } from '../work.ts';
import { Draft, type Placement, type PlanRequest, type ReplicaOfShard } from './draft.ts';
import { retryUnplaced, type WithoutNode } from './retry-unplaced.ts';

export type WantedReplica = ReplicaOfShard & { readonly reason: string };

/**
 * Finds a node for each new replica, in the order given where the rules allow it. A shard with no replicas counts as
 * being created. The plan may also add the secondary of a policy's `withCollection`.
 */
export function* place(request: PlanRequest, wanted: readonly WantedReplica[]): Work<Placement> {
  const draft = yield* Draft.open(request);
  const homeless: WithoutNode[] = [];
  for (const replica of wanted) {
    if (draft.pace.isPauseDue()) yield;
    placeOne(draft, replica, homeless);
  }
  return yield* retryUnplaced(request, draft, homeless);
}

function placeOne(draft: Draft, wanted: WantedReplica, homeless: WithoutNode[]): void {
  const { inventory } = draft;
  const shard = inventory.shardId(wanted);
  if (shard === NONE) return draft.leaveUnplaced(wanted, wordNoCopy(wanted, 'it does not exist'));
  if (!draft.includes(shard)) return;
  const { replicas, state } = inventory.shard(shard);
  const whyNoCopy = replicas.length === 0 && state === 'active' ? undefined : inventory.whyNoCopy(shard);
  if (whyNoCopy !== undefined) return draft.leaveUnplaced(wanted, wordNoCopy(wanted, whyNoCopy));
  const type = typeId(wanted.type);
  const target = draft.bestTarget(shard, type, NONE);
  if (target === NONE) homeless.push({ wanted, replica: NONE, reason: wanted.reason });
  else draft.add(shard, type, target, wanted.reason);
}

/** The nodes that could take one of these replicas, if it were the only one. */
export function* admissibleNodes(request: PlanRequest, replicas: readonly ReplicaOfShard[]): Work<string[]> {
  const { inventory, judge, pace } = yield* Draft.open(request);
  const nodes: string[] = [];
  for (const [node, name] of inventory.nodes.entries()) {
    if (pace.isPauseDue()) yield;
    pace.spend(replicas.length * judge.checks.length);
    if (replicas.some((each) => !judge.verdict(inventory.shardId(each), typeId(each.type), NONE, node)))
      nodes.push(name);
  }
  return nodes;
}
