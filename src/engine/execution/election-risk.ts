import type { Instant } from '../../cluster/cluster.ts';
import { canLead, usableLeader } from '../../cluster/health.ts';
import { isSolrAtLeast } from '../../cluster/solr-version.ts';
import type { Observation, ShardView } from '../../operations/observation.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Solr } from '../../ports/solr.ts';
import type { Term } from '../../ports/store.ts';

/** Looks that are further apart may have missed a change of leader. */
const LONGEST_GAP_MS = 10_000;

/** Watches a shard whose version of Solr drops updates when the leader changes, for a moment without any. */
export class ElectionRisk {
  private quiet: { counters: string; since: Instant; seenAt: Instant } | undefined;

  constructor(private readonly ports: { source: ClusterSource; solr: Solr; term: Term }) {}

  async assess(view: ShardView): Promise<Observation['lossyElection']> {
    const { solr, term } = this.ports;
    const [cause, leader] = [this.causeOf(view), usableLeader(view, view.shard)];
    if (!cause) return undefined;
    const askedAt = term.now();
    const updates = leader && (await solr.recentUpdates(leader).catch(() => undefined));
    const [last, now] = [this.quiet, term.now()];
    const counters = updates && `${leader.core} ${updates[0]}`;
    const since = last && last.counters === counters && now - last.seenAt < LONGEST_GAP_MS ? last.since : now;
    this.quiet = counters === undefined ? undefined : { counters, since, seenAt: now };
    return { cause, quietForMs: Math.max(0, askedAt - since) };
  }

  private causeOf({ shard, liveNodes }: ShardView): string | undefined {
    for (const { node } of shard.replicas.filter((replica) => canLead(replica) && liveNodes.has(replica.node))) {
      const version = this.ports.source.picture().cluster?.readings.get(node)?.solrVersion;
      if (isSolrAtLeast(version, '9.4')) continue;
      return version === undefined
        ? `${node} has not reported its version, and Solr before 9.4 can drop acknowledged updates then`
        : `Solr ${version} on ${node} can drop acknowledged updates then`;
    }
    return undefined;
  }
}
