import { groupBy } from '../../lib/group-by.ts';
import type { Kind, Zone } from './kinds.ts';
import type { Spare } from './spare.ts';

/** The load that the nodes are to carry. Loads are in CPUs: 1 is one processor that is always busy. */
export interface CpuDemand {
  /** The fraction of each node's processors that may be used. */
  readonly target: number;
  /** A node is added for this load. */
  readonly toGrow: number;
  /** A node is given up only if the others could carry this higher one, so that the count does not swing back. */
  readonly toShrink: number;
  /** How many processors each node has, as far as is known. */
  readonly processors: ReadonlyMap<string, number>;
}

/** The two loads, counted in the smallest nodes. Among nodes of one size, the answer changes only when these do. */
export function inWholeNodes({ target, toGrow, toShrink, processors }: CpuDemand): number[] {
  const perNode = target * Math.min(...processors.values());
  return [toGrow, toShrink].map((load) => Math.ceil(load / perNode));
}

/** However wrong a reading is, no more nodes than this are asked for at once. */
const MOST_ADDED = 1000;

/** Judges sets of nodes by their processors alone. A new node is named by the one that it resembles. */
export class CpuBudget {
  private readonly typical: number;

  constructor(
    private readonly demand: CpuDemand,
    private readonly ground: {
      readonly spare: Spare;
      readonly zoneOf: (node: string) => Zone;
      /** Without them, a cluster whose load fits one node has nothing that a spare could take over. */
      readonly hasCopies: boolean;
      /** The count that was last given out. */
      readonly standing: number;
    },
  ) {
    const sizes = [...demand.processors.values()].sort((a, b) => a - b);
    this.typical = sizes[(sizes.length - 1) >> 1] ?? Infinity;
  }

  carries(nodes: readonly string[]): boolean {
    const { spare, zoneOf, hasCopies, standing } = this.ground;
    const { target, toGrow, toShrink } = this.demand;
    const needed = (nodes.length < standing ? toShrink : toGrow) / target;
    if (!hasCopies && nodes.some((node) => this.sizeOf(node) >= needed)) return true;
    const sum = (some: readonly string[]) => some.reduce((all, node) => all + this.sizeOf(node), 0);
    const lost =
      spare === 'zone'
        ? Math.max(...[...groupBy(nodes, zoneOf).values()].map(sum))
        : sum(nodes.toSorted((a, b) => this.sizeOf(b) - this.sizeOf(a)).slice(0, spare));
    return sum(nodes) > lost && sum(nodes) - lost >= needed;
  }

  /** The fewest nodes to add to these, each in the zone that has the fewest. */
  lacking(nodes: readonly string[], kinds: readonly Kind[]): Kind[] {
    const all = [...nodes];
    const added: Kind[] = [];
    while (added.length < MOST_ADDED && !this.carries(all)) {
      const inZone = groupBy(all, this.ground.zoneOf);
      const sizeOf = ({ zone }: Kind) => inZone.get(zone)?.length ?? 0;
      const [kind] = kinds.toSorted((a, b) => sizeOf(a) - sizeOf(b));
      if (!kind) break;
      added.push(kind);
      all.push(kind.like);
    }
    return added;
  }

  private sizeOf(node: string): number {
    return this.demand.processors.get(node) ?? this.typical;
  }
}
