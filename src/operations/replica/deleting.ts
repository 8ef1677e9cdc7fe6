import type { Replica } from '../../cluster/cluster.ts';
import { isUsable } from '../../cluster/health.ts';
import { fateOf, isPausing, isRunning, mayArrive, mayStillAct, nextAsyncCall, overseerIsLate } from '../async-call.ts';
import { ourCopy, ourShard, type Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { ReplicaOperation } from '../operation.ts';
import { isCurrent, whyNoDelete } from '../safety.ts';
import { ask, callsSolr, failed, hold, needless, succeeded, undo, wait, type Step } from '../step.ts';
import { hasJustUnloaded, needsUnload, unload, whyUnloadFailed } from '../unloading.ts';
import { awaitEvidence } from './evidence.ts';
import { handOverFirst, whyLeadStays } from './handing-over.ts';
import { carryProperties } from './properties.ts';

type Removal = Exclude<ReplicaOperation, { action: 'ADDREPLICA' }>;

const MOST_ATTEMPTS = 3;

export function sendDelete(
  entry: Entry,
  operation: Removal,
  view: ShardView,
  source: Replica,
  seen: Observation,
): Step {
  const copy = ourCopy(entry, view);
  const properties = copy && carryProperties(entry, source, copy, seen);
  if (properties) return properties;
  const handOver = handOverFirst(entry, 'deleting', view, source, seen);
  if (handOver) return handOver;
  const mustUnload = needsUnload(entry, source, seen);
  const evidence = mustUnload ? awaitEvidence(entry, view, source, seen) : undefined;
  if (evidence) return evidence;
  if (mustUnload) return unload(entry, [source], deleting(operation), seen);

  const { collection, shard, replica } = operation;
  const deleteSource = nextAsyncCall(entry, 'deleteSource', seen);
  const guards =
    source.state === 'down' ? ({ keepFiles: true, onlyIfDown: true } as const) : ({ keepFiles: true } as const);
  return {
    kind: 'call',
    entry: { ...entry, phase: 'deleting', deleteSource },
    call: { action: 'DELETEREPLICA', collection, shard, replica, ...guards },
    requestId: deleteSource.id,
    note: deleting(operation),
  };
}

/** The source is to go. The cluster state, not Solr's answer, says when it has. */
export function whileDeleting(entry: Entry, operation: Removal, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return needless('the shard no longer exists');
  const source = view.shard.replicas.find(({ name }) => name === operation.replica);
  if (!source) {
    if (isRunning(entry.deleteSource, seen)) return wait(deleting(operation));
    return succeeded(`the replica on ${operation.sourceNode} is deleted`);
  }

  if (hasJustUnloaded(entry, seen)) return wait(deleting(operation));
  const fate = fateOf(entry.deleteSource, seen);
  const attempts = entry.deleteSource?.attempt ?? 0;
  if (fate.kind === 'pending' && seen.stalled) return overseerIsLate('delete the replica');
  if (fate.kind === 'pending' || (attempts < MOST_ATTEMPTS && isPausing(entry.deleteSource, fate))) {
    return wait(deleting(operation));
  }

  const exhausted = fate.kind === 'ended' && attempts >= MOST_ATTEMPTS;
  const solrRefusal = exhausted
    ? `Solr did not delete the replica: ${fate.failure ?? 'it gave no reason'}`
    : (whyUnloadFailed(entry, [source], seen) ?? whyLeadStays(entry, view, source, seen));
  const detour =
    operation.action === 'MOVEREPLICA'
      ? whyMoveCannotEnd(entry, view, source, solrRefusal, seen)
      : whyDeleteCannotEnd(operation, view, source, solrRefusal, seen);
  const isStuck = solrRefusal && (isPausing(entry.deleteSource, fate) || whyUnloadFailed(entry, [source], seen));
  const step = detour ?? (isStuck ? hold(solrRefusal) : sendDelete(entry, operation, view, source, seen));
  if (step.kind === 'wait' || step.kind === 'ask' || callsSolr(step)) return step;
  // Changing course while the delete could still arrive might remove both replicas.
  const isInFlight = mayStillAct(fate) || mayArrive(entry.sourceUnload?.at, seen);
  return isInFlight && (detour || step.kind === 'hold') ? wait(deleting(operation)) : step;
}

function whyDeleteCannotEnd(
  operation: Removal,
  view: ShardView,
  source: Replica,
  solrRefusal: string | undefined,
  seen: Observation,
): Step | undefined {
  if (operation.sourceLost && view.liveNodes.has(source.node)) return needless(`${source.node} is back`);
  const obstacle = solrRefusal ?? whyNoDelete(view, source, seen.probes);
  return obstacle ? failed(obstacle) : undefined;
}

/** Safety rule 2: the source goes only while its replacement is usable. */
function whyMoveCannotEnd(
  entry: Entry,
  view: ShardView,
  source: Replica,
  solrRefusal: string | undefined,
  seen: Observation,
): Step | undefined {
  const copy = ourCopy(entry, view);
  if (!copy) return failed('someone else deleted the new replica');
  if (!view.liveNodes.has(copy.node)) return undo(entry, `${copy.node} was lost before the move was finished`);
  if (!isCurrent(view, copy) || !seen.probes.has(copy.core)) {
    if (seen.stalled) return undo(entry, `the new replica on ${copy.node} is no longer usable`);
    return wait(`waiting for the new replica on ${copy.node} to be usable again`);
  }
  if (solrRefusal && isUsable(view, source) && !whyNoDelete(view, copy, seen.probes)) return undo(entry, solrRefusal);
  if (!seen.deleteVeto) return ask('deleteVeto');
  const obstacle = whyNoDelete(view, source, seen.probes) ?? seen.deleteVeto.refusal;
  return obstacle ? hold(`both replicas are kept for now: ${obstacle}`) : undefined;
}

function deleting({ action, sourceNode }: Removal): string {
  return `deleting the ${action === 'MOVEREPLICA' ? 'old ' : ''}replica on ${sourceNode}`;
}
