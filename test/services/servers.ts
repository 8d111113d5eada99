// The real servers that the service tests run, and how each is started.
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { needCommand, needModule } from '../support/packages.js';
import { ROOT } from '../support/paths.js';

export const FIXTURES = join(ROOT, 'test/services/fixtures');
export const WORKERS = 3;

export interface Kind {
  name: string;
  framework: 'psgi' | 'mojo';
  workers: number;
  /** Ends it so that each worker exits normally. */
  graceful: NodeJS.Signals;
  argv(app: string, address: string): string[];
}

const starman = (...options: string[]): Kind => ({
  name: ['starman', ...options].join(' '),
  framework: 'psgi',
  workers: WORKERS,
  graceful: 'SIGQUIT',
  argv: (app, address) => ['starman', ...options, `--workers=${WORKERS}`, `--listen=${address}`, app],
});

export const KINDS: readonly Kind[] = [
  starman(),
  starman('--preload-app'),
  {
    name: 'plackup',
    framework: 'psgi',
    workers: 1,
    graceful: 'SIGTERM',
    // Its server dies of the signal unless there is a handler.
    argv: (app, address) => [
      'plackup',
      '-E',
      'deployment',
      `--listen=${address}`,
      '-e',
      '$SIG{TERM} = sub { exit }',
      app,
    ],
  },
  {
    name: 'Mojolicious prefork',
    framework: 'mojo',
    workers: WORKERS,
    graceful: 'SIGQUIT',
    argv: (app, address) => [
      'perl',
      app,
      'prefork',
      '-m',
      'production',
      `--workers=${WORKERS}`,
      '--clients=1',
      '--pid-file=pid',
      `--listen=http://${address}`,
    ],
  },
  {
    name: 'Mojolicious daemon',
    framework: 'mojo',
    workers: 1,
    graceful: 'SIGTERM',
    argv: (app, address) => ['perl', app, 'daemon', '-m', 'production', `--listen=http://${address}`],
  },
];

export function needServer(context: TestContext, { framework }: Kind): void {
  needCommand(context, 'wrk', 'wrk');
  if (framework === 'mojo') return needModule(context, 'Mojolicious', 'libmojolicious-perl');
  needCommand(context, 'plackup', 'libplack-perl');
  needCommand(context, 'starman', 'starman');
}

/**
 * Options of wrk that leave workers free for other clients. Mojolicious ends a connection after 100 requests by itself;
 * asked to close one, it does not say that it will, and wrk counts that as an error.
 */
export const sharing = ({ framework }: Kind): string[] => (framework === 'psgi' ? ['-H', 'Connection: close'] : []);
