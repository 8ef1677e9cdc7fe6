import type { Collection, Replica, ReplicaType } from './cluster.ts';

// An extra is a replica that the load trigger added. Its core's name says so, which outlasts any leader and any record
// of ours: `books_shard1_replica_n123456789_load2` was added to a shard that had two NRT replicas of its own.

const MARK = /_replica_[ntp]\d{9}(_load(\d+))$/;

export function isExtra({ core = '' }: { readonly core?: string }): boolean {
  return MARK.test(core);
}

/** What a copy of this core carries at the end of its name: nothing, unless it is an extra. */
export function markOf(core: string): string {
  return MARK.exec(core)?.[1] ?? '';
}

/** The end of the name of a further extra among a shard's replicas. */
export function newMark(replicas: readonly Replica[], type: ReplicaType): string {
  return `_load${ownCount(replicas, type)}`;
}

/** How many of these replicas of a shard may go again. An extra that has taken the place of another replica stays. */
export function surplusOf(replicas: readonly Replica[], { wantedReplicas }: Collection, type: ReplicaType): number {
  const count = replicas.filter((replica) => replica.type === type).length;
  return Math.max(0, count - Math.max(ownCount(replicas, type), wantedReplicas[type]));
}

function ownCount(replicas: readonly Replica[], type: ReplicaType): number {
  const alike = replicas.filter((replica) => replica.type === type);
  const recorded = alike.map(({ core }) => Number(MARK.exec(core)?.[2] ?? 0));
  return Math.max(alike.filter((replica) => !isExtra(replica)).length, ...recorded);
}
