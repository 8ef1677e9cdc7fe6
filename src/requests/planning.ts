import type { Unplaced } from '../cluster/change.ts';
import { compileModel } from '../placement/compile.ts';
import type { NodeFilter } from '../placement/model.ts';
import type { PlanRequest } from '../placement/planner.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import { inLines } from './in-lines.ts';
import { refuse } from './input/accepted-params.ts';

/** The only nodes that may take replicas, and the parameter that says so. */
export interface Targets {
  readonly parameter: string;
  readonly nodes: readonly string[];
}

export function requestFor(
  { cluster, rules, inFlight }: PlanningInput,
  { targets, sharing }: { targets?: Targets | undefined; sharing?: boolean },
): PlanRequest {
  const model = compileModel(cluster, rules, { sharing });
  if (!targets) return { cluster, inFlight, model };
  const { parameter, nodes } = targets;
  const written = `${parameter}=${nodes.join(',')}`;
  const filter: NodeFilter = {
    kind: 'filter',
    strict: true,
    written,
    missBy: (node) => (nodes.includes(node) ? 0 : 1),
  };
  return { cluster, inFlight, model: { ...model, constraints: [filter, ...model.constraints] } };
}

export function refuseUnplaced(unplaced: readonly Unplaced[]): void {
  if (unplaced.length > 0) refuse(inLines(unplaced.map(({ message }) => message)));
}
