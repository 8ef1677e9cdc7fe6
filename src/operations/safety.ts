import type { Replica } from '../cluster/cluster.ts';
import { canLead, isInTransition, isUsable, usableLeader, whyNoCopy } from '../cluster/health.ts';
import { isOnSharedStorage } from '../cluster/readings.ts';
import type { Observation, ShardView } from './observation.ts';
import type { ReplicaOperation } from './operation.ts';

type Probes = Observation['probes'];

/** Whether the replica has missed no update. Its state can say `active` for a while after it has. */
export function isUpToDate({ terms }: ShardView, replica: Replica): boolean {
  if (!canLead(replica) || terms.size === 0) return true;
  return terms.get(replica.name) === Math.max(...terms.values()) && !terms.has(`${replica.name}_recovering`);
}

/** Whether the replica took updates that no other replica has. */
export function isAheadOfAll({ terms }: ShardView, replica: Replica): boolean {
  const own = terms.get(replica.name);
  if (own === undefined || terms.has(`${replica.name}_recovering`)) return false;
  return terms.size > 1 && [...terms].every(([name, term]) => name === replica.name || term < own);
}

/**
 * A new replica starts at term 0. During a recovery `<name>_recovering` holds the term that it had before, but Solr
 * leaves that key out when the term was the highest already.
 */
export function hasNeverRecovered({ terms }: ShardView, { name, state }: Replica): boolean {
  const before = terms.get(`${name}_recovering`);
  if (before !== undefined) return before === 0;
  return state !== 'down' || !terms.has(name) || (terms.get(name) === 0 && Math.max(...terms.values()) > 0);
}

export function isCurrent(view: ShardView, replica: Replica): boolean {
  return isUsable(view, replica) && isUpToDate(view, replica);
}

/** The replicas, other than `except`, that hold every document and could lead. */
export function completeCopies(view: ShardView, except: Replica | undefined): Replica[] {
  return view.shard.replicas.filter((replica) => replica !== except && canLead(replica) && isCurrent(view, replica));
}

/** Safety rules 1 and 4. A crashed node stays live for a while, so the copy that is to remain must answer now. */
export function whyNoDelete(view: ShardView, replica: Replica, probes: Probes): string | undefined {
  if (isInTransition(view.collection, view.shard)) return 'the shard is being split or restored';
  const sharer = sharerOfIndex(view, replica);
  if (sharer)
    return `${sharer.name} on ${sharer.node} has the same data folder on shared storage, and would lose its index`;
  const remaining = completeCopies(view, replica);
  if (remaining.length === 0) return 'the shard would be left without a usable, up-to-date replica that can lead';
  const staying = remaining.filter(({ node }) => !view.liveNodes.get(node)?.restarting);
  if (staying.some(({ core }) => probes.has(core))) return undefined;
  const nodes = (staying.length > 0 ? staying : remaining).map(({ node }) => node).join(' or ');
  return `the replica that would remain, on ${nodes}, ${staying.length > 0 ? 'does not answer' : 'is about to restart'}`;
}

/** Solr's own MOVEREPLICA gives the new replica the old one's folder, and leaves both if it is cut short. */
function sharerOfIndex({ shard, liveNodes }: ShardView, replica: Replica): Replica | undefined {
  const folder = replica.properties?.dataDir;
  // Only the record of a dead node's replica is removed, and no file.
  if (!isOnSharedStorage(replica) || folder === undefined || !liveNodes.has(replica.node)) return undefined;
  return shard.replicas.find((other) => other !== replica && other.properties?.dataDir === folder);
}

/** The one exception to safety rule 3: no replica, recorded or remembered by the terms, has documents to lose. */
export function isFounding(view: ShardView, operation: ReplicaOperation): boolean {
  if (operation.action !== 'ADDREPLICA' || !operation.founding || !canLead(operation)) return false;
  return view.shard.state === 'active' && view.shard.replicas.length === 0 && view.terms.size === 0;
}

/** Safety rules 3 and 4, and the part of rule 5 that is about the target. */
export function whyNoAdd(
  view: ShardView,
  operation: ReplicaOperation & { readonly targetNode: string },
  probes: Probes,
): string | undefined {
  return (
    (isFounding(view, operation) ? undefined : whyNoSource(view, probes)) ?? whyNoTarget(view, operation.targetNode)
  );
}

function whyNoSource(view: ShardView, probes: Probes): string | undefined {
  const obstacle = whyNoCopy(view, view.collection, view.shard);
  if (obstacle) return `the shard cannot be copied: ${obstacle}`;
  const leader = usableLeader(view, view.shard);
  if (!leader || !probes.has(leader.core)) return `the shard's leader on ${leader?.node} does not answer`;
  return isUpToDate(view, leader) ? undefined : `the shard's leader on ${leader.node} has missed updates`;
}

export function whyNoTarget(view: ShardView, targetNode: string): string | undefined {
  const target = view.liveNodes.get(targetNode);
  if (!target) return `${targetNode} is not live`;
  if (target.draining) return `${targetNode} is being drained`;
  if (target.restarting) return `${targetNode} is about to restart`;
  return target.holdsData ? undefined : `${targetNode} has the role data:off`;
}
