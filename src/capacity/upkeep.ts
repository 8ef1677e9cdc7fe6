import type { Executor } from '../engine/execution/executor.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import type { LeaderTask } from '../engine/leader-task.ts';
import { messageOf } from '../lib/errors.ts';
import type { CapacityReport } from '../responses/placement.ts';
import { SlotRecorder } from './history.ts';
import { ANSWER_RECORD, HISTORY_RECORD, NO_HISTORY, type CapacityRecords, type LoadHistory } from './records.ts';
import { CapacityWatch, type CapacityWatchOptions } from './watch.ts';

export interface UpkeepOptions {
  readonly records: CapacityRecords;
  readonly watchOptions: (history: () => LoadHistory) => CapacityWatchOptions;
  /** Whether something acts on the answer, which is then computed without anyone asking. */
  readonly isActedOn: () => boolean;
}

/** The leader's part, for one term: it keeps the history, computes the answer, and stores both for the others. */
export class CapacityUpkeep implements LeaderTask {
  readonly watch: CapacityWatch;
  private readonly recorder = new SlotRecorder();
  /** As this leader has extended it, which the record may not show yet. */
  private extended: LoadHistory | undefined;

  constructor(
    private readonly options: UpkeepOptions,
    readonly context: LeaderContext,
    private readonly executor: Executor,
    inherited: CapacityReport | undefined,
  ) {
    const history = () => {
      const known = this.history() ?? NO_HISTORY;
      return { ...known, fillsMs: [...known.fillsMs, ...this.recorder.recentFillsMs()] };
    };
    this.watch = new CapacityWatch({ ...options.watchOptions(history), inherited, share: (it) => this.store(it) });
    context.term.ended.addEventListener('abort', () => this.watch.stop());
  }

  async tick(): Promise<void> {
    const { source, term } = this.context;
    const { cluster } = source.picture();
    const inFlight = this.executor.inFlight();
    if (this.options.isActedOn()) this.watch.follow(cluster, inFlight.length);
    const history = this.history();
    const longer = cluster && history && this.recorder.observe(history, cluster, inFlight, term.now());
    if (!longer) return;
    this.extended = longer;
    await term.write(HISTORY_RECORD.path, HISTORY_RECORD.format.encode(longer));
  }

  problems(): string[] {
    return Object.values(this.options.records).flatMap(({ problem }) => problem ?? []);
  }

  /** Undefined while the record cannot be read, so that it is left alone. */
  private history(): LoadHistory | undefined {
    const stored = this.options.records.history.current().value;
    return stored && (this.extended ?? stored);
  }

  private async store(report: CapacityReport): Promise<void> {
    const { term, log } = this.context;
    if (!this.options.records.answer.current().ready) return;
    await term.write(ANSWER_RECORD.path, ANSWER_RECORD.format.encode(report)).catch((error: unknown) => {
      if (term.isCurrent()) log.warn({ err: error }, `The desired node count was not stored: ${messageOf(error)}`);
    });
  }
}
