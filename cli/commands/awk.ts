import type { Command } from 'commander';
import { RUNTIME_LIB } from '../../cache/install.js';
import { parseArguments, rawWords, USAGE } from '../awk/arguments.js';
import { describeAssignment, type Options } from '../awk/options.js';
import { AwkSyntaxError, bytesOf } from '../awk/source.js';
import { translation } from '../awk/store.js';
import { endAs, runForeground } from '../perl.js';

/** Node can only pass on words that are UTF-8. Faster::Awk::main undoes this. */
function escaped(bytes: string): string {
  return bytes.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}

/** A fixed hash order makes `for (key in array)` repeatable, as in other awks. The program does not see the setting. */
function environment(): NodeJS.ProcessEnv {
  if (process.env.PERL_HASH_SEED !== undefined || process.env.PERL_PERTURB_KEYS !== undefined) return process.env;
  const added = { PERL_HASH_SEED: '0x61776b', PERL_PERTURB_KEYS: '0' };
  return { ...process.env, ...added, FASTER_AWK_UNSET: Object.keys(added).join(' ') };
}

async function run(words: readonly string[]): Promise<never> {
  const { sources, assignments, operands } = parseArguments(rawWords(words));
  const described = (list: string[]): Options['preset'] => list.map(describeAssignment).filter((item) => !!item);
  const options = { embedded: false, preset: described(assignments), operands: described(operands) };
  const program = await translation(sources, options);
  const args = [bytesOf(program.path), String(assignments.length), ...assignments, ...operands].map(escaped);
  const perl = [`-I${RUNTIME_LIB}`, '-MFaster', '-MFaster::Awk', '-e', 'Faster::Awk::main()', '--', ...args];
  endAs(await runForeground('perl', perl, environment()).finally(program.release));
}

export function define(command: Command): void {
  command
    .description('Run a POSIX awk program with the JIT.')
    .usage(USAGE)
    .argument('[words...]', "awk's options, program and operands")
    .helpOption(false)
    .passThroughOptions()
    .allowUnknownOption()
    .action(async () => {
      // Commander would drop a `--`, which matters to awk.
      const words = process.argv.slice(process.argv.indexOf('awk', 2) + 1);
      if (words[0] === '--help' || words[0] === '-h') command.help();
      try {
        await run(words);
      } catch (error) {
        if (!(error instanceof AwkSyntaxError)) throw error;
        console.error(`awk: ${error.message}`);
        process.exitCode = 2;
      }
    });
}
