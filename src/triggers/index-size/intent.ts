import type { Collection, Shard, ShardRef } from '../../cluster/cluster.ts';
import type { Remedy } from './parameters.ts';

export interface Resize extends ShardRef {
  readonly action: Remedy;
  readonly reason: string;
}

export interface SplitIntent {
  readonly kind: 'resizeShards';
  /** Most pressing first. The first `maxOps` that can be planned are, so that a stuck shard holds up no other. */
  readonly resizes: readonly Resize[];
  readonly maxOps: number;
  readonly split: {
    readonly splitMethod: 'rewrite' | 'link';
    readonly splitFuzz?: number;
    readonly splitByPrefix: boolean;
  };
  /** The children of finished splits, which Solr placed without knowing the rules. */
  readonly children: readonly ShardRef[];
  readonly unsupportedOps: readonly object[];
}

/** How many replicas the shard has beyond what its collection asks for. */
export function spareReplicas({ wantedReplicas: { NRT, TLOG, PULL } }: Collection, shard: Shard): number {
  return shard.replicas.length - Math.max(1, NRT + TLOG + PULL);
}
