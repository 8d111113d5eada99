// What a suite hands back, and how it is printed. The same objects are the --json output.

export type Target = { atLeast: number } | { atMost: number } | { under: number };

/** One headline figure, shown beside its target. */
export interface Figure {
  label: string;
  value: number;
  /** Default: '×'. */
  unit?: string;
  target?: Target;
}

export interface Column {
  title: string;
  /** Printed after each number, such as '×', ' s' or ' MB'. */
  unit: string;
}

export interface Row {
  name: string;
  /** One for each column; null where there is no measurement. */
  values: (number | null)[];
}

export interface Table {
  title: string;
  columns: Column[];
  rows: Row[];
  figures: Figure[];
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The measured values of the column with this title. */
export function columnValues(table: Pick<Table, 'columns' | 'rows'>, title: string): number[] {
  const index = table.columns.findIndex((column) => column.title === title);
  if (index < 0) throw new Error(`no column is called "${title}"`);
  return table.rows.map((row) => row.values[index]).filter((value) => value !== null);
}

export function meetsTarget({ value, target }: Figure): boolean {
  if (target === undefined) return true;
  if ('atLeast' in target) return value >= target.atLeast;
  return 'atMost' in target ? value <= target.atMost : value < target.under;
}

export function formatNumber(value: number): string {
  return Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

function describeTarget(target: Target, unit: string): string {
  if ('atLeast' in target) return `at least ${target.atLeast}${unit}`;
  return 'atMost' in target ? `at most ${target.atMost}${unit}` : `under ${target.under}${unit}`;
}

function align(lines: string[][]): string[] {
  const width = (index: number): number => Math.max(...lines.map((cells) => cells[index].length));
  return lines.map((cells) =>
    cells
      .map((cell, index) => (index === 0 ? cell.padEnd(width(0)) : cell.padStart(width(index))))
      .join('  ')
      .trimEnd(),
  );
}

export function formatTable(table: Table): string {
  const header = ['', ...table.columns.map((column) => column.title)];
  const rows = table.rows.map((row) => [
    row.name,
    ...row.values.map((value, index) => (value === null ? '-' : formatNumber(value) + table.columns[index].unit)),
  ]);
  const figures = table.figures.map((figure) => {
    const unit = figure.unit ?? '×';
    const verdict = figure.target ? [describeTarget(figure.target, unit), meetsTarget(figure) ? 'met' : 'MISSED'] : [];
    return [figure.label, formatNumber(figure.value) + unit, verdict[0] ?? '', verdict[1] ?? ''];
  });
  const blocks = [[`## ${table.title}`], rows.length > 0 ? align([header, ...rows]) : [], align(figures)];
  return blocks
    .filter((block) => block.length > 0)
    .map((block) => `${block.join('\n')}\n`)
    .join('\n');
}
