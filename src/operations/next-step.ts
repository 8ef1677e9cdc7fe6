import { whileAborting } from './aborting.ts';
import { whileCalling } from './calling.ts';
import { whileChecking } from './checking.ts';
import { whileCopying } from './copying.ts';
import { whileDeleting } from './deleting.ts';
import { whileDiffering } from './differing.ts';
import { ourCopy, ourShard, type Entry } from './entry.ts';
import type { Observation } from './observation.ts';
import type { ReplicaOperation } from './operation.ts';
import { whileRetiring } from './retiring.ts';
import { beforeSplit, whileSplitting } from './splitting.ts';
import type { Step } from './step.ts';
import { whileUndoing } from './undoing.ts';
import { whileVerifying } from './verifying.ts';

/** An operation's next step, from its journal entry and the cluster as it is now. Any leader would choose the same. */
export function nextStep(entry: Entry, seen: Observation): Step {
  const { operation, phase } = entry;
  if (operation.action === 'CALL') {
    if (!seen.whole) throw new Error(`${operation.collection} was not read`);
    return whileCalling(entry, operation, seen.whole, seen);
  }
  if (operation.action === 'DELETESHARD') return whileRetiring(entry, operation, seen);
  if (operation.action === 'SPLITSHARD') {
    if (phase === 'checking') return beforeSplit(entry, operation, seen);
    if (phase === 'undoing') return whileAborting(entry, seen);
    return phase === 'verifying' ? whileVerifying(entry, seen) : whileSplitting(entry, operation, seen);
  }
  const differing = overDifference(entry, operation, seen);
  if (differing) return differing;
  if (phase === 'checking') return whileChecking(entry, operation, seen);
  if (phase === 'undoing') return whileUndoing(entry, seen);
  if (phase === 'copying' && operation.action !== 'DELETEREPLICA') return whileCopying(entry, operation, seen);
  if (phase === 'deleting' && operation.action !== 'ADDREPLICA') return whileDeleting(entry, operation, seen);
  throw new Error(`${operation.action} has no phase '${phase}'`);
}

/** A difference is settled before anything else, except that a faulty copy is removed while it only follows. */
function overDifference(entry: Entry, operation: ReplicaOperation, seen: Observation): Step | undefined {
  const view = ourShard(entry, seen.view);
  if (!entry.difference || !view) return undefined;
  if (entry.phase === 'undoing') {
    const copy = ourCopy(entry, view);
    return copy?.leader ? whileDiffering(entry, entry.difference, view, copy, seen) : undefined;
  }
  const source = view.shard.replicas.find(({ name }) => 'replica' in operation && name === operation.replica);
  return source && whileDiffering(entry, entry.difference, view, source, seen);
}
