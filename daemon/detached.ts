import { existsSync } from 'node:fs';
import { readBuildId } from '../cache/install.js';
import { layoutOf } from '../cache/layout.js';
import { serve, type DaemonOptions } from './server.js';

const DEFAULT_IDLE_SECONDS = 300;

/**
 * The life of a daemon that was started on demand, with the arguments CACHE BUILD. Its standard error is its log,
 * whose last line is what the client reports if the daemon does not come up.
 */
export async function runDetached([directory, build]: readonly string[], options: DaemonOptions = {}): Promise<never> {
  try {
    const layout = layoutOf(directory);
    if (build !== readBuildId().build) throw new Error('the installed daemon is of another version than this program');
    const idleSeconds = Number(process.env.FASTER_IDLE) > 0 ? Number(process.env.FASTER_IDLE) : DEFAULT_IDLE_SECONDS;
    if (existsSync(layout.root)) await serve(layout, { idleSeconds, ...options });
    process.exit(0);
  } catch (error) {
    console.error(`cannot start: ${(error as Error).message.split('\n')[0]}`);
    process.exit(1);
  }
}
