import { z } from 'zod';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { canLead, usableLeader } from '../../cluster/health.ts';
import { counted } from '../../lib/words.ts';
import { ourShard, type Entry } from '../entry.ts';
import { shardFields, type OperationKind } from '../kind.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { RejoinElection } from '../operation.ts';
import { failed, needless, refused, succeeded, wait, type Step } from '../step.ts';
import { candidatesOf, fitCandidatesOf, whyLeftAlone } from './survivors.ts';

const ASK_AGAIN_AFTER_MS = 5000;
const MOST_ATTEMPTS = 3;
/** An election in which every replica stands takes seconds. */
const FULL_ELECTION_MS = 60_000;
/** Otherwise Solr may wait for the others for `leaderVoteWait`, which is 180 s by default. */
const PARTIAL_ELECTION_MS = 240_000;

/** Starts a stuck election again. Solr's terms still decide who may win, so nothing is lost. */
export const rejoinElection = {
  schema: z.object({ action: z.literal('REJOINELECTION'), ...shardFields }),
  phases: ['checking', 'rejoining'],
  describe: (operation) => `restart the election of ${shardLabel(operation)}`,
  withoutSecrets: (operation) => operation,
  footprint: () => ({}),
  interest: ({ phase }, _operation, view) => ({
    cores: view.shard.replicas,
    election: true,
    count: phase === 'checking' ? undefined : usableLeader(view, view.shard),
  }),
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<RejoinElection>;

function nextStep(entry: Entry, _operation: RejoinElection, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return needless('the shard no longer exists');
  const isChecking = entry.phase === 'checking';
  const leader = usableLeader(view, view.shard);
  if (leader) return isChecking ? needless(`${leader.name} leads the shard`) : onceElected(entry, view, leader, seen);

  const fit = fitCandidatesOf(view, seen.probes);
  const obstacle =
    whyLeftAlone(view) ??
    (fit.length === 0
      ? 'no replica that has every update answers. See what `solr-autoscaler rescue` offers'
      : undefined);
  if (obstacle) return isChecking ? refused('cannotElect', obstacle) : failed(obstacle);
  if (!seen.election || hasJustAsked(entry, seen)) return wait('waiting for the shard to elect a leader');

  const { election } = seen;
  const standing = fit.filter(({ name }) => election.includes(name));
  if (standing.length === 0) {
    const absent = fit.find((replica) => mayAsk(entry, replica));
    return absent ? join(entry, absent, seen) : failed("no replica has joined the election. See Solr's log");
  }
  // A replica that is asked to rejoin in mid-election carries on with both, and may end as a leader that denies it.
  const isFull = view.shard.replicas.filter(canLead).every(({ name }) => election.includes(name));
  if (seen.now - (entry.joins?.at(-1)?.at ?? entry.startedAt) < (isFull ? FULL_ELECTION_MS : PARTIAL_ELECTION_MS))
    return { kind: 'blocked', note: "waiting for Solr's election, which may take its leaderVoteWait" };
  const first = candidatesOf(view, seen.probes).find(({ name }) => name === election[0]);
  return first && mayAsk(entry, first)
    ? join(entry, first, seen)
    : failed(`the election does not end, with ${election[0]} first in its queue. Restart that replica's node`);
}

/** A follower that stays out of the queue would leave the next election stuck too. */
function onceElected(entry: Entry, view: ShardView, leader: Replica, seen: Observation): Step {
  const isOut = (each: Replica) => each !== leader && seen.election?.includes(each.name) === false;
  const absent = candidatesOf(view, seen.probes).find((each) => isOut(each) && mayAsk(entry, each));
  if (absent) return hasJustAsked(entry, seen) ? wait(joining(absent)) : join(entry, absent, seen);
  const count = seen.count?.core === leader.core ? `, with ${counted(seen.count.documents, 'document')}` : '';
  return succeeded(`${leader.name} on ${leader.node} leads the shard${count}`);
}

export function hasJustAsked({ joins }: Entry, { now }: Observation): boolean {
  return now - (joins?.at(-1)?.at ?? -Infinity) < ASK_AGAIN_AFTER_MS;
}

export function mayAsk({ joins = [] }: Entry, { name }: Replica): boolean {
  return joins.filter(({ replica }) => replica === name).length < MOST_ATTEMPTS;
}

/** Puts the replica at the end of the election queue, whether or not it was in it. */
export function join(entry: Entry, replica: Replica, { now }: Observation): Step {
  const joins = [...(entry.joins ?? []), { replica: replica.name, at: now }];
  const phase = entry.operation.action === 'REJOINELECTION' ? 'rejoining' : entry.phase;
  return { kind: 'joinElection', entry: { ...entry, phase, joins }, replica, note: joining(replica) };
}

function joining({ name }: Replica): string {
  return `having ${name} rejoin the election`;
}
