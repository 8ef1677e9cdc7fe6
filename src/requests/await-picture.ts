import type { Cluster } from '../cluster/cluster.ts';
import type { JobContext } from './job.ts';

const PATIENCE_MS = 30_000;
const POLL_MS = 100;

/**
 * The picture trails what Solr has done by a moment. False if it has not come to show it in time. Time without a
 * picture does not count, since it says nothing of the cluster.
 */
export async function awaitPicture(
  { source, clock, term }: Pick<JobContext, 'source' | 'clock' | 'term'>,
  shows: (cluster: Cluster) => boolean,
): Promise<boolean> {
  for (let waitedMs = 0; waitedMs < PATIENCE_MS;) {
    const picture = source.picture();
    if (picture.ready && shows(picture.cluster)) return true;
    if (picture.ready) waitedMs += POLL_MS;
    await clock.sleep(POLL_MS, term.ended);
    term.ended.throwIfAborted();
  }
  return false;
}
