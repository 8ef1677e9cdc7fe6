import type { AddReplica, LeaderChange, MoveReplica } from '../../cluster/change.ts';
import { findShard, shardLabel, type Replica, type ReplicaType } from '../../cluster/cluster.ts';
import { servingType } from '../../cluster/replica-type.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { cpusOf } from '../../load/shares.ts';
import { totalCost } from '../checks/judge.ts';
import { handOversOf, whyLeadersStay } from '../leaders/hand-overs.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import type { Draft } from '../planners/draft.ts';
import { percent, type CpuBounds } from './bounds.ts';

export interface Means {
  readonly leaders?: boolean;
  readonly moves?: boolean;
  readonly adds?: boolean;
  /** Of the added replicas. By default the one that suits the shard. */
  readonly type?: ReplicaType | undefined;
  /** Plans only what can run at the same time, so that the next plan comes soon and sees the load of its day. */
  readonly oneRound?: boolean;
  /** An earlier round has begun the work, so that it goes on until the nodes are level. */
  readonly isUnderWay?: boolean;
}

type Copy = MoveReplica | AddReplica;
export type CpuChange = LeaderChange | Copy;
/** One change, or two that help only together. */
export type Cure = readonly CpuChange[];

/** Pairs are looked for among so many of a node's busiest replicas, and so many of the coolest nodes. */
const MOST_PAIRED = 4;
/** With so many of a shard's nodes above the target, it gets another replica before any is moved. */
const WIDELY_HOT_NODES = 3;
const STEPS_PER_TRIAL = 10;

/** The ways to take load off one node, as the plan stands. */
export class Cures {
  private readonly coolest: readonly string[];
  private readonly replicas: readonly Replica[];
  private readonly reason: string;
  private readonly effects = new Map<CpuChange, ReadonlyMap<string, number>>();

  constructor(
    private readonly draft: Draft,
    private readonly bounds: CpuBounds,
    private readonly node: string,
    private readonly means: Means,
    private readonly mayChange: (replica: Replica) => boolean,
  ) {
    const others = bounds.nodes.filter((other) => bounds.use(other) < bounds.use(node));
    this.coolest = others.sort((a, b) => bounds.use(a) - bounds.use(b));
    this.replicas = this.busiestOn(node);
    const uses = bounds.tally.growth > 1 ? 'is expected to use' : 'uses';
    this.reason = `${node} ${uses} ${percent(bounds.use(node))} of its CPU, and the mean is ${percent(bounds.mean)}`;
    draft.pace.spend(5 * bounds.nodes.length);
  }

  /** The best cure of the cheapest kind that helps. */
  cheapest(): Cure | undefined {
    return (
      this.handOver() ??
      this.add(this.replicas.filter((each) => this.isHotWidely(each))) ??
      this.move() ??
      this.add(this.replicas) ??
      this.pair()
    );
  }

  /** One more replica of the node's busiest shard, on the coolest node, however hot that makes it. */
  forcedAdd(): Copy | undefined {
    const [add] = this.replicas.slice(0, 1).flatMap((each) => this.addsOf(each, this.coolest, 1));
    return add && (this.effectOf(add).get(this.node) ?? 0) < 0 ? add : undefined;
  }

  private handOver(): Cure | undefined {
    const { cluster } = this.draft.inventory;
    if (!this.means.leaders || whyLeadersStay(cluster)) return undefined;
    return this.best(this.replicas.flatMap((each) => handOversOf(cluster, each, this.reason)).map((each) => [each]));
  }

  private move(): Cure | undefined {
    return this.best(this.replicas.flatMap((each) => this.movesOf(each, this.coolest, 1)).map((each) => [each]));
  }

  /** A shard takes one copy at a time. A move relieves one of its nodes, and another replica all of them at once. */
  private isHotWidely(replica: Replica): boolean {
    const { bounds } = this;
    const holders = bounds.tally.shards.get(shardLabel(replica))?.holders ?? [];
    return holders.filter(({ node }) => bounds.use(node) > bounds.target).length >= WIDELY_HOT_NODES;
  }

  private add(replicas: readonly Replica[]): Cure | undefined {
    return this.best(replicas.flatMap((each) => this.addsOf(each, this.coolest, 1)).map((each) => [each]));
  }

  /** A copy goes to a node that it would make too hot, and a second one makes room there. */
  private pair(): Cure | undefined {
    const { bounds, node, coolest } = this;
    const pairs: Cure[] = [];
    const seconds = new Map<string, Copy[]>();
    const reliefOf = (target: string) =>
      this.busiestOn(target)
        .slice(0, MOST_PAIRED)
        .flatMap((each) => [...this.copiesOf(each, [node], 1), ...this.copiesOf(each, coolest, 2)]);
    for (const first of this.replicas
      .slice(0, MOST_PAIRED)
      .flatMap((each) => this.copiesOf(each, coolest, MOST_PAIRED))) {
      if (-bounds.share(node, this.effectOf(first).get(node) ?? 0) < bounds.leastGain(node)) continue;
      const others = seconds.get(first.targetNode) ?? reliefOf(first.targetNode);
      seconds.set(first.targetNode, others);
      for (const second of others) if (shardLabel(second) !== shardLabel(first)) pairs.push([first, second]);
    }
    return this.best(pairs);
  }

