import { afterChanges } from '../cluster/after-changes.ts';
import type { ChangeInFlight, ReplicaChange } from '../cluster/change.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { Snapshot, WrittenSnapshot } from '../cluster/snapshot/snapshot.ts';
import { writeDiagnostics, writeSnapshot, type Assessment } from '../cluster/snapshot/writer.ts';
import { attributesNeeded, compileModel } from './compile.ts';
import { sortByLoad } from './load-order.ts';
import type { PlanRequest } from './planner.ts';
import { findViolations, violationJson } from './policy/violations.ts';
import { rulesAsWritten, type PlacementRules } from './rules.ts';
import type { Work } from './work.ts';

/** What a daemon knows now, or a snapshot knew. */
export interface PlanningInput {
  readonly cluster: Cluster;
  readonly rules: PlacementRules;
  readonly inFlight: readonly ChangeInFlight[];
}

export function planRequest({ cluster, rules, inFlight }: PlanningInput): PlanRequest {
  return { cluster, inFlight, model: compileModel(cluster, rules) };
}

/** The cluster once the operations in flight, and then `changes`, are done. */
export function endState({ cluster, inFlight }: PlanningInput, changes: readonly ReplicaChange[]): Cluster {
  return afterChanges(cluster, [...inFlight, ...changes]);
}

export function* diagnose(planningInput: PlanningInput): Work<object> {
  return yield* writeDiagnostics(asSnapshot(planningInput), yield* assess(planningInput));
}

export function* takeSnapshot(planningInput: PlanningInput): Work<WrittenSnapshot> {
  return yield* writeSnapshot(asSnapshot(planningInput), yield* assess(planningInput));
}

function asSnapshot({ cluster, rules, inFlight }: PlanningInput): Snapshot {
  return { cluster, inFlight, config: rulesAsWritten(rules), defaultPlugin: rules.defaultPlugin };
}

function* assess({ cluster, rules }: PlanningInput): Work<Assessment> {
  const nodesByLoad = sortByLoad(cluster, compileModel(cluster, rules).ranking);
  yield;
  const violations = findViolations(cluster, rules).map(violationJson);
  yield;
  return { nodesByLoad, violations, attributes: attributesNeeded(cluster, rules) };
}
