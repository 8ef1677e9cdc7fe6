import { byId } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Preference, Ranking } from '../model.ts';
import { NodeCpus } from './node-cpus.ts';

/**
 * A ranking as sort keys: each preference's step, then each one's exact value. The keys change only on `refresh`,
 * so a heap can be put right one node at a time after a move has changed two.
 */
export class NodeLoads {
  private readonly width: number;
  private readonly keys: Float64Array;

  constructor(
    private readonly ledger: Ledger,
    private readonly ranking: Ranking,
  ) {
    const { length } = ledger.inventory.nodes;
    this.width = 2 * ranking.length;
    this.keys = new Float64Array(length * this.width);
    // It must hear of each change before whoever then calls `refresh`.
    if (ranking.some(({ by }) => by === 'cpu')) NodeCpus.of(ledger);
    for (let node = 0; node < length; node++) this.refresh(node);
  }

  /** Least loaded first; equals go by name. */
  readonly order = (a: number, b: number): number => {
    const { keys, width } = this;
    for (let index = 0; index < width; index++) {
      const ofA = keys[a * width + index] ?? 0;
      const ofB = keys[b * width + index] ?? 0;
      if (ofA !== ofB) return ofA < ofB ? -1 : 1;
    }
    return a - b;
  };

  refresh(node: number): void {
    const { ranking, keys, width } = this;
    for (let index = 0; index < ranking.length; index++) {
      const { by, prefer, precision } = byId(ranking, index);
      const value = this.valueOf(by, node);
      const step = precision > 0 ? Math.floor(value / precision) : value;
      const sign = prefer === 'least' ? 1 : -1;
      const isKnown = !Number.isNaN(value);
      keys[node * width + index] = isKnown ? sign * step : Infinity;
      keys[node * width + ranking.length + index] = isKnown ? sign * value : Infinity;
    }
  }

  private valueOf(by: Preference['by'], node: number): number {
    if (by === 'cores') return this.ledger.coresOn(node);
    if (by === 'freeBytes') return this.ledger.finalFreeBytes(node);
    if (by === 'cpu') return NodeCpus.of(this.ledger).percentOn(node);
    return by.get(byId(this.ledger.inventory.nodes, node)) ?? NaN;
  }
}
