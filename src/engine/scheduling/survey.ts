import type { Work } from '../../placement/work.ts';
import { compute } from '../compute.ts';
import type { LeaderContext } from '../leader-context.ts';

const LEAST_REST_MS = 10_000;
/** A survey takes at most a twentieth of the daemon's time. */
const REST_PER_WORK = 19;

/** Runs a trigger's `survey` now and then, beside the ticks, and keeps its latest answer. */
export class Survey {
  private answer: { subjects: readonly string[] } | { error: unknown } | undefined;
  private nextAt = 0;

  constructor(
    private readonly context: Pick<LeaderContext, 'clock' | 'term'>,
    private readonly restMs = 0,
  ) {}

  /** Undefined before the first answer. Throws what the last survey threw. */
  latest(): readonly string[] | undefined {
    if (this.answer && 'error' in this.answer) throw this.answer.error;
    return this.answer?.subjects;
  }

  async repeatIfDue(survey: () => Work<readonly string[]>): Promise<void> {
    const { clock, term } = this.context;
    const startedAt = term.now();
    if (startedAt < this.nextAt) return;
    this.nextAt = Infinity;
    try {
      this.answer = { subjects: await compute(survey(), clock, term.ended) };
    } catch (error) {
      this.answer = { error };
    }
    this.nextAt = term.now() + Math.max(LEAST_REST_MS, this.restMs, REST_PER_WORK * (term.now() - startedAt));
  }
}
