import { z } from 'zod';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { usableLeader, whyNoCopy } from '../../cluster/health.ts';
import { ourShard, type Entry } from '../entry.ts';
import { shardFields, type OperationKind } from '../kind.ts';
import type { ComparisonRequest, Observation, ShardView } from '../observation.ts';
import type { RebuildReplica } from '../operation.ts';
import { awaitAnswer, describeDifference, freshAnswer, wentByTerms } from '../replica/evidence.ts';
import { isCurrent } from '../safety.ts';
import { failed, needless, refused, succeeded, wait, withCaveat, type Step } from '../step.ts';
import { whyNoMajority } from './majority.ts';

/** For a recovery to show in the cluster state. */
const RECOVERY_SHOWS_MS = 10_000;

/** Has a follower that a majority outvotes recover from its leader, where it is. */
export const rebuildReplica = {
  schema: z.object({
    action: z.literal('REBUILDREPLICA'),
    ...shardFields,
    replica: z.string(),
    targetNode: z.string(),
    agreeing: z.array(z.string()),
  }),
  phases: ['checking', 'recovering'],
  describe: (operation) => `rebuild ${operation.replica} of ${shardLabel(operation)} on ${operation.targetNode}`,
  withoutSecrets: (operation) => operation,
  footprint: ({ targetNode }, { leaderNode, bytes }) => ({ into: targetNode, outOf: leaderNode, bytes }),
  interest: ({ phase }, { replica }, { shard }) => ({
    cores: shard.replicas.filter(({ name }) => phase === 'checking' || name === replica),
  }),
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<RebuildReplica>;

function nextStep(entry: Entry, operation: RebuildReplica, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  const odd = view?.shard.replicas.find(({ name }) => name === operation.replica);
  if (!view || !odd) return needless('the replica no longer exists');
  return entry.phase === 'checking'
    ? whileChecking(entry, operation, view, odd, seen)
    : whileRecovering(entry, view, odd, seen);
}

/** The majority is compared last, so that it is seconds old when the recovery erases what only the replica holds. */
function whileChecking(
  entry: Entry,
  operation: RebuildReplica,
  view: ShardView,
  odd: Replica,
  seen: Observation,
): Step {
  if (odd.node !== operation.targetNode) return refused('notAsPlanned', `${odd.name} is on ${odd.node}`);
  const leader = usableLeader(view, view.shard);
  const obstacle = whyNoCopy(view, view.collection, view.shard);
  if (obstacle || !leader) return refused('cannotCopy', `the shard cannot be copied: ${obstacle}`);
  if (leader === odd) return refused('noMajority', `${odd.name} leads the shard now`);
  const isServing = (replica: Replica) => isCurrent(view, replica) && seen.probes.has(replica.core);
  const silent = [leader, odd].find((replica) => !isServing(replica));
  if (silent) return refused('cannotCopy', `${silent.name} on ${silent.node} is not usable, or does not answer`);

  const witnesses = view.shard.replicas.filter(
    (each) => each !== leader && each !== odd && operation.agreeing.includes(each.name) && isServing(each),
  );
  const minority = whyNoMajority(
    view.shard,
    odd,
    witnesses.map(({ name }) => name),
  );
  if (minority) return refused('noMajority', minority);

  const isKnownToDiffer = entry.rebuild?.leader === leader.name;
  const question: ComparisonRequest = { replica: leader, others: isKnownToDiffer ? witnesses : [odd], test: 'same' };
  const comparison = freshAnswer(question, seen);
  if (!comparison) return awaitAnswer(question, seen);
  if (comparison.kind === 'cannotTell' || comparison.kind === 'notYet')
    return refused('noMajority', `the indexes could not be compared (${comparison.cause})`);
  const rebuild = { leader: leader.name, core: odd.core };
  if (!isKnownToDiffer) {
    if (comparison.kind === 'agree') return needless(`${odd.name} has the same documents as its leader`);
    return { kind: 'advance', entry: { ...entry, rebuild }, note: describeDifference(comparison.difference) };
  }
  if (comparison.kind === 'differ') return refused('noMajority', describeDifference(comparison.difference));
  return {
    kind: 'recover',
    entry: { ...entry, phase: 'recovering', rebuild: { ...rebuild, sentAt: seen.now } },
    replicas: [odd],
    note: recovering(odd),
  };
}

function whileRecovering(entry: Entry, view: ShardView, odd: Replica, seen: Observation): Step {
  if (!view.liveNodes.has(odd.node)) return failed(`${odd.node} was lost`);
  if (odd.state === 'recovery_failed') return failed(`Solr gave up recovering ${odd.name}`);
  const leader = usableLeader(view, view.shard);
  if (leader === odd) return failed(`${odd.name} took the lead before it was seen to be complete`);
  if (seen.now - (entry.rebuild?.sentAt ?? 0) < RECOVERY_SHOWS_MS) return wait(recovering(odd));
  if (!leader || !isCurrent(view, odd))
    return seen.stalled ? failed(`the recovery of ${odd.name} stopped progressing`) : wait(recovering(odd));

  const question: ComparisonRequest = { replica: leader, others: [odd], test: 'same' };
  const comparison = freshAnswer(question, seen);
  if (comparison?.kind === 'agree') return succeeded(`${odd.name} has the same documents as its leader again`);
  if (comparison?.kind === 'differ')
    return failed(`Solr was asked to recover ${odd.name}, and still ${describeDifference(comparison.difference)}`);
  if (comparison?.kind === 'cannotTell' || (comparison && seen.stalled))
    return withCaveat(entry, wentByTerms(comparison.cause)) ?? succeeded(`${odd.name} is active again`);
  return awaitAnswer(question, seen);
}

function recovering({ name }: Replica): string {
  return `having ${name} recover from its leader`;
}
