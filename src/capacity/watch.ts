import type { Cluster, Instant } from '../cluster/cluster.ts';
import { replicaCounts } from '../cluster/occupancy.ts';
import type { ConfigStore } from '../engine/config-store.ts';
import { ClusterUnavailable, type Inspector } from '../engine/inspector.ts';
import { OnDemand } from '../engine/on-demand.ts';
import { messageOf } from '../lib/errors.ts';
import { inWholeNodes } from '../placement/capacity/cpu.ts';
import { rightSize, type Sizing, type SizingOptions } from '../placement/capacity/right-size.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import type { Work } from '../placement/work.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { CapacityReport } from '../responses/placement.ts';
import type { TriggerStatus } from '../responses/status.ts';
import { RecordUnavailable } from '../store/shared-record.ts';
import { CapacityHold } from './hold.ts';
import type { CountedLoad } from './load-ahead.ts';
import { capacityReport, desiredByZone } from './report.ts';
import { splitsDue } from './splits-due.ts';
import { waitingForNodes } from './waiting-triggers.ts';

/** However often it is asked, right-sizing takes at most a fifth of the daemon's time. */
const REST_PER_WORK = 4;

const FOLLOW_EVERY_MS = 30_000;
/** Unasked, the planner runs this seldom while the replicas, the nodes and the load's share of them stay the same. */
const REPLAN_EVERY_MS = 300_000;

export const STILL_COMPUTING = 'The first answer is still being computed. Ask again in a few seconds.';

export interface CapacityWatchOptions extends Pick<SizingOptions, 'spare' | 'stopOrder'> {
  readonly picture: () => Picture;
  readonly inspector: Pick<Inspector, 'ask'>;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly clock: Clock;
  readonly log: Log;
  /** The fraction of each disk that is to stay free. */
  readonly diskHeadroom: number;
  /** For how long the answer must be lower before the count falls. */
  readonly holdMs: number;
  readonly load?: (cluster: Cluster, now: Instant) => CountedLoad;
  readonly triggers?: () => readonly TriggerStatus[];
  /** An earlier leader's answer, which stands until there is a new one. */
  readonly inherited?: CapacityReport | undefined;
  /** Is given each answer before anyone else sees it. Never rejects. */
  readonly share?: (report: CapacityReport) => Promise<void>;
}

/** Keeps the latest answer on how many nodes are needed. It has no timer: it works when it is asked, or told to follow. */
export class CapacityWatch {
  private readonly stopped = new AbortController();
  private readonly hold: CapacityHold;
  private report: CapacityReport | undefined;
  private failure: string | undefined;
  private readonly refreshing: OnDemand;
  /** A node that is away has no readings, and its zone and disk still matter. */
  private lastReadings: Cluster['readings'] = new Map();
  private planned: { sizing: Sizing; grounds: readonly unknown[]; at: Instant } | undefined;
  private followed: { liveNodes: unknown; at: Instant } | undefined;
  private changesInFlight = 0;
  private isAsked = false;

  constructor(private readonly options: CapacityWatchOptions) {
    this.report = options.inherited;
    this.hold = new CapacityHold(options.holdMs, this.report && desiredByZone(this.report));
    this.refreshing = new OnDemand(options.clock, () => this.refresh());
  }

  stop(): void {
    this.stopped.abort();
  }

  /** A fresh answer if one comes within `waitMs`, else the last one. Never rejects. */
  async latest(waitMs: number): Promise<CapacityReport | undefined> {
    this.isAsked = true;
    if (!this.stopped.signal.aborted) await this.refreshing.ask(waitMs);
    return this.report;
  }

  /** For another instance, which waits for the stored answer: one comes even if the last is too fresh to redo. */
  refreshSoon(): void {
    this.isAsked = true;
    const isComing = this.refreshing.begin() || this.refreshing.isRunning();
    if (!isComing && this.report) void this.options.share?.(this.report);
  }

  /** Keeps the answer current, if it is called at every tick. */
  follow(cluster: Cluster | undefined, changesInFlight: number): void {
    const { clock, holdMs } = this.options;
    const [{ followed }, at, liveNodes] = [this, clock.now(), cluster?.liveNodes];
    this.changesInFlight = changesInFlight;
    const isRecent = followed && Math.abs(at - followed.at) < Math.min(FOLLOW_EVERY_MS, holdMs / 4);
    if (isRecent && followed.liveNodes === liveNodes) return;
    if (this.refreshing.begin()) this.followed = { liveNodes, at };
  }

  /** The last answer that it has computed itself, unless it has failed since. */
  own(): CapacityReport | undefined {
    return this.report === this.options.inherited || this.failure ? undefined : this.report;
  }

  /** Why `latest` has no answer yet. */
  whyNone(): string {
    return this.failure ?? STILL_COMPUTING;
  }

  private async refresh(): Promise<number> {
    const { clock, picture, share } = this.options;
    const startedAt = clock.now();
    try {
      const { cluster } = picture();
      const load = cluster && this.options.load?.(cluster, startedAt);
      const sizing = await this.plan(cluster, load, startedAt);
      const report = capacityReport(sizing, this.hold.next(sizing, startedAt), load, startedAt);
      if (share) await share(report);
      this.publish(report);
    } catch (error) {
      if (this.stopped.signal.aborted) return 0;
      this.fail(error);
      if (this.report) await share?.(this.report);
    }
    return this.failure ? 0 : REST_PER_WORK;
  }

  /** Runs the planner, unless nobody has asked and it would be given the same as last time. */
  private async plan(cluster: Cluster | undefined, load: CountedLoad | undefined, now: Instant): Promise<Sizing> {
    const { inspector, configStore, triggers } = this.options;
    const waiting = waitingForNodes(triggers?.() ?? []);
    const doubts = [...(load?.doubts ?? []), ...waiting.doubts];
    const grounds = [
      ...[cluster?.collections, cluster?.liveNodes, configStore.current().config, this.report?.desiredNodes],
      JSON.stringify([doubts, waiting.wanted, this.changesInFlight, load?.demand && inWholeNodes(load.demand)]),
    ];
    const { planned, isAsked } = this;
    const isRecent = planned && !isAsked && !this.failure && Math.abs(now - planned.at) < REPLAN_EVERY_MS;
    if (isRecent && grounds.every((each, index) => each === planned.grounds[index])) return planned.sizing;
    this.isAsked = false;
    const counted = { cpu: load?.demand, wanted: waiting.wanted, doubts };
    const sizing = await inspector.ask({}, (input) => this.size(input, counted), this.stopped.signal);
    this.planned = { sizing, grounds, at: now };
    return sizing;
  }

  private *size(planningInput: PlanningInput, counted: Pick<SizingOptions, 'cpu' | 'wanted' | 'doubts'>): Work<Sizing> {
    const { configStore, clock, diskHeadroom, spare, stopOrder } = this.options;
    const { cluster } = planningInput;
    const matters = (node: string) =>
      !cluster.liveNodes.has(node) && (replicaCounts(cluster).has(node) || cluster.inMaintenance?.has(node));
    const away = new Map([...this.lastReadings].filter(([node]) => matters(node)));
    this.lastReadings = new Map([...away, ...cluster.readings]);
    const { config } = configStore.current();
    const splits = config ? yield* splitsDue(config, cluster, clock.now()) : [];
    const standingNodes = this.report?.desiredNodes;
    return yield* rightSize(planningInput, { ...counted, diskHeadroom, spare, stopOrder, splits, away, standingNodes });
  }

  private publish(report: CapacityReport): void {
    const before = this.report?.desiredNodes;
    this.report = report;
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
