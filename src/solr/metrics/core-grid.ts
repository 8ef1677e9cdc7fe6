import type { Replica } from '../../cluster/cluster.ts';
import { formEscaped } from '../transport/form.ts';
import { CORE_METRICS, CORE_START, keyPrefix, shardTwin } from './core-keys.ts';

// What a node is asked about its cores: a row for each core, and a column for each key within a core's registry.

export interface Rows {
  readonly byPrefix: ReadonlyMap<string, number>;
  readonly byCore: ReadonlyMap<string, number>;
  readonly escapedPrefixes: readonly string[];
}

export interface Columns {
  /** Those of `CORE_METRICS` come first, in their order. */
  readonly keys: readonly string[];
  /** What triggers asked for. Each is the sum of its own column and its twin's, which is -1 if it has none. */
  readonly wanted: readonly { readonly metric: string; readonly own: number; readonly twin: number }[];
  /** Where the core's start time is; -1 unless a metric is wanted. */
  readonly start: number;
}

export interface CoreGrid {
  readonly rows: Rows;
  readonly columns: Columns;
}

/** A core's registry with its colon, and the key within it. */
const CORE_KEY = /^(solr\.core\..*?(?<!\\):)(.*)$/s;

/** Such a key without escapes, its number or date, and the comma after it. */
const PLAIN_MEMBER = /"(solr\.core\.[^"\\:]*:)([^"\\]*)": ?(?:(-?\d[\d.eE+-]*)|"(\d{4}-[\d:.TZ-]+)"),\s*/g;

const rowsByList = new WeakMap<readonly Replica[], Rows>();
const columnsBySet = new WeakMap<ReadonlySet<string>, Columns>();
const numbersByList = new WeakMap<readonly string[], { rows: Rows; numbers: Int32Array }>();

/** Both arguments keep their identity until they change, so each is laid out once. */
export function gridOf(replicas: readonly Replica[], coreMetrics: ReadonlySet<string>): CoreGrid {
  const rows = rowsByList.get(replicas) ?? rowsOf(replicas);
  const columns = columnsBySet.get(coreMetrics) ?? columnsOf(coreMetrics);
  rowsByList.set(replicas, rows);
  columnsBySet.set(coreMetrics, columns);
  return { rows, columns };
}

/** The row of each core, or -1. It is remembered for as long as the list and the rows keep their identities. */
export function rowNumbers(rows: Rows, cores: readonly string[]): Int32Array {
  const known = numbersByList.get(cores);
  if (known?.rows === rows) return known.numbers;
  const numbers = Int32Array.from(cores, (core) => rows.byCore.get(core) ?? -1);
  numbersByList.set(cores, { rows, numbers });
  return numbers;
}

/** A `key` field for each cell, each with its leading `&`. Made a row at a time, since a node has thousands. */
export function keyFields({ rows, columns }: CoreGrid): string {
  const parts = ['', ...columns.keys.map(formEscaped)];
  return rows.escapedPrefixes.map((prefix) => parts.join(`&key=${prefix}`)).join('');
}

/** Collects a metrics reply's values for a grid. */
export class Cells {
  /** Row by row; NaN where unknown. */
  readonly values: Float64Array;

  constructor(private readonly grid: CoreGrid) {
    this.values = new Float64Array(grid.rows.byPrefix.size * grid.columns.keys.length).fill(NaN);
  }

  /**
   * Takes the plainly written values, and returns the JSON without them. `JSON.parse` would intern each of their long
   * keys, and on a large cluster that garbage brings a full collection every few seconds.
   */
  takeFromText(json: string): string {
    return json.replace(PLAIN_MEMBER, (_member, prefix: string, metric: string, number?: string, date?: string) => {
      this.put(prefix, metric, date ?? Number(number));
      return '';
    });
  }

  takeFromParsed(metrics: Readonly<Record<string, unknown>>): void {
    for (const [key, value] of Object.entries(metrics)) {
      const [, prefix = '', metric = ''] = CORE_KEY.exec(key) ?? [];
      this.put(prefix, metric, value);
    }
  }

  private put(prefix: string, metric: string, given: unknown): void {
    const { rows, columns } = this.grid;
    const [row, column] = [rows.byPrefix.get(prefix), columns.keys.indexOf(metric)];
    if (row === undefined || column < 0) return;
    const value = column === columns.start ? Date.parse(String(given)) : given;
    if (typeof value === 'number') this.values[row * columns.keys.length + column] = value;
  }
}

function rowsOf(replicas: readonly Replica[]): Rows {
  const [byPrefix, byCore] = [new Map<string, number>(), new Map<string, number>()];
  for (const replica of replicas) {
    const prefix = keyPrefix(replica);
    const row = byPrefix.get(prefix) ?? byPrefix.size;
    byPrefix.set(prefix, row);
    byCore.set(replica.core, row);
  }
  return { byPrefix, byCore, escapedPrefixes: [...byPrefix.keys()].map(formEscaped) };
}

function columnsOf(coreMetrics: ReadonlySet<string>): Columns {
  const twins = [...coreMetrics].flatMap((metric) => shardTwin(metric) ?? []);
  const start = coreMetrics.size > 0 ? [CORE_START] : [];
  const keys = [...new Set([...Object.values(CORE_METRICS), ...coreMetrics, ...twins, ...start])];
  const wanted = [...coreMetrics].map((metric) => ({
    metric,
    own: keys.indexOf(metric),
    twin: keys.indexOf(shardTwin(metric) ?? ''),
  }));
  return { keys, wanted, start: keys.indexOf(CORE_START) };
}
