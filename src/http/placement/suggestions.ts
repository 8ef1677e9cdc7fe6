import type { ReplicaChange } from '../../cluster/change.ts';
import { findShard, shardLabel, type Cluster } from '../../cluster/cluster.ts';
import { isSolrAtLeast } from '../../cluster/solr-version.ts';
import { balance, fixViolations, planAll, PURPOSES, type Purpose, type Work } from '../../placement/planner.ts';
import { endState, planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import { findViolations, violationJson, type Violation } from '../../placement/policy/violations.ts';

const MOST_SUGGESTIONS = 20;
const MOST_IMPROVEMENTS = 10;
const SOLRS_ORDER = ['violation', 'unresolved_violation', 'repair', 'improvement'];

type SuggestedChange = ReplicaChange & { readonly purpose?: Purpose; readonly rule?: string | undefined };

/** Solr 8's suggestions. `types` picks the kinds, and none means all. */
export function* suggest(planningInput: PlanningInput, types: readonly string[]): Work<object[]> {
  const purposes = new Set(PURPOSES.filter((purpose) => types.length === 0 || types.includes(purpose)));
  const steps = yield* planFor(planningInput, purposes);
  const violationsAfter = (changes: readonly ReplicaChange[]) =>
    purposes.has('violation') ? findViolations(endState(planningInput, changes), planningInput.rules) : [];
  const standing = violationsAfter([]);
  yield;
  const unresolved = steps.length === 0 ? standing : violationsAfter(steps);

  const suggested = withoutSurplusCopies(planningInput, steps).map((step) => {
    const violation = step.purpose === 'violation' ? standing.find((each) => isMendedBy(each, step)) : undefined;
    return { type: step.purpose ?? 'improvement', violation, step };
  });
  const improvements = suggested.filter(({ type }) => type === 'improvement');
  // Cut before sorting: later steps may depend on earlier ones, and repairs matter most.
  return [
    ...suggested.filter(({ type }) => type !== 'improvement'),
    ...unresolved.map((violation) => ({ type: 'unresolved_violation', violation, step: undefined })),
    ...improvements.slice(0, MOST_IMPROVEMENTS),
  ]
    .slice(0, MOST_SUGGESTIONS)
    .sort((a, b) => SOLRS_ORDER.indexOf(a.type) - SOLRS_ORDER.indexOf(b.type))
    .map(({ type, violation, step }) => ({
      type,
      violation: violation && { ...violationJson(violation), violatingReplicas: undefined },
      operation: step ? operationJson(step, planningInput.cluster) : null,
      reason: step?.reason,
    }));
}

/** A kind that was not asked for is not planned, so that no suggestion builds on one that is not shown. */
function* planFor(planningInput: PlanningInput, purposes: ReadonlySet<Purpose>): Work<SuggestedChange[]> {
  const request = planRequest(planningInput);
  const whole = purposes.has('repair') ? (yield* planAll(request)).changes : [];
  if (purposes.size === PURPOSES.length) return whole;
  let steps: SuggestedChange[] = whole.filter(({ purpose }) => purpose === 'repair');
  for (const [purpose, planner] of [
    ['violation', fixViolations],
    ['improvement', balance],
  ] as const) {
    if (!purposes.has(purpose)) continue;
    const { changes } = yield* planner({ ...request, inFlight: [...request.inFlight, ...steps] });
    steps = [...steps, ...changes.map((change) => ({ ...change, purpose }))];
  }
  return steps;
}

/** A suggested repair only adds, so the dead record stays: without this, following suggestions would never end. */
function withoutSurplusCopies(planningInput: PlanningInput, steps: readonly SuggestedChange[]): SuggestedChange[] {
  const cluster = endState(planningInput, []);
  const added = new Map<string, number>();
  return steps.filter((step) => {
    if (step.action === 'DELETEREPLICA') return false;
    if (step.purpose !== 'repair') return true;
    const key = `${shardLabel(step)}/${step.type}`;
    const earlier = added.get(key) ?? 0;
    added.set(key, earlier + 1);
    const replicas = findShard(cluster, step)?.replicas ?? [];
    const live = replicas.filter(({ node, type }) => type === step.type && cluster.liveNodes.has(node));
    const wanted = cluster.collections.get(step.collection)?.wantedReplicas[step.type] ?? 0;
    return step.action === 'ADDREPLICA' || live.length + earlier < wanted;
  });
}

function isMendedBy(violation: Violation, step: SuggestedChange): boolean {
  const nodes = [step.action !== 'ADDREPLICA' && step.sourceNode, step.action !== 'DELETEREPLICA' && step.targetNode];
  if (violation.node !== undefined && !nodes.includes(violation.node)) return false;
  if (violation.kind === 'co-location') return step.rule?.includes('"withCollection"') ?? false;
  const { rule, collection = step.collection, shard = step.shard } = violation;
  // A move made for the built-in limit of one replica per node names no rule, and mends a written one like it.
  const isItsRule = step.rule === undefined ? violation.node !== undefined : JSON.stringify(rule.written) === step.rule;
  return isItsRule && collection === step.collection && shard === step.shard;
}

function operationJson(step: SuggestedChange, cluster: Cluster): object | null {
  if (step.action === 'DELETEREPLICA') return null;
  const { shard, type, targetNode } = step;
  const path = `/c/${encodeURIComponent(step.collection)}`;
  if (step.action === 'ADDREPLICA' || step.purpose === 'repair') {
    // Solr 9.3 replaced the command add-replica with a path.
    if ([...cluster.readings.values()].some(({ solrVersion }) => isSolrAtLeast(solrVersion, '9.3'))) {
      const replicas = `/collections/${encodeURIComponent(step.collection)}/shards/${encodeURIComponent(shard)}/replicas`;
      return { method: 'POST', path: replicas, command: { node: targetNode, type } };
    }
    return { method: 'POST', path: `${path}/shards`, command: { 'add-replica': { shard, node: targetNode, type } } };
  }
  return {
    method: 'POST',
    path,
    command: { 'move-replica': { targetNode, inPlaceMove: 'true', replica: step.replica } },
  };
}
