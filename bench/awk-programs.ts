// The programs of bench/workloads/awk and the log that some of them read.

/** Each takes its size as the variable `n`. */
export const COMPUTING: readonly { name: string; size: number; testSize: number }[] = [
  { name: 'collatz', size: 300_000, testSize: 2000 },
  { name: 'edit-distance', size: 4000, testSize: 200 },
  { name: 'fib', size: 37, testSize: 22 },
  { name: 'mandelbrot', size: 800, testSize: 60 },
  { name: 'matmul', size: 160, testSize: 40 },
  { name: 'quicksort', size: 600_000, testSize: 5000 },
  { name: 'sieve', size: 3_000_000, testSize: 50_000 },
];

export const READING: readonly { name: string }[] = ['filter', 'group', 'split', 'sum', 'words'].map((name) => ({
  name,
}));

const METHODS = ['GET', 'GET', 'GET', 'POST', 'PUT'];
const SECTIONS = ['api', 'shop', 'static', 'blog', 'help'];
const STATUSES = [200, 200, 200, 200, 200, 200, 301, 304, 404, 500];
const AGENTS = ['firefox', 'chrome', 'safari', 'curl', 'crawler'];

/** Lines of time, address, method, path, status, bytes, seconds and agent, the same at each call. */
export function accessLog(bytes: number): string {
  let seed = 1;
  const below = (limit: number): number => (seed = (seed * 48271) % 2147483647) % limit;
  const oneOf = <Item>(items: readonly Item[]): Item => items[below(items.length)];
  const lines: string[] = [];
  for (let size = 0; size < bytes; size += lines.at(-1)!.length) {
    const time = [24, 60, 60].map((limit) => String(below(limit)).padStart(2, '0')).join(':');
    const request = `${oneOf(METHODS)} /${oneOf(SECTIONS)}/page-${below(400)}`;
    const outcome = `${oneOf(STATUSES)} ${below(50_000)} ${(below(3000) / 1000).toFixed(3)}`;
    lines.push(`${time} 10.${below(16)}.${below(8)}.${below(250)} ${request} ${outcome} ${oneOf(AGENTS)}\n`);
  }
  return lines.join('');
}
