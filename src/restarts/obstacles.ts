import { labelOf, findShard, type Cluster, type Replica, type Shard } from '../cluster/cluster.ts';
import { canLead, isInTransition, isReadOnly, usableLeader } from '../cluster/health.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { listed } from '../lib/words.ts';
import type { ShardView } from '../operations/observation.ts';
import { completeCopies } from '../operations/safety.ts';

/** Why one shard cannot do without a node. */
export interface Need {
  readonly shard: Shard;
  readonly words: string;
  /** No other replica that could lead is on its way back, so only a new one would help. */
  readonly isOnlyCopy?: true;
}

/** The shards that serve, or are being built, and have a replica on the node. A picture has no terms. */
export function shardsOn(cluster: Cluster, node: string): ShardView[] {
  const shards = new Set(replicasOn(cluster, node).flatMap((replica) => findShard(cluster, replica) ?? []));
  return [...shards].flatMap((shard) => {
    const collection = cluster.collections.get(shard.collection);
    const isRetired = shard.state === 'inactive' || shard.state === 'recovery_failed';
    return collection && !isRetired ? { liveNodes: cluster.liveNodes, collection, shard, terms: new Map() } : [];
  });
}

/** The replicas that would carry the shard while `node` and the nodes in `away` are gone. */
export function standIns(view: ShardView, node: string, away: ReadonlySet<string>): Replica[] {
  return completeCopies(view, undefined).filter((replica) => replica.node !== node && !away.has(replica.node));
}

export function needOf(view: ShardView, node: string, away: ReadonlySet<string>): Need | undefined {
  const { shard } = view;
  const label = labelOf(shard);
  if (isInTransition(view.collection, shard)) return { shard, words: `${label} is being split or restored` };
  if (standIns(view, node, away).length > 0)
    return usableLeader(view, shard) ? undefined : { shard, words: `${label} is electing a leader` };

  const others = shard.replicas.filter((replica) => replica.node !== node && canLead(replica));
  const why = ({ node: other, state }: Replica) => {
    if (away.has(other)) return `${other} is under maintenance`;
    if (!view.liveNodes.has(other)) return `${other} is not live`;
    return `the one on ${other} ${state === 'active' ? 'has missed updates' : `is ${state}`}`;
  };
  const mayReturn = others.some(
    ({ node: other, state }) => away.has(other) || (view.liveNodes.has(other) && state !== 'recovery_failed'),
  );
  const words =
    others.length === 0
      ? `${label} has no other replica that can lead`
      : `${label} has no other complete replica that can lead: ${listed(others.map(why))}`;
  // Without a leader there is nothing to copy from.
  return { shard, words, ...(!mayReturn && usableLeader(view, shard) && { isOnlyCopy: true }) };
}

/** A read-only collection has no update to lose when its leader goes. */
export function hasToHandOver(view: ShardView, node: string): boolean {
  return usableLeader(view, view.shard)?.node === node && !isReadOnly(view.collection);
}

/** The shards that would have no complete replica that can lead, if all these nodes were away at once. */
export function shardsAtRisk(cluster: Cluster, nodes: readonly string[], away: ReadonlySet<string>): string[] {
  const atRisk = nodes.flatMap((node) =>
    shardsOn(cluster, node).filter((view) => view.shard.state === 'active' && standIns(view, node, away).length === 0),
  );
  return [...new Set(atRisk.map(({ shard }) => labelOf(shard)))].sort();
}
