import type { ChangeInFlight } from '../change.ts';
import type { Cluster } from '../cluster.ts';

/** The file's key for what Solr's own responses do not say. */
export const OUR_KEY = 'autoscaler';
export const SNAPSHOT_FORMAT = 1;

/** Everything that a plan depends on. */
export interface Snapshot {
  readonly cluster: Cluster;
  /** The placement rules as written: `cluster-policy`, `cluster-preferences` and `policies`. */
  readonly config: object;
  readonly inFlight: readonly ChangeInFlight[];
  /** The daemon's `placementPlugin` setting. */
  readonly defaultPlugin?: string | undefined;
}

export type WrittenSnapshot = Record<'diagnostics' | 'cluster' | typeof OUR_KEY, object>;