  private busiestOn(node: string): Replica[] {
    const cpusOfReplica = (replica: Replica) => {
      const shard = this.bounds.tally.shards.get(shardLabel(replica));
      return shard ? cpusOf(shard.demand, replica, shard.holders, this.bounds.tally.growth) : 0;
    };
    const all = replicasOn(this.draft.inventory.cluster, node);
    this.draft.pace.spend(all.length);
    return all
      .map((replica) => ({ replica, cpus: cpusOfReplica(replica) }))
      .filter(({ replica, cpus }) => cpus > 0 && this.mayChange(replica))
      .sort((a, b) => b.cpus - a.cpus)
      .map(({ replica }) => replica);
  }

  private copiesOf(replica: Replica, nodes: readonly string[], most: number): Copy[] {
    return [...this.movesOf(replica, nodes, most), ...this.addsOf(replica, nodes, most)];
  }

  private movesOf(replica: Replica, nodes: readonly string[], most: number): Copy[] {
    if (!this.means.moves || this.draft.model.forbidsBalancing) return [];
    const [{ collection, shard, type, name, node: sourceNode }, { reason }] = [replica, this];
    return this.allowed(nodes, most, (targetNode) => ({
      action: 'MOVEREPLICA',
      collection,
      shard,
      type,
      replica: name,
      sourceNode,
      targetNode,
      reason,
    }));
  }

  private addsOf({ collection, shard }: Replica, nodes: readonly string[], most: number): Copy[] {
    const { means, reason } = this;
    const found = findShard(this.draft.inventory.cluster, { collection, shard });
    if (!found || !means.adds || !this.bounds.isWorthAnExtra(this.node)) return [];
    const type = means.type ?? servingType(found);
    return this.allowed(nodes, most, (targetNode) => ({
      action: 'ADDREPLICA',
      collection,
      shard,
      type,
      targetNode,
      reason,
    }));
  }

  /** The copies to the first `most` of the nodes that the rules allow. */
  private allowed(nodes: readonly string[], most: number, copyTo: (node: string) => Copy): Copy[] {
    const copies: Copy[] = [];
    for (const node of nodes) {
      const copy = copyTo(node);
      if (isAllowed(this.draft, copy) && copies.push(copy) === most) break;
    }
    return copies;
  }

  private effectOf(change: CpuChange): ReadonlyMap<string, number> {
    const effect = this.effects.get(change) ?? this.bounds.tally.effectOf(change);
    this.effects.set(change, effect);
    return effect;
  }

  private best(cures: readonly Cure[]): Cure | undefined {
    let best: { cure: Cure; peak: number } | undefined;
    for (const cure of cures) {
      const peak = this.peakAfter(cure);
      if (peak < (best?.peak ?? Infinity)) best = { cure, peak };
    }
    return best?.cure;
  }

  /**
   * The highest use that the cure leaves on this node or on one that it gives load to. Infinity unless that is clearly
   * below this node's use now: moving a replica that is nearly all of its node's load would only move the problem.
   */
  private peakAfter(cure: Cure): number {
    const { bounds, node } = this;
    const effect = new Map<string, number>();
    for (const change of cure)
      for (const [each, cpus] of this.effectOf(change)) effect.set(each, (effect.get(each) ?? 0) + cpus);
    this.draft.pace.spend(STEPS_PER_TRIAL + effect.size);
    const [before, leastGain] = [bounds.use(node), bounds.leastGain(node)];
    const gain = -bounds.share(node, effect.get(node) ?? 0);
    let [peak, relieved, burdened] = [before - gain, 0, 0];
    for (const [each, cpus] of effect) {
      if (cpus <= 0) relieved -= cpus;
      else {
        burdened += cpus;
        const use = bounds.use(each) + bounds.share(each, cpus);
        if (!(use < before - leastGain)) return Infinity;
        peak = Math.max(peak, use);
      }
    }
    // One more replica of a shard that has many takes little off each node, and is worth it for all of them together.
    const helpsMany =
      cure.length === 1 &&
      cure[0]?.action === 'ADDREPLICA' &&
      bounds.share(node, relieved) >= 2 * leastGain &&
      burdened <= 2 * relieved;
    return gain >= leastGain || (gain > 0 && helpsMany) ? peak : Infinity;
  }
}

/** A soft rule counts as a strict one here, since mending it would take the change back. */
export function isAllowed(draft: Draft, change: Copy): boolean {
  const { inventory, judge } = draft;
  const shard = inventory.shardId(change);
  const from = change.action === 'MOVEREPLICA' ? inventory.nodeId(change.sourceNode) : NONE;
  const to = inventory.nodeId(change.targetNode);
  const checks = judge.checksOf(inventory.collectionOf(shard));
  draft.pace.spend(checks.length);
  return to !== from && judge.isOpen(to) && totalCost(checks, shard, typeId(change.type), from, to) <= 0;
}
