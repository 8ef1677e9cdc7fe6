import type { Collection, ReplicaType, Shard } from '../cluster/cluster.ts';
import type { ReasonCode } from './objection.ts';

// What every dialect compiles to. It speaks of nodes by name, and of live nodes only.

interface Rule {
  /** A strict rule refuses a change that breaks it further; a soft one only makes the change less welcome. */
  readonly strict: boolean;
  /** What breaking this soft rule costs, beside other soft rules. Default 1; keep it below a million. */
  readonly weight?: number;
  /** The rule as its author wrote it, for messages. Built-in rules have none. */
  readonly written?: string;
  /** The collections whose replicas it binds. Default: all. */
  readonly binds?: (collection: Collection) => boolean;
}

/** A count passes when it lies from `min` to `max`, both inclusive, and differs from `except`. */
export interface Bounds {
  readonly min: number;
  readonly max: number;
  readonly except?: number;
}

/** Groups of nodes that share no node. A pool may be empty; a node in no bucket escapes the rule. */
export type Buckets =
  { readonly eachNode: readonly string[] } | { readonly pools: ReadonlyMap<string, readonly string[]> };

/** In every scope, the number of replicas in every bucket must lie within bounds. */
export interface CountConstraint extends Rule {
  readonly kind: 'count';
  /** Each shard alone, each collection alone, or every core of the cluster together, bound by the rule or not. */
  readonly scope: 'shard' | 'collection' | 'cores';
  readonly shards?: (name: string) => boolean;
  readonly type?: ReplicaType;
  readonly buckets: Buckets;
  /** Fixed, or rising with the scope's total on all live nodes, in a bucket or not. */
  readonly bounds: Bounds | ((total: number) => Bounds);
  /** Words a refusal more exactly than `count` does. */
  readonly code?: ReasonCode;
}

/** Keeps new replicas off some nodes. It says nothing of replicas that are already there. */
export interface NodeFilter extends Rule {
  readonly kind: 'filter';
  readonly shards?: (name: string) => boolean;
  readonly type?: ReplicaType;
  /** It binds only the shards whose leader is on one of these nodes. */
  readonly ledFrom?: ReadonlySet<string>;
  /** 0 for a node that passes; otherwise how far off it is, so that a soft filter takes the nearest miss. */
  readonly missBy: (node: string) => number;
  /** It keeps replicas off nodes whose attributes are not known yet, that are being emptied, that are of another kind, or that run an older Solr. */
  readonly code?: 'unread' | 'leaving' | 'unlike' | 'older-solr';
}

/** A target's free disk must exceed `floorBytes` plus `copies` times the shard's size. Unknown disk passes. */
export interface DiskFloor extends Rule {
  readonly kind: 'disk';
  readonly floorBytes: number;
  readonly copies: number;
  /** A target that has room for `copies`, but not for this many, is taken only when no other will do. */
  readonly preferredCopies?: number;
}

/** A count over the nodes that have so much free disk. Which nodes those are changes with every copy and delete. */
export interface DiskCount extends Omit<CountConstraint, 'kind' | 'buckets'> {
  readonly kind: 'disk-count';
  readonly nodes: readonly string[];
  /** How many groups are counted as one bucket each. With 0, each node of a group is a bucket. */
  readonly pools: number;
  /** The group that the node would be in with this much free disk, from 0; or -1. */
  readonly groupAt: (node: string, freeBytes: number) => number;
  /** Where the node enters or leaves the first group, so that a soft rule takes the nearest miss. */
  readonly limitBytes: (node: string) => number;
}

/** A node that holds a replica of `primary` must hold one of `secondary`. */
export interface CoLocation extends Omit<Rule, 'binds'> {
  readonly kind: 'co-location';
  readonly primary: string;
  readonly secondary: string;
  /** The secondary's replica must be of the shard with the same name. */
  readonly shardByShard: boolean;
  /** Affinity's kind: the last replica of any one shard of the secondary must stay, whatever other shards do. */
  readonly enforcedBySolr?: boolean;
}

export type Constraint = CountConstraint | NodeFilter | DiskFloor | DiskCount | CoLocation;

/** A node that might take a replica of the shard, as the plan stands. */
export interface Candidate {
  readonly node: string;
  readonly collection: Collection;
  readonly shard: Shard;
  readonly replicasOfShard: number;
  readonly replicasOfCollection: number;
  /** With the new replica. NaN when unknown. */
  readonly freeBytesAfter: number;
}

export interface Preference {
  /** Cores, free bytes and CPU, in percent, follow the plan. A map holds values that no plan changes; a node it lacks ranks last. */
  readonly by: 'cores' | 'freeBytes' | 'cpu' | ReadonlyMap<string, number>;
  readonly prefer: 'least' | 'most';
  /** Values in the same step of this size tie, and the next preference decides. 0 compares them exactly. */
  readonly precision: number;
  /**
   * Only on a first preference for the least cores, without precision: how many more cores, from 0, a node counts as
   * having when a target is chosen for one replica. It never causes a move.
   */
  readonly surcharge?: (candidate: Candidate) => number;
}

/** Orders the nodes that the constraints like equally well. */
export type Ranking = readonly Preference[];

export interface Model {
  readonly constraints: readonly Constraint[];
  readonly ranking: Ranking;
  /** By collection name, where it differs. Collections that rank alike should share one array. */
  readonly collectionRankings?: ReadonlyMap<string, Ranking>;
  /** Set under a placement plugin that we do not know. Nothing is then moved to even out load. */
  readonly forbidsBalancing?: boolean;
}

export interface CompiledPlugin {
  readonly constraints: readonly Constraint[];
  /** Undefined when no plugin is named. */
  readonly ranking: Ranking | undefined;
  readonly forbidsBalancing?: boolean;
  readonly warnings: readonly string[];
  readonly attributes: ReadonlySet<string>;
}
