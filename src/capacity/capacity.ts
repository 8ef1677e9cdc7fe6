import type { Instant } from '../cluster/cluster.ts';
import type { LeaderTaskMaker } from '../engine/leader-task.ts';
import type { Election, Store } from '../ports/store.ts';
import type { ForecastReport } from '../responses/forecast.ts';
import type { CapacityReport } from '../responses/placement.ts';
import type { Status } from '../responses/status.ts';
import { RecordUnavailable } from '../store/shared-record.ts';
import { forecastReport } from './forecast-report.ts';
import { LoadAhead } from './load-ahead.ts';
import { capacityRecords, NO_HISTORY, type CapacityRecords, type LoadHistory } from './records.ts';
import { CapacityUpkeep } from './upkeep.ts';
import { CapacityWatch, STILL_COMPUTING, type CapacityWatchOptions } from './watch.ts';

/** An older stored answer is not served, and not built on. */
const STALE_AFTER_MS = 900_000;
/** A leader that has not answered by then is taken for one of an earlier release, which never does. */
const UNANSWERED_AFTER_MS = 30_000;
const SHORTEST_ASKING_MS = 1000;

export interface CapacityOptions extends Omit<CapacityWatchOptions, 'load' | 'inherited' | 'share'> {
  readonly store: Store;
  readonly election: Pick<Election, 'leaderName'>;
  /** Whether a node provider or a load trigger acts on the answer. */
  readonly isActedOn: () => boolean;
  readonly maxOperations: number;
  /** Has the load read for a while. */
  readonly askForLoad: () => void;
  /** How long a node takes from its order until it is live, if that has been measured. */
  readonly startMs?: () => number | undefined;
}

/** The desired node count on any instance: the leader decides and stores it, and the others serve what it stored. */
export class Capacity {
  private readonly records: CapacityRecords;
  private upkeep: CapacityUpkeep | undefined;
  /** This instance's own answer, for as long as no leader gives one. */
  private standIn: CapacityWatch | undefined;
  private asking: { since: Instant; lastAt: Instant; answered: AbortController } | undefined;

  constructor(private readonly options: CapacityOptions) {
    this.records = capacityRecords(options.store);
  }

  readonly leaderTask: LeaderTaskMaker = (context, executor) => {
    const { isActedOn } = this.options;
    const options = { records: this.records, isActedOn, watchOptions: this.watchOptions.bind(this) };
    return (this.upkeep = new CapacityUpkeep(options, context, executor, this.stored()));
  };

  start(): void {
    const { answer, history, asked } = this.records;
    history.start();
    asked.start((version) => version !== undefined && this.leading()?.refreshSoon());
    answer.start(() => {
      this.asking?.answered.abort();
      this.standIn?.stop();
      this.asking = this.standIn = undefined;
    });
  }

  stop(): void {
    for (const part of [...Object.values(this.records), this.standIn, this.upkeep?.watch]) part?.stop();
  }

  /** The last answer, without asking for a new one. On the leader, only one of this term: it may be acted on. */
  current(): CapacityReport | undefined {
    const watch = this.leading();
    return this.ifFresh(watch ? watch.own() : this.stored());
  }

  summary(): Status['capacity'] {
    const report = this.current();
    if (!report) return undefined;
    const { desiredNodes, presentNodes, reason, limitedBy, computedAt } = report;
    return { desiredNodes, presentNodes, reason, limitedBy, computedAt };
  }

  /** A fresh answer if one comes within `waitMs`, else the last one. Never rejects. */
  async latest(waitMs: number): Promise<CapacityReport | undefined> {
    const watch = this.leading();
    if (watch) return watch.latest(waitMs);
    const { clock, election, picture } = this.options;
    const isLed = picture().ready && election.leaderName() !== undefined;
    const asking = isLed ? this.askLeader() : undefined;
    if (asking && clock.now() - asking.since < UNANSWERED_AFTER_MS) {
      await clock.sleep(waitMs, asking.answered.signal);
      return this.stored();
    }
    const history = () => this.records.history.current().value ?? NO_HISTORY;
    this.standIn ??= new CapacityWatch({ ...this.watchOptions(history), inherited: this.stored() });
    return this.standIn.latest(waitMs);
  }

  /** Why `latest` has no answer yet. */
  whyNone(): string {
    return (this.leading() ?? this.standIn)?.whyNone() ?? STILL_COMPUTING;
  }

  /** Throws `RecordUnavailable`. */
  forecast(): ForecastReport {
    const { picture, clock } = this.options;
    const history = this.records.history.current();
    if (!history.ready) throw new RecordUnavailable(history.reason);
    return forecastReport(history.value, picture().cluster, clock.now());
  }

  private askLeader() {
    const now = this.options.clock.now();
    const asking = (this.asking ??= { since: now, lastAt: -Infinity, answered: new AbortController() });
    if (Math.abs(now - asking.lastAt) >= SHORTEST_ASKING_MS) {
      asking.lastAt = now;
      // A request that is lost shows as one that is not answered.
      this.records.asked.update((count) => count + 1).catch(() => undefined);
    }
    return asking;
  }

  private watchOptions(history: () => LoadHistory): CapacityWatchOptions {
    const { askForLoad, maxOperations, startMs = () => undefined } = this.options;
    const ahead = new LoadAhead({ history, startMs, maxOperations });
    return { ...this.options, load: (cluster, now) => (askForLoad(), ahead.at(cluster, now)) };
  }

  private leading(): CapacityWatch | undefined {
    return this.upkeep?.context.term.isCurrent() ? this.upkeep.watch : undefined;
  }

  private stored(): CapacityReport | undefined {
    return this.ifFresh(this.records.answer.current().value ?? undefined);
  }

  private ifFresh(report: CapacityReport | undefined): CapacityReport | undefined {
    return report && this.options.clock.now() - report.computedAt < STALE_AFTER_MS ? report : undefined;
  }
}
