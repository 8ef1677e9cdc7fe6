import type { ShardRef } from '../../cluster/cluster.ts';

/** A follower that differs from its leader, while the followers in `agreeing` do not. */
export interface OddReplica extends ShardRef {
  readonly replica: string;
  readonly node: string;
  readonly agreeing: readonly string[];
}

export interface MismatchIntent {
  readonly kind: 'rebuildOddReplicas';
  readonly replicas: readonly OddReplica[];
}
