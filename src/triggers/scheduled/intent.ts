import type { ReplicaType } from '../../cluster/cluster.ts';

export type ScheduleIntent =
  { readonly kind: 'rebalance' } | { readonly kind: 'addToEachShard'; readonly type: ReplicaType | undefined };
