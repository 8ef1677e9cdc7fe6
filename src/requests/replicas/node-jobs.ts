import { describeChange, leavingBy } from '../../cluster/change.ts';
import { findShard, shardLabel, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { counted, listed } from '../../lib/words.ts';
import { isReplicaChange } from '../../operations/operation.ts';
import { evacuate, fillNodes } from '../../placement/planner.ts';
import { planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import { inLines } from '../in-lines.ts';
import { accept, eitherName, only, refuse, text, timeout, waiting } from '../input/accepted-params.ts';
import { knownNode, liveNode } from '../input/look-up.ts';
import type { Job, JobContext } from '../job.ts';
import { refuseUnplaced, requestFor } from '../planning.ts';
import { Workflow, type Report } from '../workflow.ts';
import { answerFor, byNode } from './answer.ts';
import { Deletions } from './deletions.ts';

export const deleteNode: Job = {
  action: 'DELETENODE',

  async run(context) {
    const { node } = accept('DELETENODE', { node: text }, context.params);
    const report = await new Workflow(context).plan({
      async decide(planningInput) {
        const { cluster } = planningInput;
        refuseWhileBusy(planningInput, knownNode(cluster, node));
        const deletions = await Deletions.open(context, planningInput, `DELETENODE was requested for ${node}`);
        const replicas = replicasOn(cluster, node).filter((replica) => !isRetired(cluster, replica));
        await deleteAll(deletions, replicas);
        return { operations: deletions.operations };
      },
    });
    return answerFor(context, withLeftovers(context, report, node), byNode([{ node }]));
  },
};

const replacing = {
  ...waiting,
  sourceNode: text.optional(),
  source: text.optional(),
  targetNode: text.optional(),
  target: text.optional(),
  parallel: only(true, "moves run side by side, within the daemon's limits"),
  timeout,
};

export const replaceNode: Job = {
  action: 'REPLACENODE',

  async run(context) {
    const given = accept('REPLACENODE', replacing, context.params);
    const source = eitherName(given, 'sourceNode', 'source') ?? refuse(`REPLACENODE needs 'sourceNode'.`);
    const target = eitherName(given, 'targetNode', 'target');
    if (source === target) refuse(`'sourceNode' and 'targetNode' are the same node.`);
    const report = await new Workflow(context).plan({
      async decide(planningInput) {
        const { cluster } = planningInput;
        refuseWhileBusy(planningInput, knownNode(cluster, source));
        const targets =
          target === undefined ? undefined : { parameter: 'targetNode', nodes: [liveNode(cluster, target)] };
        const { changes, unplaced } = await context.compute(evacuate(requestFor(planningInput, { targets }), [source]));
        refuseUnplaced(unplaced);
        return { operations: changes };
      },
    });
    const success = `REPLACENODE action completed successfully from  : ${source} to : ${target ?? null}`;
    return answerFor(context, withLeftovers(context, report, source), success);
  },
};

export const utilizeNode: Job = {
  action: 'UTILIZENODE',

  async run(context) {
    const { node } = accept('UTILIZENODE', { node: text }, context.params);
    const report = await new Workflow(context).plan({
      async decide(planningInput) {
        const target = planningInput.cluster.liveNodes.get(liveNode(planningInput.cluster, node));
        if (!target?.holdsData) refuse(`${node} has the role data:off, and takes no replicas.`);
        if (target.draining) refuse(`${node} is being drained, and takes no replicas.`);
        const { changes } = await context.compute(fillNodes(planRequest(planningInput), [node]));
        const idle = `No move to ${node} that the rules allow would mend a violation or even out the load.`;
        return { operations: changes, warnings: changes.length === 0 ? [idle] : [] };
      },
    });
    const moved = counted(report.operations.length, 'replica');
    return answerFor(context, report, `UTILIZENODE action completed successfully, moved ${moved} to node=${node}`);
  },
};

/** An operation under way could leave a replica on a node that the answer calls empty. */
function refuseWhileBusy({ inFlight }: PlanningInput, node: string): void {
  const change = inFlight.find(
    (each) =>
      (each.action !== 'ADDREPLICA' && each.sourceNode === node) ||
      (each.action !== 'DELETEREPLICA' && each.targetNode === node),
  );
  if (change)
    refuse(`${node} cannot be emptied now: an operation is to ${describeChange(change)}. Try again after it.`);
}

/** In rounds, since a collection may go only after the one that must lie beside it. */
async function deleteAll(deletions: Deletions, replicas: readonly Replica[]): Promise<void> {
  const refusals = new Map<Replica, string>();
  for (const replica of replicas) {
    const refusal = await deletions.add(replica);
    if (refusal) refusals.set(replica, refusal);
  }
  if (refusals.size === 0) return;
  if (refusals.size === replicas.length) refuse(inLines([...refusals.values()]));
  await deleteAll(deletions, [...refusals.keys()]);
}

function isRetired(cluster: Cluster, replica: Replica): boolean {
  return findShard(cluster, replica)?.state === 'inactive';
}

/** Whoever empties a node is about to remove it, and must hear of what is still there. */
function withLeftovers({ source }: JobContext, report: Report, node: string): Report {
  const picture = source.picture();
  if (!picture.ready) return report;
  const isGone = leavingBy(report.operations.filter(isReplicaChange));
  const left = replicasOn(picture.cluster, node).filter((replica) => !isGone(replica));
  const warn = (areRetired: boolean, why: string) => {
    const shards = left.filter((replica) => isRetired(picture.cluster, replica) === areRetired).map(shardLabel);
    return shards.length > 0 ? [`${node} still holds ${listed(shards)}: ${why}.`] : [];
  };
  const warnings = [
    ...warn(true, "an inactive shard's replicas go only with the whole shard"),
    ...warn(false, 'replicas were placed there meanwhile. Drain the node to keep them off'),
  ];
  return { ...report, warnings: [...report.warnings, ...warnings] };
}
