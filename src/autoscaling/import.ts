import { z } from 'zod';
import type { Cluster } from '../cluster/cluster.ts';
import { InvalidInput } from '../lib/errors.ts';
import { isJsonArray, isJsonObject, shown, type Json, type JsonObject, type Member } from '../lib/json.ts';
import { STAGES } from '../listeners/listener.ts';
import { builtInTriggers } from './built-in-triggers.ts';
import { runBatch, type BatchResult } from './commands/batch.ts';
import { fromStored, type ConfigDocument } from './document.ts';
import { NO_EXTENSIONS, type Extensions } from './extensions.ts';
import { isCommandBody, sectionsOf } from './solr-document.ts';

const NO_CLUSTER: Cluster = { liveNodes: new Map(), collections: new Map(), properties: {}, readings: new Map() };

/** One entry of a stored configuration, as the command that recreates it. */
export interface ImportEntry {
  /** Such as `trigger 'repair'`. */
  readonly label: string;
  readonly command: Member;
  /** What the translation changed. */
  readonly notes: readonly string[];
}

export interface ImportReview {
  readonly accepted: readonly ImportEntry[];
  readonly unsupported: readonly { readonly entry: string; readonly reasons: readonly string[] }[];
  /** Where an accepted entry means something else than in Solr 8. */
  readonly warnings: readonly string[];
}

/** The commands that recreate a configuration, each after those it depends on. Throws `InvalidInput`. */
export function toCommands(sections: JsonObject): ImportEntry[] {
  const entry = (label: string, name: string, payload: Json): ImportEntry => ({
    label,
    command: [name, payload],
    notes: [],
  });
  return [
    ...['cluster-preferences', 'cluster-policy'].flatMap((key) =>
      sections[key] === undefined ? [] : entry(key, `set-${key}`, sections[key]),
    ),
    ...named(sections, 'policies').map(([name, rules]) => entry(`policy '${name}'`, 'set-policy', { [name]: rules })),
    ...named(sections, 'triggers').map(([name, definition]) => triggerEntry(name, definition)),
    ...named(sections, 'listeners').map(([name, definition]) => listenerEntry(name, definition)),
    ...named(sections, 'properties').map(([key, value]) =>
      entry(`property '${key}'`, 'set-properties', { [key]: value }),
    ),
  ];
}

/** The entries of a file in either form: a stored configuration, or commands as they would be posted. */
export function entriesIn(members: readonly Member[]): ImportEntry[] {
  if (!isCommandBody(members)) return toCommands(sectionsOf(members));
  return members.flatMap(([name, payload]) =>
    (isJsonArray(payload) && !name.startsWith('set-cluster-') ? payload : [payload]).map((each) => ({
      label: isJsonObject(each) && typeof each.name === 'string' ? `${name} '${each.name}'` : name,
      command: [name, each] as const,
      notes: [],
    })),
  );
}

/** Runs commands on an empty configuration, and returns that too. */
export function rehearse(
  commands: readonly Member[],
  cluster = NO_CLUSTER,
  extensions = NO_EXTENSIONS,
): BatchResult & { readonly document: ConfigDocument } {
  const draft = { document: fromStored(), builtIns: builtInTriggers(0), extensions, now: 0, cluster: () => cluster };
  return { ...runBatch(commands, draft), document: draft.document };
}

/** The classes of a daemon's extensions, as its GET lists them under `extensions`. */
export interface ExtensionNames {
  readonly actions: readonly string[];
  readonly listeners: readonly string[];
}

/** Sorts the entries by whether the API takes them. One that depends on a refused entry is refused too. */
export function review(entries: readonly ImportEntry[], installed?: ExtensionNames): ImportReview {
  const extensions = installed && standIns(installed);
  const tryOut = (some: readonly ImportEntry[]) =>
    rehearse(
      some.map(({ command }) => command),
      NO_CLUSTER,
      extensions,
    );
  const { failures, warnings } = tryOut(entries);
  const unsupported = new Map<ImportEntry, readonly string[]>();
  for (const { command, payload, messages } of failures) {
    const entry = entries.find(
      (each) => each.command[0] === command && each.command[1] === payload && !unsupported.has(each),
    );
    if (!entry) throw new InvalidInput(messages);
    unsupported.set(entry, messages);
  }
  const accepted = entries.filter((entry) => !unsupported.has(entry));
  const ofAccepted = failures.length === 0 ? warnings : tryOut(accepted).warnings;
  return {
    accepted,
    unsupported: [...unsupported].map(([{ label }, reasons]) => ({ entry: label, reasons })),
    warnings: [...accepted.flatMap(({ notes }) => notes), ...ofAccepted],
  };
}

/** A rehearsal runs nothing, so it needs only the names. The daemon checks the options. */
function standIns({ actions, listeners }: ExtensionNames): Extensions {
  const parameters = z.unknown();
  return {
    actions: actions.map((className) => ({ className, parameters, run: () => Promise.resolve() })),
    listeners: listeners.map((className) => ({ className, parameters, notify: () => undefined })),
  };
}

function named(sections: JsonObject, key: string): Member[] {
  const section = sections[key] ?? {};
  if (isJsonObject(section)) return Object.entries(section);
  throw new InvalidInput(`'${key}' must be an object of entries by name, not ${shown(section)}`);
}

function fieldsOf(label: string, definition: Json): JsonObject {
  if (isJsonObject(definition)) return definition;
  throw new InvalidInput(`The ${label} must be an object, not ${shown(definition)}`);
}

function triggerEntry(name: string, definition: Json): ImportEntry {
  const label = `trigger '${name}'`;
  const { name: _name, resumeAt, waitFor, actions, ...fields } = fieldsOf(label, definition);
  const notes =
    resumeAt === undefined
      ? []
      : [`Trigger '${name}': 'resumeAt' is dropped, since Solr's is no time of day. If suspended, it stays so.`];
  const waits = waitFor !== undefined && !(typeof waitFor === 'number' && waitFor < 0);
  // A stored trigger without actions has none, where set-trigger would fill in two that move replicas.
  const chain = isJsonArray(actions) ? actions.map(withoutSolrsSelector) : (actions ?? []);
  return { label, command: ['set-trigger', { name, ...fields, ...(waits && { waitFor }), actions: chain }], notes };
}

/** Solr writes this selector into AutoAddReplicasPlanAction by itself. */
function withoutSolrsSelector(action: Json): Json {
  if (!isJsonObject(action) || !shown(action.class ?? '').endsWith('AutoAddReplicasPlanAction')) return action;
  const { collections, ...rest } = action;
  return isJsonObject(collections) && Object.keys(collections).join() === 'autoAddReplicas' ? rest : action;
}

function isStage(name: string): boolean {
  return STAGES.some((stage) => stage === name);
}

function listenerEntry(name: string, definition: Json): ImportEntry {
  const label = `listener '${name}'`;
  const { name: _name, stage, beforeAction, afterAction, ...fields } = fieldsOf(label, definition);
  const list = (value: Json | undefined) => (isJsonArray(value) ? value : [value ?? []].flat());
  const stages = list(stage).map((each) => shown(each).trim().toUpperCase());
  const payload = {
    name,
    ...fields,
    stage: stages.filter((each) => isStage(each)),
    beforeAction: list(beforeAction),
    afterAction: list(afterAction),
  };
  const notes = stages
    .filter((each) => !isStage(each))
    .map((each) => `Listener '${name}': there is no stage ${each}, so it is left out, as Solr did.`);
  return { label, command: ['set-listener', payload], notes };
}
