import { load } from './cpu/load.ts';
import { imbalance } from './imbalance.ts';
import { indexSize } from './index-size/index-size.ts';
import { metric } from './metric/metric.ts';
import { nodeAdded } from './node-added.ts';
import { nodeLost } from './node-lost.ts';
import { replicaLost } from './replica-lost/replica-lost.ts';
import { replicaMismatch } from './replica-mismatch/replica-mismatch.ts';
import { scheduled } from './scheduled/scheduled.ts';
import { searchRate } from './search-rate/search-rate.ts';
import type { TriggerType } from './trigger.ts';

export const TRIGGER_TYPES: readonly TriggerType[] = [
  nodeAdded,
  nodeLost,
  replicaLost,
  replicaMismatch,
  metric,
  indexSize,
  searchRate,
  scheduled,
  imbalance,
  load,
];
