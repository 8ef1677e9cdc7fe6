import type { ReplicaType, ShardRef } from '../../cluster/cluster.ts';

export type Loss = ShardRef &
  (
    | { readonly kind: 'down'; readonly replica: string; readonly node: string }
    /** It has an active replica that could lead, and none does. */
    | { readonly kind: 'leaderless' }
    | { readonly kind: 'short'; readonly type: ReplicaType; readonly held: number; readonly wanted: number }
  );

export interface ReplicaLostIntent {
  readonly kind: 'rebuildReplicas';
  readonly losses: readonly Loss[];
}
