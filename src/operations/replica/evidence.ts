import type { Replica } from '../../cluster/cluster.ts';
import { canLead, usableLeader } from '../../cluster/health.ts';
import { counted } from '../../lib/words.ts';
import { ourCopy, type Entry } from '../entry.ts';
import type { Comparison, ComparisonRequest, Difference, Observation, ShardView } from '../observation.ts';
import { completeCopies, isCurrent } from '../safety.ts';
import { advance, withCaveat, type Step } from '../step.ts';

/** Safety rule 10: an older comparison allows nothing. */
const FRESH_FOR_MS = 5000;

/**
 * Safety rule 9. Two replicas can be `active`, with equal terms, and hold different documents, so the indexes are
 * compared before `leaving` is deleted or gives up the lead. Undefined once it may.
 */
export function awaitEvidence(entry: Entry, view: ShardView, leaving: Replica, seen: Observation): Step | undefined {
  const question = entry.forfeited === leaving.name ? undefined : questionBefore(entry, view, leaving);
  if (!question) return undefined;
  if (leaving.state !== 'active' && !seen.probes.has(leaving.core))
    return withCaveat(entry, `the index on ${leaving.node} was not compared, since its core does not answer`);

  const comparison = freshAnswer(question, seen);
  if (comparison?.kind === 'agree') return undefined;
  if (comparison?.kind === 'cannotTell') return withCaveat(entry, wentByTerms(comparison.cause));
  if (comparison?.kind === 'differ') return noteDifference(entry, comparison.difference);
  return awaitAnswer(question, seen);
}

/** Undefined when the replica holds nothing that could be lost, or cannot be asked. */
function questionBefore(entry: Entry, view: ShardView, leaving: Replica): ComparisonRequest | undefined {
  // Solr is overwriting the index of a replica that recovers, and a request for it waits until that is over.
  if (!canLead(leaving) || !view.liveNodes.has(leaving.node) || leaving.state === 'recovering') return undefined;
  const remaining = completeCopies(view, leaving);
  const leader = usableLeader(view, view.shard);
  // Any of them may win the election, and the losers then copy the winner's index.
  if (leader === leaving) return { replica: leaving, others: remaining, test: 'same' };

  const reference = leader ?? remaining[0];
  if (!reference) return undefined;
  if (!isCurrent(view, leaving)) return { replica: leaving, others: [reference], test: 'count' };
  const copy = remaining.filter((replica) => replica === ourCopy(entry, view) && replica !== reference);
  return { replica: leaving, others: [reference, ...copy], test: 'contained' };
}

function questionKey({ replica, others, test }: ComparisonRequest): string {
  return JSON.stringify([test, replica.core, others.map(({ core }) => core)]);
}

export function freshAnswer(
  question: ComparisonRequest,
  seen: Observation,
  freshForMs = FRESH_FOR_MS,
): Comparison | undefined {
  const { compared, now } = seen;
  const isFresh =
    compared && questionKey(compared.question) === questionKey(question) && now - compared.endedAt < freshForMs;
  return isFresh ? compared.comparison : undefined;
}

export function awaitAnswer(question: ComparisonRequest, seen: Observation): Step {
  const last = freshAnswer(question, seen, Infinity);
  const note = `comparing the index on ${question.replica.node} with the shard's other replicas`;
  if (last?.kind !== 'notYet') return { kind: 'wait', note, compare: question };
  return { kind: seen.stalled ? 'hold' : 'wait', note: `${note}: ${last.cause}`, compare: question };
}

export function wentByTerms(cause: string): string {
  return `the indexes could not be compared (${cause}), so Solr's shard terms stood in`;
}

export function noteDifference(entry: Entry, difference: Difference): Step {
  return advance(entry, { difference }, describeDifference(difference));
}

export function describeDifference([one, other]: Difference): string {
  const described = ({ name, node, documents }: Difference[number]) =>
    `${name} on ${node} (${counted(documents, 'document')})`;
  return `${described(one)} and ${described(other)} hold different documents`;
}
