import { shardLabel, type Cluster, type Instant } from '../cluster/cluster.ts';
import { compute } from '../engine/compute.ts';
import type { ConfigStore } from '../engine/config-store.ts';
import { OnDemand } from '../engine/on-demand.ts';
import { trustCommand } from '../engine/status/problems.ts';
import { messageOf } from '../lib/errors.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Clock } from '../ports/runtime.ts';
import type { Solr } from '../ports/solr.ts';
import type { RiskReport } from '../responses/risks.ts';
import type { Status } from '../responses/status.ts';
import { standingDifferences, type Round } from '../triggers/replica-mismatch/findings.ts';
import { differenceRisk, findRisks } from './find-risks.ts';
import type { Risk } from './risk.ts';
import { strayCores } from './stray-cores.ts';

/** However many pages are open, looking for risks takes at most a twentieth of the daemon's time. */
const REST_PER_WORK = 19;
const LIST_CORES_EVERY_MS = 10 * 60_000;

export interface RiskWatchOptions {
  readonly picture: () => Picture;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly status: () => Pick<Status, 'operations'>;
  readonly rounds: () => readonly Round[];
  readonly solr: Pick<Solr, 'coresOn'>;
  readonly clock: Clock;
  readonly url: () => string;
}

/** Keeps the latest findings. It has no timer, and works only when someone asks. */
export class RiskWatch {
  private readonly stopped = new AbortController();
  private readonly refreshing: OnDemand;
  private report: RiskReport | undefined;
  private failure: string | undefined;
  private strays: readonly Risk[] = [];
  private allListedAt: Instant = -Infinity;
  private listing: Promise<void> | undefined;

  constructor(private readonly options: RiskWatchOptions) {
    this.refreshing = new OnDemand(options.clock, () => this.refresh());
  }

  stop(): void {
    this.stopped.abort();
  }

  /**
   * A fresh answer if one comes within `waitMs`, else the last one; `firstWaitMs` counts while there is none to fall back on.
   * Undefined while the cluster is not known.
   */
  async latest(waitMs: number, firstWaitMs = waitMs): Promise<RiskReport | undefined> {
    await this.refreshing.ask(this.report ? waitMs : firstWaitMs);
    return this.report;
  }

  whyNone(): string {
    return this.failure ?? 'The first answer is still being computed. Ask again in a few seconds.';
  }

  private async refresh(): Promise<number> {
    const { picture, configStore, status, clock } = this.options;
    try {
      const [seen, current, url] = [picture(), configStore.current(), this.options.url()];
      if (!seen.ready) throw new Error(seen.reason);
      if (!current.ready) throw new Error(current.reason);
      const [{ cluster }, { config }] = [seen, current];
      this.listing ??= this.listCores(cluster).finally(() => (this.listing = undefined));
      const differences = status().operations.flatMap(({ operation, difference }) =>
        difference ? differenceRisk(cluster, operation, difference, trustCommand(operation, url)) : [],
      );
      const observed = [...differences, ...this.mismatches(cluster, differences), ...this.strays];
      const work = findRisks({
        cluster,
        rules: config.placement,
        config,
        now: clock.now(),
        url,
        observed,
        hasDaemon: true,
      });
      [this.report, this.failure] = [await compute(work, clock, this.stopped.signal), undefined];
    } catch (error) {
      [this.report, this.failure] = [undefined, messageOf(error)];
    }
    return REST_PER_WORK;
  }

  /** Two triggers may watch one shard, and an operation may hold over it too. It is reported once. */
  private mismatches(cluster: Cluster, held: readonly Risk[]): Risk[] {
    const found = this.options.rounds().flatMap(({ mismatches }) => mismatches);
    return [...new Map(found.map((mismatch) => [shardLabel(mismatch), mismatch]))]
      .filter(([label]) => !held.some(({ subjects }) => subjects.includes(label)))
      .flatMap(([, mismatch]) =>
        standingDifferences(mismatch, cluster).map((pair) => differenceRisk(cluster, mismatch, pair)),
      );
  }

  /** For the next answer, since a node may be slow. One with stray cores is asked every time, so that its finding goes with them. */
  private async listCores({ liveNodes }: Cluster): Promise<void> {
    const { solr, picture, clock } = this.options;
    const isAllDue = Math.abs(clock.now() - this.allListedAt) >= LIST_CORES_EVERY_MS;
    if (isAllDue) this.allListedAt = clock.now();
    const nodes = isAllDue ? liveNodes.keys() : this.strays.flatMap(({ subjects }) => subjects);
    this.strays = await strayCores(nodes, solr, picture);
  }
}
