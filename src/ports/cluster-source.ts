import type { Cluster, ShardRef } from '../cluster/cluster.ts';
import type { CollectionView, ShardView, SolrTask } from '../operations/observation.ts';

export type Picture =
  | { readonly ready: true; readonly cluster: Cluster }
  /** `reason` says what is being waited for, such as ZooKeeper or Solr's first start. */
  | { readonly ready: false; readonly reason: string; readonly cluster?: undefined };

export interface ClusterSource {
  /** The latest picture, without I/O. Not ready while it could be incomplete or out of date. */
  picture(): Picture;
  /** The parts of the cluster's state that cannot be read, in words. */
  problems(): string[];
  /** Reads the shard past every cache. Undefined when the collection or the shard does not exist. */
  readShard(ref: ShardRef): Promise<ShardView | undefined>;
  /** Like `readShard`, for a whole collection. */
  readCollection(name: string): Promise<CollectionView>;
  /** The Collections API calls that hold or await the collection's locks now, oldest first. */
  readTasks(collection: string): Promise<SolrTask[]>;
  /** The names of the replicas in the shard's election queue now, first in line first. */
  readElection(ref: ShardRef): Promise<string[]>;
  /** Fetches the nodes' metrics now, by default every live node's. Resolves when all have answered, or soon. */
  refreshReadings(nodes?: readonly string[]): Promise<void>;
}
