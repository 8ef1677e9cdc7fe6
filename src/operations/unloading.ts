import type { Replica } from '../cluster/cluster.ts';
import type { Entry } from './entry.ts';
import type { Observation } from './observation.ts';
import type { Step } from './step.ts';

// Safety rule 10. DELETEREPLICA and DELETESHARD wait in Solr's queue, perhaps for hours, and cannot be called back. So
// they never erase an index. Its own node does, on an UNLOAD that follows the last check and waits for no lock. Solr
// then drops the replica's record by itself, and the queued calls only remove records that are left over.

const RECORD_FOLLOWS_MS = 5000;
const MOST_ATTEMPTS = 3;

export function unload(entry: Entry, replicas: readonly Replica[], note: string, { now }: Observation): Step {
  const sourceUnload = { attempt: (entry.sourceUnload?.attempt ?? 0) + 1, at: now };
  return { kind: 'unload', entry: { ...entry, phase: 'deleting', sourceUnload }, replicas, note };
}

/** Whether the replica, on a live node, may still have an index that an unload would erase. */
export function needsUnload(entry: Entry, replica: Replica, seen: Observation): boolean {
  return seen.view?.liveNodes.has(replica.node) === true && (!entry.sourceUnload || seen.probes.has(replica.core));
}

export function hasJustUnloaded({ sourceUnload }: Entry, { now }: Observation): boolean {
  return sourceUnload !== undefined && now - sourceUnload.at < RECORD_FOLLOWS_MS;
}

export function whyUnloadFailed({ sourceUnload }: Entry, replicas: readonly Replica[], { probes }: Observation) {
  const survivor = replicas.find(({ core }) => probes.has(core));
  return survivor && (sourceUnload?.attempt ?? 0) >= MOST_ATTEMPTS
    ? `${survivor.node} did not unload the core ${survivor.core}. See its log`
    : undefined;
}
