import type { Instant } from '../../cluster/cluster.ts';

/** Over a shorter time, a single request would read as a high rate. */
const SHORTEST_SPAN_MS = 500;

interface Average {
  readonly startedAt: Instant;
  readonly countedAt: Instant;
  readonly counts: ReadonlyMap<string, number>;
  readonly weightedRate: number;
  /** Rises from 0 towards 1. Dividing by it keeps a young average from reading low. */
  readonly weight: number;
}

export interface Rate {
  readonly perSecond: number;
  /** Since counting began, or began again. */
  readonly ageMs: number;
}

/** Exponentially weighted rates, like Solr 9's, from counters that are read now and then. */
export class CounterRates {
  #earlier = new Map<string, Average>();
  #current = new Map<string, Average>();

  /** Forgets the rates that the last scrape did not ask for. */
  beginScrape(): void {
    this.#earlier = this.#current;
    this.#current = new Map();
  }

  /** The rate of the counters' sum. Unknown at first sight, and again after one of them was reset. */
  rate(id: string, counts: ReadonlyMap<string, number>, windowMs: number, now: Instant): Rate | undefined {
    const average = advanced(this.#earlier.get(id), counts, windowMs, now);
    this.#current.set(id, average);
    if (average.weight === 0) return undefined;
    return { perSecond: average.weightedRate / average.weight, ageMs: average.countedAt - average.startedAt };
  }
}

function advanced(last: Average | undefined, counts: Average['counts'], windowMs: number, now: Instant): Average {
  if (!last || now < last.countedAt || [...last.counts].some(([name, count]) => (counts.get(name) ?? 0) < count))
    return { startedAt: now, countedAt: now, counts, weightedRate: 0, weight: 0 };
  const spanMs = now - last.countedAt;
  if (spanMs < SHORTEST_SPAN_MS) return last;
  const increase = [...counts].reduce((sum, [name, count]) => sum + count - (last.counts.get(name) ?? 0), 0);
  const share = 1 - Math.exp(-spanMs / windowMs);
  return {
    startedAt: last.startedAt,
    countedAt: now,
    counts,
    weightedRate: last.weightedRate + share * ((increase * 1000) / spanMs - last.weightedRate),
    weight: last.weight + share * (1 - last.weight),
  };
}
