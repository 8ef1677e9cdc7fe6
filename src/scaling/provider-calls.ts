import type { Instant } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import { cutShort, spoken } from '../lib/words.ts';
import type { NodeProvider } from '../ports/node-provider.ts';
import type { Clock } from '../ports/runtime.ts';
import type { Call, Order } from './record.ts';

const LONGEST_ERROR = 500;

/** The provider behind a time limit, with its last count. Nothing here rejects. */
export class ProviderCalls {
  /** Undefined while it cannot be read. */
  size: number | undefined;
  countError: string | undefined;
  private countedAt: Instant = -Infinity;

  constructor(
    private readonly provider: NodeProvider,
    private readonly clock: Clock,
    private readonly timeoutMs: number,
  ) {}

  /** Asks, unless the last count is younger than `maxAgeMs`. */
  async count(maxAgeMs = 0): Promise<number | undefined> {
    if (Math.abs(this.clock.now() - this.countedAt) < maxAgeMs) return this.size;
    const { value, error } = await this.inTime((signal) => this.provider.count(signal));
    [this.size, this.countError, this.countedAt] = [value, error, this.clock.now()];
    return value;
  }

  /** Resolves to why the call failed, if it did. */
  async send({ id, zone, nodes: [node] }: Order, { from, to }: Call): Promise<string | undefined> {
    const { error } = await this.inTime((signal) =>
      node === undefined
        ? this.provider.start({ id, from, to, zone }, signal)
        : this.provider.stop({ id, from, to, node }, signal),
    );
    [this.size, this.countedAt] = [undefined, -Infinity];
    return error;
  }

  private async inTime<Value>(
    call: (signal: AbortSignal) => Promise<Value>,
  ): Promise<{ value?: Value; error?: string }> {
    const over = new AbortController();
    const late = async () => {
      await this.clock.sleep(this.timeoutMs, over.signal);
      return { error: `It did not answer within ${spoken(this.timeoutMs)}` };
    };
    try {
      return await Promise.race([call(over.signal).then((value) => ({ value })), late()]);
    } catch (error) {
      return { error: cutShort(messageOf(error), LONGEST_ERROR) };
    } finally {
      over.abort();
    }
  }
}
