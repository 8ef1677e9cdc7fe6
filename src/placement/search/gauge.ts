import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { counted } from '../../lib/words.ts';
import { byId } from '../ledger/ids.ts';
import type { Preference } from '../model.ts';
import type { Draft } from '../planners/draft.ts';

/** Between nodes that are closer than this, a move only swaps their counts. */
const LEAST_GAP_CORES = 2;
/** Indexes grow and merge all the time, so levelling disks exactly would never end. */
const LEAST_GAP_BYTES = BYTES_PER_GB;

/** A load that moves can level: a node's cores, or its lack of free bytes. */
export class Gauge {
  /** Nodes that are closer than this are level. */
  readonly leastGap: number;
  /** By node; higher is fuller, and NaN is unknown. It changes only on `refresh`, so that lists are put right one node at a time. */
  readonly loads: Float64Array;
  private readonly open: readonly number[];
  private extremes: { least: number; most: number } | undefined;

  /**
   * The preferences that cause moves, in their order. One that prefers full nodes, or whose values a plan cannot
   * predict, only ranks. So does free disk without a precision when it is not the first.
   */
  static *of(draft: Draft): Iterable<Gauge> {
    let isFirst = true;
    for (const { by, prefer, precision } of draft.model.ranking) {
      const levels =
        by === 'cores'
          ? prefer === 'least'
          : by === 'freeBytes' && prefer === 'most' && (isFirst || precision > 0) && knowsDisks(draft);
      if (!levels) continue;
      isFirst = false;
      yield new Gauge(draft, by, precision);
    }
  }

  constructor(
    private readonly draft: Draft,
    readonly by: Preference['by'],
    precision: number,
  ) {
    const nodes = [...draft.inventory.nodes.keys()];
    this.leastGap = Math.max(precision, by === 'cores' ? LEAST_GAP_CORES : LEAST_GAP_BYTES);
    this.open = nodes.filter((node) => draft.judge.isOpen(node));
    this.loads = new Float64Array(nodes.length);
    for (const node of nodes) this.refresh(node);
  }

  refresh(node: number): void {
    const { ledger } = this.draft;
    const before = this.loadOf(node);
    const load = this.by === 'cores' ? ledger.coresOn(node) : -ledger.finalFreeBytes(node);
    this.loads[node] = load;
    const { extremes } = this;
    if (extremes && (Math.min(before, load) <= extremes.least || Math.max(before, load) >= extremes.most))
      this.extremes = undefined;
  }

  loadOf(node: number): number {
    return this.loads[node] ?? NaN;
  }

  gap(source: number, target: number): number {
    return this.loadOf(source) - this.loadOf(target);
  }

  /**
   * The most load that a later preference may shift without harm to this one: the two nodes end no further apart,
   * or else level with every node. Either way levelling never has to take the move back.
   */
  slack(source: number, target: number): number {
    const { least, most } = (this.extremes ??= this.findExtremes());
    const gap = this.gap(source, target);
    const spread = this.leastGap - 1;
    const spare = unlessUnknown(this.loadOf(source) - (most - spread));
    const room = unlessUnknown(least + spread - this.loadOf(target));
    return Math.max(0, gap || 0, Math.min(spare, room, unlessUnknown((gap + spread) / 2)));
  }

  reasonToMove(source: number, target: number): string {
    const { nodes } = this.draft.inventory;
    const [from, to] = [byId(nodes, source), byId(nodes, target)];
    if (this.by === 'cores')
      return `to even out load: ${from} has ${counted(this.loadOf(source), 'replica')} and ${to} has ${this.loadOf(target)}`;
    const freeGB = (node: number) => Math.round(-this.loadOf(node) / BYTES_PER_GB);
    return `to even out free disk: ${from} has ${freeGB(source)} GB and ${to} has ${freeGB(target)} GB`;
  }

  private findExtremes(): { least: number; most: number } {
    let least = Infinity;
    let most = -Infinity;
    for (const node of this.open) {
      const load = this.loadOf(node);
      if (load < least) least = load;
      if (load > most) most = load;
    }
    this.draft.pace.spend(this.open.length >> 4);
    return { least, most };
  }
}

function unlessUnknown(limit: number): number {
  return Number.isNaN(limit) ? Infinity : limit;
}

function knowsDisks({ inventory }: Draft): boolean {
  return inventory.freeBytes.some((bytes) => !Number.isNaN(bytes));
}
