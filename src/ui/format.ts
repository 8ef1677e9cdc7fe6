import { inBytes } from '../lib/words.ts';

export { counted, inBytes, spoken } from '../lib/words.ts';

/** `solr-1` for `solr-1.solr.prod:8983_solr`. An IP address stays whole, and so does any other port. */
export function shortName(node: string): string {
  return node
    .replace(/^([a-z][^.:]*)\.[^:]*/i, '$1')
    .replace(/(:\d+)_.*$/, '$1')
    .replace(/:8983$/, '');
}

export function amount(value: number, unit: string): string {
  if (unit === 'bytes') return inBytes(value);
  return `${value.toLocaleString('en', { maximumSignificantDigits: value < 1000 ? 3 : 21, maximumFractionDigits: 0 })} ${unit}`.trim();
}

export function clockTime(instant: number | string): string {
  return new Date(instant).toLocaleTimeString([], { hour12: false });
}

export function percent(part: number, whole: number): number {
  return whole > 0 ? Math.min(100, Math.max(0, Math.round((100 * part) / whole))) : 0;
}
