import type { Replica } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { listed } from '../../lib/words.ts';
import { AWAITING_SOLR, fateOf, isPausing, isRunning, mayArrive, mayStillAct, nextAsyncCall } from '../async-call.ts';
import { ourCopy, ourShard, type Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import { completeCopies, hasNeverRecovered, isAheadOfAll, isCurrent, isUpToDate, whyNoDelete } from '../safety.ts';
import { advance, failed, hold, wait, type Step } from '../step.ts';
import { keepCopy } from './copying.ts';
import { handOverFirst } from './handing-over.ts';

/** An unload that came before the core existed did nothing, so it is repeated while the record is there. */
const UNLOAD_EVERY_MS = 2000;
/** An add to a shard without a leader can run for ten minutes, even after its core was unloaded. */
const ADD_OVERDUE_AFTER_MS = 90_000;

/** The operation has failed, and removes the replica that it made, unless that now holds what no other does. */
export function whileUndoing(entry: Entry, seen: Observation): Step {
  const { view } = seen;
  const failure = entry.failure ?? 'it failed';
  const copy = ourCopy(entry, view);
  if (!view || !copy) {
    // A queued add cannot be called back, and would leave a replica that nobody watches.
    if (mayStillAct(fateOf(entry.add, seen))) {
      const overdue = seen.now - (entry.add?.sentAt ?? 0) > ADD_OVERDUE_AFTER_MS;
      return overdue
        ? hold(`${failure}, and Solr has not yet ended its request to add the replica`)
        : wait(AWAITING_SOLR);
    }
    if (isRunning(entry.deleteCopy, seen) && !seen.stalled) return wait(AWAITING_SOLR);
    return failed(failure);
  }

  const hasRecovered = copy.state === 'active' && isUpToDate(view, copy) && !copy.leader;
  if (!entry.complete && entry.unloadedAt === undefined && hasRecovered) {
    return advance(entry, { complete: true }, `the new replica on ${copy.node} has recovered`);
  }
  return whyCopyStays(entry, view, copy, seen) ?? removeCopy(entry, view, copy, seen);
}

function whyCopyStays(entry: Entry, view: ShardView, copy: Replica, seen: Observation): Step | undefined {
  const unfinished = !entry.complete && isUnfinished(view, copy, seen);
  const empty = !entry.complete && seen.probes.get(copy.core)?.holdsDocuments === false;
  // A core that was unloaded in mid-election is still marked leader for a moment.
  const unloaded = entry.unloadedAt !== undefined && view.liveNodes.has(copy.node) && !seen.probes.has(copy.core);
  if (unfinished || empty || unloaded) return undefined;

  const isInFlight = mayStillAct(fateOf(entry.deleteCopy, seen)) || mayArrive(entry.unloadedAt, seen);
  const mayKeep = ourShard(entry, view) && isCurrent(view, copy) && !isInFlight;
  if (!entry.complete && copy.leader && ourShard(entry, view)) {
    const what = `the new replica on ${copy.node} took the lead before it was seen to be complete`;
    const unmerged = unmergedOriginals(entry, view);
    if (mayKeep && unmerged.length === 0)
      return keepCopy(entry, `${what}, and the others follow it. Check the shard's documents`);
    return hold(`${what}, and may lack older documents. Nothing will touch this shard${adviceOn(unmerged)}`);
  }
  const obstacle = whyNoDelete(view, copy, seen.probes);
  if (!obstacle) return undefined;
  if (mayKeep && entry.complete && completeCopies(view, copy).length === 0) {
    return keepCopy(entry, `the new replica on ${copy.node} stays, as the shard's only usable copy`);
  }
  return hold(`the new replica on ${copy.node} is kept for now: ${obstacle}`);
}

/**
 * A copy can finish while no daemon looks, and be `down` again after a restart. So its state does not prove that it
 * holds nothing: the terms must, or else its core, which cannot take the lead before it answers.
 */
function isUnfinished(view: ShardView, copy: Replica, seen: Observation): boolean {
  if (copy.leader || copy.state === 'active') return false;
  return hasNeverRecovered(view, copy) || (seen.probes.get(copy.core)?.isGuess === true && !isAheadOfAll(view, copy));
}

/**
 * Safety rule 3. While none of the replicas that had the documents follows our copy, they may be the only ones that
 * have them. Holding the shard keeps every other operation from deleting them.
 */
function unmergedOriginals({ originals = [] }: Entry, view: ShardView): Replica[] {
  const recorded = view.shard.replicas.filter(({ name }) => originals.includes(name));
  return recorded.some((replica) => isCurrent(view, replica)) ? [] : recorded;
}

function adviceOn(originals: readonly Replica[]): string {
  if (originals.length === 0) return '';
  const nodes = listed(originals.map(({ node }) => node));
  return ` until ${nodes} is back or its replica is deleted. Copy the index off ${nodes} first: Solr overwrites it on starting`;
}

function removeCopy(entry: Entry, view: ShardView, copy: Replica, seen: Observation): Step {
  // Safety rule 3. DELETEREPLICA would queue behind the add and the Overseer while the copy wins the election.
  const isLive = view.liveNodes.has(copy.node);
  const couldUsurp = canLead(copy) && isLive && completeCopies(view, copy).length === 0;
  const handOver = couldUsurp ? undefined : handOverFirst(entry, 'undoing', view, copy, seen);
  if (handOver) return handOver;

  // Safety rule 10. Once the core is unloaded, a DELETEREPLICA that runs late finds nothing to destroy.
  const fate = fateOf(entry.deleteCopy, seen);
  const deleteWaits = fate.kind === 'pending' || isPausing(entry.deleteCopy, fate);
  const unloadedForMs = seen.now - (entry.unloadedAt ?? -Infinity);
  const mayHaveCore = entry.unloadedAt === undefined || deleteWaits || (entry.complete && seen.probes.has(copy.core));
  const note = `removing the new replica on ${copy.node}${couldUsurp ? ', so that it cannot take the lead' : ''}`;
  if (isLive && mayHaveCore && unloadedForMs >= UNLOAD_EVERY_MS)
    return { kind: 'unload', entry: { ...entry, unloadedAt: seen.now }, replicas: [copy], note };
  if (isLive && !entry.deleteCopy && unloadedForMs < UNLOAD_EVERY_MS) return wait(note);
  if (fate.kind === 'pending') return wait(note);
  if (fate.kind === 'ended' && isPausing(entry.deleteCopy, fate)) {
    return hold(`Solr did not remove the new replica on ${copy.node}: ${fate.failure ?? 'it gave no reason'}`);
  }
  const deleteCopy = nextAsyncCall(entry, 'deleteCopy', seen);
  return {
    kind: 'call',
    entry: { ...entry, deleteCopy },
    call: {
      action: 'DELETEREPLICA',
      collection: copy.collection,
      shard: copy.shard,
      replica: copy.name,
      ...(!isLive && { keepFiles: true }),
    },
    requestId: deleteCopy.id,
    note,
  };
}
