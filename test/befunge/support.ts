import { RUNTIME_LIB, runJit, runStock, type JitOptions, type Scratch } from '../support/index.js';

export interface BefungeOptions extends JitOptions {
  standard?: '93' | '98';
  trace?: boolean;
}

/** What `faster befunge` has perl do, without the start-up time of Node. */
function invocation(scratch: Scratch, source: string, options: BefungeOptions) {
  const main = 'use Faster::Befunge::Command; exit Faster::Befunge::Command::main(@ARGV);';
  const file = scratch.write('program.b98', source);
  const args = [options.standard ?? '', options.trace ? '1' : '', '', file, ...(options.args ?? [])];
  return [scratch.write('main.pl', main), { cwd: scratch.dir, ...options, args }] as const;
}

export function interpret(scratch: Scratch, source: string, options: BefungeOptions = {}) {
  const [main, how] = invocation(scratch, source, options);
  return runStock(main, { ...how, switches: [`-I${RUNTIME_LIB}`] });
}

export function compileAndRun(scratch: Scratch, source: string, options: BefungeOptions = {}) {
  return runJit(scratch, ...invocation(scratch, source, options));
}
