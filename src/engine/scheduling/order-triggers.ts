import { computePlan } from '../../actions/compute-plan.ts';
import { executePlan } from '../../actions/execute-plan.ts';
import type { TriggerConfig } from '../../autoscaling/config.ts';
import type { ListenerConfig } from '../../listeners/listener.ts';
import { systemLogListener } from '../../listeners/system-log.ts';
import { drain } from '../../triggers/drain.ts';
import type { TriggerType } from '../../triggers/trigger.ts';

// What an operator orders is scheduled, retried and recorded like any trigger's events.

export function orderTrigger<Parameters, State>(
  name: string,
  type: TriggerType<Parameters, State>,
  parameters: Parameters,
): TriggerConfig {
  const actions = [
    { name: 'compute_plan', type: computePlan, parameters: computePlan.parameters.parse({}) },
    { name: 'execute_plan', type: executePlan, parameters: executePlan.parameters.parse({}) },
  ];
  return { name, type, parameters, waitForMs: 0, enabled: true, actions };
}

export const DRAIN_TRIGGER = orderTrigger('.drain', drain, {});
export const REBALANCE_TRIGGER_NAME = '.rebalance';
export const PROVIDER_TRIGGER_NAME = '.provider';

export const ORDER_LISTENERS = [DRAIN_TRIGGER.name, REBALANCE_TRIGGER_NAME, PROVIDER_TRIGGER_NAME].map(
  (trigger): ListenerConfig => ({
    name: `${trigger}.system`,
    trigger,
    type: systemLogListener,
    parameters: {},
    enabled: true,
    stages: ['STARTED', 'ABORTED', 'SUCCEEDED', 'FAILED'],
    beforeActions: [],
    afterActions: [],
    written: {},
  }),
);
