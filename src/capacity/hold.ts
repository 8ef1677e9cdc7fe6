import type { Instant } from '../cluster/cluster.ts';
import { total, type ByZone } from '../placement/capacity/kinds.ts';
import type { Sizing } from '../placement/capacity/right-size.ts';

export interface Held {
  readonly desired: ByZone;
  /** When a lower answer will have lasted long enough, if there is one. */
  readonly fallsAt: Instant | undefined;
}

/** Lets the count rise at once, and fall only to what has been enough for the whole of the hold. */
export class CapacityHold {
  /** The answers, oldest first, since the last that was as high as `desired`. */
  private lower: { readonly needed: ByZone; readonly at: Instant }[] = [];

  /** Without a `desired` count to go on from, it begins at the present one. */
  constructor(
    private readonly holdMs: number,
    private desired?: ByZone,
  ) {}

  next({ needed, present, reasonsToKeep }: Pick<Sizing, 'needed' | 'present' | 'reasonsToKeep'>, now: Instant): Held {
    let desired = this.desired ?? present;
    const lacking = [...needed].filter(([zone, n]) => n > Math.max(present.get(zone) ?? 0, desired.get(zone) ?? 0));
    if (lacking.length > 0) {
      desired = total(needed) >= total(desired) ? needed : new Map([...desired, ...lacking]);
      this.interrupt();
    } else if (total(needed) > total(desired) || isSame(needed, desired)) {
      desired = needed;
      this.interrupt();
    } else if (reasonsToKeep.length > 0) {
      this.interrupt();
    } else {
      this.lower.push({ needed, at: now });
      desired = this.afterHold(now) ?? desired;
    }
    this.desired = desired;
    const since = total(needed) < total(desired) ? this.lower[0]?.at : undefined;
    return { desired, fallsAt: since === undefined ? undefined : since + this.holdMs };
  }

  /** The hold starts again. */
  interrupt(): void {
    this.lower = [];
  }

  private afterHold(now: Instant): ByZone | undefined {
    const start = this.lower.findLastIndex(({ at }) => now - at >= this.holdMs);
    if (start < 0) return undefined;
    const highest = this.lower.slice(start).reduce((a, b) => (total(b.needed) >= total(a.needed) ? b : a));
    this.lower = this.lower.slice(this.lower.indexOf(highest) + 1);
    return highest.needed;
  }
}

function isSame(some: ByZone, others: ByZone): boolean {
  return [...some.keys(), ...others.keys()].every((zone) => (some.get(zone) ?? 0) === (others.get(zone) ?? 0));
}
