import { ACTION_TYPES } from '../actions/registry.ts';
import { isJsonArray, isJsonObject, shown, type Json, type JsonObject } from '../lib/json.ts';
import { findClass } from './extensions.ts';
import { KNOWN_PROPERTIES } from './properties.ts';

// A secret cannot be told by its looks. So whatever is free-form is hidden, and only what we know is shown.

export const HIDDEN = '[hidden]';

const OPEN_LISTENER_KEYS = [
  ...['name', 'trigger', 'class', 'stage', 'beforeAction', 'afterAction', 'enabled'],
  ...['contentType', 'timeout', 'followRedirects'],
];

export function isSecretListenerKey(key: string): boolean {
  return !OPEN_LISTENER_KEYS.includes(key);
}

/** The configuration in the shape of Solr's GET, for a caller who may only read. */
export function documentWithoutSecrets(document: JsonObject): JsonObject {
  const { triggers = {}, listeners = {}, properties = {} } = document;
  return {
    ...document,
    triggers: mapValues(triggers, openTrigger),
    listeners: mapValues(listeners, openListener),
    properties: openProperties(properties),
  };
}

/** A command's payload, for an error that repeats it. An unknown command may be a misspelt set-listener. */
export function payloadWithoutSecrets(command: string, payload: Json): Json {
  if (/^(remove-|suspend-trigger$|resume-trigger$|set-(cluster-)?polic|set-cluster-pref)/.test(command)) return payload;
  if (isJsonArray(payload)) return payload.map((each) => payloadWithoutSecrets(command, each));
  if (command === 'set-trigger') return openTrigger(payload);
  return command === 'set-properties' ? openProperties(payload) : openListener(payload);
}

/** Whether a value was copied from an answer in which something was hidden. */
export function holdsHidden(value: Json): boolean {
  if (typeof value === 'string') return value.endsWith(HIDDEN);
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsHidden);
}

export function openAction(action: Json): Json {
  if (isJsonObject(action) && findClass(shown(action.class ?? ''), ACTION_TYPES, [])) return action;
  return mapValues(action, (value, key) => (key === 'name' || key === 'class' ? value : HIDDEN));
}

function openTrigger(trigger: Json): Json {
  return mapValues(trigger, (value, key) => {
    if (key !== 'actions') return value;
    return isJsonArray(value) ? value.map(openAction) : openAction(value);
  });
}

function openListener(listener: Json): Json {
  return mapValues(listener, (value, key) => {
    if (!isSecretListenerKey(key)) return value;
    const url = key === 'url' && typeof value === 'string' ? URL.parse(value) : null;
    // With a slash in the password, the user and the start of the password would pass for host and port.
    if (url?.username === '' && url.href.includes('@')) return HIDDEN;
    return url && /^https?:$/.test(url.protocol) ? `${url.origin}/${HIDDEN}` : HIDDEN;
  });
}

function openProperties(properties: Json): Json {
  return mapValues(properties, (value, key) => (KNOWN_PROPERTIES.includes(key) ? value : HIDDEN));
}

function mapValues(object: Json, change: (value: Json, key: string) => Json): Json {
  if (!isJsonObject(object)) return object;
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
}
