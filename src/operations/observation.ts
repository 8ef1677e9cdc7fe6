import { z } from 'zod';
import type { Cluster, Collection, Instant, Replica, ReplicaType, Shard, ShardRef } from '../cluster/cluster.ts';
import type { CollectionCall, ExtraParams, SplitShard } from './operation.ts';

/** One shard as ZooKeeper holds it at this moment. */
export interface ShardView extends Pick<Cluster, 'liveNodes'> {
  readonly collection: Collection;
  readonly shard: Shard;
  /** Solr's shard terms, by replica name, with its `<name>_recovering` keys. Empty when there are none. */
  readonly terms: ReadonlyMap<string, number>;
}

/** One collection as ZooKeeper holds it at this moment. */
export interface CollectionView extends Pick<Cluster, 'liveNodes'> {
  /** Undefined when it does not exist. */
  readonly collection: Collection | undefined;
}

/** What a core said about itself just now. */
export interface CoreProbe {
  /** False only when it is certain that the core holds no document, committed or not. */
  readonly holdsDocuments: boolean;
  /** The node withholds the metrics that would tell, so `holdsDocuments` only errs on the safe side. */
  readonly isGuess?: true;
  /** Any text that keeps changing while the core copies an index or replays a log, and stays the same otherwise. */
  readonly progressCounters: string;
  /** While it copies an index. */
  readonly copy?: { readonly doneBytes: number; readonly totalBytes: number };
}

export type RequestStatus =
  | { readonly state: 'submitted' | 'running' | 'completed' | 'notfound' }
  /** Also a request that Solr calls completed although its result names a failure. */
  | { readonly state: 'failed'; readonly message: string; readonly httpStatus?: number };

export type SolrCall =
  | (ShardRef & { readonly action: 'CALL'; readonly command: CollectionCall['command']; readonly params: ExtraParams })
  | (ShardRef & {
      readonly action: 'ADDREPLICA';
      readonly node: string;
      readonly type: ReplicaType;
      readonly core: string;
      readonly addParams?: ExtraParams;
    })
  | (ShardRef & {
      readonly action: 'DELETEREPLICA';
      readonly replica: string;
      /** Solr removes the record and leaves the index on its disk. */
      readonly keepFiles?: true;
      /** Solr refuses if the replica is no longer `down` by the time the call runs. */
      readonly onlyIfDown?: true;
    })
  /** `nodes` may take the children's replicas other than the first. */
  | (Omit<SplitShard, 'reason'> & { readonly nodes: readonly string[] })
  | (ShardRef & { readonly action: 'DELETESHARD'; readonly keepFiles?: true });

/** What there is room for, around a shard that is about to be split. An absent size is unknown. */
export interface SplitRoom {
  /** Of the leader, and its node. */
  readonly indexBytes: number | undefined;
  readonly freeDiskBytes: number | undefined;
  /** What the splits and copies under way may yet write to that disk. */
  readonly promisedBytes: number;
  /** Where the rules admit the children's other replicas. */
  readonly admittedNodes: readonly string[];
}

/** How a sample of a split parent's documents fared in its children. */
export interface DocumentCheck {
  readonly sampled: number;
  /** The ids that the parent has and no child has. */
  readonly missing: readonly string[];
  /** For each child: how much of the sample it has, and, if any is missing, the deletes that its leader has taken. */
  readonly children: readonly {
    readonly found: number;
    readonly deletesById: number;
    readonly deletesByQuery: number;
  }[];
}

/**
 * A request's status, and for how long it has been seen unchanged. `orphaned`: Solr calls it unfinished, but its queue
 * no longer has it. After a restart of ZooKeeper, Solr can answer `running` for ever.
 */
export type CallSighting = (RequestStatus | { readonly state: 'orphaned' }) & { readonly forMs: number };

