import type { Cluster } from '../cluster/cluster.ts';
import type { ModelOptions } from '../placement/compile.ts';
import type { Model } from '../placement/model.ts';
import type { Limits } from './limits.ts';
import type { Notifier } from './notifier.ts';
import type { Clock, ClusterSource, Log, Meter, Solr, Store, Term } from './ports.ts';
import type { Restraints } from './restraints.ts';
import type { Trims } from './trims.ts';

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
  readonly meter?: Meter;
}

/** What the parts that run only on the leader are given. They live for one term. */
export interface LeaderContext extends EngineContext {
  readonly term: Term;
  readonly trims: Trims;
  readonly notifier: Notifier;
  readonly restraints: Restraints;
  /** Why nothing may be changed, while an operator has paused everything. */
  readonly paused: () => string | undefined;
  /** The placement rules in force, compiled for `cluster`. Throws while the configuration cannot be read. */
  readonly modelFor: (cluster: Cluster, options?: ModelOptions) => Model;
}
