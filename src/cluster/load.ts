// Who uses how much CPU. Every amount is in CPUs: 0.5 is half a second of CPU time each second.

export interface NodeLoad {
  readonly cpus: number;
  /** Smoothed. It follows a change of replicas at once, since it is the shards' load that is averaged. */
  readonly usedCpus: number;
  /** The part of `usedCpus` that even shares of its shards do not explain. Negative where it gets less than its share. */
  readonly otherCpus: number;
}

export interface ReplicaLoad {
  readonly queryCpus: number;
  readonly indexingCpus: number;
}

export interface ShardLoad {
  /** Of all its replicas together. Another replica divides it. */
  readonly queryCpus: number;
  /** Its clients prefer PULL replicas, so that no other takes queries while there is one. */
  readonly prefersPull: boolean;
  /** What indexing costs the leader. */
  readonly leaderCpus: number;
  /** What indexing costs each other NRT replica. TLOG followers and PULL replicas only fetch the result. */
  readonly followerCpus: number;
  /** By core name, as measured and smoothed. */
  readonly replicas: ReadonlyMap<string, ReplicaLoad>;
}

export interface ClusterLoad {
  /** The setting: the share of its CPUs that a node should stay under. */
  readonly targetCpu: number;
  /** At least 1: how many times today's queries the replicas should be ready for, as before a forecast peak. */
  readonly expectedGrowth: number;
  /** A load trigger or the `cpu` preference is set, so that balancing must not undo its work. */
  readonly isLevelled: boolean;
  /** A live node whose load is unknown has no entry. */
  readonly nodes: ReadonlyMap<string, NodeLoad>;
  /** By label. A shard has no entry until one of its replicas has been measured. */
  readonly shards: ReadonlyMap<string, ShardLoad>;
}

export function cpuPercentOf({ load }: { readonly load?: ClusterLoad }, node: string): number | undefined {
  const cpu = load?.nodes.get(node);
  return cpu && (100 * cpu.usedCpus) / cpu.cpus;
}
