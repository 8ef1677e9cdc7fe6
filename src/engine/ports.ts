import type { Cluster, Instant, Replica, ShardRef } from '../cluster/cluster.ts';
import type {
  CollectionView,
  CoreProbe,
  DocumentCheck,
  RequestStatus,
  ShardView,
  SolrCall,
  SolrTask,
} from '../operations/observation.ts';
import type { ExtraParams, OperationResult } from '../operations/operation.ts';
import type { Succession } from '../operations/step.ts';
import type { TriggerEvent } from '../triggers/trigger.ts';

export type Unsubscribe = () => void;

export interface Clock {
  now(): Instant;
  /** Resolves after `ms`, or as soon as `signal` aborts. `sleep(0)` lets pending I/O run. Never rejects. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
}

type LogMethod = (fields: object, message: string) => void;

/** The part of pino that the engine uses. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  child(fields: Record<string, unknown>): Log;
}

/** Where a record lives under `/autoscaler`. A segment is any text: the store escapes it. */
export type RecordPath = readonly string[];

export interface StoredText {
  readonly text: string;
  readonly version: number;
}

/** Our records. Every call settles within a deadline; one that rejects may or may not have taken effect. */
export interface Store {
  read(path: RecordPath): Promise<StoredText | undefined>;
  /** The names directly under a folder; none if it does not exist. */
  list(folder: RecordPath): Promise<string[]>;
  /**
   * Writes if the record is still at `version` (undefined: if it does not exist), making folders as needed.
   * Resolves to false when another writer came first.
   */
  compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean>;
  /** Reports the record as soon as it can be read and after every change, across outages. */
  watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe;
}

/** One spell of leadership. Once it has ended it never resumes: a later spell is another term. */
export interface Term {
  /** Aborts when the term ends. */
  readonly ended: AbortSignal;
  /** Reads the lease now, so it is right even straight after the process was frozen. */
  isCurrent(): boolean;
  /** The time on ZooKeeper's clock, so that a stored instant means the same to the next leader. */
  now(): Instant;
  /** Creates or replaces a record, only while this term's election node exists. */
  write(path: RecordPath, text: string): Promise<void>;
  /** Removes a record if it exists, fenced like `write`. */
  remove(path: RecordPath): Promise<void>;
}

export interface Election {
  /** The current term, while this instance leads. */
  term(): Term | undefined;
  /** The name of the instance that leads, as far as is known. */
  leaderName(): string | undefined;
  /** Ends the term, and stands again behind the other instances. `why` completes "This instance no longer leads:". */
  stepDown(why: string): void;
}

export type Picture =
  | { readonly ready: true; readonly cluster: Cluster }
  /** `reason` says what is being waited for, such as ZooKeeper or Solr's first start. */
  | { readonly ready: false; readonly reason: string };

export interface ClusterSource {
  /** The latest picture, without I/O. Not ready while it could be incomplete or out of date. */
  picture(): Picture;
  /** The parts of the cluster's state that cannot be read, in words. */
  problems(): string[];
  /** Reads the shard past every cache. Undefined when the collection or the shard does not exist. */
  readShard(ref: ShardRef): Promise<ShardView | undefined>;
  /** Like `readShard`, for a whole collection. */
  readCollection(name: string): Promise<CollectionView>;
  /** The Collections API calls that hold or await the collection's locks now, oldest first. */
  readTasks(collection: string): Promise<SolrTask[]>;
  /** Fetches the nodes' metrics now, by default every live node's. Resolves when all have answered, or soon. */
  refreshReadings(nodes?: readonly string[]): Promise<void>;
}

export type Submission =
  /** Also the answer when Solr already knows the request id. */
  | { readonly accepted: true }
  /** Solr answered, and said that it will not run the call. */
  | { readonly accepted: false; readonly message: string; readonly httpStatus?: number };

/** How a Collections API request ended. `answer` has the members of the response, beside `responseHeader`. */
export type Verdict =
  | { readonly ok: true; readonly answer: Readonly<Record<string, unknown>> }
  | { readonly ok: false; readonly status: number; readonly message: string };

/** What a Solr node answered, as it came. */
export interface SolrResponse {
  readonly status: number;
  readonly contentType: string | undefined;
  readonly body: Uint8Array;
}

/** No node answered a request that was passed on. */
export class Unanswered extends Error {
  constructor(
    message: string,
    readonly mayHaveRun: boolean,
  ) {
    super(message);
  }
}

/** A digest of the versions of a core's documents, committed or not. */
export interface Fingerprint {
  readonly documents: number;
  /** The sum of a hash of each version, so a document that one replica lacks makes a constant difference. */
  readonly hash: bigint;
  /** Of the whole index, whatever the digest was limited to. */
  readonly newestVersion: bigint;
}

/** Every call settles within a deadline, and rejects when no answer could be had. */
export interface Solr {
  /** Queues a Collections API call under an async id. One that rejects may still have been queued. */
  submit(call: SolrCall, requestId: string): Promise<Submission>;
  requestStatus(requestId: string): Promise<RequestStatus>;
  /** A Collections API call that changes nothing, such as LISTBACKUP. */
  ask(params: ExtraParams): Promise<Verdict>;
  /** A caller's request, untouched. Unless `repeatable`, it reaches at most one node. Rejects with `Unanswered`. */
  forward(params: ExtraParams, options: { readonly repeatable: boolean }): Promise<SolrResponse>;
  /** Frees a finished request's id. */
  forgetRequest(requestId: string): Promise<void>;
  /** Asks the replica's own node about its core. Undefined when the node or the core does not answer. Never rejects. */
  probeCore(replica: Replica): Promise<CoreProbe | undefined>;
  /** Looks for a sample of a split parent's documents in the leaders of its children. Commits nothing. */
  checkDocuments(parent: Replica, children: readonly Replica[]): Promise<DocumentCheck>;
  /** The hard commit that a recovering replica asks its leader for: on this core alone, and opening no searcher. */
  commitCore(leader: Replica): Promise<void>;
  /** Whether the core's configuration drops commits. Undefined when the node does not say. Never rejects. */
  ignoresCommits(replica: Replica): Promise<boolean | undefined>;
  /** Of the documents up to `maxVersion`, or of all. Undefined when the core will never give one. Commits nothing. */
  fingerprint(replica: Replica, maxVersion?: bigint): Promise<Fingerprint | undefined>;
  /** The time of the commit that the core's index stems from. TLOG and PULL followers take theirs from the leader. */
  indexVersion(replica: Replica): Promise<number>;
  /** The versions of the last updates in the core's log, newest first. Those of deletes are negative. */
  recentUpdates(replica: Replica): Promise<bigint[]>;
  /** Has the leader step down and go to the end of its shard's election queue. */
  handOverLead(leader: Replica, succession?: Succession): Promise<void>;
  /** Has a follower make its index like its leader's. */
  requestRecovery(replica: Replica): Promise<void>;
  /** The id prefix, such as `acme!`, if all of the core's documents share one. */
  soleTenant(replica: Replica): Promise<string | undefined>;
  /**
   * Has the replica's own node unload the core and erase its files. Unlike DELETEREPLICA it waits for neither the
   * Overseer nor the shard's lock. Resolves once the node has taken the order, or has no such core.
   */
  unloadCore(replica: Replica): Promise<void>;
}

/** What the leader counts, for monitoring. */
export interface Meter {
  eventEnded(event: TriggerEvent, stage: 'SUCCEEDED' | 'FAILED' | 'ABORTED' | 'IGNORED'): void;
  operationEnded(result: OperationResult): void;
  planned(durationMs: number): void;
  ticked(durationMs: number): void;
}
