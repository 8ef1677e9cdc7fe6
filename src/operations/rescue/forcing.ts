import { usableLeader } from '../../cluster/health.ts';
import type { Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { RescueShard, RescueSource } from '../operation.ts';
import { failed, wait, type Step } from '../step.ts';
import { hasJustAsked, join, mayAsk } from './rejoin-election.ts';
import { awaitLead, checkCount, removeRecord, whyOrderLapsed, withRescue } from './shared-steps.ts';
import { candidatesOf } from './survivors.ts';

const FORCE_AGAIN_AFTER_MS = 10_000;
const MOST_ATTEMPTS = 3;

/**
 * Makes a stale replica the leader. FORCELEADER only raises the term of every live replica, so the chosen one is also
 * put first in the election queue. The records of the absent ones go last: Solr stops waiting for them then, and a
 * candidate whose term is still low at that moment waits for all of `leaderVoteWait`.
 */
export function whileForcing(
  entry: Entry,
  { remove }: RescueShard,
  from: Extract<RescueSource, { kind: 'replica' }>,
  view: ShardView,
  seen: Observation,
): Step {
  const { replicas } = view.shard;
  const chosen = replicas.find(({ name }) => name === from.replica);
  const leader = usableLeader(view, view.shard);
  if (leader && leader !== chosen)
    return failed(`${leader.name} on ${leader.node} took the lead, and not ${from.replica}`);
  if (!chosen || !view.liveNodes.has(chosen.node)) return failed(`${from.replica} was lost`);
  const lapsed = whyOrderLapsed(entry, view, seen);
  const doomed = replicas.filter(({ name }) => remove.includes(name));
  // Left in place, one that returned would recover from the new leader, and so erase the files that are to be kept.
  if (leader)
    return doomed[0] && !lapsed
      ? removeRecord(entry, doomed[0], seen)
      : checkCount(entry, leader, from.documents, seen);
  if (lapsed) return failed(lapsed);

  // Solr ignores FORCELEADER for a higher term on a live node, and refuses it for a dead leader that is still marked.
  const inTheWay = doomed.find((each) => view.liveNodes.has(each.node) || (each.leader && each.state === 'active'));
  if (inTheWay) return removeRecord(entry, inTheWay, seen);

  const forced = entry.rescue?.forced;
  const note = `raising the term of ${chosen.name}`;
  if ((view.terms.get(chosen.name) ?? Infinity) < Math.max(...view.terms.values())) {
    if (forced && seen.now - forced.at < FORCE_AGAIN_AFTER_MS) return wait(note);
    const attempt = (forced?.attempt ?? 0) + 1;
    if (attempt <= MOST_ATTEMPTS)
      return {
        kind: 'forceLeader',
        entry: withRescue(entry, { forced: { attempt, at: seen.now } }),
        replica: chosen,
        note,
      };
  }

  const queue = seen.election ?? [];
  const place = queue.indexOf(chosen.name);
  const toTheEnd =
    place < 0 ? chosen : candidatesOf(view, seen.probes).find(({ name }) => queue.slice(0, place).includes(name));
  if (toTheEnd && mayAsk(entry, toTheEnd))
    return hasJustAsked(entry, seen)
      ? wait(`putting ${chosen.name} first in the election`)
      : join(entry, toTheEnd, seen);
  return doomed[0] ? removeRecord(entry, doomed[0], seen) : awaitLead(entry, chosen, seen);
}
