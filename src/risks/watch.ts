import { compute } from '../engine/compute.ts';
import type { ConfigStore } from '../engine/config-store.ts';
import { OnDemand } from '../engine/on-demand.ts';
import { trustCommand } from '../engine/status/problems.ts';
import { messageOf } from '../lib/errors.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Clock } from '../ports/runtime.ts';
import type { RiskReport } from '../responses/risks.ts';
import type { Status } from '../responses/status.ts';
import { differenceRisk, findRisks } from './find-risks.ts';

/** However many pages are open, looking for risks takes at most a twentieth of the daemon's time. */
const REST_PER_WORK = 19;
/** Without an earlier answer to fall back on, the first is waited for this long. */
const FIRST_WAIT_MS = 5000;

export interface RiskWatchOptions {
  readonly picture: () => Picture;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly status: () => Pick<Status, 'operations'>;
  readonly clock: Clock;
  readonly url: () => string;
}

/** Keeps the latest findings. It has no timer, and asks neither Solr nor ZooKeeper. */
export class RiskWatch {
  private readonly stopped = new AbortController();
  private readonly refreshing: OnDemand;
  private report: RiskReport | undefined;
  private failure: string | undefined;

  constructor(private readonly options: RiskWatchOptions) {
    this.refreshing = new OnDemand(options.clock, () => this.refresh());
  }

  stop(): void {
    this.stopped.abort();
  }

  /** A fresh answer if one comes within `waitMs`, else the last one. Undefined while the cluster is not known. */
  async latest(waitMs: number): Promise<RiskReport | undefined> {
    await this.refreshing.ask(this.report ? waitMs : FIRST_WAIT_MS);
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
      const observed = status().operations.flatMap(({ operation, difference }) =>
        difference ? differenceRisk(cluster, operation, difference, trustCommand(operation, url)) : [],
      );
      const work = findRisks({ cluster, rules: config.placement, config, now: clock.now(), url, observed });
      [this.report, this.failure] = [await compute(work, clock, this.stopped.signal), undefined];
    } catch (error) {
      [this.report, this.failure] = [undefined, messageOf(error)];
    }
    return REST_PER_WORK;
  }
}
