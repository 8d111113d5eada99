// Draws the kernels' times relative to C as an SVG bar chart, for docs/performance.md.
import { columnValues, formatNumber, type Table } from './results.js';

const SERIES = [
  { column: 'typed/C', label: 'Faster, typed', colour: '#0b62a4' },
  { column: 'plain/C', label: 'Faster, untyped', colour: '#6cb4e4' },
  { column: 'LuaJIT/C', label: 'LuaJIT', colour: '#e69f00' },
];
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [760, 120, 60, 76, 11, 10];

const escapeXml = (text: string): string => text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);

export function chartOf(table: Table): string {
  const series = SERIES.map((one) => ({ ...one, values: columnValues(table, one.column) }));
  const limit = Math.ceil(Math.max(2, ...series.flatMap(({ values }) => values)));
  const x = (value: number): number => Math.round(LEFT + (value / limit) * (WIDTH - LEFT - RIGHT));
  const groupHeight = series.length * BAR + GAP;
  const bottom = TOP + table.rows.length * groupHeight;
  const text = (atX: number, atY: number, content: string, attributes = ''): string =>
    `<text x="${atX}" y="${atY}" ${attributes}>${escapeXml(content)}</text>`;
  const rule = (value: number, stroke: string): string =>
    `<line x1="${x(value)}" x2="${x(value)}" y1="${TOP - 6}" y2="${bottom}" ${stroke}/>`;

  const parts = [
    `<rect width="100%" height="100%" fill="#fff"/>`,
    text(LEFT, 24, 'Run time relative to C (gcc -O2), one thread. Shorter is faster.', 'font-size="15"'),
  ];
  series.forEach(({ label, colour }, index) => {
    parts.push(`<rect x="${LEFT + index * 140}" y="40" width="12" height="12" fill="${colour}"/>`);
    parts.push(text(LEFT + index * 140 + 18, 50, label));
  });
  for (let tick = 0; tick <= limit; tick += Math.ceil(limit / 10)) {
    parts.push(rule(tick, 'stroke="#ddd"'), text(x(tick), bottom + 16, `${tick}×`, 'text-anchor="middle"'));
  }
  parts.push(rule(1, 'stroke="#222" stroke-dasharray="4 3"'), text(x(1), TOP - 10, 'C', 'text-anchor="middle"'));
  table.rows.forEach((row, rowIndex) => {
    const top = TOP + rowIndex * groupHeight;
    parts.push(text(LEFT - 8, top + 21, row.name, 'text-anchor="end"'));
    series.forEach(({ values, colour }, index) => {
      const [y, end] = [top + index * BAR, x(values[rowIndex])];
      parts.push(`<rect x="${LEFT}" y="${y}" width="${end - LEFT}" height="${BAR - 1}" fill="${colour}"/>`);
      parts.push(text(end + 4, y + 9, formatNumber(values[rowIndex]), 'font-size="10"'));
    });
  });
  const frame = `viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="sans-serif" font-size="12" fill="#222"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} role="img">\n${parts.join('\n')}\n</svg>\n`;
}
