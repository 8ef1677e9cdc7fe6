import type { LoadChange } from '../../load/predict.ts';
import type { CpuBounds } from './bounds.ts';

/** In CPUs: what a node may gain from balancing, however hot it is. */
const NEGLIGIBLE = 0.01;

/**
 * Those of a balancer's changes that lift no node's CPU above the level. The load trigger would take the others back.
 * It goes by ratios, so that a quiet night does not undo the day's work.
 */
export function keepingLevel<Change extends LoadChange>(
  bounds: CpuBounds,
  changes: readonly Change[],
  isOrdered: (change: Change) => boolean = () => false,
): Change[] {
  const before = new Map(bounds.nodes.map((node) => [node, bounds.use(node)]));
  const heats = ([node, cpus]: [string, number]) => {
    const most = Math.max(bounds.levelUse, (before.get(node) ?? Infinity) + bounds.share(node, NEGLIGIBLE));
    return cpus > 0 && bounds.use(node) + bounds.share(node, cpus) > most;
  };
  return changes.filter((change) => {
    if (!isOrdered(change) && [...bounds.tally.effectOf(change)].some(heats)) return false;
    bounds.apply(change);
    return true;
  });
}
