import type { Cluster } from '../cluster/cluster.ts';
import type { Notifier } from '../listeners/delivery/notifier.ts';
import type { ModelOptions } from '../placement/compile.ts';
import type { Model } from '../placement/model.ts';
import type { ClusterSource } from '../ports/cluster-source.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { Solr } from '../ports/solr.ts';
import type { Store, Term } from '../ports/store.ts';
import type { Round } from '../triggers/replica-mismatch/findings.ts';
import type { PauseAndBrake } from './control/pause-and-brake.ts';
import type { Limits } from './execution/limits.ts';
import type { ReplicaCountOverrides } from './execution/replica-count-overrides.ts';
import type { Meter } from './status/meter.ts';

/** What the engine is given. */
export interface EngineContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly store: Store;
  readonly source: ClusterSource;
  readonly solr: Solr;
  /** Lower-case letters and digits, unique across instances. */
  readonly newId: () => string;
  readonly limits: Limits;
  /** How long a copy may show no progress before it is given up. */
  readonly copyStallMs: number;
  /** No node forwards updates, so a leader of any version may step down under indexing. */
  readonly clientsSendToLeaders: boolean;
  /** Plans are recorded, and none is carried out. */
  readonly dryRun: boolean;
  /** What the comparisons for replicaMismatch triggers have found. */
  readonly rounds?: () => readonly Round[];
  readonly meter?: Meter;
}

/** What the parts that run only on the leader are given. They live for one term. */
export interface LeaderContext extends EngineContext {
  readonly term: Term;
  readonly countOverrides: ReplicaCountOverrides;
  readonly notifier: Notifier;
  readonly pauseAndBrake: PauseAndBrake;
  /** Why nothing may be changed, while an operator has paused everything. */
  readonly paused: () => string | undefined;
  /** The placement rules in force, compiled for `cluster`. Throws while the configuration cannot be read. */
  readonly modelFor: (cluster: Cluster, options?: ModelOptions) => Model;
}
