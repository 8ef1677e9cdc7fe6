import { setImmediate } from 'node:timers/promises';
import type { Instant } from '../cluster/cluster.ts';
import type { Clock } from '../ports/runtime.ts';

interface Timer {
  readonly at: Instant;
  readonly ring: () => void;
}

/** Time that passes only in `run`. Timers that are due together ring in the order in which they were set. */
export class VirtualClock implements Clock {
  /** The next to ring is last. */
  private readonly timers: Timer[] = [];

  constructor(private time: Instant = Date.UTC(2030, 0, 1)) {}

  now(): Instant {
    return this.time;
  }

  after(ms: number, ring: () => void): void {
    const at = this.time + Math.max(0, Math.ceil(ms));
    this.timers.splice(this.timers.findLastIndex((timer) => timer.at > at) + 1, 0, { at, ring });
  }

  every(ms: number, ring: () => void): void {
    this.after(ms, () => {
      ring();
      this.every(ms, ring);
    });
  }

  sleep(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const wake = () => {
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      signal?.addEventListener('abort', wake);
      this.after(ms, wake);
    });
  }

  /** Lets the seconds pass, or fewer if `isDone` says so. Whatever a timer sets off runs before a later one rings. */
  async run(seconds: number, isDone?: () => boolean): Promise<void> {
    const end = this.time + seconds * 1000;
    for (;;) {
      await setImmediate();
      if (isDone?.()) return;
      const at = this.timers.at(-1)?.at;
      if (at === undefined || at > end) break;
      this.time = at;
      while (this.timers.at(-1)?.at === at) this.timers.pop()?.ring();
    }
    this.time = end;
  }
}
