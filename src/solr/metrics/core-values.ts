import type { Columns, CoreGrid } from './core-grid.ts';

const CORE_KEY = /^(solr\.core\..*?(?<!\\):)(.*)$/s;
const NUMBER = String.raw`(-?\d[\d.eE+-]*)`;
const DATE = String.raw`"(\d{4}-[\d:.TZ-]+)"`;

const patterns = new WeakMap<Columns, RegExp>();

/**
 * Matches a run of one core's values, in the order in which they were asked for, which is the order of Solr's answer.
 * It captures the core's prefix, and then each column. A key with escapes, or last in its object, does not match.
 */
function rowPattern(columns: Columns): RegExp {
  const member = (key: string, column: number) => {
    const literal = JSON.stringify(key).slice(1).replace(/\W/g, '\\$&');
    return String.raw`(?:"(?:\1)${literal}: ?${column === columns.start ? DATE : NUMBER},\s*)?`;
  };
  const pattern =
    patterns.get(columns) ??
    new RegExp(String.raw`(?="(solr\.core\.[^"\\:]*:))${columns.keys.map(member).join('')}`, 'g');
  patterns.set(columns, pattern);
  return pattern;
}

/** Fills a grid's cells from a metrics reply. */
export class CoreValues {
  /** Row by row; NaN where unknown. */
  readonly cells: Float64Array;

  constructor(private readonly grid: CoreGrid) {
    this.cells = new Float64Array(grid.rows.byPrefix.size * grid.columns.keys.length).fill(NaN);
  }

  /**
   * Takes the plainly written values out of the reply, and returns the JSON without them. `JSON.parse` would intern
   * each of their long keys, and on a large cluster that is much of the daemon's work and garbage.
   */
  sift(json: string): string {
    const { rows, columns } = this.grid;
    const pattern = rowPattern(columns);
    let [rest, from] = ['', 0];
    for (let match = pattern.exec(json); match; match = pattern.exec(json)) {
      const row = match[0] === '' ? undefined : rows.byPrefix.get(match[1] ?? '');
      if (row === undefined) {
        pattern.lastIndex = match.index + 1;
        continue;
      }
      for (let column = 0; column < columns.keys.length; column++) {
        const text = match[column + 2];
        if (text !== undefined) this.put(row, column, column === columns.start ? text : Number(text));
      }
      if (match.index > from) rest += json.slice(from, match.index);
      from = pattern.lastIndex;
    }
    return rest + json.slice(from);
  }

  /** Takes what `sift` left. */
  gather(metrics: Readonly<Record<string, unknown>>): void {
    const { rows, columns } = this.grid;
    for (const [key, value] of Object.entries(metrics)) {
      const [, prefix = '', metric = ''] = CORE_KEY.exec(key) ?? [];
      const [row, column] = [rows.byPrefix.get(prefix), columns.keys.indexOf(metric)];
      if (row !== undefined && column >= 0) this.put(row, column, value);
    }
  }

  private put(row: number, column: number, value: unknown): void {
    const { keys, start } = this.grid.columns;
    const number = column === start ? Date.parse(String(value)) : value;
    if (typeof number === 'number') this.cells[row * keys.length + column] = number;
  }
}
