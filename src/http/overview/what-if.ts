import { withDraining, type Cluster } from '../../cluster/cluster.ts';
import { matchNodes } from '../../cluster/node-name.ts';
import { copiedBytes } from '../../cluster/readings.ts';
import { applyWhatIf } from '../../cluster/what-if.ts';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import { attributesNeeded } from '../../placement/compile.ts';
import { evacuate, planAll, type Work } from '../../placement/planner.ts';
import { endState, planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import { rulesAsWritten } from '../../placement/rules.ts';
import type { WhatIfReport } from '../../responses/overview.ts';
import { layoutOf, zonesOf, type Zones } from './layout.ts';
import { violationsOf } from './overview.ts';

const MOST_LISTED = 200;

export interface Supposition {
  readonly addNodes: number;
  readonly zone?: string | undefined;
  /** They are drained first. */
  readonly remove: readonly string[];
  /** They die. */
  readonly lose: readonly string[];
}

export function* whatIf(
  actual: PlanningInput,
  supposition: Supposition,
  knownZones: Zones,
): Work<Omit<WhatIfReport, 'warnings'>> {
  const { rules } = actual;
  const inRules = attributesNeeded(actual.cluster, rules);
  const removed = liveNodesNamed(actual.cluster, supposition.remove);
  const supposed = suppose(actual.cluster, supposition, inRules);
  const cluster = { ...supposed, liveNodes: withDraining(supposed.liveNodes, removed, { zoneGoing: true }) };
  const planningInput = { ...actual, cluster };

  const emptying = yield* evacuate(planRequest(planningInput), removed);
  const rest = yield* planAll(
    planRequest({ ...planningInput, inFlight: [...planningInput.inFlight, ...emptying.changes] }),
  );
  const changes = [...emptying.changes, ...rest.changes];
  const zones = new Map([...knownZones, ...zonesOf(cluster, inRules)]);
  const side = (state: Cluster) => ({
    nodes: layoutOf(state, zones, {}).nodes,
    violations: violationsOf(state, rules),
  });
  const before = side(cluster);
  yield;
  return {
    rules: { ...rulesAsWritten(rules) },
    before,
    after: side(endState(planningInput, changes)),
    operationCount: changes.length,
    operations: changes.slice(0, MOST_LISTED),
    bytesCopied: changes.reduce((sum, change) => sum + (copiedBytes(actual.cluster, change) ?? 0), 0),
    unplaced: [...new Set([...emptying.unplaced, ...rest.unplaced].map(({ message }) => message))].slice(
      0,
      MOST_LISTED,
    ),
  };
}

function suppose(cluster: Cluster, { addNodes, zone, lose }: Supposition, inRules: ReadonlySet<string>): Cluster {
  try {
    return applyWhatIf(cluster, { addNodes, zone, lose: liveNodesNamed(cluster, lose) }, { inRules });
  } catch (error) {
    throw new InvalidInput(messageOf(error));
  }
}

function liveNodesNamed({ liveNodes }: Cluster, given: readonly string[]): string[] {
  const match = matchNodes(given, liveNodes.keys(), 'a live node');
  if ('problem' in match) throw new InvalidInput(match.problem);
  return match.nodes;
}
