import type { ActionType } from '../actions/action.ts';
import type { Instant } from '../cluster/cluster.ts';
import type { ListenerConfig } from '../listeners/listener.ts';
import type { PlacementRules } from '../placement/rules.ts';
import type { TriggerType } from '../triggers/trigger.ts';
import type { BalanceWindow } from './balance-window.ts';

export interface ActionConfig {
  readonly name: string;
  readonly type: ActionType;
  /** Parsed by `type.parameters`. */
  readonly parameters: unknown;
}

export interface TriggerConfig {
  readonly name: string;
  readonly type: TriggerType;
  /** Parsed by `type.parameters`. */
  readonly parameters: unknown;
  readonly waitForMs: number;
  readonly enabled: boolean;
  /** When a trigger suspended with a `timeout` comes back. */
  readonly resumeAt?: Instant;
  /** Set with `requireApproval`: how long a plan waits for a decision. */
  readonly approvalTimeoutMs?: number;
  readonly actions: readonly ActionConfig[];
}

export interface SchedulerProperties {
  readonly checkIntervalMs: number;
  readonly cooldownMs: number;
  /** Undefined: estimated from the cluster's size. `Infinity`: no cap. */
  readonly maxComputeOperations: number | undefined;
  readonly balanceWindow?: BalanceWindow;
  /** Each is `KIND` or `KIND:SUBJECT`. */
  readonly acceptedRisks?: readonly string[];
}

/** The configuration document, parsed, with the built-in triggers in it. */
export interface AutoscalingConfig {
  readonly triggers: readonly TriggerConfig[];
  readonly listeners: readonly ListenerConfig[];
  readonly properties: SchedulerProperties;
  readonly placement: PlacementRules;
  /** Stored entries that are not valid and so have no effect, in words. */
  readonly problems: readonly string[];
}

export function isEnabled(trigger: Pick<TriggerConfig, 'enabled' | 'resumeAt'>, now: Instant): boolean {
  return trigger.enabled || (trigger.resumeAt !== undefined && trigger.resumeAt <= now);
}
