import { z } from 'zod';
import { canonicalTriggerName } from '../../autoscaling/built-in-triggers.ts';
import type { Instant } from '../../cluster/cluster.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { repeated } from '../../lib/lenient-values.ts';
import { equalTo, type Condition } from './conditions.ts';
import { fieldNamed, valuesOf, type HistoryDocument } from './document.ts';
import { parseQuery } from './query-parser.ts';
import { hasWildcard, wildcard } from './wildcard.ts';

const count = (fallback: number) =>
  z.string().regex(/^\d+$/, 'expected a whole number, 0 or more').transform(Number).default(fallback);

/** Loose, because Solr's clients add parameters of their own. */
export const historyQuery = z.looseObject({
  trigger: repeated.describe("The trigger's name"),
  eventType: repeated.describe('The type of event, in any case'),
  type: repeated.describe('The same as eventType'),
  stage: repeated.describe('The stage, in any case'),
  action: repeated.describe("The action's name"),
  message: repeated.describe('Words of the message'),
  collection: repeated.describe('A collection that an operation names'),
  node: repeated.describe('A node that the event is about'),
  beforeAction: repeated.describe('An action that had begun'),
  afterAction: repeated.describe('An action that had finished'),
  q: z.string().optional().describe("A query in Solr's standard syntax; by default *:*"),
  fq: repeated.describe('A further query that must match'),
  'q.op': z.enum(['AND', 'OR']).default('OR').describe('What joins clauses that have nothing between them'),
  df: z.string().optional().describe('The field for terms that name none'),
  sort: z.string().default('').describe('Fields, each with asc or desc; by default id asc'),
  start: count(0).describe('How many documents to skip'),
  rows: count(10).describe('How many documents to return'),
  fl: repeated.describe('The fields to return; by default all'),
});
export type HistoryQuery = z.output<typeof historyQuery>;

const asWritten = (value: string) => value;
const upperCase = (value: string) => value.toUpperCase();

const FILTERS = [
  ['trigger', 'event.source_s', canonicalTriggerName],
  ['eventType', 'event.type_s', upperCase],
  ['type', 'event.type_s', upperCase],
  ['stage', 'stage_s', upperCase],
  ['action', 'action_s', asWritten],
  ['collection', 'collections_ss', asWritten],
  ['node', 'event.property.nodeNames_ss', asWritten],
  ['beforeAction', 'before.actions_ss', asWritten],
  ['afterAction', 'after.actions_ss', asWritten],
] as const;

export interface Search {
  readonly matches: Condition;
  /** Solr's `response`, from the matching documents, oldest first. */
  respond(found: readonly HistoryDocument[]): object;
}

/** Throws a 400 for a mistake, before anything is read. */
export function compileSearch(query: HistoryQuery, now: Instant): Search {
  const written = (texts: string[]) => texts.filter((text) => text.trim() !== '');
  const conditions = [
    ...FILTERS.flatMap(([parameter, field, spell]) =>
      query[parameter].map((value) => equalTo(fieldNamed(field), spell(value), now)),
    ),
    ...written(query.message).map((text) =>
      parseQuery(text, { now, operator: 'AND', defaultField: 'message_t', namesFields: false }),
    ),
    ...written([query.q ?? '', ...query.fq]).map((text) =>
      parseQuery(text, { now, operator: query['q.op'], defaultField: query.df, namesFields: true }),
    ),
  ];
  const orders = written(query.sort.split(',')).map(orderBy);
  const show = fieldList(query.fl);
  const { start, rows } = query;
  return {
    matches: (document) => conditions.every((holds) => holds(document)),
    respond(found) {
      const sorted = [...found].sort((a, b) => orders.reduce((order, compare) => order || compare(a, b), 0));
      return { numFound: found.length, start, numFoundExact: true, docs: sorted.slice(start, start + rows).map(show) };
    },
  };
}

/** Documents without the field come last either way. */
function orderBy(written: string): (a: HistoryDocument, b: HistoryDocument) => number {
  const [name = '', direction = '', ...rest] = written.trim().split(/\s+/);
  if (!/^(asc|desc)$/i.test(direction) || rest.length > 0) {
    throw new InvalidInput(`Cannot sort by '${written.trim()}': write a field and asc or desc, as in 'id desc'.`);
  }
  if (name === 'score') return () => 0;
  // Several entries can share a millisecond, and ids put those in order too.
  const field = fieldNamed(name === 'timestamp' ? 'id' : name);
  if (field.kind === 'shown') throw new InvalidInput(`${name} is only shown, and cannot be sorted by.`);
  const sign = direction.toLowerCase() === 'asc' ? 1 : -1;
  return (a, b) => {
    const [[left], [right]] = [valuesOf(a, field), valuesOf(b, field)];
    if (left === undefined || right === undefined) return Number(left === undefined) - Number(right === undefined);
    return left === right ? 0 : left < right ? -sign : sign;
  };
}

function fieldList(lists: readonly string[]): (document: HistoryDocument) => object {
  const names = lists.flatMap((list) => list.split(/[\s,]+/)).filter((name) => name !== '' && name !== 'score');
  if (names.length === 0) return (document) => Object.fromEntries(document);
  const unsupported = names.find((name) => /[:([]/.test(name) && !name.startsWith('event.property.'));
  if (unsupported) throw new InvalidInput(`fl takes field names and wildcards, not '${unsupported}'.`);
  const patterns = names.filter(hasWildcard).map(wildcard);
  const named = names.filter((name) => !hasWildcard(name)).map((name) => [name, fieldNamed(name).name] as const);
  return (document) =>
    Object.fromEntries([
      // A property asked for as `_s` is a single value, as in Solr 8's guide.
      ...named.map(([asked, name]) => {
        const value = document.get(name);
        return [asked, asked !== name && Array.isArray(value) && value.length === 1 ? value[0] : value] as const;
      }),
      ...[...document].filter(([name]) => patterns.some((matches) => matches(name))),
    ]);
}
