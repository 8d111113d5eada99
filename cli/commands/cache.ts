import type { Command } from 'commander';
import type { Removed } from '../../cache/cache.js';
import { formatSize, parseSize } from '../../cache/size.js';
import { chosenCache } from '../place.js';
import { cacheRows, counted, printRows, readStats, withCache } from '../stats.js';

function report({ objects, bytes }: Removed): void {
  console.log(`Removed ${counted(objects, 'object')}, ${formatSize(bytes)}.`);
}

export function define(command: Command): void {
  command
    .command('stats')
    .description('show the size and hit rate')
    .option('--json', 'print JSON')
    .action(({ json }: { json?: boolean }) => {
      const stats = readStats(chosenCache());
      if (json) console.log(JSON.stringify(stats, null, 2));
      else printRows(cacheRows(stats));
    });
  command
    .command('prune')
    .description('remove damaged objects, and the least recently used ones if the cache is over its size')
    .option('--size <size>', 'such as 200M (default: FASTER_CACHE_SIZE, or 1G)')
    .action(({ size }: { size?: string }) => {
      const limit = parseSize(size ?? process.env.FASTER_CACHE_SIZE);
      report(withCache(chosenCache(), (cache) => cache.prune(limit)));
    });
  command
    .command('clear')
    .description('remove all compiled code; running programs keep what they have loaded')
    .action(() => report(withCache(chosenCache(), (cache) => cache.clear())));
}
