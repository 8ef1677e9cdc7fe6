import type { Collection, HashRange, Instant, ReplicaState, ReplicaType, ShardState } from '../../cluster/cluster.ts';

/** A set of writes, one bit each. Writes in a row that reach the same replicas share a bit. */
export type Writes = bigint;

export interface NodeSpec {
  readonly name: string;
  readonly holdsData?: boolean;
  readonly designatedOverseer?: boolean;
  readonly attributes?: ReadonlyMap<string, string | number>;
  /** Absent for a node that does not report its disk. */
  readonly totalDiskBytes?: number | undefined;
  /** What other files than indexes take. */
  readonly otherBytes?: number;
  /** By default `DEFAULT_CPUS`. */
  readonly cpus?: number | undefined;
  /** By default one that drops no update when a leader steps down. */
  readonly solrVersion?: string | undefined;
}

export interface ModelNode extends NodeSpec {
  isRunning: boolean;
  /** In `/live_nodes`, which outlasts a crash. */
  isLive: boolean;
  /** Its metrics do not answer. */
  isMute?: boolean;
  /** Counts its starts. */
  session: number;
  /** A node is live before its cores have loaded. */
  loadedAt: Instant;
  readonly replicas: Set<ModelReplica>;
  /** The CPU time that it has used. */
  cpuMs: number;
  /** What its replicas ask for now, which may be more than it has. */
  askedCpus: number;
}

export interface ModelReplica {
  readonly shard: ModelShard;
  readonly name: string;
  readonly core: string;
  readonly node: ModelNode;
  readonly type: ReplicaType;
  state: ReplicaState;
  /** The mark in `state.json`, which can stay on a dead replica. */
  isMarkedLeader: boolean;
  /** False for a record without files. */
  hasCore: boolean;
  createdAt: Instant;
  /** Undefined until it has had an index. */
  writes: Writes | undefined;
  recovery?: { copiedBytes: number; readonly startedAt: Instant } | undefined;
  /** From ADDREPLICAPROP. */
  properties?: Readonly<Record<string, string>>;
  /** Its recovery makes no progress. */
  isStuck?: boolean;
  /** Its leader cannot reach it, and it has not noticed. */
  missesUpdates?: boolean;
  /** It misses updates too, and neither it nor the terms ever show it. */
  missesSilently?: boolean;
  /** The writes that it missed in that way. */
  unnoticed?: Writes;
  /** Its znode in the election queue is gone, and it has not noticed. */
  isOutOfElection?: boolean;
  /** Since when it stands in an election. */
  standsSince?: Instant | undefined;
  queries?: { rate: number; at: Instant } | undefined;
  /** For how long its handlers have worked. */
  queryMs: number;
  updateMs: number;
}

export interface ModelShard {
  readonly collection: ModelCollection;
  readonly name: string;
  state: ShardState;
  readonly range: HashRange | undefined;
  /** While it is being split off: its parent, and the leader and session that began the split. */
  origin?: { readonly parent: ModelShard; readonly leader: ModelReplica; readonly session: number } | undefined;
  stateChangedAt?: Instant | undefined;
  /** In the order of the election queue. */
  replicas: ModelReplica[];
  /** Holds the leader's znode. */
  leader?: ModelReplica | undefined;
  readonly terms: Map<string, number>;
  bytes: number;
  documents: number;
  /** The acknowledged writes that its latest leader had. */
  writes: Writes;
}

export interface ModelCollection extends Omit<Collection, 'shards'> {
  shards: ModelShard[];
  /** Numbers its replicas. */
  counter: number;
  queriesPerSecond?: (now: Instant) => number;
  /** The CPU time of a query on each shard. */
  queryCostMs?: number | undefined;
  documentsPerSecond?: number;
  /** The CPU time of a document on each replica that indexes it. */
  indexCostMs?: number | undefined;
}

/** Whether the core answers. */
export function isUp({ node, hasCore }: ModelReplica, now: Instant): boolean {
  return hasCore && node.isRunning && now >= node.loadedAt;
}

export function standsForElection(replica: ModelReplica, now: Instant): boolean {
  return replica.type !== 'PULL' && isUp(replica, now) && !replica.isOutOfElection;
}

export function dataDirOf({ core, node }: ModelReplica): string {
  return `/${node.name}/${core}/data/`;
}

/** The writes that no other replica of its shard has. */
export function soleWritesOf(replica: ModelReplica): Writes {
  const others = replica.shard.replicas.filter((other) => other !== replica && other.hasCore);
  return others.reduce((rest, { writes = 0n }) => rest & ~writes, replica.writes ?? 0n);
}

export function bytesOn(replica: ModelReplica): number {
  if (!replica.hasCore) return 0;
  return replica.writes === undefined ? (replica.recovery?.copiedBytes ?? 0) : replica.shard.bytes;
}

export function freeBytesOn({ totalDiskBytes = Infinity, otherBytes = 0, replicas }: ModelNode): number {
  let used = otherBytes;
  for (const replica of replicas) used += bytesOn(replica);
  return totalDiskBytes - used;
}

export function highestTerm({ terms }: ModelShard): number {
  return Math.max(0, ...terms.values());
}

/** What a RESTORE brings back. */
export interface ModelBackup extends Pick<Collection, 'wantedReplicas' | 'properties'> {
  /** The collection that it was taken of. */
  readonly collection?: string;
  readonly shards: number;
  readonly shardBytes: number;
}

export function childrenOf(parent: ModelShard): ModelShard[] {
  return parent.collection.shards.filter(({ origin }) => origin?.parent === parent);
}
