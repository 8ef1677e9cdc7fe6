import type { Replica } from '../cluster/cluster.ts';
import type { CoreProbe, DocumentCheck, RequestStatus, SolrCall } from '../operations/observation.ts';
import type { ExtraParams, ShardBackup } from '../operations/operation.ts';
import type { Succession } from '../operations/step.ts';

export type Submission =
  /** Also the answer when Solr already knows the request id. */
  | { readonly accepted: true }
  /** Solr answered, and said that it will not run the call. */
  | { readonly accepted: false; readonly message: string; readonly httpStatus?: number };

/** How a Collections API request ended. `answer` has the members of the response, beside `responseHeader`. */
export type RequestOutcome =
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

export interface CoreDescription {
  readonly dataDir: string;
  /** Those that a search would find. */
  readonly documents: number;
}

/** Every call settles within a deadline, and rejects when no answer could be had. */
export interface Solr {
  /** Queues a Collections API call under an async id. One that rejects may still have been queued. */
  submit(call: SolrCall, requestId: string): Promise<Submission>;
  requestStatus(requestId: string): Promise<RequestStatus>;
  /** A Collections API call that changes nothing, such as LISTBACKUP. */
  ask(params: ExtraParams): Promise<RequestOutcome>;
  /** A caller's request, untouched. Unless `repeatable`, it reaches at most one node. Rejects with `Unanswered`. */
  forward(params: ExtraParams, options: { readonly repeatable: boolean }): Promise<SolrResponse>;
  /** Frees a finished request's id. */
  forgetRequest(requestId: string): Promise<void>;
  /** Asks the replica's own node about its core. Undefined when the node or the core does not answer. Never rejects. */
  probeCore(replica: Replica): Promise<CoreProbe | undefined>;
  /** The names of the cores that the node has, or failed to load. */
  coresOn(node: string): Promise<string[]>;
  /** When the node's process started, in its own words. Undefined when it does not say. Never rejects. */
  startTimeOf(node: string): Promise<string | undefined>;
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
  /** ADDREPLICAPROP for each. Solr takes `preferredLeader` away from the shard's other replicas. */
  setReplicaProperties(replica: Replica, properties: ExtraParams): Promise<void>;
  /** Puts the replica at the end of its shard's election queue, whether or not it was in it. */
  joinElection(replica: Replica): Promise<void>;
  /** FORCELEADER for the replica's shard. It raises the terms of all live replicas, and promises no leader. */
  forceLeader(replica: Replica): Promise<void>;
  describeCore(replica: Replica): Promise<CoreDescription>;
  /** Starts to replace the index of a shard's only replica. `coreTaskStatus` says how it goes. */
  restoreCore(replica: Replica, backup: ShardBackup, requestId: string): Promise<void>;
  coreTaskStatus(node: string, requestId: string): Promise<RequestStatus>;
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
