import { z } from 'zod';
import type { Instant } from '../cluster/cluster.ts';
import { isJsonObject, jsonObject, type Json, type JsonObject } from '../lib/json.ts';
import { STAGES } from '../listeners/listener.ts';
import type { BuiltInTriggers } from './built-in-triggers.ts';
import { suspensionOf } from './trigger-definition.ts';

/** The configuration as operators wrote it. Entries are checked when they are used, so a bad one spoils no other. */
export interface ConfigDocument {
  readonly triggers: Map<string, Json>;
  /** `enabled` and `resumeAt` of built-in triggers. Kept apart, so that a suspended one still follows its settings. */
  readonly builtInStates: Map<string, Json>;
  /** `null` stands for an automatic listener that was removed. */
  readonly listeners: Map<string, Json>;
  readonly properties: Map<string, Json>;
  /** `cluster-preferences` and `cluster-policy`, unless they are empty. */
  readonly ruleLists: Map<string, Json>;
  readonly policies: Map<string, Json>;
  /** Sections that another release wrote, carried along untouched. */
  readonly otherSections: JsonObject;
}

const SYSTEM_LOG_CLASS = 'org.apache.solr.cloud.autoscaling.SystemLogListener';
const RULE_LISTS = ['cluster-preferences', 'cluster-policy'];

// Not z.record, which would drop an entry named `__proto__`.
const section = jsonObject.default({});

export const storedDocument = z
  .object({ triggers: section, builtInStates: section, listeners: section, properties: section, policies: section })
  .catchall(z.custom<Json>());
export type StoredDocument = z.infer<typeof storedDocument>;

export function fromStored(stored: StoredDocument = storedDocument.parse({})): ConfigDocument {
  const { triggers, builtInStates, listeners, properties, policies, ...rest } = stored;
  const sections = Object.entries(rest);
  return {
    triggers: new Map(Object.entries(triggers)),
    builtInStates: new Map(Object.entries(builtInStates)),
    listeners: new Map(Object.entries(listeners)),
    properties: new Map(Object.entries(properties)),
    ruleLists: new Map(sections.filter(([key]) => RULE_LISTS.includes(key))),
    policies: new Map(Object.entries(policies)),
    otherSections: Object.fromEntries(sections.filter(([key]) => !RULE_LISTS.includes(key))),
  };
}

export function toStored(document: ConfigDocument): StoredDocument {
  return {
    triggers: Object.fromEntries(document.triggers),
    builtInStates: Object.fromEntries(document.builtInStates),
    listeners: Object.fromEntries(document.listeners),
    properties: Object.fromEntries(document.properties),
    policies: Object.fromEntries(document.policies),
    ...Object.fromEntries(document.ruleLists),
    ...document.otherSections,
  };
}

/** The placement rules in the order of Solr's GET, without the empty sections. */
export function ruleSections({ policies, ruleLists }: ConfigDocument): JsonObject {
  const lists = [...ruleLists].sort(([a], [b]) => RULE_LISTS.indexOf(a) - RULE_LISTS.indexOf(b));
  return { ...(policies.size > 0 && { policies: Object.fromEntries(policies) }), ...Object.fromEntries(lists) };
}

/** Every trigger's definition, the built-in ones first. */
export function allTriggers(document: ConfigDocument, builtIns: BuiltInTriggers): Map<string, Json> {
  const inherited = [...builtIns].map(([name, definition]): [string, Json] => {
    const state = document.builtInStates.get(name);
    return [name, isJsonObject(state) ? { ...definition, ...state } : definition];
  });
  return new Map([...inherited, ...document.triggers]);
}

export function automaticListenerName(trigger: string): string {
  return `${trigger}.system`;
}

/** Every listener's definition. Each trigger has one that writes its history, unless that was replaced or removed. */
export function allListeners(document: ConfigDocument, builtIns: BuiltInTriggers): Map<string, Json> {
  const automatic = [...allTriggers(document, builtIns).keys()].map((trigger): [string, Json] => [
    automaticListenerName(trigger),
    { trigger, class: SYSTEM_LOG_CLASS, stage: STAGES, beforeAction: [], afterAction: [] },
  ]);
  const listeners = new Map([...automatic, ...document.listeners]);
  return new Map([...listeners].filter(([, definition]) => definition !== null));
}

/** Switches a trigger on or off. Solr stores both values as strings, and clients compare them as such. */
export function withState(definition: Json | undefined, enabled: boolean, resumeAt?: Instant): JsonObject {
  const { resumeAt: _previous, ...rest }: JsonObject = isJsonObject(definition) ? definition : {};
  return { ...rest, enabled: String(enabled), ...(resumeAt !== undefined && { resumeAt: String(resumeAt) }) };
}

/** The document in the shape of Solr's GET. A trigger whose suspension has run out shows as enabled. */
export function presentDocument(document: ConfigDocument, builtIns: BuiltInTriggers, now: Instant): JsonObject {
  const triggers = [...allTriggers(document, builtIns)].map(([name, definition]): [string, Json] => {
    const resumeAt = isJsonObject(definition) ? suspensionOf(definition)?.resumeAt : undefined;
    return [name, resumeAt !== undefined && resumeAt <= now ? withState(definition, true) : definition];
  });
  return {
    ...ruleSections(document),
    triggers: Object.fromEntries(triggers),
    listeners: Object.fromEntries(allListeners(document, builtIns)),
    properties: Object.fromEntries(document.properties),
  };
}
