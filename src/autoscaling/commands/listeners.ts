import { z } from 'zod';
import { InvalidInput } from '../../lib/errors.ts';
import { isJsonArray, isJsonObject, shown, type Json, type JsonObject } from '../../lib/json.ts';
import type { ListenerConfig } from '../../listeners/listener.ts';
import { LISTENER_TYPES } from '../../listeners/registry.ts';
import { systemLogListener } from '../../listeners/system-log.ts';
import { allListeners, allTriggers, automaticListenerName } from '../document.ts';
import { findClass } from '../extensions.ts';
import { requireFields } from '../fields.ts';
import { MAX_LISTENER_NAME_LENGTH } from '../limits.ts';
import { parseListener } from '../listener-definition.ts';
import type { Command, CommandContext } from './command.ts';
import { checkNewName, namedPayload } from './named-payload.ts';

const setListener: Command = {
  name: 'set-listener',
  run(payload, context) {
    const { name, fields } = namedPayload(payload);
    checkNewName(name, MAX_LISTENER_NAME_LENGTH);
    const listener = parseListener(name, fields, context.extensions);
    checkTrigger(listener, context);
    const {
      type,
      parameters,
      trigger,
      stages: stage,
      beforeActions: beforeAction,
      afterActions: afterAction,
    } = listener;
    for (const warning of type.warnings?.(parameters) ?? []) context.warn(`Listener '${name}': ${warning}`);
    context.document.listeners.set(name, { ...fields, trigger, stage, beforeAction, afterAction });
  },
};

const removal = z.strictObject({});

const removeListener: Command = {
  name: 'remove-listener',
  run(payload, context) {
    const { document, builtIns } = context;
    const { name, fields } = namedPayload(payload);
    requireFields(removal, fields, ['name']);
    const listeners = allListeners(document, builtIns);
    if (!listeners.has(name))
      throw new InvalidInput(`No listener exists with name: ${name}`, context.didYouMean(name, listeners.keys()));
    const isAutomatic = [...allTriggers(document, builtIns).keys()].map(automaticListenerName).includes(name);
    if (isAutomatic) document.listeners.set(name, null);
    else document.listeners.delete(name);
  },
};

/** A trigger that is set while nothing listens to it gets its automatic listener back. */
export function followSetTrigger(trigger: string, context: CommandContext): void {
  const listeners = listenersOf(trigger, context);
  if (listeners.length === 0) restoreAutomaticListener(trigger, context);
  const actions = actionNames(allTriggers(context.document, context.builtIns).get(trigger));
  for (const [name, { beforeAction, afterAction }] of listeners) {
    const awaited = [beforeAction, afterAction].flatMap((names) => (isJsonArray(names) ? names.map(shown) : []));
    for (const action of awaited.filter((each) => !actions.includes(each)))
      context.warn(`Listener '${name}' waits for action '${action}', which trigger '${trigger}' no longer has.`);
  }
}

/** A lone SystemLogListener goes with its trigger. Others go only when `forced`. */
export function removeListenersOf(trigger: string, forced: boolean, context: CommandContext): void {
  const listeners = listenersOf(trigger, context);
  const onlyLogs = listeners.every(
    ([, { class: name }]) => findClass(shown(name ?? ''), LISTENER_TYPES, []) === systemLogListener,
  );
  if (!forced && (listeners.length > 1 || !onlyLogs)) {
    throw new InvalidInput(
      `Cannot remove trigger: ${trigger} because it has active listeners: [${listeners.map(([name]) => name).join(', ')}]`,
      'Add "removeListeners": true to remove them too.',
    );
  }
  for (const [name] of listeners) context.document.listeners.delete(name);
  restoreAutomaticListener(trigger, context);
}

function restoreAutomaticListener(trigger: string, { document }: CommandContext): void {
  const name = automaticListenerName(trigger);
  if (document.listeners.get(name) === null) document.listeners.delete(name);
}

function listenersOf(trigger: string, { document, builtIns }: CommandContext): [string, JsonObject][] {
  return [...allListeners(document, builtIns)].flatMap(([name, definition]) =>
    isJsonObject(definition) && definition.trigger === trigger ? [[name, definition]] : [],
  );
}

function checkTrigger({ trigger, beforeActions, afterActions }: ListenerConfig, context: CommandContext): void {
  const triggers = allTriggers(context.document, context.builtIns);
  if (!triggers.has(trigger))
    throw new InvalidInput(
      `A trigger with the name ${trigger} does not exist`,
      context.didYouMean(trigger, triggers.keys()),
    );
  const actions = actionNames(triggers.get(trigger));
  const unknown = [...new Set([...beforeActions, ...afterActions])].filter((name) => !actions.includes(name));
  if (unknown.length === 0) return;
  throw new InvalidInput(
    `The trigger '${trigger}' does not have actions named: [${unknown.join(', ')}]`,
    `Its actions are [${actions.join(', ')}].`,
  );
}

function actionNames(trigger: Json | undefined): string[] {
  const actions = isJsonObject(trigger) && isJsonArray(trigger.actions) ? trigger.actions : [];
  return actions.filter(isJsonObject).map(({ name }) => shown(name ?? ''));
}

export const LISTENER_COMMANDS: readonly Command[] = [setListener, removeListener];
