import type { AddReplica } from '../../cluster/change.ts';
import { findShard, shardLabel, type Replica, type ShardRef } from '../../cluster/cluster.ts';
import { typeId } from '../ledger/ids.ts';
import { Draft, type PlanRequest } from '../planners/draft.ts';
import type { Work } from '../work.ts';
import { CpuBounds } from './bounds.ts';
import { Cures, isAllowed, type CpuChange, type Means } from './cures.ts';

/** The default of `maxCopiesIntoNode`. */
const ARRIVALS_PER_ROUND = 2;

/** How many replicas of a shard are added at most in the hope that the nodes which get them can be relieved. */
const MOST_FORCED = 3;

/** Levels the nodes' CPU. `bounds` has the plan applied afterwards. */
export function* levelCpu(request: PlanRequest, means: Means, bounds = new CpuBounds(request)): Work<CpuChange[]> {
  const changes = yield* stepByStep(request, means, bounds);
  if (changes.length > 0 || !means.adds) return changes;
  const detour = yield* byDetour(request, means, bounds);
  for (const change of detour) bounds.apply(change);
  return detour;
}

/**
 * A shard's replicas may each fill a node, so that every other node is too busy for one more. It gets further replicas
 * all the same, if the other shards can then make room and the hottest node ends clearly cooler.
 */
function* byDetour(request: PlanRequest, means: Means, before: CpuBounds): Work<CpuChange[]> {
  const node = before.hottestOf(before.nodes);
  if (node === undefined || !(means.isUnderWay ? before.isNearlyHot(node) : before.isHot(node))) return [];
  const busy = new Set(request.inFlight.map(shardLabel));
  const forced: AddReplica[] = [];
  const supposing = () => ({ ...request, inFlight: [...request.inFlight, ...forced] });
  while (forced.length < MOST_FORCED) {
    const draft = yield* Draft.open(supposing());
    const mayChange = (replica: Replica) => !busy.has(shardLabel(replica)) && isFree(draft, replica);
    const add = new Cures(draft, before, node, means, mayChange).forcedAdd();
    if (add?.action !== 'ADDREPLICA') break;
    forced.push(add);
    const after = new CpuBounds(supposing());
    const plan = [
      ...forced,
      ...(yield* stepByStep(supposing(), { ...means, oneRound: false, isUnderWay: true }, after)),
    ];
    const peak = after.use(after.hottestOf(after.nodes) ?? node);
    if (peak < before.use(node) - before.leastGain(node) && plan.length <= (request.maxOperations ?? Infinity))
      return plan;
  }
  return [];
}

/**
 * Takes load off the hottest node, again and again, each time by the cheapest means that helps. Every step leaves all
 * the nodes that it touches cooler than that node was, so no later step takes it back.
 */
function* stepByStep(request: PlanRequest, means: Means, bounds: CpuBounds): Work<CpuChange[]> {
  const changes: CpuChange[] = [];
  const needsHelp = (node: string) =>
    means.isUnderWay || changes.length > 0 ? bounds.isAboveLevel(node) : bounds.isHot(node);
  if (!bounds.nodes.some(needsHelp)) return [];
  const draft = yield* Draft.open(request);
  const busy = new Set(request.inFlight.map(shardLabel));
  const moved = new Set<number>();
  const arrivals = new Map<string, number>();
  const mayChange = (replica: Replica) =>
    !busy.has(shardLabel(replica)) && !moved.has(idOf(draft, replica, replica.name)) && isFree(draft, replica);
  const hasToWait = (change: CpuChange) =>
    means.oneRound && change.action !== 'MOVELEADER' && (arrivals.get(change.targetNode) ?? 0) >= ARRIVALS_PER_ROUND;

  const givenUp = new Set<string>();
  const { maxOperations = Infinity } = request;
  while (changes.length < maxOperations) {
    if (draft.pace.isPauseDue()) yield;
    const node = bounds.hottestOf(bounds.nodes.filter((each) => !givenUp.has(each) && needsHelp(each)));
    if (node === undefined) break;
    const cure = new Cures(draft, bounds, node, means, mayChange).cheapest();
    if (!cure || cure.some(hasToWait) || changes.length + cure.length > maxOperations) {
      givenUp.add(node);
      continue;
    }
    for (const change of cure) {
      if (change.action === 'MOVELEADER') continue;
      // The two copies of a pair were judged apart.
      if (!isAllowed(draft, change)) return changes;
      const target = draft.inventory.nodeId(change.targetNode);
      arrivals.set(change.targetNode, (arrivals.get(change.targetNode) ?? 0) + 1);
      if (change.action === 'ADDREPLICA')
        draft.ledger.add(draft.inventory.shardId(change), typeId(change.type), target);
      else {
        moved.add(idOf(draft, change, change.replica));
        draft.ledger.move(idOf(draft, change, change.replica), target);
      }
    }
    for (const change of cure) {
      bounds.apply(change);
      changes.push(change);
      if (means.oneRound || change.action === 'MOVELEADER') busy.add(shardLabel(change));
    }
    // A node that had no cure may have one now.
    if (!means.oneRound) givenUp.clear();
  }
  return changes;
}

function idOf({ inventory }: Draft, shard: ShardRef, name: string): number {
  return inventory.replicaId(inventory.shardId(shard), 'name', name);
}

/** Nothing is copied because a node under maintenance is away. */
function isFree(draft: Draft, replica: Replica): boolean {
  const { cluster } = draft.inventory;
  const rests = ({ node }: Replica) => cluster.inMaintenance?.has(node);
  if (cluster.inMaintenance?.size && findShard(cluster, replica)?.replicas.some(rests)) return false;
  return draft.mayMove(idOf(draft, replica, replica.name));
}
