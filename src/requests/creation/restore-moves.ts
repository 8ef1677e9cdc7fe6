import { collectionSetting, shardLabel, type Collection, type Replica, type Shard } from '../../cluster/cluster.ts';
import type { Operation } from '../../operations/operation.ts';
import { evacuate, fixViolations, type PlanRequest } from '../../placement/planner.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { inLines } from '../in-lines.ts';
import { coreProperties } from '../input/accepted-params.ts';
import { requestFor } from '../planning.ts';
import { requireSuccess } from '../replicas/answer.ts';
import { RuleRefusal, type Workflow } from '../workflow.ts';
import { breachesOf } from './breaches.ts';
import { targetsOf } from './shape.ts';

/** Moves the restored replicas to where the rules want them. Throws `RuleRefusal` if a rule stays broken. */
export async function obeyRules(workflow: Workflow, name: string, createNodeSet: string | undefined): Promise<void> {
  const { context } = workflow;
  const addParams = coreProperties(context.params);
  const survey = (planningInput: PlanningInput) => {
    const request = requestFor(planningInput, {
      targets: targetsOf(createNodeSet, planningInput.cluster),
      sharing: true,
    });
    const collection = workflow.ownIn(planningInput.cluster, name);
    return { collection, request: { ...request, includes: (other: Collection) => other.name === name } };
  };
  const asOperation = (change: Operation) =>
    'targetNode' in change && change.collection === name ? { ...change, sharing: true, addParams } : change;
  const carryOut = async (decide: (surveyed: ReturnType<typeof survey>) => Promise<readonly Operation[]>) => {
    const report = await workflow.plan({
      decide: async (planningInput) => ({ operations: (await decide(survey(planningInput))).map(asOperation) }),
    });
    requireSuccess(report);
    const sources = new Set(
      report.operations.flatMap((each) => ('replica' in each && each.collection === name ? each.replica : [])),
    );
    await workflow.collection(name, ({ shards }) =>
      shards.every((each) => !each.replicas.some((one) => sources.has(one.name))),
    );
  };

  await carryOut(async ({ collection, request }) => {
    const barred = barredReplicas(request, collection);
    const includesShard = (shard: Shard) => barred.some(({ replica }) => replica.shard === shard.name);
    const nodes = barred.map(({ replica }) => replica.node);
    const { changes, unplaced } = await context.compute(evacuate({ ...request, includesShard }, nodes));
    if (unplaced.length > 0) {
      const causes = barred.map(
        ({ replica, rule }) => `${shardLabel(replica)} may not stay on ${replica.node}${rule}.`,
      );
      throw new RuleRefusal(`${inLines(causes)}\n${inLines(unplaced.map(({ message }) => message))}`);
    }
    return changes;
  });
  await carryOut(async ({ collection, request }) => {
    const partner = collectionSetting(collection, 'withCollection');
    const includes = (other: Collection) => other.name === name || other.name === partner;
    return (await context.compute(fixViolations({ ...request, includes }))).changes;
  });
  const { misplaced } = await context.compute(breachesOf(survey(context.planningInput()).request, name));
  if (misplaced.length > 0) throw new RuleRefusal(inLines(misplaced.map(({ message }) => message)));
}

/** Some rules speak only of new replicas, so they show as no violation. The restored replicas are new. */
function barredReplicas({ model }: PlanRequest, collection: Collection): { replica: Replica; rule: string }[] {
  const filters = (model?.constraints ?? [])
    .filter((constraint) => constraint.kind === 'filter')
    .filter(({ strict, binds }) => strict && (binds?.(collection) ?? true));
  return collection.shards
    .flatMap(({ replicas }) => replicas)
    .flatMap((replica) => {
      const bar = filters.find(
        ({ shards, type = replica.type, missBy }) =>
          (shards?.(replica.shard) ?? true) && type === replica.type && missBy(replica.node) > 0,
      );
      return bar ? { replica, rule: bar.written ? ` under ${bar.written}` : '' } : [];
    });
}
