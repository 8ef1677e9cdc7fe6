import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import type { CoreProbe } from '../../operations/observation.ts';
import { planScrape, samplesOf, ScrapeHistory } from '../metrics/prometheus-format.ts';
import { HeldRequests } from '../transport/held-requests.ts';
import type { SolrHttp } from '../transport/http.ts';
import { bodyOf } from '../transport/reply.ts';
import { probeFrom, unknownProbe, type Counters } from './core-probe.ts';

// A core closes its searcher and its index writer for a download. Until that ends, Solr 10.0 holds the core's
// `/replication?command=details` and every request for the node's metrics, and nothing else tells the bytes copied.
// So a held `details` is the sign of a download, and at other times the metrics say what they say on Solr 9.

const PATIENCE_MS = 2000;
/** A download counts as progress for as long as the shard would take at this speed. */
const SLOWEST_BYTES_PER_SECOND = 100 * 1024;
/** Solr ends a download that gets no bytes, and tries again for ever. After this many, a download is no progress. */
const MOST_DOWNLOADS = 3;
/** Anything shorter may have been a pause of the node. Solr waits twice as long for a packet. */
const SHORTEST_DOWNLOAD_MS = 60_000;
/** A core that has not been probed for this long may be another of the same name. */
const FORGET_AFTER_MS = 60_000;

const SERIES: Record<keyof Counters, string> = {
  copiedBytes: 'solr_core_replication_downloaded_size_bytes',
  replayedUpdates: 'solr_core_update_log_replay_ops_total',
  appliedBufferedUpdates: 'solr_core_update_log_applied_buffered_ops_total',
  carriedOverUpdates: 'solr_core_update_log_old_updates_copied_total',
  adds: 'UPDATE.updateHandler.cumulativeAdds:count',
  deletesById: 'UPDATE.updateHandler.cumulativeDeletesById:count',
  deletesByQuery: 'UPDATE.updateHandler.cumulativeDeletesByQuery:count',
  logState: 'solr_core_update_log_state',
  searchableDocuments: 'SEARCHER.searcher.maxDoc',
  indexBytes: 'INDEX.sizeInBytes',
};

const detailsReply = z.object({ details: z.object({ indexSize: z.string(), indexVersion: z.number() }) });

export interface ShardFacts {
  /** Only the leader's: the largest known size could be that of the empty copy. */
  readonly leaderBytes: number | undefined;
  readonly isActive: boolean;
}

interface Watched {
  probedAt: number;
  progressCounters: string;
  /** The largest seen, since a node that is downloading reports no sizes. */
  shardBytes?: number;
  downloadingSince?: number;
  endedDownloads: number;
}

/** Tells the progress and the content of cores on Solr 10. */
export class Solr10Probe {
  readonly #requests: HeldRequests;
  readonly #watched = new Map<string, Watched>();

  constructor(
    http: SolrHttp,
    private readonly now = () => performance.now(),
    patience = (): Promise<void> => sleep(PATIENCE_MS, undefined, { ref: false }),
  ) {
    this.#requests = new HeldRequests(http, patience);
  }

  /** For a core that has just answered its pulse. */
  async probe(replica: Replica, shard: ShardFacts): Promise<CoreProbe> {
    const watched = this.#watch(replica, shard);
    const probe = await this.#ask(replica, shard, watched).catch(unknownProbe);
    watched.progressCounters = probe.progressCounters;
    return probe;
  }

  forget(node: string): void {
    this.#requests.forget(node);
  }

  #watch({ core }: Replica, { leaderBytes }: ShardFacts): Watched {
    const now = this.now();
    for (const [name, { probedAt }] of this.#watched) if (now - probedAt > FORGET_AFTER_MS) this.#watched.delete(name);
    const watched = this.#watched.get(core) ?? { probedAt: now, progressCounters: '', endedDownloads: 0 };
    watched.probedAt = now;
    if (leaderBytes) watched.shardBytes = Math.max(leaderBytes, watched.shardBytes ?? 0);
    this.#watched.set(core, watched);
    return watched;
  }

  async #ask(replica: Replica, shard: ShardFacts, watched: Watched): Promise<CoreProbe> {
    const request = { path: [replica.core, 'replication'], params: { command: 'details', follower: 'false' } };
    const reply = await this.#requests.post(replica.node, request);
    if (reply === 'held') return this.#duringDownload(watched);

    const { indexSize, indexVersion } = bodyOf(reply, detailsReply).details;
    if (this.now() - (watched.downloadingSince ?? Infinity) >= SHORTEST_DOWNLOAD_MS) watched.endedDownloads++;
    watched.downloadingSince = undefined;
    // A scrape collects the metrics of every core on the node, so it is spared where the index says enough.
    if (replica.state === 'active' && shard.isActive && /[KMG]B$/.test(indexSize))
      return { holdsDocuments: true, progressCounters: `${indexVersion} ${indexSize}` };

    const counters = await this.#scrape(replica);
    return counters ? probeFrom(counters, watched.shardBytes) : unknownProbe();
  }

  #duringDownload(watched: Watched): CoreProbe {
    const { shardBytes = Infinity, endedDownloads, progressCounters } = watched;
    const seconds = (this.now() - (watched.downloadingSince ??= this.now())) / 1000;
    const isOverdue = endedDownloads >= MOST_DOWNLOADS || seconds > shardBytes / SLOWEST_BYTES_PER_SECOND;
    return { ...unknownProbe(), ...(isOverdue && { progressCounters }) };
  }

  /** Undefined while another core of the node downloads, and for a core whose index is not reported. */
  async #scrape(replica: Replica): Promise<Partial<Counters> | undefined> {
    const scrape = planScrape([replica], { attributes: new Set(), coreMetrics: new Set(Object.values(SERIES)) });
    const reply = await this.#requests.post(replica.node, scrape.request);
    const samples = reply === 'held' ? [] : (samplesOf(reply) ?? []);
    const metrics = new ScrapeHistory().readings(scrape, samples, 0).cores.get(replica.core)?.metrics;
    if (!metrics?.has(SERIES.indexBytes)) return undefined;
    return Object.fromEntries(Object.entries(SERIES).map(([name, key]) => [name, metrics.get(key)]));
  }
}
