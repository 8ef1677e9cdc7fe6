import type { Instant } from '../../cluster/cluster.ts';
import type { CoreReadings, InBulk, MetricVisitor } from '../../cluster/node-readings.ts';
import { rowNumbers, type CoreGrid } from './core-grid.ts';

/**
 * The readings of a node's cores, as one array of numbers. An object for each of 100,000 cores, made anew at every
 * interval, would keep the garbage collector busy for a fifth of the time.
 */
export class CoreTable implements ReadonlyMap<string, CoreReadings>, InBulk {
  constructor(
    private readonly grid: CoreGrid,
    /** Row by row; NaN where unknown. */
    private readonly cells: Float64Array,
    private readonly takenAt: Instant,
  ) {}

  get(core: string): CoreReadings | undefined {
    const [first, sizes] = [this.firstCellOf(core), this.sizesOf(core)];
    const metrics = this.metricsFrom(first);
    if (!metrics) return sizes;
    const ageMs = this.ageMs(first);
    return { ...sizes, metrics, ...(ageMs !== Infinity && { ageMs }) };
  }

  sizesOf(core: string): CoreReadings | undefined {
    const first = this.firstCellOf(core);
    const [indexBytes, commitBytes] = [this.cell(first, 0), this.cell(first, 1)];
    const [documents, documentsWithDeleted] = [this.cell(first, 2), this.cell(first, 3)];
    // Solr reports an unknown amount as absent, null or negative.
    let sizes: { -readonly [Field in keyof CoreReadings]: CoreReadings[Field] } | undefined;
    if (indexBytes >= 0) (sizes ??= {}).indexBytes = indexBytes;
    if (commitBytes >= 0) (sizes ??= {}).commitBytes = commitBytes;
    if (documents >= 0) (sizes ??= {}).documents = documents;
    if (documentsWithDeleted >= 0) (sizes ??= {}).documentsWithDeleted = documentsWithDeleted;
    return sizes;
  }

  indexBytesOf(core: string): number | undefined {
    const bytes = this.cell(this.firstCellOf(core), 0);
    return bytes >= 0 ? bytes : undefined;
  }

  visitMetric(cores: readonly string[], metric: string, visit: MetricVisitor): void {
    const { rows, columns } = this.grid;
    const { own = -1, twin = -1 } = columns.wanted.find((each) => each.metric === metric) ?? {};
    const numbers = rowNumbers(rows, cores);
    for (let place = 0; place < numbers.length; place++) {
      const first = (numbers[place] ?? -1) * columns.keys.length;
      const value = this.sum(first, own, twin);
      visit(place, value, Number.isNaN(value) ? Infinity : this.ageMs(first));
    }
  }

  has(core: string): boolean {
    return this.get(core) !== undefined;
  }

  get size(): number {
    return this.unpacked().size;
  }

  entries() {
    return this.unpacked().entries();
  }

  keys() {
    return this.unpacked().keys();
  }

  values() {
    return this.unpacked().values();
  }

  [Symbol.iterator]() {
    return this.entries();
  }

  forEach(visit: (readings: CoreReadings, core: string, all: this) => void, thisArg?: unknown): void {
    for (const [core, readings] of this) visit.call(thisArg, readings, core, this);
  }

  /** Negative for a core that was not asked for. */
  private firstCellOf(core: string): number {
    return (this.grid.rows.byCore.get(core) ?? -1) * this.grid.columns.keys.length;
  }

  private cell(first: number, column: number): number {
    return first < 0 || column < 0 ? NaN : (this.cells[first + column] ?? NaN);
  }

  private sum(first: number, own: number, twin: number): number {
    return this.cell(first, own) + (this.cell(first, twin) || 0);
  }

  private ageMs(first: number): number {
    const startedAt = this.cell(first, this.grid.columns.start);
    return Number.isNaN(startedAt) ? Infinity : Math.max(0, this.takenAt - startedAt);
  }

  private metricsFrom(first: number): Map<string, number> | undefined {
    let metrics: Map<string, number> | undefined;
    for (const { metric, own, twin } of this.grid.columns.wanted) {
      const sum = this.sum(first, own, twin);
      if (!Number.isNaN(sum)) (metrics ??= new Map()).set(metric, sum);
    }
    return metrics;
  }

  private unpacked(): Map<string, CoreReadings> {
    const all = new Map<string, CoreReadings>();
    for (const core of this.grid.rows.byCore.keys()) {
      const readings = this.get(core);
      if (readings) all.set(core, readings);
    }
    return all;
  }
}
