import type { Replica } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { fateOf, mayArrive, nextAsyncCall, overseerIsLate } from '../async-call.ts';
import { newCoreName, ourCopy, type Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { RescueShard, RescueSource } from '../operation.ts';
import { corePropertiesOf } from '../replica/properties.ts';
import { failed, wait, type Step } from '../step.ts';
import { awaitLead, checkCount, removeRecord, whyOrderLapsed, withRescue } from './shared-steps.ts';

type Source = Exclude<RescueSource, { kind: 'replica' }>;

const MOST_RESTORES = 3;

/**
 * Gives the shard one new replica, which opens a PULL replica's index or is filled from a backup. Every other record
 * goes first: Solr restores only into a shard's sole replica, and PULL replicas would copy an empty leader.
 */
export function whileRefounding(
  entry: Entry,
  operation: RescueShard,
  from: Source,
  view: ShardView,
  seen: Observation,
): Step {
  const ours = ourCopy(entry, view);
  if (entry.failure !== undefined) return ours ? removeRecord(entry, ours, seen) : failed(entry.failure);
  const leader = usableLeader(view, view.shard);
  if (leader && leader !== ours) return failed(`${leader.name} on ${leader.node} took the lead meanwhile`);
  if (!ours) return makeRoomAndAdd(entry, operation, from, view, seen);
  if (!view.liveNodes.has(ours.node)) return failed(`${ours.node} was lost with the new replica`);

  const isUnfilled = from.kind === 'backup' && entry.rescue?.restoredAt === undefined;
  if (leader)
    return isUnfilled
      ? restore(entry, from, leader, seen)
      : checkCount(entry, leader, from.kind === 'pull' ? from.documents : undefined, seen);
  const add = fateOf(entry.add, seen);
  if (add.kind === 'ended' && add.failure && !seen.probes.has(ours.core) && !entry.rescue?.restore)
    return giveUp(entry, `Solr said: ${add.failure}`);
  const step = awaitLead(entry, ours, seen);
  return step.kind === 'finish' && isUnfilled ? giveUp(entry, step.note) : step;
}

function makeRoomAndAdd(entry: Entry, operation: RescueShard, from: Source, view: ShardView, seen: Observation): Step {
  const { collection, shard, reason, remove } = operation;
  const { node, type } = from;
  const note = `creating the new replica on ${node}`;
  const add = fateOf(entry.add, seen);
  if (add.kind === 'pending') return seen.stalled ? overseerIsLate('add the replica') : wait(note);
  if (add.kind === 'ended') return failed(`Solr made no new replica: ${add.failure ?? 'it gave no reason'}`);

  const stranger = view.shard.replicas.find(({ name }) => !remove.includes(name));
  const obstacle =
    whyOrderLapsed(entry, view, seen) ??
    (stranger && `someone else added ${stranger.name}`) ??
    (view.liveNodes.has(node) ? undefined : `${node} was lost`);
  if (obstacle) return failed(obstacle);
  // Those that still answer queries go last.
  const [next] = view.shard.replicas.toSorted(
    (a, b) => Number(seen.probes.has(a.core)) - Number(seen.probes.has(b.core)),
  );
  if (next) return removeRecord(entry, next, seen);

  const core =
    entry.core ?? newCoreName(entry.id, { action: 'ADDREPLICA', collection, shard, reason, type, targetNode: node });
  const call = nextAsyncCall(entry, 'add', seen);
  const addParams = [
    ...corePropertiesOf(view.collection),
    ...(from.kind === 'pull' ? [['dataDir', from.dataDir] as const] : []),
  ];
  return {
    kind: 'call',
    entry: { ...entry, core, add: call },
    call: { action: 'ADDREPLICA', collection, shard, node, type, core, addParams },
    requestId: call.id,
    note,
  };
}

function restore(entry: Entry, backup: Extract<Source, { kind: 'backup' }>, replica: Replica, seen: Observation): Step {
  const note = `restoring the backup into ${replica.name} on ${replica.node}`;
  const [sent, status] = [entry.rescue?.restore, seen.coreTask];
  if (status?.state === 'completed')
    return { kind: 'advance', entry: withRescue(entry, { restoredAt: seen.now }), note: 'the backup is restored' };
  if (status?.state === 'failed') return giveUp(entry, `Solr could not restore the backup: ${status.message}`);
  if (sent && (status?.state !== 'notfound' || mayArrive(sent.sentAt, seen))) return wait(note);
  // The node never got the call, or has restarted since. It keeps its id, so that it cannot run twice at once.
  const call = { id: `autoscaler-${entry.id}-restore`, attempt: (sent?.attempt ?? 0) + 1, sentAt: seen.now };
  if (call.attempt > MOST_RESTORES) return giveUp(entry, `${replica.node} does not run the restore. See its log`);
  return {
    kind: 'restoreCore',
    entry: withRescue(entry, { restore: call }),
    replica,
    backup,
    requestId: call.id,
    note,
  };
}

/** An empty leader would pass for a healthy shard, and could not be rescued again. */
function giveUp(entry: Entry, failure: string): Step {
  return { kind: 'advance', entry: { ...entry, failure }, note: `removing the new replica again. ${failure}` };
}
