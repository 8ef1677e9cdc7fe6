import { markOf } from '../../cluster/extras.ts';
import type { Replica } from '../../cluster/cluster.ts';
import { isReadOnly, usableLeader, whyReadOnlyStays } from '../../cluster/health.ts';
import { fateOf, nextAsyncCall } from '../async-call.ts';
import { newCoreName, ourCopy, ourShard, type Entry } from '../entry.ts';
import type { ComparisonRequest, Observation, ShardView } from '../observation.ts';
import type { ReplicaOperation } from '../operation.ts';
import { completeCopies, isCurrent, isFounding, whyNoAdd } from '../safety.ts';
import { advance, ask, failed, hold, succeeded, undo, wait, withCaveat, type Step } from '../step.ts';
import { awaitAnswer, describeDifference, freshAnswer, wentByTerms } from './evidence.ts';
import { corePropertiesOf } from './properties.ts';

type Copy = Exclude<ReplicaOperation, { action: 'DELETEREPLICA' }>;

/** After a failed add, how long its core gets to show that an earlier run of the same add did create it. */
const AWAIT_CORE_FOR_MS = 10_000;

export function sendAdd(entry: Entry, operation: Copy, view: ShardView, seen: Observation): Step {
  const { collection, shard, type, targetNode } = operation;
  const addParams = [...corePropertiesOf(view.collection), ...(operation.addParams ?? [])];
  const source = view.shard.replicas.find(({ name }) => 'replica' in operation && name === operation.replica);
  const core = entry.core ?? operation.newCore ?? newCoreName(entry.id, operation) + markOf(source?.core ?? '');
  const add = nextAsyncCall(entry, 'add', seen);
  return {
    kind: 'call',
    entry: {
      ...entry,
      phase: 'copying',
      core,
      add,
      first: isFounding(view, operation) || undefined,
      originals: completeCopies(view, undefined).map(({ name }) => name),
    },
    call: {
      action: 'ADDREPLICA',
      collection,
      shard,
      type,
      node: targetNode,
      core,
      ...(addParams.length > 0 && { addParams }),
    },
    requestId: add.id,
    note: `creating the new replica on ${targetNode}`,
  };
}

/** The add was sent. The copy has no time limit: it ends when it is complete, in danger, or no longer progressing. */
export function whileCopying(entry: Entry, operation: Copy, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return undo(entry, 'the shard was deleted');
  const copy = ourCopy(entry, view);

  if (copy && entry.complete) return checkCopy(entry, view, copy, seen);
  // A replica turns active by recovering or by taking the lead, and only the first brings it the documents.
  if (copy && isCurrent(view, copy) && !copy.leader)
    return advance(entry, { complete: true }, `the new replica on ${copy.node} has recovered`);

  if (entry.first) {
    if (copy && isCurrent(view, copy)) return keepCopy(entry, `the new replica on ${copy.node} leads the shard`);
  } else if (copy?.leader || completeCopies(view, copy).length === 0) {
    return undo(entry, 'the shard lost its last complete copy before the new one was finished');
  }
  if (isReadOnly(view.collection) && !entry.first) return undo(entry, whyReadOnlyStays(view.collection));
  if (!view.liveNodes.has(operation.targetNode)) return undo(entry, `${operation.targetNode} was lost during the copy`);
  if (view.liveNodes.get(operation.targetNode)?.draining && !entry.first)
    return undo(entry, `${operation.targetNode} is being drained`);
  return copy ? awaitRecovery(entry, copy, seen) : awaitCreation(entry, operation, view, seen);
}

/** The copy is here to stay: an add is done, and a move goes on to its source. */
export function keepCopy(entry: Entry, note: string): Step {
  if (entry.calledOff) return failed(`${entry.calledOff}, but ${note}`);
  if (entry.operation.action === 'ADDREPLICA') return succeeded(note);
  return advance(entry, { phase: 'deleting', complete: true, failure: undefined }, note);
}

/** A recovery can end well and still leave documents out, as in a collection that ignores commits. */
function checkCopy(entry: Entry, view: ShardView, copy: Replica, seen: Observation): Step {
  const complete = `the new replica on ${copy.node} is complete`;
  if (!view.liveNodes.has(copy.node)) return undo(entry, `${copy.node} was lost before its new replica was checked`);
  const reference = copy.leader ? undefined : (usableLeader(view, view.shard) ?? completeCopies(view, copy)[0]);
  if (!reference && !isCurrent(view, copy)) return undo(entry, 'the shard lost its last complete copy');
  if (!reference)
    return withCaveat(entry, wentByTerms('the shard lost the leader that was copied')) ?? keepCopy(entry, complete);
  if (!isCurrent(view, copy)) return awaitRecovery(entry, copy, seen);

  const question: ComparisonRequest = { replica: reference, others: [copy], test: 'same' };
  const comparison = freshAnswer(question, seen);
  if (comparison?.kind === 'agree') return keepCopy(entry, complete);
  if (comparison?.kind === 'cannotTell')
    return withCaveat(entry, wentByTerms(comparison.cause)) ?? keepCopy(entry, complete);
  if (comparison?.kind !== 'differ') return awaitAnswer(question, seen);
  // If the copy has to stay after all, the difference keeps the source from being deleted.
  const { difference } = comparison;
  return undo({ ...entry, difference }, `the copy is faulty: ${describeDifference(difference)}`);
}

function awaitRecovery(entry: Entry, copy: Replica, seen: Observation): Step {
  if (copy.state === 'recovery_failed') return undo(entry, `Solr gave up recovering the new replica on ${copy.node}`);
  if (seen.stalled) return undo(entry, `the copy to ${copy.node} stopped progressing`);
  // A new Overseer runs the add again and reports a failure, although the first run made the core.
  const add = fateOf(entry.add, seen);
  if (add.kind === 'ended' && add.failure && add.forMs >= AWAIT_CORE_FOR_MS) {
    if (copy.state === 'down' && !seen.probes.has(copy.core)) return undo(entry, `Solr said: ${add.failure}`);
  }
  return wait(
    entry.first ? `waiting for the new replica on ${copy.node} to lead` : `copying the index to ${copy.node}`,
  );
}

function awaitCreation(entry: Entry, operation: Copy, view: ShardView, seen: Observation): Step {
  const add = fateOf(entry.add, seen);
  if (add.kind === 'ended') {
    return undo(
      entry,
      add.failure ? `Solr said: ${add.failure}` : 'Solr ended the request, and the new replica is not there',
    );
  }
  if (add.kind === 'lost') {
    if (!seen.placement) return ask('placement');
    const obstacle = whyNoAdd(view, operation, seen.probes) ?? seen.placement.refusal;
    return obstacle ? undo(entry, obstacle) : sendAdd(entry, operation, view, seen);
  }
  if (seen.stalled) return hold('Solr has not run the request to add the replica. Check its Overseer');
  return wait(`creating the new replica on ${operation.targetNode}`);
}
