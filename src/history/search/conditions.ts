import type { Instant } from '../../cluster/cluster.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { applySteps, InvalidDate, parseExpression } from '../../triggers/scheduled/date-math.ts';
import { valuesOf, type Field, type HistoryDocument } from './document.ts';
import { hasWildcard, unescaped, wildcard } from './wildcard.ts';

export type Condition = (document: HistoryDocument) => boolean;

/** One end of a range. Without a value it is open. */
export interface Bound {
  readonly value: string | undefined;
  readonly inclusive: boolean;
}

/** The whole value, or in a text field these words in a row. */
export function equalTo(field: Field, text: string, now: Instant): Condition {
  if (field.kind !== 'text') {
    const wanted = comparable(field, text, now);
    return anyValue(field, (value) => value === wanted);
  }
  const phrase = ` ${wordsOf(text).join(' ')} `;
  return anyValue(field, (value) => ` ${wordsOf(String(value)).join(' ')} `.includes(phrase));
}

/** An unquoted term, which may have wildcards. */
export function matching(field: Field, written: string, now: Instant): Condition {
  if (written === '*') return (document) => document.has(field.name);
  if (!hasWildcard(written)) return equalTo(field, unescaped(written), now);
  if (field.kind === 'number' || field.kind === 'date') {
    throw new InvalidInput(`${field.name} takes no wildcards. Use a range, such as [A TO B].`);
  }
  if (field.kind !== 'text') {
    const matches = wildcard(written);
    return anyValue(field, (value) => matches(String(value)));
  }
  // Also tried between spaces, so that a pattern may span the punctuation of a node's name.
  const matches = wildcard(written.toLowerCase());
  return anyValue(field, (value) => {
    const text = String(value).toLowerCase();
    return wordsOf(text).some(matches) || text.split(/[\s=]+/).some(matches);
  });
}

export function within(field: Field, from: Bound, to: Bound, now: Instant): Condition {
  const [low, high] = [from, to].map(({ value }) => (value === undefined ? undefined : comparable(field, value, now)));
  if (field.kind === 'text' && (low ?? high) !== undefined) {
    throw new InvalidInput(`${field.name} is searched by words, and takes no range.`);
  }
  return anyValue(
    field,
    (value) =>
      (low === undefined || value > low || (from.inclusive && value === low)) &&
      (high === undefined || value < high || (to.inclusive && value === high)),
  );
}

function anyValue(field: Field, test: (value: string | number) => boolean): Condition {
  if (field.kind === 'shown') throw new InvalidInput(`${field.name} is only shown, and cannot be searched.`);
  return (document) => valuesOf(document, field).some(test);
}

function comparable({ name, kind }: Field, text: string, now: Instant): string | number {
  if (kind === 'date') return instantOf(text, now);
  if (kind !== 'number') return text;
  if (!/^-?\d+$/.test(text)) throw new InvalidInput(`Invalid Number: ${text} for field ${name}`);
  return Number(text);
}

function instantOf(text: string, now: Instant): Instant {
  try {
    const expression = parseExpression(text);
    if (!expression) throw new InvalidDate('expected NOW or an instant such as 2030-01-31T12:00:00Z');
    const instant = applySteps(expression.base === 'NOW' ? now : expression.base, expression.steps);
    if (Number.isNaN(instant)) throw new InvalidDate('it lies beyond the calendar');
    return instant;
  } catch (error) {
    throw error instanceof InvalidDate ? new InvalidInput(`Invalid date '${text}': ${error.message}.`) : error;
  }
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{M}\p{N}_]+/gu) ?? [];
}
