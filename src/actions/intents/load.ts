import { findShard, shardLabel, type Replica } from '../../cluster/cluster.ts';
import { isExtra } from '../../cluster/extras.ts';
import { isUsable } from '../../cluster/health.ts';
import { builtInModel } from '../../placement/built-ins.ts';
import type { NodeFilter } from '../../placement/model.ts';
import { place, type Placement, type PlanRequest, type WantedReplica, type Work } from '../../placement/planner.ts';
import { Draft } from '../../placement/planners/draft.ts';
import { draftDelete } from '../../placement/planners/unload.ts';
import { isSpare, type LoadIntent } from '../../triggers/load/intent.ts';
import type { PlanPart } from '../action.ts';
import { changeable, emptyColdNode, relieveNodes } from './node-load.ts';

/** Plans a metric or searchRate event. Each part leaves alone the shards that an earlier one changes. */
export function* planLoad(intent: LoadIntent, request: PlanRequest): Work<PlanPart> {
  let plan: Placement = { changes: [], unplaced: [] };
  for (const part of [relieveNodes, growShards, shrinkShards, emptyColdNode]) {
    const { changes, unplaced } = yield* part(intent, { ...request, inFlight: [...request.inFlight, ...plan.changes] });
    plan = { changes: plan.changes.concat(changes), unplaced: plan.unplaced.concat(unplaced) };
  }
  // A replica can become the leader while its delete waits its turn.
  const operations = plan.changes.map((change) =>
    change.action === 'DELETEREPLICA' ? { ...change, sparesLeader: true } : change,
  );
  return { operations, unplaced: plan.unplaced, unsupportedOps: intent.unsupportedOps };
}

function* growShards({ grow = [], room }: LoadIntent, request: PlanRequest): Work<Placement> {
  const { cluster } = request;
  const busy = new Set(request.inFlight.map(shardLabel));
  const isServing = ({ node, state }: Replica) =>
    cluster.liveNodes.has(node) && (state === 'active' || state === 'recovering');
  const wanted = grow.flatMap(({ toReplicas, ...replica }): WantedReplica[] => {
    const shard = busy.has(shardLabel(replica)) ? undefined : findShard(cluster, replica);
    return shard ? Array.from({ length: toReplicas - shard.replicas.filter(isServing).length }, () => replica) : [];
  });
  if (wanted.length === 0) return { changes: [], unplaced: [] };
  const model = request.model ?? builtInModel(cluster);
  const hotNodesLast: NodeFilter = { kind: 'filter', strict: false, missBy: (node) => (room.has(node) ? 0 : 1) };
  const { changes, unplaced } = yield* place(
    { ...request, model: { ...model, constraints: [...model.constraints, hotNodesLast] } },
    wanted,
  );
  return { changes, unplaced: [...new Map(unplaced.map((each) => [each.message, each])).values()] };
}

function* shrinkShards({ shrink = [], minReplicas }: LoadIntent, request: PlanRequest): Work<Placement> {
  if (shrink.length === 0) return { changes: [], unplaced: [] };
  const { cluster } = request;
  const draft = yield* Draft.open(request);
  const mayChange = changeable(request);
  for (const { toReplicas, candidates, reason, ...ref } of shrink) {
    if (draft.pace.isPauseDue()) yield;
    const collection = cluster.collections.get(ref.collection);
    if (!collection || !mayChange(ref)) continue;
    const usable = findShard(cluster, ref)?.replicas.filter((replica) => isUsable(cluster, replica)) ?? [];
    // The load trigger would add a replica again. It removes its own first, when the load has gone.
    if (cluster.load?.isLevelled && usable.some(isExtra)) continue;
    let remaining = usable;
    let refused: { replica: Replica; refusal: string } | undefined;
    for (const replica of candidates.flatMap((name) => usable.filter((each) => each.name === name))) {
      if (remaining.length <= toReplicas || !isSpare(replica, remaining, collection, minReplicas)) continue;
      const refusal = draftDelete(draft, replica, reason);
      if (refusal) refused ??= { replica, ...refusal };
      else remaining = remaining.filter((other) => other !== replica);
    }
    if (refused && remaining === usable) draft.leaveUnplaced(refused.replica, refused.refusal);
  }
  return draft.placement;
}
