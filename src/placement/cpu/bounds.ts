import type { Cluster } from '../../cluster/cluster.ts';
import { CpuTally } from '../../load/predict.ts';
import type { PlanRequest } from '../planners/draft.ts';

// Work starts at one bound and stops at a lower one, and is undone only below a third, so that noise moves nothing.

/** Times the mean. */
const OVER_MEAN = { hot: 1.12, nearlyHot: 1.08, level: 1.05, withoutExtra: 1.04 };
/** Times `targetCpu`. */
const OF_TARGET = { leastExcess: 0.04, leastGain: 0.02, worthAMove: 0.25, worthAnExtra: 0.5, idle: 0.35, safe: 0.9 };
/** In CPUs, for small nodes. */
const LEAST = { excess: 0.05, gain: 0.02 };

/** The nodes' CPU once the work under way is done and the expected queries have come, and what counts as too much. */
export class CpuBounds {
  readonly tally: CpuTally;
  readonly target: number;
  /** The nodes that take replicas and whose load is known. */
  readonly nodes: readonly string[];
  /** The share of their CPUs that those nodes use together. */
  mean = 0;

  constructor({ cluster, inFlight }: Pick<PlanRequest, 'cluster' | 'inFlight'>) {
    this.tally = new CpuTally(cluster, cluster.load?.expectedGrowth);
    this.target = cluster.load?.targetCpu ?? 1;
    this.nodes = [...this.tally.nodes.keys()].filter((node) => isOpen(cluster, node)).sort();
    for (const change of inFlight) this.tally.apply(change);
    this.recount();
  }

  apply(change: Parameters<CpuTally['apply']>[0]): void {
    this.tally.apply(change);
    this.recount();
  }

  use(node: string): number {
    return this.tally.use(node);
  }

  hottestOf(nodes: readonly string[]): string | undefined {
    return nodes.reduce((hottest, node) => (hottest && this.use(hottest) >= this.use(node) ? hottest : node), nodes[0]);
  }

  /** As a share of the node's CPUs. NaN when its load is unknown. */
  share(node: string, cpus: number): number {
    return cpus / (this.tally.nodes.get(node)?.cpus ?? NaN);
  }

  /** The node is enough above the mean, by ratio and by amount, to start a plan. */
  isHot(node: string): boolean {
    const use = this.use(node);
    const isAbove = use > OVER_MEAN.hot * this.mean || use > this.target;
    return isAbove && use - this.mean > this.leastExcess(node) && use > OF_TARGET.worthAMove * this.target;
  }

  /** So near to being hot that noise would soon start a plan. */
  isNearlyHot(node: string): boolean {
    return this.isHot(node) || (this.isAboveLevel(node) && this.use(node) > OVER_MEAN.nearlyHot * this.mean);
  }

  /** A plan that has started goes on while this holds. */
  isAboveLevel(node: string): boolean {
    const use = this.use(node);
    const isAbove = use > OVER_MEAN.level * this.mean || use > this.target;
    return isAbove && use - this.mean > this.leastGain(node) && use > OF_TARGET.worthAMove * this.target;
  }

  /** Up to this share of its CPUs a node is level with the others, however light the load. */
  get levelUse(): number {
    return Math.min(OVER_MEAN.level * this.mean, Math.max(this.target, this.mean));
  }

  isWorthAnExtra(node: string): boolean {
    return this.use(node) > OF_TARGET.worthAnExtra * this.target;
  }

  /** Up to this share of its CPUs a node may rise when an extra replica goes. */
  get useWithoutExtra(): number {
    const level = Math.min(OVER_MEAN.withoutExtra * this.mean, OF_TARGET.safe * this.target);
    return Math.max(level, OF_TARGET.idle * this.target);
  }

  leastExcess(node: string): number {
    return Math.max(OF_TARGET.leastExcess * this.target, this.share(node, LEAST.excess));
  }

  /** A step that takes less than this off a node is not made. */
  leastGain(node: string): number {
    return Math.max(OF_TARGET.leastGain * this.target, this.share(node, LEAST.gain));
  }

  private recount(): void {
    let [used, all] = [0, 0];
    for (const node of this.nodes) {
      const cpu = this.tally.nodes.get(node);
      used += cpu?.usedCpus ?? 0;
      all += cpu?.cpus ?? 0;
    }
    this.mean = all > 0 ? used / all : 0;
  }
}

function isOpen({ liveNodes, inMaintenance }: Cluster, name: string): boolean {
  const node = liveNodes.get(name);
  return node !== undefined && node.holdsData && !node.draining && !inMaintenance?.has(name);
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}
