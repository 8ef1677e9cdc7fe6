import { didYouMean } from '../../lib/did-you-mean.ts';
import type { Bounds } from '../model.ts';
import { refuse, unsignedNumber, type Warn } from './invalid-rules.ts';

/** The value of `replica` or `cores`. A fixed count's limits are inclusive, and may be fractions. */
export type Count =
  | { readonly form: 'between'; readonly min: number; readonly max: number }
  | { readonly form: 'at-least'; readonly min: number }
  | { readonly form: 'not'; readonly except: number }
  | { readonly form: 'percent'; readonly percent: number }
  | { readonly form: 'equal' }
  | { readonly form: 'all' };

const FORMS = 'A count is a number, "<n", ">n", "!n", "a-b", "p%", "#EQUAL" or "#ALL".';

export function parseCount(key: 'replica' | 'cores', given: unknown, warn: Warn): Count {
  const invalid = (why: string) => refuse(`'${key}' cannot be ${JSON.stringify(given)}. ${why}`);
  const number = (value: unknown) => unsignedNumber(value) ?? invalid(FORMS);
  if (typeof given !== 'string') return around(number(given));
  const text = given.trim();
  if (text === '#EQUAL') return { form: 'equal' };
  if (text === '#ALL') return key === 'replica' ? { form: 'all' } : invalid(`Only 'replica' takes #ALL.`);
  if (/^[#a-z]/i.test(text)) return invalid(FORMS + didYouMean(text, ['#EQUAL', '#ALL']));

  if (text.endsWith('%')) {
    if (/^[<>!]/.test(text)) invalid('A percentage takes no operator.');
    const percent = number(text.slice(0, -1));
    return percent <= 100 ? { form: 'percent', percent } : invalid('A percentage lies from 0 to 100.');
  }
  if (/^[<>!]/.test(text)) {
    const limit = number(text.slice(1));
    const step = Number.isInteger(limit) ? 1 : 0;
    if (text.startsWith('>')) return { form: 'at-least', min: limit + step };
    if (text.startsWith('!')) return step ? { form: 'not', except: limit } : invalid(`'!' takes a whole number.`);
    if (limit === 0) warn('no count is below 0, so it can never be met.');
    return { form: 'between', min: 0, max: limit - step };
  }
  const dash = text.indexOf('-', 1);
  if (dash < 0) return around(number(text));
  const [min, max] = [number(text.slice(0, dash)), number(text.slice(dash + 1))];
  if (Math.ceil(min) > Math.floor(max)) warn(`no count lies in the range ${text}, so it can never be met.`);
  return { form: 'between', min, max };
}

function around(value: number): Count & Bounds {
  return { form: 'between', min: Math.floor(value), max: Math.ceil(value) };
}

/** `shares` is the number of equal parts that `#EQUAL` divides the total into. */
function limitsOf(count: Count, total: number, shares: number): Bounds {
  switch (count.form) {
    case 'between':
      return count;
    case 'at-least':
      return { min: count.min, max: Infinity };
    case 'not':
      return { min: 0, max: Infinity, except: count.except };
    case 'percent':
      return around((total * count.percent) / 100);
    case 'equal':
      return around(total / Math.max(1, shares));
    case 'all':
      return around(total);
  }
}

export function boundsAt(count: Count, total: number, shares: number): Bounds {
  const { min, max, except } = limitsOf(count, total, shares);
  return { min: Math.ceil(min), max: Math.floor(max), ...(except !== undefined && { except }) };
}

export function followsTotal({ form }: Count): boolean {
  return form === 'percent' || form === 'equal' || form === 'all';
}

/** How far `found` is off, or undefined if it passes. As in Solr 8, a shortfall is negative except under `>n`. */
export function deltaOf(count: Count, total: number, shares: number, found: number): number | undefined {
  const { min, max, except } = limitsOf(count, total, shares);
  if (found > max) return found - max;
  if (found < min) return count.form === 'at-least' ? min - found : found - min;
  return found === except ? 0 : undefined;
}
