import { computePlan } from '../../actions/compute-plan.ts';
import { executePlan } from '../../actions/execute-plan.ts';
import type { TriggerConfig } from '../../autoscaling/config.ts';
import type { ListenerConfig } from '../../listeners/listener.ts';
import { systemLogListener } from '../../listeners/system-log.ts';
import { drain } from '../../triggers/drain.ts';

/** Drains are scheduled, retried and recorded like any trigger's events. */
export const DRAIN_TRIGGER: TriggerConfig = {
  name: '.drain',
  type: drain,
  parameters: {},
  waitForMs: 0,
  enabled: true,
  actions: [
    { name: 'compute_plan', type: computePlan, parameters: computePlan.parameters.parse({}) },
    { name: 'execute_plan', type: executePlan, parameters: executePlan.parameters.parse({}) },
  ],
};

export const DRAIN_LISTENER: ListenerConfig = {
  name: '.drain.system',
  trigger: DRAIN_TRIGGER.name,
  type: systemLogListener,
  parameters: {},
  enabled: true,
  stages: ['STARTED', 'ABORTED', 'SUCCEEDED', 'FAILED'],
  beforeActions: [],
  afterActions: [],
  written: {},
};
