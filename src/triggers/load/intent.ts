import { isAmong } from '../../cluster/aliases.ts';
import type { ChangeInFlight } from '../../cluster/change.ts';
import {
  shardLabel,
  type Cluster,
  type Collection,
  type Replica,
  type ReplicaType,
  type ShardRef,
} from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';

/** The replicas that a trigger watches, and may change. */
export interface LoadSubject {
  /** Empty means all. */
  readonly collections: readonly string[];
  readonly shard?: string | undefined;
}

export function isInScope(scope: LoadSubject, collection: Collection | undefined, shard: string): boolean {
  return collection !== undefined && isAmong(scope.collections, collection) && (scope.shard ?? shard) === shard;
}

/** What a replica takes along when it moves: one core, its index, its rate, or nobody can tell. */
export type Burden = 'core' | 'bytes' | 'rate' | 'unknown';

/** One move off a node, or one more replica of a shard on it. */
export interface Relief {
  readonly node: string;
  readonly action: 'MOVEREPLICA' | 'ADDREPLICA';
  readonly reason: string;
  /** Set when no change will help: it is reported in place of a plan. */
  readonly whyHopeless?: string | undefined;
}

/** Counts are totals, so that planning twice changes nothing twice. */
export interface Growth extends ShardRef {
  readonly toReplicas: number;
  readonly type: ReplicaType;
  readonly reason: string;
}

export interface Shrinkage extends ShardRef {
  readonly toReplicas: number;
  /** The replicas that may go, by name, in the order to try them. */
  readonly candidates: readonly string[];
  readonly reason: string;
}

export interface ColdNode {
  readonly node: string;
  /** How many usable replicas each of its shards must keep for its load, by label. Absent: the replica is moved. */
  readonly keep: ReadonlyMap<string, number>;
  readonly reason: string;
}

/** An entry of Solr 8's `requestedOps`. */
export interface RequestedOp {
  readonly action: string;
  readonly hints: Readonly<Record<string, readonly unknown[]>>;
}

/** What a metric or searchRate event asks of the planner. */
export interface LoadIntent {
  readonly kind: 'load';
  readonly scope: LoadSubject;
  readonly burden: Burden;
  /** The core metric that says how busy a replica is. */
  readonly rateMetric: string;
  /** The nodes that may take a replica, each with the burden that it can take without a breach of its own. */
  readonly room: ReadonlyMap<string, number>;
  /** Shard labels, each with a node that it was moved off and does not return to. */
  readonly movedOff?: readonly (readonly [string, string])[];
  readonly minReplicas?: number | undefined;
  readonly relieve: readonly Relief[];
  readonly grow?: readonly Growth[];
  readonly shrink?: readonly Shrinkage[];
  /** Coldest first. One plan empties one of them. */
  readonly empty?: readonly ColdNode[];
  readonly unsupportedOps: readonly RequestedOp[];
}

export function shardHint({ collection, shard }: ShardRef): RequestedOp['hints'] {
  return { COLL_SHARD: [{ first: collection, second: shard }] };
}

/** Whether `replica` may go from among a shard's `usable` replicas: it does not lead, and its kind stays at its floor. */
export function isSpare(
  replica: Replica,
  usable: readonly Replica[],
  { wantedReplicas }: Collection,
  minReplicas: number | undefined,
): boolean {
  const floor = canLead(replica)
    ? Math.max(1, minReplicas ?? wantedReplicas.NRT + wantedReplicas.TLOG)
    : wantedReplicas.PULL;
  return !replica.leader && usable.filter((other) => canLead(other) === canLead(replica)).length > floor;
}

/** All triggers of a tick are given the same list, and a large plan has thousands of changes. */
const fluxes = new WeakMap<readonly ChangeInFlight[], { cluster: Cluster; subjects: ReadonlySet<string> }>();

/** The labels of the shards with changes in flight, and the nodes whose load those changes will shift. */
export function inFlux(cluster: Cluster, inFlight: readonly ChangeInFlight[]): ReadonlySet<string> {
  const known = fluxes.get(inFlight);
  if (known?.cluster === cluster) return known.subjects;
  const subjects = new Set<string>();
  const shardsByCollection = new Map<string, Set<string>>();
  for (const change of inFlight) {
    subjects.add(shardLabel(change));
    if ('targetNode' in change) subjects.add(change.targetNode);
    if ('sourceNode' in change) subjects.add(change.sourceNode);
    const shards = shardsByCollection.get(change.collection) ?? new Set<string>();
    shardsByCollection.set(change.collection, shards.add(change.shard));
  }
  for (const [name, changing] of shardsByCollection) {
    for (const shard of cluster.collections.get(name)?.shards ?? []) {
      if (changing.has(shard.name)) for (const { node } of shard.replicas) subjects.add(node);
    }
  }
  fluxes.set(inFlight, { cluster, subjects });
  return subjects;
}
