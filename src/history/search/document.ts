import { didYouMean } from '../../lib/did-you-mean.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { shown } from '../../lib/json.ts';
import type { HistoryEntry, RecordedOperation } from '../entry.ts';

/** An entry under the field names of Solr 8's SystemLogListener. */
export type HistoryDocument = ReadonlyMap<string, unknown>;

/** How a field is searched: whole, by words, as a number, as an instant, or not at all. */
export type FieldKind = 'string' | 'text' | 'number' | 'date' | 'shown';

export interface Field {
  readonly name: string;
  readonly kind: FieldKind;
}

const PROPERTY = 'event.property.';

const FIELDS: Record<string, [kind: FieldKind, value: (entry: HistoryEntry) => unknown]> = {
  id: ['string', ({ id }) => id],
  type: ['string', () => 'autoscaling_event'],
  source_s: ['string', () => 'SystemLogListener'],
  timestamp: ['date', ({ time }) => new Date(time).toISOString()],
  'event.id_s': ['string', ({ event }) => event.id],
  'event.type_s': ['string', ({ event }) => event.eventType],
  'event.source_s': ['string', ({ event }) => event.source],
  'event.time_l': ['number', ({ event }) => event.eventTime],
  'event.summary_t': ['text', ({ event }) => event.summary],
  stage_s: ['string', ({ stage }) => stage],
  action_s: ['string', ({ actionName }) => actionName],
  message_t: ['text', ({ message }) => message],
  'error.message_t': ['text', ({ error }) => error?.split('\n')[0]],
  'error.details_t': ['text', ({ error }) => error],
  'before.actions_ss': ['string', ({ context }) => context?.before],
  'after.actions_ss': ['string', ({ context }) => context?.after],
  collections_ss: ['string', ({ context }) => context?.collections],
  'operations.params_ts': ['text', ({ context }) => context?.operations.map(parameters)],
  responses_ts: ['text', ({ context }) => context?.operations.flatMap(response)],
  outcomes_ss: ['string', ({ context }) => context && Object.keys(context.outcomes)],
  unplaced_ts: ['text', ({ context }) => context?.unplaced],
  plan: ['shown', plan],
  event_str: ['shown', eventJson],
  context_str: ['shown', contextJson],
};

/** Our names for an operation's parameters, where the Collections API has another. */
const SOLR_PARAMETERS = new Map([['ADDREPLICA targetNode', 'node']]);
const NOT_PARAMETERS = new Set(
  'reason outcome message id purpose rule swap sourceLost sourceDown toBeReplaced newCore'.split(' '),
);

export function documentFor(entry: HistoryEntry): HistoryDocument {
  const members: (readonly [string, unknown])[] = [
    ...Object.entries(FIELDS).map(([name, [, value]]) => [name, value(entry)] as const),
    ...entry.event.properties.map(([key, value]) => [`${PROPERTY}${key}_ss`, [value].flat().map(shown)] as const),
  ];
  return new Map(members.filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0)));
}

/** Solr 8's guide ends a property's field in `_s` and its code in `_ss`. Both name the same field. */
export function fieldNamed(name: string): Field {
  if (name.startsWith(PROPERTY) && /_ss?$/.test(name)) return { name: name.replace(/_s$/, '_ss'), kind: 'string' };
  const known = Object.hasOwn(FIELDS, name) ? FIELDS[name] : undefined;
  if (known) return { name, kind: known[0] };
  const names = [...Object.keys(FIELDS), `${PROPERTY}<key>_ss`];
  throw new InvalidInput(
    `undefined field ${name}.${didYouMean(name, names) || ` The fields are ${names.join(', ')}.`}`,
  );
}

/** A field's values in the form in which they compare. */
export function valuesOf(document: HistoryDocument, { name, kind }: Field): (string | number)[] {
  const values = [document.get(name)].flat().filter((value) => typeof value === 'string' || typeof value === 'number');
  return kind === 'date' ? values.map((value) => Date.parse(String(value))) : values;
}

function parameters(operation: RecordedOperation): string {
  const { action, ...others } = operation;
  const pairs = Object.entries(others)
    .filter(([name]) => !NOT_PARAMETERS.has(name))
    .map(([name, value]) => `${SOLR_PARAMETERS.get(`${action} ${name}`) ?? name}=${shown(value)}`);
  return [`action=${action}`, ...pairs].join(' ');
}

function response({ outcome, message = '' }: RecordedOperation): string[] {
  if (outcome === 'planned') return [];
  const word =
    outcome === 'succeeded' ? 'success' : outcome === 'failed' || outcome === 'refused' ? 'failure' : outcome;
  return [`${word} ${message}`.trim()];
}

function plan({ context }: HistoryEntry): object | undefined {
  if (!context) return undefined;
  const { operations, outcomes } = context;
  const total = Object.values(outcomes).reduce((sum, count) => sum + count, 0);
  return { operations, outcomes, omitted: total - operations.length };
}

function eventJson({ event: { id, source, eventTime, eventType, properties } }: HistoryEntry): string {
  return JSON.stringify({ id, source, eventTime, eventType, properties: Object.fromEntries(properties) });
}

function contextJson({ event, context }: HistoryEntry): string | undefined {
  if (!context) return undefined;
  const properties: (readonly [string, unknown])[] = [
    ...context.reports,
    ['BEFORE_ACTION', context.before],
    ['AFTER_ACTION', context.after],
    ['operations', context.operations.map(parameters)],
    ['responses', context.operations.flatMap(response)],
  ];
  const named = properties.map(([key, value]) => [`properties.${key}`, value] as const);
  return JSON.stringify({ source: event.source, ...Object.fromEntries(named) });
}
