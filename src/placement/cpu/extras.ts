import { deletionOf, type DeleteReplica } from '../../cluster/change.ts';
import { findShard, shardLabel, type Cluster, type Replica, type Shard } from '../../cluster/cluster.ts';
import { isExtra, surplusOf } from '../../cluster/extras.ts';
import { isUsable } from '../../cluster/health.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { cpusOf } from '../../load/shares.ts';
import { Draft, type PlanRequest } from '../planners/draft.ts';
import { draftDelete } from '../planners/unload.ts';
import type { Work } from '../work.ts';
import { CpuBounds } from './bounds.ts';

const extrasByCollections = new WeakMap<Cluster['collections'], readonly Replica[]>();

/** Deletes the extra replicas that the load no longer needs. A follower goes before a leader. */
export function* removeExtras(request: PlanRequest, known?: CpuBounds): Work<DeleteReplica[]> {
  const extras = extrasOf(request.cluster);
  if (extras.length === 0) return [];
  const bounds = known ?? new CpuBounds(request);
  const inTurn = extras.toSorted(
    (a, b) => Number(a.leader) - Number(b.leader) || bounds.use(b.node) - bounds.use(a.node) || 0,
  );
  return yield* deleteSurplus(request, bounds, inTurn, {
    mostUse: () => bounds.useWithoutExtra,
    reason: () => 'it was added for load, and is no longer needed',
  });
}

/**
 * Deletes the replicas on nodes that are being emptied, where their shard has extras and no node rises above the target,
 * or above what a move would make of the coolest node. If such a replica is not an extra itself, an extra takes its place for good.
 */
export function* dropExtrasOn(request: PlanRequest, nodes: readonly string[]): Work<DeleteReplica[]> {
  if (extrasOf(request.cluster).length === 0) return [];
  const bounds = new CpuBounds(request);
  const replicas = nodes.flatMap((node) => replicasOn(request.cluster, node));
  return yield* deleteSurplus(request, bounds, replicas, {
    mostUse: (replica) => Math.max(bounds.target, useAfterMove(bounds, replica)),
    reason: ({ node }) => `${node} is being emptied, and the shard has replicas that were added for load`,
  });
}

/** Of the coolest node that could take the replica. 0 if none could: the drain then decides by itself. */
function useAfterMove(bounds: CpuBounds, replica: Replica): number {
  const shard = bounds.tally.shards.get(shardLabel(replica));
  if (!shard) return 0;
  const cpus = cpusOf(shard.demand, replica, shard.holders, bounds.tally.growth);
  const targets = bounds.nodes.filter((node) => !shard.holders.some((holder) => holder.node === node));
  return targets.length === 0 ? 0 : Math.min(...targets.map((node) => bounds.use(node) + bounds.share(node, cpus)));
}

function* deleteSurplus(
  request: PlanRequest,
  bounds: CpuBounds,
  candidates: readonly Replica[],
  { mostUse, reason }: { mostUse: (replica: Replica) => number; reason: (replica: Replica) => string },
): Work<DeleteReplica[]> {
  const { cluster } = request;
  const busy = new Set(request.inFlight.map(shardLabel));
  const gone = new Set<Replica>();
  const deletes: DeleteReplica[] = [];
  let draft: Draft | undefined;
  for (const [index, replica] of candidates.entries()) {
    if (index % 100 === 99) yield;
    const [collection, shard] = [cluster.collections.get(replica.collection), findShard(cluster, replica)];
    if (!collection || !shard || busy.has(shardLabel(replica)) || !isMeasured(cluster, shard)) continue;
    const left = shard.replicas.filter((each) => !gone.has(each));
    if (surplusOf(left, collection, replica.type) === 0) continue;
    const change = deletionOf(replica, reason(replica));
    const rises = [...bounds.tally.effectOf(change)].filter(([, cpus]) => cpus > 0);
    const shifted = rises.reduce((sum, [, cpus]) => sum + cpus, 0);
    const isIdle = bounds.share(replica.node, shifted) < bounds.leastGain(replica.node) / 2;
    const most = mostUse(replica);
    if (!isIdle && rises.some(([node, cpus]) => bounds.use(node) + bounds.share(node, cpus) > most)) continue;

    draft ??= yield* Draft.open(request);
    const id = draft.inventory.replicaId(draft.inventory.shardId(replica), 'name', replica.name);
    if (!draft.mayMove(id) || draftDelete(draft, replica, change.reason)) continue;
    bounds.apply(change);
    gone.add(replica);
    deletes.push(change);
  }
  return deletes;
}

/** Unknown load never causes a removal, and neither does a shard that has lost a replica or is about to. */
function isMeasured(cluster: Cluster, { collection, name, replicas }: Shard): boolean {
  const { load, inMaintenance } = cluster;
  if (!load?.shards.has(shardLabel({ collection, shard: name }))) return false;
  return replicas.every(
    (each) => isUsable(cluster, each) && load.nodes.has(each.node) && !inMaintenance?.has(each.node),
  );
}

function extrasOf({ collections }: Cluster): readonly Replica[] {
  let extras = extrasByCollections.get(collections);
  if (!extras) {
    extras = [...collections.values()].flatMap(({ shards }) =>
      shards.flatMap(({ replicas }) => replicas.filter(isExtra)),
    );
    extrasByCollections.set(collections, extras);
  }
  return extras;
}
