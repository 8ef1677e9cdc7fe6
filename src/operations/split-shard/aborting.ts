import type { Shard } from '../../cluster/cluster.ts';
import { asyncCallAfter, AWAITING_SOLR, fateOf, isPausing, isRunning, mayStillAct } from '../async-call.ts';
import { unfinishedChildren } from '../child-shards.ts';
import { ourShard, type Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import { failed, hold, wait, type Step } from '../step.ts';
import { startVerifying } from './splitting.ts';

const OVERDUE_AFTER_MS = 90_000;

/** The split has failed, and its unfinished children go. One that wins the race and turns active is kept. */
export function whileAborting(entry: Entry, seen: Observation): Step {
  const failure = entry.failure ?? 'it failed';
  // A split that was still queued when its collection was deleted runs on any later one of that name.
  const { view } = seen;
  if (view?.shard.state === 'inactive') return ourShard(entry, view) ? startVerifying(entry, seen) : failed(failure);

  const children = view ? inOrderOfRemoval(view) : [];
  // With one replica the command itself makes the children active, and could do so under a delete that has begun.
  const mayTurnActive = view?.shard.replicas.length === 1 && isRunning(entry.split, seen) && !seen.stalled;
  if (mayTurnActive) return wait(AWAITING_SOLR);
  for (const child of children) {
    const step = removeChild(entry, child, seen);
    if (step) return step;
  }

  // A split that is still queued would build children that nobody watches, and a late delete would hit the next split's.
  const requests = [entry.split, ...(entry.deleteChildren ?? [])];
  if (children.length === 0 && !requests.some((request) => mayStillAct(fateOf(request, seen)))) return failed(failure);
  const overdue = requests.every((request) => seen.now - (request?.sentAt ?? 0) > OVERDUE_AFTER_MS);
  return overdue ? hold(`${failure}, and Solr has not yet ended its requests`) : wait(AWAITING_SOLR);
}

/**
 * Solr retires the parent as soon as the children that are still in `recovery` are whole, even if their sibling is
 * gone, which would leave half the range unserved. So the child that is furthest from whole goes last.
 */
function inOrderOfRemoval(view: ShardView): Shard[] {
  const distance = ({ replicas }: Shard) => {
    const behind = replicas.filter(({ state }) => state !== 'active');
    if (behind.some(({ node }) => !view.liveNodes.has(node))) return 2;
    return behind.length > 0 ? 1 : 0;
  };
  return unfinishedChildren(view).sort((a, b) => distance(a) - distance(b));
}

/** Undefined once the child is on its way out and can no longer turn active, so that the next may follow. */
function removeChild(entry: Entry, child: Shard, seen: Observation): Step | undefined {
  const sent = entry.deleteChildren ?? [];
  const previous = sent.find(({ shard }) => shard === child.name);
  const fate = fateOf(previous, seen);
  const note = `removing the unfinished child ${child.name}`;
  if (fate.kind === 'pending') return child.state === 'recovery' ? wait(note) : undefined;
  if (fate.kind === 'ended' && isPausing(previous, fate))
    return fate.failure ? hold(`Solr did not remove ${child.name}: ${fate.failure}`) : wait(note);

  const others = sent.filter((other) => other !== previous);
  const number = previous?.number ?? sent.length;
  const request = { ...asyncCallAfter(previous, `${entry.id}-deleteChild${number}`, seen), shard: child.name, number };
  return {
    kind: 'call',
    entry: { ...entry, deleteChildren: [...others, request] },
    call: { action: 'DELETESHARD', collection: child.collection, shard: child.name },
    requestId: request.id,
    note,
  };
}
