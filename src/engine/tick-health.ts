import type { Instant } from '../cluster/cluster.ts';
import { sentence, spoken } from '../lib/words.ts';

const REPORT_AFTER_MS = 10_000;
/** Also the longest that one tick may take. */
export const GIVE_UP_AFTER_MS = 60_000;
/** An instance that has given up the lead keeps saying why for long enough for an alert to fire. */
const REMEMBER_FOR_MS = 600_000;

/** Whether the leader's ticks keep failing. */
export class TickHealth {
  private failing: { since: Instant; lastAt: Instant; cause: string; gaveUpAt?: Instant } | undefined;
  private lastSucceeded = false;

  /** One is not enough: a write that nothing waits for fails the tick after it. */
  noteSuccess(): void {
    if (this.lastSucceeded) this.failing = undefined;
    this.lastSucceeded = true;
  }

  /** True when the instance should give up the lead now. `startedAt` is when the tick began. */
  noteFailure(cause: string, startedAt: Instant, now: Instant): boolean {
    this.lastSucceeded = false;
    const failing = (this.failing = { since: startedAt, ...this.failing, lastAt: now, cause });
    const isOverdue = now - (failing.gaveUpAt ?? failing.since) >= GIVE_UP_AFTER_MS;
    if (isOverdue) failing.gaveUpAt = now;
    return isOverdue;
  }

  /** The term ended for another reason, such as an outage of ZooKeeper, which the failures were then part of. */
  noteStandby(now: Instant): void {
    if (this.failing?.gaveUpAt === undefined || now - this.failing.lastAt >= REMEMBER_FOR_MS) this.failing = undefined;
  }

  problem(): string | undefined {
    if (!this.failing || this.failing.lastAt - this.failing.since < REPORT_AFTER_MS) return undefined;
    const { since, lastAt, cause, gaveUpAt } = this.failing;
    const outcome = gaveUpAt === undefined ? '' : ' It has given up the lead for that.';
    return `This instance's checks have failed for ${spoken(lastAt - since)}: ${sentence(cause)}${outcome}`;
  }
}
