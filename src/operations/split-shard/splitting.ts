import type { Replica } from '../../cluster/cluster.ts';
import { isInTransition, usableLeader } from '../../cluster/health.ts';
import { listed } from '../../lib/words.ts';
import { fateOf, nextAsyncCall } from '../async-call.ts';
import { unfinishedChildren } from '../child-shards.ts';
import { ourShard, type Entry } from '../entry.ts';
import type { Observation, ShardView, SplitRoom } from '../observation.ts';
import type { SplitShard } from '../operation.ts';
import { isUpToDate } from '../safety.ts';
import { advance, ask, hold, needless, refused, undo, wait, type Step } from '../step.ts';
import { whyNoDiskForSplit } from './disk.ts';

/** After Solr's command has ended well, how long the cluster state gets to show children or an inactive parent. */
const AWAIT_STATE_FOR_MS = 30_000;

/** Nothing has been sent to Solr yet. */
export function beforeSplit(entry: Entry, operation: SplitShard, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return needless('the shard no longer exists');
  if (view.shard.state === 'inactive') return needless('the shard is already split');
  return sendSplit(entry, operation, view, seen, (obstacle) => refused('cannotSplit', obstacle));
}

/** The split was sent. It is over when the parent is inactive, which can be long after Solr's command has ended. */
export function whileSplitting(entry: Entry, operation: SplitShard, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return undo(entry, 'the shard was deleted');
  if (view.shard.state === 'inactive') return startVerifying(entry, seen);

  const children = unfinishedChildren(view);
  const fate = fateOf(entry.split, seen);
  if (fate.kind === 'lost' && children.length === 0)
    return sendSplit(entry, operation, view, seen, (obstacle) => undo(entry, obstacle));

  const mishap = mishapOf(entry, view);
  if (mishap) return undo(entry, mishap);
  // A new Overseer runs the command again and may report a failure, although the first run's children are recovering.
  const recovering = children.length > 0 && children.every(({ state }) => state === 'recovery');
  if (fate.kind === 'ended' && !recovering) {
    if (fate.failure) return undo(entry, explained(fate.failure));
    if (view.collection.shards.some(({ parent, state }) => parent === operation.shard && state === 'recovery_failed'))
      return undo(entry, 'Solr abandoned the children, which the next split clears away');
    if (children.length === 0 && fate.forMs >= AWAIT_STATE_FOR_MS)
      return undo(entry, 'someone else deleted the children');
  }
  if (seen.stalled) {
    if (children.length > 0) return undo(entry, 'the split stopped progressing');
    return hold('Solr has not run the request to split the shard. Check its Overseer');
  }
  return wait(recovering ? "copying the children's indexes to their other replicas" : 'splitting the index');
}

/** Before a split, Solr 9 asks any one node for metrics in a format that Solr 10 refuses. */
function explained(failure: string): string {
  if (!failure.includes('Only Prometheus and OpenMetrics metric formats')) return `Solr said: ${failure}`;
  return (
    "Solr's Overseer runs an older version, and cannot read the metrics of a Solr 10 node. " +
    'Finish the upgrade, or start the older nodes with -Dsolr.shardSplit.checkDiskSpace.enabled=false'
  );
}

export function startVerifying(entry: Entry, { now }: Observation): Step {
  return advance(
    entry,
    { phase: 'verifying', failure: undefined, splitEndedAt: now },
    "the parent is inactive; checking the children for the parent's documents",
  );
}

/** What has happened that the split cannot be trusted to survive. */
function mishapOf({ splitLeader }: Entry, view: ShardView): string | undefined {
  const children = unfinishedChildren(view);
  const lost = deadNodes(view, [...view.shard.replicas, ...children.flatMap(({ replicas }) => replicas)]);
  if (lost.length > 0) return `the split lost ${listed(lost)}`;
  // Only the leader that began the split passes updates on to the children.
  const leader = usableLeader(view, view.shard);
  if (leader && leader.name !== splitLeader) return "the shard's leader changed during the split";
  const beaten = children.flatMap(({ replicas }) => replicas).find(({ state }) => state === 'recovery_failed');
  return beaten && `Solr gave up recovering the replica of ${beaten.shard} on ${beaten.node}`;
}

function deadNodes({ liveNodes }: ShardView, replicas: readonly Replica[]): string[] {
  return [...new Set(replicas.map(({ node }) => node))].filter((node) => !liveNodes.has(node));
}

function sendSplit(
  entry: Entry,
  operation: SplitShard,
  view: ShardView,
  seen: Observation,
  giveUp: (obstacle: string) => Step,
): Step {
  const obstacle = whyNoSplit(view);
  if (obstacle) return giveUp(obstacle);
  const leader = usableLeader(view, view.shard);
  if (!leader) return giveUp('the shard has no usable leader');
  if (!seen.probes.has(leader.core)) return giveUp(`the shard's leader on ${leader.node} does not answer`);
  if (!isUpToDate(view, leader)) return giveUp(`the shard's leader on ${leader.node} has missed updates`);
  const cutsTenant = whyNotByPrefix(seen);
  if (cutsTenant) return giveUp(cutsTenant);
  const room = seen.splitRoom;
  if (!room) return ask('splitRoom');
  const shortage = whyNoDiskForSplit(operation.splitMethod, leader.node, room) ?? whyNoNodes(view, leader, room);
  if (shortage) return giveUp(shortage);

  const { reason: _reason, ...call } = operation;
  const split = nextAsyncCall(entry, 'split', seen);
  return {
    kind: 'call',
    entry: { ...entry, phase: 'splitting', split, splitLeader: leader.name },
    call: { ...call, nodes: nodesForFollowers(view, leader, room) },
    requestId: split.id,
    note: 'splitting the index',
  };
}

function whyNoSplit(view: ShardView): string | undefined {
  const { collection, shard } = view;
  if (collection.router === 'implicit' || !shard.range) return 'a shard of the implicit router has no range to split';
  if (isInTransition(collection, shard)) return 'the shard is already being split or restored';
  if (shard.state !== 'active') return `the shard is ${shard.state}`;
  // Each child would get a replica for every dead one.
  const dead = deadNodes(view, shard.replicas);
  return dead.length > 0 ? `its replica on ${listed(dead)} is lost, and has to be repaired first` : undefined;
}

/** Where it finds a single prefix, Solr cuts that in two. */
function whyNotByPrefix({ tenancy }: Observation): string | undefined {
  if (tenancy && 'error' in tenancy) return `the prefixes of its ids cannot be read: ${tenancy.error}`;
  if (tenancy?.soleTenant === undefined) return undefined;
  return `the shard holds only the tenant ${JSON.stringify(tenancy.soleTenant)}, which splitByPrefix would cut in two`;
}

/** The children must be able to spread as widely as their parent does. */
function whyNoNodes({ shard }: ShardView, leader: Replica, { admittedNodes }: SplitRoom): string | undefined {
  const needed = new Set(shard.replicas.map(({ node }) => node)).size - 1;
  const others = admittedNodes.filter((node) => node !== leader.node).length;
  if (others >= needed && (shard.replicas.length === 1 || admittedNodes.length > 0)) return undefined;
  return `the rules admit the children's other replicas on too few nodes (${others} of the ${Math.max(needed, 1)} needed)`;
}

/** The leader's node takes each child's first replica, and a second one only when there are too few other nodes. */
function nodesForFollowers({ shard }: ShardView, leader: Replica, { admittedNodes }: SplitRoom): readonly string[] {
  const others = admittedNodes.filter((node) => node !== leader.node);
  return others.length >= shard.replicas.length - 1 ? others : admittedNodes;
}
