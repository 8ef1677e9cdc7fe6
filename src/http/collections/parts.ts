import type { ClusterSource, Picture } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';
import type { Solr } from '../../ports/solr.ts';
import type { RequestQueue } from '../../requests/queue/queue.ts';
import type { Status } from '../../responses/status.ts';

export interface CollectionsParts {
  readonly queue: RequestQueue;
  readonly solr: Pick<Solr, 'forward' | 'ask' | 'requestStatus' | 'probeCore'>;
  readonly source: Pick<ClusterSource, 'readShard' | 'readTasks'>;
  readonly status: () => Pick<Status, 'operations'>;
  readonly dryRun: boolean;
  readonly picture: () => Picture;
  /** Why nothing may be changed, while an operator has paused everything. */
  readonly paused: () => string | undefined;
  readonly log: Log;
}
