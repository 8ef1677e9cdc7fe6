import type { Replica } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { spoken } from '../../lib/words.ts';
import type { Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import { advance, hold, wait, type Step } from '../step.ts';
import { awaitEvidence } from './evidence.ts';

/** Every node has to hear of the new leader, and a replica that lost the election has to start its recovery. */
export const SETTLE_MS = 2000;
export const ASK_AGAIN_AFTER_MS = 10_000;
const ASK_AGAIN_WHEN_STUCK_MS = 60_000;
const MOST_ATTEMPTS = 3;
const QUIET_FOR_MS = 5000;

/**
 * Solr acknowledges, and drops, most of a batch that a node was forwarding to a leader as that leader was deleted.
 * So a leader steps down first. Undefined once the replica can be deleted.
 */
export function handOverFirst(
  entry: Entry,
  phase: Entry['phase'],
  view: ShardView,
  replica: Replica,
  seen: Observation,
): Step | undefined {
  // A read-only collection has no batch to lose, and refuses the blank update that an election may need.
  if (String(view.collection.stateProperties.readOnly) === 'true') return undefined;
  const last = entry.handOver?.replica === replica.name ? entry.handOver : undefined;
  const sinceMs = last ? seen.now - last.at : Infinity;
  const leader = usableLeader(view, view.shard);
  const note = `handing the lead from ${replica.node} to another replica`;
  if (leader !== replica) {
    if (!last) return undefined;
    if (!leader) return seen.stalled ? undefined : wait(note);
    if (last.electedAt === undefined) return advance(entry, { handOver: { ...last, electedAt: seen.now } }, note);
    return seen.now - last.electedAt < SETTLE_MS ? wait(note) : awaitFollowers(view, replica, seen);
  }

  if (sinceMs < ASK_AGAIN_AFTER_MS) return wait(note);
  const stuck = whyLeadStays(entry, view, replica, seen);
  if (stuck && sinceMs < ASK_AGAIN_WHEN_STUCK_MS) return hold(stuck);
  const handOver = { replica: replica.name, attempt: (last?.attempt ?? 0) + 1, at: seen.now };
  return (
    awaitQuietMoment(seen) ??
    awaitEvidence(entry, view, replica, seen) ?? {
      kind: 'handOver',
      entry: { ...entry, phase, handOver },
      replica,
      note,
    }
  );
}

/**
 * Up to Solr 9.3, a node that forwards a batch to a leader that has just stepped down sends one document again, and
 * acknowledges them all. Undefined when the shard may change its leader now.
 */
export function awaitQuietMoment({ lossyElection }: Observation): Step | undefined {
  if (!lossyElection || lossyElection.quietForMs >= QUIET_FOR_MS) return undefined;
  const note = `waiting for ${spoken(QUIET_FOR_MS)} without updates before the leader steps down, since ${lossyElection.cause}. Pause indexing, or set clientsSendToLeaders if every client sends straight to the leaders`;
  return { kind: 'blocked', note };
}

/** An election can send a follower into recovery, and the old leader stays for as long as the shard is short of it. */
function awaitFollowers(view: ShardView, leaving: Replica, seen: Observation): Step | undefined {
  const behind = view.shard.replicas.find(
    (replica) => replica !== leaving && replica.state === 'recovering' && view.liveNodes.has(replica.node),
  );
  return behind && !seen.stalled
    ? wait(`waiting for the replica on ${behind.node} to follow the new leader`)
    : undefined;
}

/** Set when the replica still leads although it was asked to step down several times. */
export function whyLeadStays({ handOver }: Entry, view: ShardView, replica: Replica, seen: Observation) {
  if (handOver?.replica !== replica.name || usableLeader(view, view.shard) !== replica) return undefined;
  if (handOver.attempt < MOST_ATTEMPTS || seen.now - handOver.at < ASK_AGAIN_AFTER_MS) return undefined;
  return `the replica on ${replica.node} does not give up the lead, and deleting a leader can lose updates`;
}
