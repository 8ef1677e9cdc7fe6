import type { ReplicaType } from '../../cluster/cluster.ts';
import { leadingType } from '../../cluster/replica-type.ts';
import { applyStep, type ReplicaStep } from '../checks/together.ts';
import { byId, NONE, typeId } from '../ledger/ids.ts';
import type { Draft } from '../planners/draft.ts';
import { effortOf } from './effort.ts';
import { NodeLoads } from './node-loads.ts';

/** What a search may change. */
export interface Reach {
  mayMove(replica: number): boolean;
  /** Default: every open node. */
  readonly takes?: (node: number) => boolean;
}

/** A ledger on which steps are tried, then taken back or kept. While it is in use, nothing else may change the ledger. */
export class TrialMoves {
  /** The steps being tried. An add has the id that the ledger gave it. */
  readonly steps: ReplicaStep[] = [];
  private byNode: Set<number>[] | undefined;
  private ranked: number[] | undefined;

  constructor(
    readonly draft: Draft,
    private readonly reach: Reach,
  ) {}

  apply(step: ReplicaStep): void {
    const replica = applyStep(this.draft.ledger, step);
    this.steps.push({ ...step, replica });
    this.byNode?.[step.from]?.delete(replica);
    this.byNode?.[step.to]?.add(replica);
  }

  undo(): void {
    const { replica, from, to } = byId(this.steps, this.steps.length - 1);
    this.steps.pop();
    this.draft.ledger.undo();
    this.byNode?.[to]?.delete(replica);
    this.byNode?.[from]?.add(replica);
  }

  /** Makes the steps being tried part of the layout. */
  keep(): ReplicaStep[] {
    this.ranked = undefined;
    return this.steps.splice(0);
  }

  moveOf(replica: number, to: number): ReplicaStep {
    const { ledger } = this.draft;
    return { replica, shard: ledger.shardOf(replica), type: ledger.typeOf(replica), from: ledger.nodeOf(replica), to };
  }

  /** Without a type, one that can lead and is like the shard's others. */
  addOf(shard: number, to: number, type?: ReplicaType): ReplicaStep {
    const usual = leadingType(this.draft.inventory.shard(shard));
    return { replica: NONE, shard, type: typeId(type ?? usual), from: NONE, to };
  }

  takes(node: number): boolean {
    return this.draft.judge.isOpen(node) && (this.reach.takes?.(node) ?? true);
  }

  /** The nodes that take replicas, least loaded first. */
  targets(): readonly number[] {
    if (this.ranked) return this.ranked;
    const { inventory, ledger, model, pace } = this.draft;
    pace.spend(5 * inventory.nodes.length);
    const open = [...inventory.nodes.keys()].filter((node) => this.takes(node));
    return (this.ranked = open.sort(new NodeLoads(ledger, model.ranking).order));
  }

  replicasOf(shard: number): number[] {
    const { ledger } = this.draft;
    const replicas: number[] = [];
    for (let replica = ledger.firstOf(shard); replica !== NONE; replica = ledger.nextOf(replica))
      if (ledger.nodeOf(replica) !== NONE) replicas.push(replica);
    return replicas;
  }

  replicasOn(node: number): number[] {
    const { inventory, ledger, pace } = this.draft;
    if (!this.byNode) {
      this.byNode = inventory.nodes.map(() => new Set());
      for (let replica = 0; replica < ledger.size; replica++) this.byNode[ledger.nodeOf(replica)]?.add(replica);
      pace.spend(ledger.size);
    }
    pace.spend(ledger.coresOn(node));
    return [...byId(this.byNode, node)];
  }

  /** Those that may move, the easiest first. */
  movable(replicas: readonly number[]): number[] {
    this.draft.pace.spend(5 * replicas.length);
    return replicas
      .filter((replica) => this.reach.mayMove(replica))
      .map((replica) => ({ replica, effort: this.effort(replica) }))
      .sort((a, b) => a.effort - b.effort || a.replica - b.replica)
      .map(({ replica }) => replica);
  }

  /** Where the cluster has the replica; `NONE` for a new one. */
  homeOf(replica: number): number {
    return this.draft.inventory.replicaNode[replica] ?? NONE;
  }

  /** Sending a replica elsewhere that moves anyway costs nothing more. */
  effort(replica: number): number {
    const { inventory, ledger } = this.draft;
    if (this.homeOf(replica) !== ledger.nodeOf(replica)) return 0;
    return effortOf(inventory.bytesOf(ledger.shardOf(replica)), inventory.replica(replica).leader);
  }
}
