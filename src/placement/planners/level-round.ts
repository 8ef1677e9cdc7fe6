import type { ReplicaChange } from '../../cluster/change.ts';
import { byId, NONE } from '../ledger/ids.ts';
import type { Gauge } from '../search/gauge.ts';
import { NodeLoads } from '../search/node-loads.ts';
import { NodeQueue } from '../search/node-queue.ts';
import type { Work } from '../work.ts';
import type { Draft } from './draft.ts';
import { NOTHING_FOR_CLASS, type MovableReplicas } from './movable-replicas.ts';

/** What the rounds of one plan share. */
export interface Levelling {
  readonly draft: Draft;
  readonly movable: MovableReplicas;
  readonly gauges: readonly Gauge[];
  readonly targets: readonly number[];
  readonly maxOperations: number;
  /** By replica, its move from where the cluster has it to where the plan has it now. */
  readonly moves: Map<number, ReplicaChange>;
}

/** Levels one gauge by moving from the fullest node that can give to the emptiest that can take, which takes the fewest moves. */
export class Round {
  private readonly gauge: Gauge;
  /** The gauge that comes before it, if any. There are only two kinds. */
  private readonly earlier: Gauge | undefined;
  private readonly loads: NodeLoads;
  private readonly targets: NodeQueue;
  /** By the class of the target, so that a source with nothing for a zone is asked only once. */
  private readonly sources = new Map<number, NodeQueue>();

  constructor(
    private readonly levelling: Levelling,
    stage: number,
  ) {
    const { draft, gauges, targets } = levelling;
    const gauge = (this.gauge = byId(gauges, stage));
    const loads = (this.loads = new NodeLoads(draft.ledger, draft.model.ranking));
    this.earlier = stage > 0 ? gauges[0] : undefined;
    this.targets = this.queueOf(targets, (a, b) => gauge.gap(a, b) || loads.order(a, b));
  }

  *run(): Work<void> {
    const { draft, moves, maxOperations } = this.levelling;
    const { gauge, targets } = this;
    for (let target = targets.at(0); target !== undefined && moves.size < maxOperations; target = targets.at(0)) {
      const sources = this.sourcesFor(target);
      for (let place = 0; ;) {
        if (draft.pace.isPauseDue()) yield;
        const source = sources.at(place);
        if (source === undefined || gauge.gap(source, target) < gauge.leastGap) {
          targets.remove(target);
          break;
        }
        const replica = this.choose(source, target);
        if (replica === NOTHING_FOR_CLASS) sources.remove(source);
        else if (replica === NONE) place++;
        else {
          this.move(replica, source, target);
          break;
        }
      }
    }
  }

  private choose(source: number, target: number): number {
    const { gauge, earlier } = this;
    const { movable, draft } = this.levelling;
    draft.pace.spend(1);
    const slack = earlier ? earlier.slack(source, target) : Infinity;
    if (gauge.by === 'cores') return movable.easiest(source, target, slack);
    return slack < 1 ? NONE : movable.bestFit(source, target, gauge.gap(source, target), gauge.leastGap);
  }

  private sourcesFor(target: number): NodeQueue {
    const { draft, movable } = this.levelling;
    const nodeClass = draft.classes.classOf(target);
    let sources = this.sources.get(nodeClass);
    if (!sources) {
      const { gauge, loads } = this;
      const fullestFirst = (a: number, b: number) =>
        gauge.gap(b, a) || movable.leastEffortOn(a) - movable.leastEffortOn(b) || loads.order(b, a);
      const nodes = [...draft.inventory.nodes.keys()].filter((node) => movable.mayGive(node, target));
      this.sources.set(nodeClass, (sources = this.queueOf(nodes, fullestFirst)));
    }
    return sources;
  }

  /** Leaves out the nodes whose load is unknown. */
  private queueOf(nodes: readonly number[], order: (a: number, b: number) => number): NodeQueue {
    const { inventory, pace } = this.levelling.draft;
    pace.spend(2 * nodes.length);
    const known = nodes.filter((node) => !Number.isNaN(this.gauge.loadOf(node)));
    return new NodeQueue(inventory.nodes.length, known, order);
  }

  private move(replica: number, source: number, target: number): void {
    const { draft, movable, moves } = this.levelling;
    const { changes } = draft.placement;
    const home = draft.inventory.replicaNode[replica];
    draft.move(replica, target, source === home ? this.gauge.reasonToMove(source, target) : 'to even out load');
    if (target === home) moves.delete(replica);
    else moves.set(replica, byId(changes, changes.length - 1));
    // Within a round a node only gives or only takes, which spares the queues most of their sorting.
    this.targets.remove(source);
    for (const sources of this.sources.values()) sources.remove(target);
    movable.moved(replica, source, target);
    this.refresh(source);
    this.refresh(target);
    this.targets.reorder(target);
    for (const sources of this.sources.values()) sources.reorder(source);
  }

  private refresh(node: number): void {
    for (const gauge of this.levelling.gauges) gauge.refresh(node);
    this.loads.refresh(node);
  }
}
