import { deletionOf, leavingBy, type Unplaced } from '../../cluster/change.ts';
import { findShard, shardLabel, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { isInTransition, redundancy } from '../../cluster/health.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import type { Operation } from '../../operations/operation.ts';
import { dropExtrasOn, evacuate, type PlanRequest, type Work } from '../../placement/planner.ts';
import { awaitsZoneConfirmation } from '../../placement/policy/buckets.ts';
import type { PlanPart } from '../action.ts';

/**
 * DELETENODE for lost nodes, as one delete per replica so that each passes the safety rules.
 * Solr's own DELETENODE would also remove the record of a shard's last good copy.
 */
export function planNodeDeletion(
  { cluster, inFlight, includes }: PlanRequest,
  nodes: readonly string[],
): { operations: Operation[]; unplaced: Unplaced[] } {
  const isLeaving = leavingBy(inFlight);
  const operations: Operation[] = [];
  const unplaced: Unplaced[] = [];
  for (const replica of nodes.flatMap((node) => replicasOn(cluster, node))) {
    const collection = cluster.collections.get(replica.collection);
    if (!collection || includes?.(collection) === false) continue;
    if (isLeaving(replica)) continue;
    if (findShard(cluster, replica)?.state === 'inactive') continue;

    const subject = { collection: replica.collection, shard: replica.shard, type: replica.type };
    const obstacle = whyKept(cluster, replica);
    if (obstacle) {
      unplaced.push({
        ...subject,
        message: `${shardLabel(replica)}: the replica on ${replica.node} is kept: ${obstacle}.`,
      });
    } else {
      operations.push({ ...deletionOf(replica, `${replica.node} is lost`), sourceLost: true });
    }
  }
  return { operations, unplaced };
}

function whyKept(cluster: Cluster, replica: Replica): string | undefined {
  const collection = cluster.collections.get(replica.collection);
  const shard = findShard(cluster, replica);
  if (!collection || !shard) return undefined;
  if (isInTransition(collection, shard)) return 'the shard is being split or restored';
  if (redundancy(cluster, shard) > 0) return undefined;
  return 'the shard has no usable leader, and this record may be the only way back to its documents. Bring the node back';
}

/** Moves every replica off the nodes. A split's inactive parent cannot be moved, and is deleted if its children stand. */
export function* planDrain(request: PlanRequest, nodes: readonly string[]): Work<PlanPart> {
  const { cluster } = request;
  const dropped = yield* dropExtrasOn(request, nodes);
  const rest = { ...coolestFirst(request), inFlight: [...request.inFlight, ...dropped] };
  const { changes, unplaced } = yield* evacuate(rest, nodes);
  const parents = new Map<string, Operation>();
  for (const { collection, shard, node } of nodes.flatMap((each) => replicasOn(cluster, each))) {
    const ref = { collection, shard };
    if (findShard(cluster, ref)?.state === 'inactive')
      parents.set(shardLabel(ref), { action: 'DELETESHARD', ...ref, reason: `${node} is being emptied` });
  }
  return { operations: [...dropped, ...changes, ...parents.values()], unplaced: withZoneAdvice(request, unplaced) };
}

/** Where CPU is kept level, a replica that went to a busy node would be moved again. */
function coolestFirst(request: PlanRequest): PlanRequest {
  const { cluster, model } = request;
  if (!cluster.load?.isLevelled || !model || model.ranking[0]?.surcharge) return request;
  return { ...request, model: { ...model, ranking: [{ by: 'cpu', prefer: 'least', precision: 5 }, ...model.ranking] } };
}

/** Replicas that stay because a strict rule wants them in a zone of which every node is being drained get the way out. */
function withZoneAdvice({ cluster, model }: PlanRequest, unplaced: readonly Unplaced[]): Unplaced[] {
  const going = (model?.constraints ?? [])
    .flatMap((rule) =>
      rule.kind === 'count' && rule.strict && 'pools' in rule.buckets
        ? [...rule.buckets.pools].map(([zone, nodes]) => ({
            rule,
            zone,
            nodes: nodes.filter((node) => cluster.liveNodes.get(node)?.holdsData),
          }))
        : [],
    )
    .filter(
      ({ nodes }) =>
        nodes.every((node) => cluster.liveNodes.get(node)?.draining) &&
        nodes.some((node) => awaitsZoneConfirmation(cluster, node)),
    );
  return unplaced.map((each) => {
    const collection = cluster.collections.get(each.collection);
    const holds = (node: string) => findShard(cluster, each)?.replicas.some((replica) => replica.node === node);
    const found = going.find(
      ({ rule, nodes }) => collection && (rule.binds?.(collection) ?? true) && nodes.some(holds),
    );
    if (!found) return each;
    const command = `solr-autoscaler drain ${found.nodes.join(' ')} --remove-zone`;
    const advice = `Every node of the zone ${found.zone} is being drained. If the zone is going for good, confirm that with: ${command}`;
    return { ...each, message: `${each.message}\n${advice}` };
  });
}
