import { existsSync, realpathSync } from 'node:fs';
import type { Command } from 'commander';
import { candidateDirectories, layoutOf, locateCache } from '../../cache/layout.js';
import { stopDaemons } from '../../daemon/client.js';

export function define(command: Command): void {
  command.description("Stop the cache's daemon. Running programs go on, and start another if they need one.");
  command.action(async () => {
    // A daemon may have started in the chosen directory before that became unusable.
    const [chosen] = candidateDirectories();
    const directories = new Set([locateCache().directory, ...(existsSync(chosen) ? [realpathSync(chosen)] : [])]);
    const counts = await Promise.all([...directories].map((directory) => stopDaemons(layoutOf(directory))));
    console.log(counts.some(Boolean) ? 'Stopped the daemon.' : 'The daemon is not running.');
  });
}
