import { findShard, shardLabel, type Cluster, type Replica, type ShardRef } from '../../cluster/cluster.ts';
import { isInTransition, isUsable } from '../../cluster/health.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import type { Placement, PlanRequest, Work } from '../../placement/planner.ts';
import { Draft } from '../../placement/planners/draft.ts';
import { draftCopy, draftDelete } from '../../placement/planners/unload.ts';
import { isInScope, isSpare, type ColdNode, type LoadIntent, type Relief } from '../../triggers/load/intent.ts';

interface Weighed {
  readonly replica: Replica;
  /** Rate and size are 0 when unknown, which only puts the replica last. */
  readonly rate: number;
  readonly bytes: number;
  readonly burden: number;
}

const leaderLast = (a: Weighed, b: Weighed) => Number(a.replica.leader) - Number(b.replica.leader);
const busiestFirst = (a: Weighed, b: Weighed) => b.rate - a.rate || b.bytes - a.bytes || leaderLast(a, b);
const heaviestFirst = (a: Weighed, b: Weighed) => b.burden - a.burden || leaderLast(a, b) || a.bytes - b.bytes;

/** A test for the shards that this plan may change: included, active, and with nothing under way. */
export function changeable({ cluster, inFlight, includes }: PlanRequest): (ref: ShardRef) => boolean {
  const busy = new Set(inFlight.map(shardLabel));
  return (ref) => {
    const [collection, shard] = [cluster.collections.get(ref.collection), findShard(cluster, ref)];
    if (!collection || shard?.state !== 'active' || includes?.(collection) === false) return false;
    return !busy.has(shardLabel(ref)) && !isInTransition(collection, shard);
  };
}

/** For each node in breach, one change: of its heaviest replica that another node can take without a breach. */
export function* relieveNodes(intent: LoadIntent, request: PlanRequest): Work<Placement> {
  if (intent.relieve.length === 0) return { changes: [], unplaced: [] };
  const { cluster } = request;
  const draft = yield* Draft.open(request);
  const room = new Map(intent.room);
  for (const relief of intent.relieve) {
    yield;
    const mayChange = changeable({ ...request, inFlight: [...request.inFlight, ...draft.placement.changes] });
    const candidates = replicasOn(cluster, relief.node)
      .filter(({ collection, shard }) => isInScope(intent.scope, cluster.collections.get(collection), shard))
      .filter((replica) => isUsable(cluster, replica) && mayChange(replica))
      .map((replica) => weigh(replica, intent, cluster))
      // An idle replica takes no load along.
      .filter(({ burden }) => intent.burden !== 'rate' || burden > 0)
      .sort(relief.action === 'ADDREPLICA' || intent.burden === 'unknown' ? busiestFirst : heaviestFirst);
    yield* relieve(draft, relief, candidates, room, intent);
  }
  return draft.placement;
}

function* relieve(
  draft: Draft,
  { node, action, reason, whyHopeless }: Relief,
  candidates: readonly Weighed[],
  room: Map<string, number>,
  intent: LoadIntent,
): Work<void> {
  const [first] = candidates;
  if (!first) return;
  if (whyHopeless) return draft.leaveUnplaced(first.replica, `${reason}. ${whyHopeless}.`);
  let firstRefusal: string | undefined;
  for (const { replica, burden } of candidates) {
    if (draft.pace.isPauseDue()) yield;
    const label = shardLabel(replica);
    const left = new Set(intent.movedOff?.filter(([shard]) => shard === label).map(([, source]) => source));
    const shared =
      action === 'ADDREPLICA' && intent.burden === 'rate' ? shareOfOneMore(draft.inventory.cluster, replica) : 1;
    const takes = (target: string) => !left.has(target) && burden * shared <= (room.get(target) ?? -Infinity);
    const whyNotTaken = `${label}: every node that the rules allow is in breach, would be, has no fresh reading, or was relieved of this shard before. Add a node, or change the bound.`;
    const target = draftCopy(draft, replica, { action, reason, takes, whyNotTaken });
    if (typeof target === 'string') {
      // Where the effect cannot be predicted, a node takes one replica and is then read again.
      room.set(target, intent.burden === 'unknown' ? -Infinity : (room.get(target) ?? 0) - burden * shared);
      return;
    }
    firstRefusal ??= target.refusal;
  }
  draft.leaveUnplaced(first.replica, `${reason}, and nothing can relieve ${node}. ${firstRefusal}`);
}

