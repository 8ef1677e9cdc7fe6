import { z } from 'zod';
import { InvalidInput } from '../lib/errors.ts';
import { isJsonArray, type JsonObject } from '../lib/json.ts';
import { flag } from '../lib/lenient-values.ts';
import { STAGES, type ListenerConfig, type ListenerType, type Stage } from '../listeners/listener.ts';
import { LISTENER_TYPES } from '../listeners/registry.ts';
import { canonicalTriggerName } from './built-in-triggers.ts';
import { findClass, whyUnknown, type Extensions } from './extensions.ts';
import { collecting, requireText, requireValid } from './fields.ts';
import { isSecretListenerKey } from './secrets.ts';

const COMMON_KEYS = ['name', 'trigger', 'class', 'stage', 'beforeAction', 'afterAction', 'enabled'];
const INVALID = 'invalid listener configuration';
const switchedOn = z.object({ enabled: flag.default(true) });

/** Parses a listener as it is posted or stored, whether or not its trigger exists. Throws `InvalidInput`. */
export function parseListener(name: string, definition: JsonObject, extensions: Extensions): ListenerConfig {
  const ownFields = Object.fromEntries(Object.entries(definition).filter(([key]) => !COMMON_KEYS.includes(key)));
  const errors: string[] = [];
  const trigger = collecting(errors, () => canonicalTriggerName(requireText(definition, 'trigger')));
  const type = collecting(errors, () => listenerType(requireText(definition, 'class'), extensions));
  const moments = collecting(errors, () => parseMoments(definition));
  const state = collecting(errors, () => requireValid(INVALID, name, switchedOn, definition, []));
  const parameters =
    type &&
    collecting(errors, () => requireValid(INVALID, name, type.parameters, ownFields, COMMON_KEYS, isSecretListenerKey));
  if (errors.length > 0 || trigger === undefined || !type || !moments || !state) throw new InvalidInput(errors);
  return { name, trigger, type, parameters, ...state, ...moments, written: definition };
}

function listenerType(className: string, { listeners }: Extensions): ListenerType {
  const type = findClass(className, LISTENER_TYPES, listeners);
  if (type) return type;
  const why = whyUnknown(className, LISTENER_TYPES, listeners);
  throw new InvalidInput(`Listener not found: ${className}. error message:it ${why}`);
}

function parseMoments(definition: JsonObject): Pick<ListenerConfig, 'stages' | 'beforeActions' | 'afterActions'> {
  const stages = namesUnder(definition, 'stage').map(parseStage);
  const [beforeActions, afterActions] = [namesUnder(definition, 'beforeAction'), namesUnder(definition, 'afterAction')];
  if (stages.length + beforeActions.length + afterActions.length === 0)
    throw new InvalidInput("Either 'stage' or 'beforeAction' or 'afterAction' must be specified");
  return { stages, beforeActions, afterActions };
}

function parseStage(written: string): Stage {
  const stage = STAGES.find((each) => each === written.trim().toUpperCase());
  if (stage) return stage;
  throw new InvalidInput(`Invalid stage name: ${written}`, `The stages are ${STAGES.join(', ')}.`);
}

function namesUnder(definition: JsonObject, key: string): readonly string[] {
  const value = definition[key] ?? [];
  const names = isJsonArray(value) ? value : [value];
  if (names.every((name) => typeof name === 'string')) return names;
  throw new InvalidInput(`'${key}' must be a string or an array of strings, not ${JSON.stringify(value)}`);
}
