import type { LeaderChange, ReplicaChange } from '../cluster/change.ts';
import type { ShardRef } from '../cluster/cluster.ts';

/** Solr's own parameters, sent as they are. Their values may be secret. */
export type ExtraParams = readonly (readonly [name: string, value: string])[];

/** A change of one replica, as the executor takes it. */
export type ReplicaOperation = ReplicaChange & {
  /** Set when the source node's absence is the reason: the operation is dropped if the node is back before it starts. */
  readonly sourceLost?: boolean;
  /** Set when the source being down on a live node is the reason: the operation is dropped if it is no longer down. */
  readonly sourceDown?: boolean;
  /** Set on a delete that only makes room for the replica's replacement, so that the shard still counts as short. */
  readonly toBeReplaced?: boolean;
  /** Set on a delete that is dropped if the replica has come to lead its shard before it starts. */
  readonly sparesLeader?: boolean;
  /** The new core's name, for a plan that has to recognise its own replicas when it is computed again. */
  readonly newCore?: string;
  /** Set by an explicit request, which may put two replicas of a shard on one node. */
  readonly sharing?: boolean;
  /** Set on an add by the request that created the shard: it may be the shard's first replica. */
  readonly founding?: boolean;
  /** Such as `property.*` and `dataDir`. */
  readonly addParams?: ExtraParams;
};

export const SPLIT_METHODS = ['rewrite', 'link'] as const;

export interface SplitShard extends ShardRef {
  readonly action: 'SPLITSHARD';
  readonly reason: string;
  readonly splitMethod: (typeof SPLIT_METHODS)[number];
  readonly splitFuzz?: number;
  readonly splitByPrefix?: boolean;
  /** Such as `numSubShards`, `ranges`, `split.key` and `property.*`. */
  readonly splitParams?: ExtraParams;
}

/** Removes what a finished split left behind. */
export interface DeleteShard extends ShardRef {
  readonly action: 'DELETESHARD';
  readonly reason: string;
}

export type MoveLeader = LeaderChange;

/** Has a follower whose index differs from the majority's recover from its leader. */
export interface RebuildReplica extends ShardRef {
  readonly action: 'REBUILDREPLICA';
  readonly reason: string;
  readonly replica: string;
  /** Where the replica is. */
  readonly targetNode: string;
  /** The followers that had the leader's documents. They are compared again. */
  readonly agreeing: readonly string[];
}

export interface RejoinElection extends ShardRef {
  readonly action: 'REJOINELECTION';
  readonly reason: string;
}

/** One shard's part of an incremental backup, as RESTORECORE takes it. */
export interface ShardBackup {
  readonly location: string;
  readonly repository?: string | undefined;
  readonly shardBackupId: string;
}

type Survivor = Readonly<{ replica: string; documents: number }>;
type NewLeader = Readonly<{ node: string; type: 'NRT' | 'TLOG' }>;

export type RescueSource =
  | ({ readonly kind: 'replica' } & Survivor)
  | ({ readonly kind: 'pull'; readonly dataDir: string } & Survivor & NewLeader)
  | ({ readonly kind: 'backup' } & ShardBackup & NewLeader);

/** What an operator has confirmed for a shard without a leader. It is refused if anyone else asks for it. */
export interface RescueShard extends ShardRef {
  readonly action: 'RESCUESHARD';
  readonly reason: string;
  /** A digest of the replicas as the operator was shown them. */
  readonly situation: string;
  /** The replicas whose records are removed. Their files stay. */
  readonly remove: readonly string[];
  readonly from: RescueSource;
}

export type Operation =
  RebuildReplica | RejoinElection | RescueShard | ReplicaOperation | SplitShard | DeleteShard | MoveLeader;

export const COLLECTION_COMMANDS = [
  'CREATE',
  'CREATESHARD',
  'RESTORE',
  'MODIFYCOLLECTION',
  'COLLECTIONPROP',
  'CREATEALIAS',
  'DELETE',
  'DELETESHARD',
] as const;

