import type { Cluster, Instant } from '../cluster/cluster.ts';
import { replicaCounts } from '../cluster/occupancy.ts';
import type { ConfigStore } from '../engine/config-store.ts';
import { ClusterUnavailable, type Inspector } from '../engine/inspector.ts';
import { OnDemand } from '../engine/on-demand.ts';
import { messageOf } from '../lib/errors.ts';
import { rightSize, type Sizing } from '../placement/capacity/right-size.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import type { Work } from '../placement/work.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { CapacityReport } from '../responses/placement.ts';
import { RecordUnavailable } from '../store/shared-record.ts';
import { CapacityHold } from './hold.ts';
import { capacityReport } from './report.ts';
import { splitsDue } from './splits-due.ts';

/** However often it is asked, right-sizing takes at most a fifth of the daemon's time. */
const REST_PER_WORK = 4;

export interface CapacityWatchOptions {
  readonly inspector: Pick<Inspector, 'ask'>;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly clock: Clock;
  readonly log: Log;
  /** The fraction of each disk that is to stay free. */
  readonly diskHeadroom: number;
  /** For how long the answer must be lower before the count falls. */
  readonly holdMs: number;
}

/** Keeps the latest answer on how many nodes are needed. It has no timer: it works only when it is asked. */
export class CapacityWatch {
  private readonly stopped = new AbortController();
  private readonly hold: CapacityHold;
  private report: CapacityReport | undefined;
  private failure: string | undefined;
  private readonly refreshing: OnDemand;
  /** A node that is away has no readings, and its zone and disk still matter. */
  private lastReadings: Cluster['readings'] = new Map();

  constructor(private readonly options: CapacityWatchOptions) {
    this.hold = new CapacityHold(options.holdMs);
    this.refreshing = new OnDemand(options.clock, () => this.refresh());
  }

  stop(): void {
    this.stopped.abort();
  }

  /** A fresh answer if one comes within `waitMs`, else the last one. Never rejects. */
  async latest(waitMs: number): Promise<CapacityReport | undefined> {
    if (!this.stopped.signal.aborted) await this.refreshing.ask(waitMs);
    return this.report;
  }

  /** Why `latest` has no answer yet. */
  whyNone(): string {
    return this.failure ?? 'The first answer is still being computed. Ask again in a few seconds.';
  }

  private async refresh(): Promise<number> {
    const { inspector, clock } = this.options;
    const startedAt = clock.now();
    try {
      this.publish(
        await inspector.ask({}, (planningInput) => this.size(planningInput), this.stopped.signal),
        startedAt,
      );
    } catch (error) {
      if (!this.stopped.signal.aborted) this.fail(error);
    }
    return this.failure ? 0 : REST_PER_WORK;
  }

  private *size(planningInput: PlanningInput): Work<Sizing> {
    const { configStore, clock, diskHeadroom } = this.options;
    const { cluster } = planningInput;
    const matters = (node: string) =>
      !cluster.liveNodes.has(node) && (replicaCounts(cluster).has(node) || cluster.inMaintenance?.has(node));
    const away = new Map([...this.lastReadings].filter(([node]) => matters(node)));
    this.lastReadings = new Map([...away, ...cluster.readings]);
    const { config } = configStore.current();
    const splits = config ? yield* splitsDue(config, cluster, clock.now()) : [];
    return yield* rightSize(planningInput, { diskHeadroom, splits, away, standingNodes: this.report?.desiredNodes });
  }

  private publish(sizing: Sizing, computedAt: Instant): void {
    const before = this.report?.desiredNodes;
    this.report = capacityReport(sizing, this.hold.next(sizing, computedAt), computedAt);
    this.failure = undefined;
    const { desiredNodes, presentNodes, reason } = this.report;
    if (desiredNodes !== (before ?? presentNodes))
      this.options.log.info({ desiredNodes, presentNodes }, `The desired node count is ${desiredNodes}. ${reason}`);
  }

  private fail(error: unknown): void {
    const message = messageOf(error);
    const isExpected = error instanceof ClusterUnavailable || error instanceof RecordUnavailable;
    if (!isExpected && message !== this.failure)
      this.options.log.warn({ err: error }, `Cannot compute the desired node count: ${message}`);
    this.failure = message;
    this.hold.interrupt();
    this.report &&= {
      ...this.report,
      reason: `The last count stands, because no new one can be computed: ${message}`,
      fallsAt: null,
      removable: [],
    };
  }
}
