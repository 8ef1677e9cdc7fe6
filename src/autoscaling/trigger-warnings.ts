import { autoAddReplicasPlan } from '../actions/auto-add-replicas-plan.ts';
import { inactiveMarkersPlan } from '../actions/inactive-markers-plan.ts';
import { inactiveShardPlan } from '../actions/inactive-shard-plan.ts';
import { ACTION_TYPES } from '../actions/registry.ts';
import { isJsonArray, isJsonObject, type JsonObject } from '../lib/json.ts';
import { nodeAdded } from '../triggers/node-added.ts';
import { nodeLost } from '../triggers/node-lost.ts';
import type { TriggerConfig } from './config.ts';
import { waitForSeconds } from './duration.ts';

/** Where a valid trigger means something else than in Solr 8, or probably not what its author meant. */
export function triggerWarnings(trigger: TriggerConfig, definition: JsonObject): string[] {
  const warnings = [
    ...fieldWarnings(trigger, definition),
    ...(trigger.type.warnings?.(trigger.parameters, definition) ?? []),
    ...chainWarnings(trigger),
    ...actionWarnings(trigger, definition),
  ];
  return warnings.map((warning) => `Trigger '${trigger.name}': ${warning}`);
}

function* fieldWarnings(trigger: TriggerConfig, definition: JsonObject): Generator<string> {
  const { enabled, waitFor, replicaType } = definition;
  const operation = operationOf(trigger);
  if (typeof enabled === 'string' && !/^(true|false)$/i.test(enabled.trim())) {
    yield `'enabled' is '${enabled}', which means false. Only true enables a trigger.`;
  }
  if (!trigger.enabled && trigger.resumeAt !== undefined) {
    yield `'resumeAt' enables it from ${new Date(trigger.resumeAt).toISOString()}. Leave it out to keep it suspended.`;
  }
  if ((waitForSeconds(waitFor ?? 0) ?? 0) < 0) yield "a negative 'waitFor' means no wait.";
  if (trigger.type === nodeLost && trigger.waitForMs === 0 && operation !== 'none') {
    yield "without a 'waitFor', even a restart counts as a lost node. More than a minute is advisable.";
  }
  if (trigger.type === nodeAdded && operation === 'addreplica') {
    yield 'a new node gets one replica of each shard. Solr 8 kept adding replicas until a rule forbade it.';
  }
  if (trigger.type === nodeAdded && operation !== 'addreplica' && replicaType !== undefined) {
    yield "'replicaType' has no effect unless 'preferredOperation' is ADDREPLICA.";
  }
}

function* chainWarnings(trigger: TriggerConfig): Generator<string> {
  const { actions } = trigger;
  // What an extension plans or carries out cannot be told from here.
  if (operationOf(trigger) === 'none' || actions.some(({ type }) => !ACTION_TYPES.includes(type))) return;
  const lastPlan = actions.findLastIndex(({ type }) => type.plansFor !== undefined || type === inactiveShardPlan);
  const lastExecution = actions.findLastIndex(({ type }) => type.executes);
  if (lastPlan < 0 && !actions.some(({ type }) => type === inactiveMarkersPlan))
    yield 'no action computes a plan, so it will change nothing.';
  else if (lastExecution < lastPlan) yield 'no ExecutePlanAction follows its plan, so that is never carried out.';
}

function* actionWarnings(trigger: TriggerConfig, { actions }: JsonObject): Generator<string> {
  const names = new Set<string>();
  for (const [index, { name, type }] of trigger.actions.entries()) {
    if (names.has(name)) yield `more than one action is named '${name}'.`;
    names.add(name);

    const written = isJsonArray(actions) ? actions[index] : undefined;
    const { collections, taskTimeoutSeconds }: JsonObject = isJsonObject(written) ? written : {};
    if (taskTimeoutSeconds !== undefined) {
      yield "'taskTimeoutSeconds' counts real seconds, where Solr 8 waited five times as long.";
    }
    if (collections === undefined) continue;
    if (type === autoAddReplicasPlan) {
      yield `action '${name}' ignores 'collections': it plans for those that set autoAddReplicas.`;
    } else if (trigger.type === nodeAdded && operationOf(trigger) === 'movereplica') {
      yield "only replicas of 'collections' are moved. Solr 8 moved any onto a new node.";
    } else if (trigger.type === nodeLost && operationOf(trigger) === 'deletenode') {
      yield "only replicas of 'collections' are deleted. Solr 8 deleted all that the node held.";
    }
  }
}

function operationOf({ parameters }: TriggerConfig): unknown {
  return isJsonObject(parameters) ? parameters.preferredOperation : undefined;
}
