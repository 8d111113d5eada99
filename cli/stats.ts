/** The cache's figures, as `faster status` and `faster cache stats` show them. */
import { Cache, type CacheStats } from '../cache/cache.js';
import type { CacheLayout } from '../cache/layout.js';
import { formatSize, parseSize } from '../cache/size.js';

export type Row = readonly [label: string, value: string];
export type ShownStats = CacheStats & { limit: number };

export function withCache<T>(layout: CacheLayout, work: (cache: Cache) => T): T {
  const cache = new Cache(layout, (message) => console.error(`faster: ${message}`));
  try {
    return work(cache);
  } finally {
    cache.close();
  }
}

export function readStats(layout: CacheLayout): ShownStats {
  return { ...withCache(layout, (cache) => cache.stats()), limit: parseSize(process.env.FASTER_CACHE_SIZE) };
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function cacheRows({ directory, units, objects, bytes, limit, hits, misses, hitRate }: ShownStats): Row[] {
  return [
    ['Cache', directory],
    [
      'Size',
      `${formatSize(bytes)} of ${formatSize(limit)}: ${counted(units, 'unit')} in ${counted(objects, 'object')}`,
    ],
    [
      'Hit rate',
      hitRate === null ? 'no lookups yet' : `${(hitRate * 100).toFixed(1)}% of ${counted(hits + misses, 'lookup')}`,
    ],
  ];
}

export function printRows(rows: readonly Row[]): void {
  const width = Math.max(...rows.map(([label]) => label.length)) + 2;
  for (const [label, value] of rows) console.log((label && `${label}:`).padEnd(width) + value);
}
