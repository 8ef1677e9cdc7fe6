import type { Replica } from '../../cluster/cluster.ts';
import { canLead, isUsable, usableLeader } from '../../cluster/health.ts';
import type { Entry } from '../entry.ts';
import type { ComparisonRequest, Difference, Observation, ShardView, Trust } from '../observation.ts';
import { isCurrent } from '../safety.ts';
import { advance, hold, type Step } from '../step.ts';
import { describeDifference, freshAnswer, noteDifference } from './evidence.ts';
import { awaitQuietMoment } from './handing-over.ts';

/** Each comparison may read the version of every document. */
const COMPARE_AGAIN_AFTER_MS = 30_000;
/** For an election to end, or a recovery to show in the cluster state. */
const MENDING_TAKES_MS = 10_000;
const MOST_ATTEMPTS = 3;

/**
 * Safety rule 9. The operation holds until the two replicas agree, or an operator says which is right. Their counts do
 * not say it: the fuller one may have missed deletes. `leaving` is the replica that the operation would delete.
 */
export function whileDiffering(
  entry: Entry,
  difference: Difference,
  view: ShardView,
  leaving: Replica | undefined,
  seen: Observation,
): Step {
  const [one, other] = difference.map(({ name }) => view.shard.replicas.find((replica) => replica.name === name));
  if (!one || !other) return settled(entry, 'one of the replicas that differed is gone');

  const words = describeDifference(difference);
  const areUsable = isCurrent(view, one) && isCurrent(view, other);
  const sinceMendingMs = seen.now - (entry.mending?.at ?? -Infinity);
  if (sinceMendingMs < MENDING_TAKES_MS && entry.mending) return hold(`${words}: ${entry.mending.step}`);

  const { trust } = seen;
  const [right, wrong] = trust?.replica === one.name ? [one, other] : [other, one];
  const order = trust?.replica === right.name ? trust : undefined;
  if (order && !isCurrent(view, right))
    return hold(`${words}, and ${right.name}, which ${order.by} said is right, is not usable`);
  // There is nothing to mend in a replica that is about to be deleted, or that Solr will recover when it is back.
  const isDoomed = wrong === leaving && usableLeader(view, view.shard) === right;
  const isAway = !isUsable(view, wrong) && !(wrong.state === 'recovering' && view.liveNodes.has(wrong.node));
  if (order && (isDoomed || isAway)) return forfeit(entry, wrong, words, order);

  const question: ComparisonRequest = { replica: one, others: [other], test: 'same' };
  const comparison = freshAnswer(question, seen, Math.min(COMPARE_AGAIN_AFTER_MS, sinceMendingMs));
  if (comparison?.kind === 'agree') return settled(entry, `${one.name} and ${other.name} now hold the same documents`);
  if (comparison?.kind === 'differ' && describeDifference(comparison.difference) !== words)
    return noteDifference(entry, comparison.difference);
  if (!comparison && areUsable) return { kind: 'hold', note: words, compare: question };
  if (!order) return hold(words);
  if (wrong.state === 'recovering') return hold(`${words}: ${wrong.name} is recovering`);
  // A shard that is never still cannot show that the recovery helped.
  if (comparison?.kind === 'cannotTell' && entry.mending?.step === recoveryOf(wrong, right) && areUsable)
    return settled(entry, `${wrong.name} has recovered from ${right.name}`);
  return mend(entry, view, { right, wrong }, words, seen);
}

/** Solr copies indexes only from a leader, so the replica that is right has to lead first. */
function mend(
  entry: Entry,
  view: ShardView,
  { right, wrong }: { right: Replica; wrong: Replica },
  words: string,
  seen: Observation,
): Step {
  const leader = usableLeader(view, view.shard);
  if (!leader) return hold(`${words}, and the shard has no leader`);

  const step = leader === right ? recoveryOf(wrong, right) : `making ${right.name} the leader`;
  const attempt = entry.mending?.step === step ? entry.mending.attempt + 1 : 1;
  if (attempt > MOST_ATTEMPTS) return hold(`${words}, and ${step} did not help. Delete ${wrong.name} on Solr itself`);
  const mending = { entry: { ...entry, mending: { step, attempt, at: seen.now } }, note: `${words}: ${step}` };
  if (leader === right) return { kind: 'recover', ...mending, replicas: [wrong] };

  const rivals = view.shard.replicas.filter(
    (replica) => replica !== leader && replica !== right && canLead(replica) && seen.probes.has(replica.core),
  );
  const succession = { successor: right, rivals, differs: true } as const;
  return awaitQuietMoment(seen) ?? { kind: 'handOver', ...mending, replica: leader, succession };
}

function recoveryOf(wrong: Replica, right: Replica): string {
  return `having ${wrong.name} recover from ${right.name}`;
}

function settled(entry: Entry, note: string): Step {
  return advance(entry, { difference: undefined, mending: undefined }, note);
}

function forfeit(entry: Entry, wrong: Replica, words: string, { by, replica }: Trust): Step {
  const caveat = `${words}, and ${by} said that ${replica} is right`;
  return settled({ ...entry, forfeited: wrong.name, caveats: [...(entry.caveats ?? []), caveat] }, caveat);
}
