/** Cells by their column's heading. */
export type Row = Readonly<Record<string, string>>;

export interface Suite {
  readonly name: string;
  readonly jobs: readonly string[];
  /** A missed target is a row like any other; a wrong result throws. */
  run(
    jobs: readonly string[],
    options: { readonly withPeers: boolean; readonly traces: readonly string[] },
  ): Promise<Row[]>;
}

export function markdownTable(rows: readonly Row[]): string {
  const headings = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const widths = headings.map((heading) => Math.max(heading.length, ...rows.map((row) => row[heading]?.length ?? 0)));
  const line = (cells: string[]) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`;
  const body = rows.map((row) => headings.map((heading) => row[heading] ?? ''));
  return [headings, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;
}

/** To three significant digits. */
export function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

export function duration(ms: number): string {
  return ms < 1000 ? `${figure(ms)} ms` : `${figure(ms / 1000)} s`;
}
