import { z } from 'zod';
import { ACTION_TYPES } from '../actions/registry.ts';
import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput } from '../lib/errors.ts';
import { isJsonArray, isJsonObject, shown, type Json, type JsonObject } from '../lib/json.ts';
import { flag, numeric } from '../lib/lenient-values.ts';
import { TRIGGER_TYPES } from '../triggers/registry.ts';
import type { TriggerType } from '../triggers/trigger.ts';
import type { ActionConfig, TriggerConfig } from './config.ts';
import { DURATION_ADVICE, waitForSeconds } from './duration.ts';
import { findClass, whyUnknown, type Extensions } from './extensions.ts';
import { collecting, requireText, requireValid } from './fields.ts';
import { openAction } from './secrets.ts';

const COMMON_KEYS = [
  'name',
  'event',
  'waitFor',
  'enabled',
  'resumeAt',
  'actions',
  'class',
  'requireApproval',
  'approvalTimeout',
];
/** Status and history show drains, rebalances and Collections API requests under these. */
const RESERVED_NAMES = ['.drain', '.rebalance', '.request'];
/** The last instant that a `Date` can hold. */
const LAST_INSTANT = 8.64e15;

const suspension = z.object({
  enabled: z
    .union([z.boolean(), z.string().transform((text) => text.trim().toLowerCase() === 'true')], {
      error: 'expected true or false',
    })
    .default(true),
  resumeAt: numeric(z.number().min(0).max(LAST_INSTANT)).optional(),
});

const approval = z.object({
  requireApproval: flag.default(false),
  approvalTimeout: z
    .custom<Json>()
    .transform((given) => waitForSeconds(given))
    .pipe(z.number({ error: 'expected a duration such as 30m or 2h' }).positive())
    .default(3600),
});

export type Suspension = z.infer<typeof suspension>;

/** Whether a trigger is switched on, even if the rest of it is not valid. Undefined when that cannot be told. */
export function suspensionOf(definition: JsonObject): Suspension | undefined {
  return suspension.safeParse(definition).data;
}

/** Parses a trigger as it is posted or stored. Throws `InvalidInput` with everything that is wrong with it. */
export function parseTrigger(name: string, definition: JsonObject, extensions: Extensions): TriggerConfig {
  const ownFields = Object.fromEntries(Object.entries(definition).filter(([key]) => !COMMON_KEYS.includes(key)));
  if (RESERVED_NAMES.includes(name)) throw new InvalidInput(`The trigger name '${name}' is reserved. Choose another.`);
  const errors: string[] = [];
  const type = collecting(errors, () => triggerType(requireText(definition, 'event')));
  const waitForMs = collecting(errors, () => parseWaitForMs(name, definition.waitFor ?? 0));
  const state = collecting(errors, () => requireValid(invalid(name), name, suspension, definition, []));
  const gate = collecting(errors, () => requireValid(invalid(name), name, approval, definition, []));
  const parameters =
    type && collecting(errors, () => requireValid(invalid(name), name, type.parameters, ownFields, COMMON_KEYS));
  const actions = collecting(errors, () => parseActions(name, definition.actions ?? [], extensions));
  if (errors.length > 0 || !type || waitForMs === undefined || !state || !actions) {
    throw new InvalidInput(errors);
  }
  return {
    name,
    type,
    parameters,
    waitForMs,
    ...state,
    ...(gate?.requireApproval && { approvalTimeoutMs: gate.approvalTimeout * 1000 }),
    actions,
  };
}

function triggerType(event: string): TriggerType {
  const type = TRIGGER_TYPES.find((candidate) => candidate.event.toLowerCase() === event.trim().toLowerCase());
  if (type) return type;
  const events = TRIGGER_TYPES.map((candidate) => candidate.event);
  throw new InvalidInput(
    `Unknown 'event' value '${event}': use one of ${events.join(', ')}.${didYouMean(event, events)}`,
  );
}

function parseWaitForMs(trigger: string, waitFor: Json): number {
  const seconds = waitForSeconds(waitFor);
  if (seconds !== undefined) return Math.max(0, Math.round(seconds * 1000));
  throw new InvalidInput(
    `Invalid 'waitFor' value '${shown(waitFor)}' in trigger: ${trigger}`,
    `${DURATION_ADVICE}, or a number of seconds.`,
  );
}

function parseActions(trigger: string, actions: Json, extensions: Extensions): ActionConfig[] {
  if (!isJsonArray(actions)) throw new InvalidInput(`'actions' must be an array in trigger: ${trigger}`);
  const errors: string[] = [];
  const parsed = actions.flatMap((action) => collecting(errors, () => parseAction(trigger, action, extensions)) ?? []);
  if (errors.length > 0) throw new InvalidInput(errors);
  return parsed;
}

function parseAction(trigger: string, action: Json, extensions: Extensions): ActionConfig {
  const { name, class: className, ...fields }: JsonObject = isJsonObject(action) ? action : {};
  if (typeof name !== 'string' || name.trim() === '' || typeof className !== 'string' || className.trim() === '') {
    throw new InvalidInput(`No 'name' or 'class' specified for action: ${JSON.stringify(openAction(action))}`);
  }
  const type = findClass(className, ACTION_TYPES, extensions.actions);
  if (!type)
    throw new InvalidInput(`Action not found: ${className} ${whyUnknown(className, ACTION_TYPES, extensions.actions)}`);
  return {
    name,
    type,
    parameters: requireValid(
      invalid(trigger),
      name,
      type.parameters,
      fields,
      ['name', 'class'],
      () => !ACTION_TYPES.includes(type),
    ),
  };
}

function invalid(trigger: string): string {
  return `Error validating trigger config ${trigger}`;
}
