/** Has perl compile a file, without running it, and describe it. runtime/lib/Faster/Ahead.pm is the other side. */
import { availableParallelism } from 'node:os';
import { Option } from 'commander';
import { execa } from 'execa';
import pLimit from 'p-limit';
import { RUNTIME_LIB } from '../../cache/install.js';
import { CliError } from '../error.js';
import { NO_PERL } from '../perl.js';
import type { Source } from './sources.js';

export interface InspectOptions {
  /** Directories of modules, as with perl's -I. */
  include?: readonly string[];
  /** Modules to load first, as with perl's -m. */
  module?: readonly string[];
  env?: NodeJS.ProcessEnv;
}

export type Inspection<Description> = { source: Source } & (
  { description: Description; error?: undefined } | { description?: undefined; error: string }
);

const limit = pLimit(availableParallelism());

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const includeOption = (): Option =>
  new Option('-I, --include <dir>', 'also look for modules here; may be repeated').argParser(collect);

export function inspect<Description>(
  source: Source,
  part: 'Outline' | 'Units',
  options: InspectOptions,
): Promise<Inspection<Description>> {
  const env = options.env ?? process.env;
  // Perl refuses a file whose #! line asks for taint unless its own command line does, and then ignores PERL5LIB.
  const taint = /^#!.*perl.*\s(-[wWX]*[tT])/.exec(source.text)?.slice(1) ?? [];
  const inherited = taint.length > 0 ? (env.PERL5LIB ?? '').split(':').filter(Boolean) : [];
  const switches = [
    ...taint,
    ...[RUNTIME_LIB, ...(options.include ?? []), ...inherited].map((directory) => `-I${directory}`),
    `-MFaster::Ahead=${part}`,
    ...(options.module ?? []).map((name) => `-m${name}`),
  ];
  return limit(async () => {
    const run = await execa('perl', ['-c', ...switches, '--', source.path], {
      env: {
        ...env,
        FASTER_MODE: 'off',
        FASTER_REPORT: '',
        FASTER_WATCH: '',
        FASTER_AHEAD_PATH: source.directories.join(':'),
        FASTER_AHEAD_MODULE: source.requiredAs ?? '',
      },
      extendEnv: false,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
      maxBuffer: 2 ** 29,
      reject: false,
    });
    if (run.code === 'ENOENT') throw new CliError(NO_PERL, 127);
    if (!run.failed && run.stdio[3]) return { source, description: JSON.parse(run.stdio[3]) as Description };
    return { source, error: run.stderr.trim() || 'perl ended before it had compiled the file' };
  });
}
