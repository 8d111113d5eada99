/** RPerl's command line, which is Getopt::Long's: long names take one dash or two, and most can be negated. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { collect, includeOption } from './inspect.js';

export interface Flags {
  files: string[];
  /** What follows `--`, for the program. */
  args: string[];
  outputs: string[];
  include: string[];
  /** How often -v was given. */
  version: number;
  verbose: boolean;
  debug: boolean;
  warnings: boolean;
  compile: boolean;
  execute: boolean;
  dependencies: boolean;
  test: boolean;
  uncompile: boolean;
  check?: string;
  cores?: string;
}

const SWITCHES: readonly (readonly [short: string, long: string, help: string])[] = [
  ['V', 'Verbose', 'name each sub that is compiled, and set RPERL_VERBOSE'],
  ['D', 'Debug', 'set RPERL_DEBUG'],
  ['W', 'Warnings', "print RPerl's warnings (default)"],
  ['c', 'compile', 'compile (default); with --nocompile, interpret'],
  ['e', 'execute', 'run the program once it is compiled (default)'],
  ['d', 'dependencies', 'also compile the modules that a module uses (default)'],
  ['t', 'test', 'only test that the files parse'],
  ['p', 'parallel', 'run independent loops on all cores (default)'],
];

/** These choose among kinds of C++ output, of which there is none here. */
const IGNORED_SWITCHES = ['low', 'medium', 'high', 'assemble', 'archive', 'shared', 'static'];
const IGNORED_MODES = ['ops', 'types', 'code', 'magic', 'subcompile', 'label', 'type_integer', 'type_number'];

const ON_OFF = ['ON', 'OFF'];
const MODES: Record<string, readonly string[]> = {
  check: ['OFF', 'ON', 'TRACE'],
  compile: ['OFF', 'PARSE', 'GENERATE', 'SAVE', 'SUBCOMPILE'],
  uncompile: ['OFF', 'SOURCE', 'BINARY', 'INLINE', 'SOURCE_BINARY', 'SOURCE_BINARY_INLINE'],
  parallel: ['OFF', 'OPENMP'],
  execute: ON_OFF,
  dependencies: ON_OFF,
};

function addMode(text: string, modes: Record<string, string> = {}): Record<string, string> {
  const [key, value = ''] = text.split('=');
  if (IGNORED_MODES.includes(key)) return modes;
  if (!Object.hasOwn(MODES, key)) {
    throw new InvalidArgumentError(`The modes are ${[...Object.keys(MODES), ...IGNORED_MODES].join(', ')}.`);
  }
  if (!MODES[key].includes(value)) throw new InvalidArgumentError(`${key} can be ${MODES[key].join(', ')}.`);
  return { ...modes, [key]: value };
}

function wholeNumber(text: string): string {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above zero.');
  return text;
}

/** Rewrites `-Verbose`, `-noe` and `--noexecute` as commander spells them. */
function respell(word: string, command: Command): string {
  const [, name, value = ''] = /^--?([\w?]+)(=.*)?$/s.exec(word) ?? [];
  const negated = SWITCHES.find(([short, long]) => name === `no${short}` || name === `no${long}`);
  if (negated) return `--no-${negated[1]}`;
  if (name === '?') return '--help';
  if (/^(v+|u+)$/.test(name ?? '')) return `-${name}`;
  return name === 'help' || command.options.some(({ long }) => long === `--${name}`) ? `--${name}${value}` : word;
}

export function parseFlags(words: readonly string[]): Flags {
  const count = (_: string, times: number = 0): number => times + 1;
  const command = new Command('rperl')
    .description('Compile RPerl files. prog.pl becomes the program prog, and is run; a module goes into the cache.')
    .usage('[options] file... [-- args...]')
    .argument('[file...]')
    .option('-v, --version', 'print the version; -vv adds those of perl and Node', count)
    .option('-i, --infile <file>', 'the same as naming the file', collect)
    .option('-o, --outfile <name>', 'the name of the program', collect)
    .addOption(includeOption())
    .option('-m, --mode <key=value>', `set a mode: ${Object.keys(MODES).join(', ')}`, addMode)
    .option('-u, --uncompile', 'delete the compiled program')
    .option('--num_cores <n>', 'the number of threads for parallel loops', wholeNumber)
    .addOption(new Option('--CXX <compiler>').hideHelp());
  for (const [short, long, help] of SWITCHES) {
    command.option(`-${short}, --${long}`, help).addOption(new Option(`--no-${long}`).hideHelp());
  }
  for (const name of IGNORED_SWITCHES) command.addOption(new Option(`--${name}`).hideHelp());
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  command.parse(
    words.slice(0, end).map((word) => respell(word, command)),
    { from: 'user' },
  );

  const given = command.opts();
  const modes: Record<string, string | undefined> = given.mode ?? {};
  const parallel = given.parallel ?? modes.parallel !== 'OFF';
  return {
    files: [...(given.infile ?? []), ...command.args],
    args: words.slice(end + 1),
    outputs: given.outfile ?? [],
    include: given.include ?? [],
    version: given.version ?? 0,
    verbose: given.Verbose ?? false,
    debug: given.Debug ?? false,
    warnings: given.Warnings ?? true,
    compile: given.compile ?? modes.compile !== 'OFF',
    execute: given.execute ?? modes.execute !== 'OFF',
    dependencies: given.dependencies ?? modes.dependencies !== 'OFF',
    test: given.test ?? ['PARSE', 'GENERATE', 'SAVE'].includes(modes.compile ?? ''),
    uncompile: given.uncompile ?? (modes.uncompile ?? 'OFF') !== 'OFF',
    check: modes.check,
    cores: parallel ? given.num_cores : '1',
  };
}
