import type { Replica } from '../../cluster/cluster.ts';
import { counted } from '../../lib/words.ts';
import { asyncCallAfter, fateOf, isPausing, overseerIsLate } from '../async-call.ts';
import type { Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import { failed, succeeded, wait, type Step } from '../step.ts';

const MOST_ATTEMPTS = 3;
const AWAIT_COUNT_FOR_MS = 180_000;
/** Solr may wait twice for `leaderVoteWait`, which is 180 s by default: for other replicas, and for a higher term. */
const AWAIT_LEAD_FOR_MS = 600_000;

export function withRescue(entry: Entry, change: Partial<NonNullable<Entry['rescue']>>): Entry {
  return { ...entry, rescue: { away: [], silent: [], ...entry.rescue, ...change } };
}

/** The operator gave a replica up because it was out of reach. If it is back, that order no longer holds. */
export function whyOrderLapsed({ rescue }: Entry, view: ShardView, { probes }: Observation): string | undefined {
  const back = view.shard.replicas.find(
    ({ name, node, core }) =>
      (rescue?.away.includes(name) && view.liveNodes.has(node)) || (rescue?.silent.includes(name) && probes.has(core)),
  );
  return back && `${back.name} on ${back.node} is back, and may hold more. Look at the shard again`;
}

/** Takes the replica out of the cluster state. Its files stay on its disk. */
export function removeRecord(entry: Entry, replica: Replica, seen: Observation): Step {
  const { collection, shard, name, node, state } = replica;
  const note = `removing the record of ${name} on ${node}`;
  const last = entry.rescue?.removing === name ? entry.deleteSource : undefined;
  const fate = fateOf(last, seen);
  if (fate.kind === 'pending') return seen.stalled ? overseerIsLate(`remove ${name}`) : wait(note);
  if (fate.kind === 'ended' && (last?.attempt ?? 0) >= MOST_ATTEMPTS)
    return failed(`Solr did not remove ${name}: ${fate.failure ?? 'it gave no reason'}`);
  if (isPausing(last, fate)) return wait(note);
  const deleteSource = asyncCallAfter(last, `${entry.id}-remove-${name}`, seen);
  const onlyIfDown = state === 'down' && !seen.probes.has(replica.core) ? true : undefined;
  return {
    kind: 'call',
    entry: { ...withRescue(entry, { removing: name }), deleteSource },
    call: { action: 'DELETEREPLICA', collection, shard, replica: name, keepFiles: true, onlyIfDown },
    requestId: deleteSource.id,
    note,
  };
}

export function awaitLead(entry: Entry, { name, node }: Replica, { now }: Observation): Step {
  const since = Math.max(entry.startedAt, ...[entry.add, entry.deleteSource].map((call) => call?.sentAt ?? 0));
  return now - since < AWAIT_LEAD_FOR_MS
    ? wait(`waiting for ${name} to take the lead, which may take Solr's leaderVoteWait`)
    : failed(`${name} has not taken the lead. See Solr's log on ${node}`);
}

/** Solr's answers prove nothing, so a rescue ends by counting. Updates resume with the election, and may add documents. */
export function checkCount(entry: Entry, leader: Replica, stated: number | undefined, seen: Observation): Step {
  const leads = `${leader.name} on ${leader.node} leads the shard`;
  if (seen.count?.core === leader.core) {
    const words = `${leads}, with ${counted(seen.count.documents, 'document')}`;
    return seen.count.documents < (stated ?? 0) ? failed(`${words}, where ${stated} were expected`) : succeeded(words);
  }
  const electedAt = entry.rescue?.electedAt;
  const note = `counting the documents of ${leader.name}`;
  if (electedAt === undefined) return { kind: 'advance', entry: withRescue(entry, { electedAt: seen.now }), note };
  return seen.now - electedAt < AWAIT_COUNT_FOR_MS ? wait(note) : failed(`${leads}, but does not give its count`);
}
