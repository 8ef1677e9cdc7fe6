import { isDeepStrictEqual } from 'node:util';
import { InvalidInput } from '../lib/errors.ts';
import type { Json, JsonObject } from '../lib/json.ts';
import type { ListenerConfig } from '../listeners/listener.ts';
import { InvalidRules, NO_RULES, parseRules, type PlacementRules } from '../placement/rules.ts';
import type { BuiltInTriggers } from './built-in-triggers.ts';
import type { AutoscalingConfig, TriggerConfig } from './config.ts';
import { allListeners, allTriggers, ruleSections, type ConfigDocument } from './document.ts';
import type { Extensions } from './extensions.ts';
import { collecting, requireObject } from './fields.ts';
import { parseListener } from './listener-definition.ts';
import { parseProperties } from './properties.ts';
import { parseTrigger } from './trigger-definition.ts';

/** A parsed configuration, with what it was parsed from. */
export interface Compiled {
  readonly config: AutoscalingConfig;
  readonly definitions: ReadonlyMap<string, Json>;
  readonly properties: ReadonlyMap<string, Json>;
  readonly rules: JsonObject;
  /** Set when a stored rule is not valid. `config` must then not be used: it would place replicas too freely. */
  readonly unusable?: string | undefined;
}

/** What the daemon's settings add to a document. */
export interface Installation {
  readonly builtIns: BuiltInTriggers;
  readonly extensions: Extensions;
  readonly defaultPlugin?: string | undefined;
}

/** Parses a stored document. A trigger whose definition is the same as in `previous` stays the same object. */
export function compile(document: ConfigDocument, installation: Installation, previous?: Compiled): Compiled {
  const { builtIns, extensions } = installation;
  const definitions = allTriggers(document, builtIns);
  const earlier = new Map(previous?.config.triggers.map((trigger) => [trigger.name, trigger]));
  const triggers: TriggerConfig[] = [];
  const problems: string[] = [];
  for (const [name, definition] of definitions) {
    const errors: string[] = [];
    const kept = isDeepStrictEqual(previous?.definitions.get(name), definition) ? earlier.get(name) : undefined;
    const trigger = kept ?? collecting(errors, () => parseTrigger(name, requireObject(definition), extensions));
    if (trigger) triggers.push(trigger);
    else problems.push(`Trigger '${name}' has no effect until it is set again or removed: ${errors.join(' ')}`);
  }
  const listeners = compileListeners(document, installation, problems);
  const properties = parseProperties(document.properties, problems);
  const rules = ruleSections(document);
  const { placement, unusable } = compileRules(rules, installation, previous);
  if (unusable !== undefined) problems.push(unusable);
  const config = { triggers, listeners, properties, placement, problems };
  return { config, definitions, properties: document.properties, rules, unusable };
}

function compileListeners(document: ConfigDocument, { builtIns, extensions }: Installation, problems: string[]) {
  const triggers = allTriggers(document, builtIns);
  return [...allListeners(document, builtIns)].flatMap(([name, definition]): ListenerConfig[] => {
    const errors: string[] = [];
    const listener = collecting(errors, () => {
      const parsed = parseListener(name, requireObject(definition), extensions);
      if (triggers.has(parsed.trigger)) return parsed;
      throw new InvalidInput(`A trigger with the name ${parsed.trigger} does not exist`);
    });
    if (listener) return [listener];
    problems.push(`Listener '${name}' has no effect until it is set again or removed: ${errors.join(' ')}`);
    return [];
  });
}

/** Unchanged rules stay the same object, which keeps what is cached on them. */
function compileRules(
  rules: JsonObject,
  { defaultPlugin, extensions: { placementPlugins: customPlugins } }: Installation,
  previous?: Compiled,
): { placement: PlacementRules; unusable?: string | undefined } {
  if (previous && isDeepStrictEqual(previous.rules, rules))
    return { placement: previous.config.placement, unusable: previous.unusable };
  try {
    const plugins = { ...(defaultPlugin !== undefined && { defaultPlugin }), ...(customPlugins && { customPlugins }) };
    return { placement: { ...parseRules(rules).rules, ...plugins } };
  } catch (error) {
    if (!(error instanceof InvalidRules)) throw error;
    return { placement: NO_RULES, unusable: `The stored placement rules must be set again. ${error.message}` };
  }
}
