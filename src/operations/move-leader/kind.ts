import { z } from 'zod';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { canLead, isInTransition, isReadOnly, isUsable, usableLeader } from '../../cluster/health.ts';
import { ourShard, type Entry } from '../entry.ts';
import { shardFields, type OperationKind } from '../kind.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { MoveLeader } from '../operation.ts';
import { whileDiffering } from '../replica/differing.ts';
import { awaitEvidence } from '../replica/evidence.ts';
import { ASK_AGAIN_AFTER_MS, awaitQuietMoment, SETTLE_MS } from '../replica/handing-over.ts';
import { isCurrent } from '../safety.ts';
import { failed, needless, refused, succeeded, wait, type Step } from '../step.ts';

const MOST_ATTEMPTS = 3;
/** Solr's `leaderVoteWait` of three minutes, and a little. After that, the shard's repair needs its place. */
const LONGEST_ELECTION_MS = 200_000;

export const moveLeader = {
  schema: z.object({
    action: z.literal('MOVELEADER'),
    ...shardFields,
    successor: z.string(),
    fromNode: z.string(),
    toNode: z.string(),
  }),
  phases: ['checking', 'electing'],
  describe: (move) => `move the lead of ${shardLabel(move)} from ${move.fromNode} to ${move.toNode}`,
  withoutSecrets: (operation) => operation,
  footprint: () => ({ elects: true }),
  interest: (_entry, _operation, view) => ({ cores: view.shard.replicas, also: 'lossyElection' }),
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<MoveLeader>;

function nextStep(entry: Entry, move: MoveLeader, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return needless('the shard no longer exists');
  if (entry.difference) return whileDiffering(entry, entry.difference, view, undefined, seen);
  const leader = usableLeader(view, view.shard);
  if (entry.handOver) return whileElecting(entry, entry.handOver, move, view, seen);
  if (leader?.name === move.successor) return needless(`the replica on ${leader.node} leads already`);
  if (leader?.node !== move.fromNode) return needless(`${move.fromNode} no longer leads the shard`);
  return handOver(entry, move, view, leader, seen);
}

/** Solr reports success whoever wins, so the cluster state decides. */
function whileElecting(
  entry: Entry,
  last: NonNullable<Entry['handOver']>,
  move: MoveLeader,
  view: ShardView,
  seen: Observation,
): Step {
  const [leader, sinceMs] = [usableLeader(view, view.shard), seen.now - last.at];
  const note = handingOver(move);
  if (!leader) return sinceMs < LONGEST_ELECTION_MS ? wait(note) : failed('the shard has not elected a new leader');
  if (leader.name === move.successor) {
    if (last.electedAt === undefined)
      return { kind: 'advance', entry: { ...entry, handOver: { ...last, electedAt: seen.now } }, note };
    return seen.now - last.electedAt < SETTLE_MS ? wait(note) : succeeded(`the replica on ${leader.node} leads`);
  }
  if (sinceMs < ASK_AGAIN_AFTER_MS) return wait(note);
  if (last.attempt < MOST_ATTEMPTS) return handOver(entry, move, view, leader, seen);
  const hint = isReadOnly(view.collection)
    ? '. A replica that has taken no update since it was copied cannot win, and the collection is read-only'
    : '';
  return failed(`the replica on ${move.toNode} did not win in ${MOST_ATTEMPTS} tries, and ${leader.node} leads${hint}`);
}

function handOver(entry: Entry, move: MoveLeader, view: ShardView, leader: Replica, seen: Observation): Step {
  const giveUp = (why: string) => (entry.handOver ? failed(why) : refused('cannotLead', why));
  const successor = view.shard.replicas.find(({ name, node }) => name === move.successor && node === move.toNode);
  if (!successor) return giveUp(`the shard has no replica ${move.successor} on ${move.toNode}`);
  // One that is behind gives way by itself.
  const standing = view.shard.replicas.filter((replica) => canLead(replica) && isUsable(view, replica));
  const obstacle = whyNotSuccessor(view, successor) ?? whyNoElection(view, standing, seen);
  if (obstacle) return giveUp(obstacle);

  const rivals = standing.filter((replica) => replica !== leader && replica !== successor);
  const attempt = (entry.handOver?.attempt ?? 0) + 1;
  return (
    awaitQuietMoment(seen) ??
    awaitEvidence(entry, view, leader, seen) ?? {
      kind: 'handOver',
      entry: { ...entry, phase: 'electing', handOver: { replica: leader.name, attempt, at: seen.now } },
      note: handingOver(move),
      replica: leader,
      succession: { successor, rivals },
    }
  );
}

function whyNotSuccessor(view: ShardView, successor: Replica): string | undefined {
  const { node } = successor;
  if (!canLead(successor)) return `the replica on ${node} is a PULL replica, which cannot lead`;
  if (!isCurrent(view, successor)) return `the replica on ${node} is not usable and up to date`;
  if (view.liveNodes.get(node)?.restarting) return `${node} is about to restart`;
  return view.liveNodes.get(node)?.draining ? `${node} is being drained` : undefined;
}

function whyNoElection(view: ShardView, standing: readonly Replica[], { probes }: Observation): string | undefined {
  if (isInTransition(view.collection, view.shard)) return 'the shard is being split or restored';
  if (view.shard.state !== 'active') return `the shard is ${view.shard.state}`;
  // A crashed node keeps its place in the election queue until its session ends, and nobody behind it can lead.
  const silent = standing.find(({ core }) => !probes.has(core));
  return silent && `the replica on ${silent.node} does not answer`;
}

function handingOver({ toNode }: MoveLeader): string {
  return `handing the lead to the replica on ${toNode}`;
}