/** Empties the first cold node that can be emptied altogether. Half-emptied nodes would trade replicas for ever. */
export function* emptyColdNode(intent: LoadIntent, request: PlanRequest): Work<Placement> {
  const unplaced: Placement['unplaced'] = [];
  for (const cold of intent.empty ?? []) {
    const placement = yield* empty(cold, intent, request);
    if (placement.unplaced.length > 0) unplaced.push(...placement.unplaced);
    else if (placement.changes.length > 0) return placement;
  }
  return { changes: [], unplaced };
}

function* empty({ node, keep, reason }: ColdNode, intent: LoadIntent, request: PlanRequest): Work<Placement> {
  const { cluster } = request;
  const draft = yield* Draft.open(request);
  const mayChange = changeable(request);
  const room = roomOnHolders(intent, cluster);
  const deleted = new Set<Replica>();
  for (const replica of replicasOn(cluster, node)) {
    if (draft.pace.isPauseDue()) yield;
    const [collection, shard] = [cluster.collections.get(replica.collection), findShard(cluster, replica)];
    const isWatched =
      collection && isInScope(intent.scope, collection, replica.shard) && request.includes?.(collection) !== false;
    if (!isWatched || shard?.state !== 'active') continue;
    if (!mayChange(replica)) return { changes: [], unplaced: [] };

    const usable = shard.replicas.filter((other) => isUsable(cluster, other) && !deleted.has(other));
    const canBeSpared =
      usable.includes(replica) &&
      usable.length > (keep.get(shardLabel(replica)) ?? Infinity) &&
      isSpare(replica, usable, collection, intent.minReplicas);
    if (canBeSpared && !draftDelete(draft, replica, reason)) {
      deleted.add(replica);
      continue;
    }
    const { rate } = weigh(replica, intent, cluster);
    const takes = (target: string) => rate <= (room.get(target) ?? -Infinity);
    const whyNotTaken = `${shardLabel(replica)}: every node that the rules allow is empty, hot, or would be hot.`;
    const target = draftCopy(draft, replica, { action: 'MOVEREPLICA', reason, takes, whyNotTaken });
    if (typeof target !== 'string') {
      draft.leaveUnplaced(replica, `${reason}, but cannot be emptied. ${target.refusal}`);
      break;
    }
    room.set(target, (room.get(target) ?? 0) - rate);
  }
  return draft.placement;
}

/** A node without watched replicas takes none, or it would be the next cold node. */
function roomOnHolders({ room, scope }: LoadIntent, { collections }: Cluster): Map<string, number> {
  const holders = new Set<string>();
  for (const { shards } of collections.values()) {
    for (const { collection, name, state, replicas } of shards) {
      if (state === 'active' && isInScope(scope, collections.get(collection), name))
        for (const { node } of replicas) holders.add(node);
    }
  }
  return new Map([...room].filter(([node]) => holders.has(node)));
}

function weigh(replica: Replica, { burden, rateMetric }: LoadIntent, { readings }: Cluster): Weighed {
  const core = readings.get(replica.node)?.cores.get(replica.core);
  const [rate, bytes] = [core?.metrics?.get(rateMetric) ?? 0, core?.indexBytes ?? 0];
  return { replica, rate, bytes, burden: { rate, bytes, core: 1, unknown: 0 }[burden] };
}

/** What an added replica will serve, as a share of what each serves now. */
function shareOfOneMore(cluster: Cluster, replica: Replica): number {
  const serving = findShard(cluster, replica)?.replicas.filter((other) => isUsable(cluster, other)).length ?? 1;
  return serving / (serving + 1);
}
