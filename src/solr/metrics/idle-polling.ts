import type { Replica } from '../../cluster/cluster.ts';

// Reading every node of a large cluster at every interval costs far more than all else that a quiet daemon does.

const MS_PER_REQUEST = 250;
/** Well within the time after which a split that shows no growth counts as stalled. */
const LONGEST_GAP_MS = 250_000;

/** At one of how many intervals a node is read, for four requests a second in all. */
export function turnsPerReading(nodes: number, intervalMs: number): number {
  return Math.max(1, Math.floor(Math.min(nodes * MS_PER_REQUEST, LONGEST_GAP_MS) / intervalMs));
}

export function isUnchanged(before: readonly Replica[], now: readonly Replica[]): boolean {
  if (before === now) return true;
  const cores = new Set(before.map(({ core }) => core));
  return before.length === now.length && now.every(({ core, state }) => state === 'active' && cores.has(core));
}
