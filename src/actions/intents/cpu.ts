import { findShard, shardLabel } from '../../cluster/cluster.ts';
import { newMark } from '../../cluster/extras.ts';
import { newCoreName } from '../../operations/entry.ts';
import { explainOverload, levelCpu, removeExtras, type PlanRequest, type Work } from '../../placement/planner.ts';
import { narrowedTo, type CpuIntent } from '../../triggers/cpu/intent.ts';
import type { TriggerEvent } from '../../triggers/trigger.ts';
import type { PlanPart } from '../action.ts';

/** Plans an event of the load trigger. */
export function* planCpu(intent: CpuIntent, whole: PlanRequest, event: TriggerEvent): Work<PlanPart> {
  const request = narrowedTo(intent.collections, whole);
  if (intent.task === 'stuck') return { operations: [], unplaced: yield* explainOverload(request) };
  if (intent.task === 'idle') {
    const includesShard: PlanRequest['includesShard'] = ({ collection, name }) =>
      event.subjects.includes(shardLabel({ collection, shard: name }));
    return { operations: yield* removeExtras({ ...request, includesShard }), unplaced: [] };
  }
  const operations = (yield* levelCpu(request, intent.means)).map((change) => {
    if (change.action !== 'ADDREPLICA') return change;
    const replicas = findShard(request.cluster, change)?.replicas ?? [];
    // A retried event keeps its id, and may add to a shard again.
    const seed = [event.id, change.targetNode, ...replicas.map(({ core }) => core)].join();
    return { ...change, newCore: newCoreName(seed, change) + newMark(replicas, change.type) };
  });
  return { operations, unplaced: [] };
}
