import type { Instant } from '../cluster/cluster.ts';
import type { Clock } from '../ports/runtime.ts';

const SHORTEST_REST_MS = 1000;

/** Work that is done only when someone asks, once for all who wait, and that rests after each turn. */
export class OnDemand {
  private running: Promise<void> | undefined;
  private rest: { from: Instant; ms: number } | undefined;

  /** `work` never rejects. It resolves to how many times as long as it took it should then rest. */
  constructor(
    private readonly clock: Clock,
    private readonly work: () => Promise<number>,
  ) {}

  /** Starts the work, unless it runs or rests. Returns whether it did. */
  begin(): boolean {
    const isResting = this.rest !== undefined && Math.abs(this.clock.now() - this.rest.from) < this.rest.ms;
    if (isResting || this.running) return false;
    this.running = this.run().finally(() => (this.running = undefined));
    return true;
  }

  isRunning(): boolean {
    return this.running !== undefined;
  }

  /** Starts the work unless it rests, and waits for it that long. */
  async ask(waitMs: number): Promise<void> {
    const { clock } = this;
    this.begin();
    if (!this.running) return;
    const over = new AbortController();
    await Promise.race([this.running, clock.sleep(waitMs, over.signal)]);
    over.abort();
  }

  private async run(): Promise<void> {
    const startedAt = this.clock.now();
    const restPerWork = await this.work();
    const from = this.clock.now();
    this.rest = { from, ms: Math.max(SHORTEST_REST_MS, restPerWork * (from - startedAt)) };
  }
}