/** A Collections API call that holds or awaits one of a collection's locks. */
export interface SolrTask {
  /** Such as `BACKUP`. Undefined on a cluster without an Overseer, whose locks do not say who holds them. */
  readonly action: string | undefined;
  /** Undefined when it locks the whole collection. */
  readonly shard: string | undefined;
  readonly asyncId: string | undefined;
}

/** Whether each of `others` has the documents of `replica`. */
export interface ComparisonRequest {
  readonly replica: Replica;
  readonly others: readonly Replica[];
  /**
   * `same`: they must have no more than these, either. `contained`: they may have newer ones too.
   * `count`: the replica is known to be behind, so it must only not have more documents than they do.
   */
  readonly test: 'same' | 'contained' | 'count';
}

const countedReplica = z.object({ name: z.string(), node: z.string(), documents: z.number() });
export const differenceSchema = z.tuple([countedReplica, countedReplica]);
/** Two replicas of a shard whose indexes hold different documents. */
export type Difference = z.infer<typeof differenceSchema>;

export type Comparison =
  | { readonly kind: 'agree' }
  | { readonly kind: 'differ'; readonly difference: Difference }
  /** Asking again may help. */
  | { readonly kind: 'notYet'; readonly cause: string }
  /** Asking again will not help. */
  | { readonly kind: 'cannotTell'; readonly cause: string };

/** An operator's word on which of two differing replicas is right. */
export interface Trust {
  readonly replica: string;
  readonly by: string;
}

/** Everything that an operation's next step depends on, gathered just now. */
export interface Observation {
  readonly now: Instant;
  /** Undefined when the collection or the shard does not exist. */
  readonly view: ShardView | undefined;
  /** Set for a call about a whole collection. */
  readonly whole?: CollectionView;
  /** By request id. A request that Solr could not be asked about has no entry. */
  readonly requests: ReadonlyMap<string, CallSighting>;
  /** By core name: the cores that answered, of the shard and, around a split, of its children. */
  readonly probes: ReadonlyMap<string, CoreProbe>;
  /** Set while a split is being verified, if the parent and the children could be asked. */
  readonly documents?: DocumentCheck | { readonly error: string };
  /** Set before a split by prefix, if the leader answers: the prefix that all its ids share, if they do. */
  readonly tenancy?: { readonly soleTenant: string | undefined } | { readonly error: string };
  /** What Solr is doing to the collection or has queued for it, oldest first. Our own calls are among them. */
  readonly tasks: readonly SolrTask[];
  /** The outcome of the latest comparison of indexes that a step asked for. */
  readonly compared?: {
    readonly question: ComparisonRequest;
    readonly comparison: Comparison;
    readonly endedAt: Instant;
  };
  readonly trust?: Trust;
  /** Set when a caller of the API asked for the operation, and no trigger or extension. */
  readonly isRequested?: boolean;
  /** The names of the replicas that stand for election, first in line first. */
  readonly election?: readonly string[] | undefined;
  /** Set if the core that was to be counted has answered. */
  readonly count?: { readonly core: string; readonly documents: number } | undefined;
  readonly coreTask?: RequestStatus | undefined;
  /** Set before a copy, if it is not known whether it fits: what is missing, and whether waiting may bring it. */
  readonly unknownRoom?: { readonly missing: string; readonly outlook: 'withheld' | 'omitted' | 'unread' };
  /** Set where a change of leader can drop acknowledged updates: why, and for how long the leader has taken none. */
  readonly lossyElection?: { readonly cause: string; readonly quietForMs: number };
  /** The new replica or the split has shown no sign of progress for longer than the operator allows. */
  readonly stalled: boolean;

  // The rest are costly to work out, so they are there only after a step has asked for them.

  /** Why the placement rules forbid the operation, if they do. */
  readonly placement?: { readonly refusal: string | undefined };
  /** Why Solr's placement plugin would not let a move's source be deleted just now, if it would not. */
  readonly deleteVeto?: { readonly refusal: string | undefined };
  readonly splitRoom?: SplitRoom;
}

export type CostlyFact = 'placement' | 'deleteVeto' | 'splitRoom';
