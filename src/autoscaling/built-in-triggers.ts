import type { JsonObject } from '../lib/json.ts';

const AUTO_ADD_REPLICAS = '.auto_add_replicas';
const MAINTENANCE = {
  name: '.scheduled_maintenance',
  event: 'scheduled',
  // The trigger's saved state fixes this at its first check.
  startTime: 'NOW',
  every: '+1DAY',
  enabled: true,
  actions: [
    { name: 'inactive_shard_plan', class: 'solr.InactiveShardPlanAction' },
    { name: 'inactive_markers_plan', class: 'solr.InactiveMarkersPlanAction' },
    { name: 'execute_plan', class: 'solr.ExecutePlanAction' },
  ],
};

/** The triggers that exist unless the operator has stored one of the same name. */
export type BuiltInTriggers = ReadonlyMap<string, JsonObject>;

export function builtInTriggers(autoAddReplicasWaitMs: number): BuiltInTriggers {
  const autoAddReplicas = {
    name: AUTO_ADD_REPLICAS,
    event: 'nodeLost',
    waitFor: autoAddReplicasWaitMs / 1000,
    enabled: true,
    actions: [
      { name: 'auto_add_replicas_plan', class: 'solr.AutoAddReplicasPlanAction' },
      { name: 'execute_plan', class: 'solr.ExecutePlanAction' },
    ],
  };
  return new Map([autoAddReplicas, MAINTENANCE].map((trigger) => [trigger.name, trigger]));
}

/** Solr's guide spells the built-in trigger both ways. */
export function canonicalTriggerName(name: string): string {
  return name === '.autoAddReplicas' ? AUTO_ADD_REPLICAS : name;
}
