import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import type { CoreProbe } from '../../operations/observation.ts';
import { coreKeys, DELETE_METRICS } from '../metrics/core-keys.ts';
import { amounts, metricsRequest, parseMetrics } from '../metrics/json-format.ts';
import type { SolrRequest } from '../transport/form.ts';
import type { SolrHttp } from '../transport/http.ts';
import { bodyOf, solrErrorOf, type Reply } from '../transport/reply.ts';

// Nothing here may need a searcher or the index writer. A recovering core has closed both, and such a request
// (`/replication?command=details` is one) holds a thread of the node until the copy ends.

// Updates that a recovering core only buffers are left out: they keep arriving while a recovery is stuck,
// and the leader that sent them has them too.
const WORK_METRICS = {
  copiedBytes: 'REPLICATION./replication.fetcher:bytesDownloaded',
  replayedUpdates: 'TLOG.replay.ops:count',
  appliedBufferedUpdates: 'TLOG.applyingBuffered.ops:count',
  carriedOverUpdates: 'TLOG.copyOverOldUpdates.ops:count',
  adds: 'UPDATE.updateHandler.cumulativeAdds:count',
  ...DELETE_METRICS,
};

const CONTENT_METRICS = {
  logState: 'TLOG.state',
  searchableDocuments: 'SEARCHER.searcher.maxDoc',
  indexBytes: 'INDEX.sizeInBytes',
};

const COUNTERS = { ...WORK_METRICS, ...CONTENT_METRICS };
export type Counters = Record<keyof typeof COUNTERS, number>;

const LOG_STATE = { buffering: 1, active: 3 };
/** An empty index is one commit file of about 100 bytes; the smallest segment takes several times this limit. */
const LARGEST_EMPTY_INDEX_BYTES = 300;

/** The cheapest request that the core itself answers. It changes nothing and counts as no query. */
export function pulseRequest({ core }: Replica): SolrRequest {
  return { path: [core, 'replication'], params: { command: 'restorestatus' } };
}

export function countersRequest(replica: Replica): SolrRequest {
  return metricsRequest(Object.values(coreKeys(replica, COUNTERS)));
}

/** True when metrics are disabled or forbidden, as opposed to failing for the moment. */
function isWithheld(counters: Reply): boolean {
  return counters.status === 200 ? solrErrorOf(counters) !== undefined : [401, 403].includes(counters.status);
}

/** What cannot be known must not get a replica deleted, neither as empty nor as stalled. */
export function unknownProbe(): CoreProbe {
  return { holdsDocuments: true, isGuess: true, progressCounters: `unknown ${randomUUID()}` };
}

/** Of the reply of Solr 8 or 9 to `countersRequest`. */
export function parseProbe(replica: Replica, counters: Reply, shardBytes?: number): CoreProbe {
  if (isWithheld(counters)) return unknownProbe();
  return probeFrom(amounts(parseMetrics(counters), coreKeys(replica, COUNTERS)), shardBytes);
}

/** Solr does not say how large a copy will be, so `shardBytes` stands in. */
export function probeFrom(counters: Partial<Counters>, shardBytes?: number): CoreProbe {
  const { copiedBytes = 0, logState, searchableDocuments, indexBytes = Infinity, ...updates } = counters;
  // Counters start at zero with the node, so what came before shows in the index or in a log being replayed.
  const nothingToReplay = logState === LOG_STATE.active || logState === LOG_STATE.buffering;
  const emptyIndex = indexBytes <= LARGEST_EMPTY_INDEX_BYTES && !searchableDocuments;
  const isCopying = copiedBytes > 0 && shardBytes !== undefined;
  return {
    holdsDocuments: !(updates.adds === 0 && emptyIndex && nothingToReplay),
    progressCounters: [copiedBytes, ...Object.values(updates)].join(' '),
    ...(isCopying && { copy: { doneBytes: copiedBytes, totalBytes: Math.max(copiedBytes, shardBytes) } }),
  };
}

const coresReply = z.object({ status: z.looseObject({}).optional(), initFailures: z.looseObject({}).optional() });

/** The cores that the node has loaded, and those whose folders it found and could not load. */
export async function coresOn(http: SolrHttp, node: string): Promise<string[]> {
  const reply = await http.post(node, { path: ['admin', 'cores'], params: { action: 'STATUS', indexInfo: 'false' } });
  const { status = {}, initFailures = {} } = bodyOf(reply, coresReply);
  return Object.keys({ ...status, ...initFailures }).sort();
}
