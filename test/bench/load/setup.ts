/** What the three policies share. Loads are in nodes: 1 is all the CPU of one node. */
export const SETUP = {
  target: 0.7,
  spare: 1,
  bootSeconds: 600,
  copySeconds: 600,
  /** Each load is scaled so that its 99th percentile needs this many nodes, with the spare. */
  peakNodes: 20,
  minNodes: 2,
  maxNodes: 40,
} as const;

export const DAY_SECONDS = 86_400;

export interface Curve {
  readonly name: string;
  readonly seconds: number;
  readonly at: (second: number) => number;
}

export interface Outcome {
  readonly nodeHours: number;
  readonly overloadedSeconds: number;
}

export function nodesFor(load: number): number {
  return withinLimits(Math.ceil(load / SETUP.target) + SETUP.spare);
}

export function withinLimits(nodes: number): number {
  return Math.min(SETUP.maxNodes, Math.max(SETUP.minNodes, nodes));
}

export function sampled({ seconds, at }: Curve, stepSeconds: number): number[] {
  return Array.from({ length: Math.floor(seconds / stepSeconds) }, (_, index) => at(index * stepSeconds));
}
