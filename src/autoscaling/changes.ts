import { isDeepStrictEqual } from 'node:util';
import { listed, spoken } from '../lib/words.ts';
import type { Compiled } from './compile.ts';
import type { TriggerConfig } from './config.ts';
import { automaticListenerName, withState } from './document.ts';
import { KNOWN_PROPERTIES } from './properties.ts';

/** What differs between two configurations, as sentences for the log. Without `before`: the triggers in force. */
export function describeChanges(before: Compiled | undefined, after: Compiled): string[] {
  if (!before) return after.config.triggers.map((trigger) => `Trigger ${escaped(trigger.name)} ${describe(trigger)}`);
  return [
    ...triggerChanges(before, after),
    ...listenerChanges(before, after),
    ...ruleChanges(before, after),
    ...propertyChanges(before, after),
  ];
}

function* ruleChanges(before: Compiled, after: Compiled): Generator<string> {
  const [old, current] = [rulesBySubject(before), rulesBySubject(after)];
  for (const subject of old.keys()) if (!current.has(subject)) yield `${subject} was removed`;
  for (const [subject, written] of current) if (old.get(subject) !== written) yield `${subject} was set to ${written}`;
}

function rulesBySubject({ config: { placement } }: Compiled): Map<string, string> {
  const lists = [
    ['The cluster policy', placement.clusterPolicy] as const,
    ['The list of preferences', placement.preferences] as const,
  ].filter(([, entries]) => entries.length > 0);
  const named = [...placement.policies].map(([name, rules]) => [`Policy ${quoted(name)}`, rules] as const);
  return new Map(
    [...lists, ...named].map(([subject, entries]) => [subject, JSON.stringify(entries.map(({ written }) => written))]),
  );
}

function* triggerChanges(before: Compiled, after: Compiled): Generator<string> {
  for (const name of before.definitions.keys()) {
    if (!after.definitions.has(name)) yield `Trigger ${escaped(name)} was removed`;
  }
  for (const trigger of after.config.triggers) {
    const subject = `Trigger ${escaped(trigger.name)}`;
    const [old, current] = [before.definitions.get(trigger.name), after.definitions.get(trigger.name)];
    if (isDeepStrictEqual(old, current)) continue;
    if (old === undefined) yield `${subject} was added: it ${describe(trigger)}`;
    else if (!isDeepStrictEqual(withState(old, true), withState(current, true))) {
      yield `${subject} was changed: it ${describe(trigger)}`;
    } else yield `${subject} is now ${trigger.enabled ? 'enabled' : suspension(trigger)}`;
  }
}

/** Only by name, since a listener's options may be secret. One that comes or goes with its trigger is no news. */
function* listenerChanges(before: Compiled, after: Compiled): Generator<string> {
  const byName = ({ config }: Compiled) => new Map(config.listeners.map((listener) => [listener.name, listener]));
  const [old, current] = [byName(before), byName(after)];
  for (const { name, trigger } of old.values()) {
    if (!current.has(name) && after.definitions.has(trigger)) yield `Listener ${quoted(name)} was removed`;
  }
  for (const { name, trigger, type, written } of current.values()) {
    const cameWithTrigger = name === automaticListenerName(trigger) && !before.definitions.has(trigger);
    if (cameWithTrigger || isDeepStrictEqual(old.get(name)?.written, written)) continue;
    yield `Listener ${quoted(name)} was set: ${type.className} on trigger ${escaped(trigger)}`;
  }
}

function* propertyChanges(before: Compiled, after: Compiled): Generator<string> {
  for (const key of before.properties.keys()) {
    if (!after.properties.has(key)) yield `Property ${quoted(key)} was removed`;
  }
  for (const [key, value] of after.properties) {
    if (isDeepStrictEqual(before.properties.get(key), value)) continue;
    // Free-form properties may be long or private, so only numbers are spelled out.
    const isNumber = typeof value === 'number' || (typeof value === 'string' && KNOWN_PROPERTIES.includes(key));
    yield `Property ${quoted(key)} was set${isNumber ? ` to ${JSON.stringify(value)}` : ''}`;
  }
}

function describe(trigger: TriggerConfig): string {
  const wait = trigger.waitForMs > 0 ? `after ${spoken(trigger.waitForMs)}` : 'at once';
  const actions = listed(trigger.actions.map(({ type }) => type.className)) || 'no action';
  const when = trigger.type.event === 'scheduled' ? 'runs on a schedule' : `answers ${trigger.type.event} ${wait}`;
  return `${when} with ${actions}${trigger.enabled ? '' : ` (${suspension(trigger)})`}`;
}

function suspension({ resumeAt }: TriggerConfig): string {
  return resumeAt === undefined ? 'suspended' : `suspended until ${new Date(resumeAt).toISOString()}`;
}

/** So that a name cannot break a log line. */
function escaped(name: string): string {
  return JSON.stringify(name).slice(1, -1);
}

function quoted(name: string): string {
  return `'${escaped(name)}'`;
}