/** One Collections API call about a whole collection, as a step of a request. No trigger or extension can plan one. */
export interface CollectionCall extends ShardRef {
  readonly action: 'CALL';
  /** Empty, so a collection has one such call under way at a time. */
  readonly shard: '';
  readonly reason: string;
  readonly command: (typeof COLLECTION_COMMANDS)[number];
  /** Without `action`, `async` and `createNodeSet`. */
  readonly params: ExtraParams;
  /** The nodes on which Solr may place replicas. */
  readonly nodes?: readonly string[];
  /** The same whenever the request takes this step, so that Solr runs it once, whichever leader asks. */
  readonly asyncId: string;
}

/** All that the executor carries out. */
export type AnyOperation = Operation | CollectionCall;

export function isPlanned(operation: AnyOperation): operation is Operation {
  return operation.action !== 'CALL';
}

export function isReplicaChange(operation: AnyOperation): operation is ReplicaOperation {
  return (
    operation.action === 'ADDREPLICA' || operation.action === 'MOVEREPLICA' || operation.action === 'DELETEREPLICA'
  );
}

/** Whether the first release knows the operation's kind. It must not take a record with another for corrupt. */
export function isOfFirstRelease(operation: AnyOperation): boolean {
  return isReplicaChange(operation) || ['SPLITSHARD', 'DELETESHARD', 'CALL'].includes(operation.action);
}

export function swapOf(operation: AnyOperation): string | undefined {
  return isReplicaChange(operation) ? operation.swap : undefined;
}

/** What a request made and then has to take back. */
export function isRemoval({ command }: CollectionCall): boolean {
  return command === 'DELETE' || command === 'DELETESHARD';
}

export const CAUSE_CODES = [
  /** Safety rules 1 and 4: the shard cannot spare the replica. */
  'replicaNeeded',
  /** Safety rule 4: the shard's children cannot stand in for it. */
  'shardNeeded',
  /** Safety rules 3 to 5: the shard has no leader to copy from, or the target takes no replicas. */
  'cannotCopy',
  'cannotSplit',
  /** The chosen replica cannot take the lead now. */
  'cannotLead',
  'placementRules',
  'diskUnknown',
  'replicasDiffer',
  /** No majority of the shard's replicas was seen to agree with the leader. */
  'noMajority',
  'cannotElect',
  /** No operator has confirmed this rescue for the shard as it is now. */
  'notConfirmed',
  /** The replica has another type or node than the plan says. */
  'notAsPlanned',
  'collectionChanged',
  /** An earlier operation keeps the shard, or the collection's lock is taken. */
  'shardBusy',
  /** By a pause or the brake. */
  'halted',
  'cancelled',
  /** Its caller was about to stop waiting. */
  'gaveUpWaiting',
] as const;
/** Why an operation was refused, for programs. The message says it for people. */
export type CauseCode = (typeof CAUSE_CODES)[number];

export type Outcome =
  /** It took effect. */
  | 'succeeded'
  /** Its reason had gone, so nothing was changed. */
  | 'needless'
  /** A safety rule forbade it, and nothing was changed. */
  | 'refused'
  /** It was started and given up; what it half made is gone, unless the message says otherwise. */
  | 'failed'
  /** Its plan was stopped before its turn came. */
  | 'withdrawn'
  /** It outlasted `taskTimeoutSeconds`, or has long been waiting for something else, and is still being carried out. */
  | 'running';

export interface OperationResult<Of extends AnyOperation = Operation> {
  readonly id: string;
  readonly operation: Of;
  readonly outcome: Outcome;
  readonly message: string;
  /** Set on every refusal, and on a failure over replicas that differ. */
  readonly code?: CauseCode;
  /** Set where Solr turned a call down, or failed it, with an HTTP status. */
  readonly httpStatus?: number;
}
export type AnyResult = OperationResult<AnyOperation>;

export function isPlannedResult(result: AnyResult): result is OperationResult {
  return isPlanned(result.operation);
}
