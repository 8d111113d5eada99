import { execa } from 'execa';
import { RUNTIME_LIB } from '../cache/install.js';
import { CliError } from './error.js';
import { NO_PERL } from './perl.js';

export interface Runtime {
  abi: string;
  /** Its shared object. */
  path: string;
  /** False where the JIT must pass its self-test. */
  tested: boolean;
}

const PROBE = `require Faster::Runtime;
  Faster::Runtime::load() or die "$Faster::Runtime::ERROR\\n";
  binmode STDOUT;
  print join "\\0", Faster::Runtime::abi(), $Faster::Runtime::PATH, $Faster::Runtime::TESTED`;

/** Loads the runtime in the perl on PATH, which builds it if need be. */
export async function probeRuntime(): Promise<Runtime> {
  const options = { env: { PERL5OPT: '' }, stdin: 'ignore', reject: false } as const;
  const probe = await execa('perl', [`-I${RUNTIME_LIB}`, '-e', PROBE], options);
  if (probe.code === 'ENOENT') throw new CliError(NO_PERL, 127);
  if (probe.failed) throw new CliError(probe.stderr.split('\n').at(-1) || 'loading the runtime crashed perl');
  const [abi, path, tested] = probe.stdout.split('\0');
  return { abi, path, tested: tested === '1' };
}
