import { execa } from 'execa';
import { readBuildId, RUNTIME_LIB } from '../cache/install.js';
import { CacheError } from '../cache/layout.js';
import { cpuOf, decodeToolchain, type Toolchain } from './protocol.js';

const PROBE = `require Faster::Runtime;
  Faster::Runtime::load() or die "$Faster::Runtime::ERROR\\n";
  binmode STDOUT;
  print Faster::Store::toolchain()`;

/** How units are built for the perl on PATH. The runtime is asked, since it alone decides where programs look. */
export async function describeToolchain(env: NodeJS.ProcessEnv = process.env): Promise<Toolchain> {
  const options = { env: { ...env, PERL5OPT: '', FASTER_VERBOSE: '' }, extendEnv: false, reject: false } as const;
  const probe = await execa('perl', [`-I${RUNTIME_LIB}`, '-e', PROBE], { ...options, stdin: 'ignore' });
  if (probe.code === 'ENOENT') throw new CacheError('perl was not found on PATH: install it (Debian: perl)');
  if (probe.failed) throw new CacheError(probe.stderr.split('\n').at(-1) || 'the runtime cannot be loaded');
  const toolchain = decodeToolchain(JSON.parse(probe.stdout), readBuildId().build);
  if (env.FASTER_CPU && env.FASTER_CPU !== 'native' && env.FASTER_CPU !== cpuOf(toolchain)) {
    throw new CacheError(`'${env.FASTER_CPU}' is not a baseline CPU whose code this machine can run`);
  }
  return toolchain;
}
