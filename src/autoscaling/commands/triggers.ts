import { z } from 'zod';
import { InvalidInput } from '../../lib/errors.ts';
import { isJsonObject, type Json, type JsonObject } from '../../lib/json.ts';
import { flag } from '../../lib/lenient-values.ts';
import { canonicalTriggerName } from '../built-in-triggers.ts';
import { isEnabled } from '../config.ts';
import { allTriggers, withState } from '../document.ts';
import { DURATION_ADVICE, durationSeconds, waitForSeconds } from '../duration.ts';
import { requireFields } from '../fields.ts';
import { MAX_NAME_LENGTH } from '../limits.ts';
import { parseTrigger, suspensionOf, type Suspension } from '../trigger-definition.ts';
import { triggerWarnings } from '../trigger-warnings.ts';
import type { Command, CommandContext } from './command.ts';
import { followSetTrigger, removeListenersOf } from './listeners.ts';
import { checkNewName, namedPayload } from './named-payload.ts';

const EVERY_TRIGGER = '#EACH';
const DEFAULT_ACTIONS = [
  { name: 'compute_plan', class: 'solr.ComputePlanAction' },
  { name: 'execute_plan', class: 'solr.ExecutePlanAction' },
];

const setTrigger: Command = {
  name: 'set-trigger',
  run(payload, context) {
    const { name, fields } = triggerPayload(payload);
    if (name === EVERY_TRIGGER) throw new InvalidInput(`'name' cannot be ${name}, which stands for every trigger`);
    checkNewName(name, MAX_NAME_LENGTH);
    const definition: Record<string, Json> = { ...fields, actions: fields.actions ?? DEFAULT_ACTIONS };
    const trigger = parseTrigger(name, definition, context.extensions);
    for (const warning of triggerWarnings(trigger, definition)) context.warn(warning);

    if (fields.waitFor !== undefined) definition.waitFor = waitForSeconds(fields.waitFor) ?? fields.waitFor;
    context.document.triggers.set(name, definition);
    context.document.builtInStates.delete(name);
    followSetTrigger(name, context);
  },
};

const removal = z.strictObject({ removeListeners: flag.optional() });

const removeTrigger: Command = {
  name: 'remove-trigger',
  run(payload, context) {
    const { name, fields } = triggerPayload(payload);
    const { removeListeners = false } = requireFields(removal, fields, ['name']);
    requireTrigger(name, context);
    removeListenersOf(name, removeListeners, context);
    context.document.triggers.delete(name);
    if (context.builtIns.has(name)) {
      context.document.builtInStates.delete(name);
      context.warn(`Trigger '${name}' is built in, so it is back, enabled and with its defaults. Suspend it instead.`);
    }
  },
};

const suspension = z.strictObject({ timeout: z.custom<Json>().optional() });

const suspendTrigger: Command = {
  name: 'suspend-trigger',
  run(payload, context) {
    const { name, fields } = triggerPayload(payload);
    const { timeout } = requireFields(suspension, fields, ['name']);
    const resumeAt = timeout === undefined ? undefined : context.now + timeoutMs(name, timeout);
    const changed: string[] = [];
    for (const [trigger, state] of selectTriggers(name, context)) {
      if (!state || isEnabled(state, context.now)) {
        switchTrigger(trigger, context, false, resumeAt);
        changed.push(trigger);
      } else if (state.resumeAt !== resumeAt) {
        const end = state.resumeAt === undefined ? 'it is resumed' : new Date(state.resumeAt).toISOString();
        context.warn(`Trigger '${trigger}' was already suspended, and stays so until ${end}.`);
      }
    }
    context.respond(['changed', changed]);
  },
};

const resumption = z.strictObject({});

const resumeTrigger: Command = {
  name: 'resume-trigger',
  run(payload, context) {
    const { name, fields } = triggerPayload(payload);
    requireFields(resumption, fields, ['name']);
    const changed = selectTriggers(name, context)
      .filter(([, state]) => !state || !isEnabled(state, context.now))
      .map(([trigger]) => trigger);
    for (const trigger of changed) switchTrigger(trigger, context, true);
    context.respond(['changed', changed]);
  },
};

function triggerPayload(payload: Json): { name: string; fields: JsonObject } {
  const { name, fields } = namedPayload(payload);
  return { name: canonicalTriggerName(name), fields };
}

function timeoutMs(name: string, timeout: Json): number {
  const seconds = durationSeconds(timeout);
  if (seconds !== undefined && seconds >= 0) return seconds * 1000;
  throw new InvalidInput(`Invalid 'timeout' value for suspend trigger: ${name}`, `${DURATION_ADVICE}.`);
}

function requireTrigger(name: string, context: CommandContext): void {
  const { document, builtIns } = context;
  if (document.triggers.has(name) || builtIns.has(name)) return;
  const advice = context.didYouMean(name, [...document.triggers.keys(), ...builtIns.keys()]);
  throw new InvalidInput(`No trigger exists with name: ${name}`, advice);
}

function selectTriggers(name: string, context: CommandContext): [string, Suspension | undefined][] {
  if (name !== EVERY_TRIGGER) requireTrigger(name, context);
  return [...allTriggers(context.document, context.builtIns)].flatMap(([trigger, definition]) =>
    (name === EVERY_TRIGGER || trigger === name) && isJsonObject(definition)
      ? [[trigger, suspensionOf(definition)]]
      : [],
  );
}

function switchTrigger(name: string, { document }: CommandContext, enabled: boolean, resumeAt?: number): void {
  const section = document.triggers.has(name) ? document.triggers : document.builtInStates;
  section.set(name, withState(section.get(name), enabled, resumeAt));
}

export const TRIGGER_COMMANDS: readonly Command[] = [setTrigger, removeTrigger, suspendTrigger, resumeTrigger];
