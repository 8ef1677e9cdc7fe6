import { isEnabled, type AutoscalingConfig, type TriggerConfig } from '../../autoscaling/config.ts';
import type { Cluster, Collection, Instant } from '../../cluster/cluster.ts';
import { rebuildsLostNodes } from '../../triggers/node-lost.ts';

/** Whether one of the trigger's actions plans for the collection, and a later one carries the plan out. */
export function covers({ actions }: TriggerConfig, collection: Collection): boolean {
  const planning = actions.findIndex(({ type, parameters }) => type.plansFor?.(parameters, collection));
  return planning >= 0 && actions.slice(planning + 1).some(({ type }) => type.executes);
}

/** The collections whose replicas no trigger would rebuild if their node were lost. */
export function unprotectedCollections(
  { triggers }: AutoscalingConfig,
  { collections }: Cluster,
  now: Instant,
): readonly string[] {
  const repairing = triggers.filter(
    (trigger) => isEnabled(trigger, now) && rebuildsLostNodes(trigger.type, trigger.parameters),
  );
  const isBare = (collection: Collection) => !repairing.some((trigger) => covers(trigger, collection));
  return [...collections.values()]
    .filter(isBare)
    .map(({ name }) => name)
    .sort();
}

/** True for a trigger whose plans exclude every collection, as `.auto_add_replicas` does until one opts in. */
export function isIdleFor({ actions }: TriggerConfig, { collections }: Cluster): boolean {
  const planners = actions.filter(({ type }) => type.plansFor !== undefined);
  const wanted = (collection: Collection) =>
    planners.some(({ type, parameters }) => type.plansFor?.(parameters, collection));
  return planners.length > 0 && ![...collections.values()].some(wanted);
}

/** Whether one of the trigger's actions plans for the collection. One that only tells listeners watches them all. */
export function watches({ actions }: TriggerConfig, collection: Collection): boolean {
  const planners = actions.filter(({ type }) => type.plansFor !== undefined);
  return planners.length === 0 || planners.some(({ type, parameters }) => type.plansFor?.(parameters, collection));
}
