import { Option, type Command } from 'commander';
import type { Removed } from '../../cache/cache.js';
import { formatSize, parseSize } from '../../cache/size.js';
import { BASELINE_CPUS } from '../../daemon/protocol.js';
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
  command
    .command('export')
    .description('write the compiled code and the runtime as one bundle, for machines with no compiler')
    .argument('<file>', 'the bundle, a .tar.gz')
    .addOption(
      new Option('--cpu <baseline>', 'the oldest CPU that must run it')
        .choices(BASELINE_CPUS)
        .default(process.arch === 'arm64' ? 'armv8-a' : 'x86-64-v2'),
    )
    .action(async (file: string, { cpu }: { cpu: string }) => (await import('../bundle.js')).exportCache(file, cpu));
  command
    .command('import')
    .description('check a bundle, and add it to a cache')
    .argument('<file>', 'the bundle')
    .argument('[directory]', 'the cache (default: the one that programs use)')
    .action(async (file: string, directory?: string) => (await import('../bundle.js')).importCache(file, directory));
}
