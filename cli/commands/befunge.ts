import { Option, type Command } from 'commander';
import { RUNTIME_LIB } from '../../cache/install.js';
import { endAs, runForeground, warnOfMissingTool } from '../perl.js';

interface Options {
  standard?: string;
  debug?: boolean;
  call?: string;
}

const MAIN = 'exit Faster::Befunge::Command::main(@ARGV)';

export function define(command: Command): void {
  command
    .description('Run a Funge-98 or Befunge-93 program with the JIT.')
    .argument('<file>', 'the program')
    .argument('[args...]', "the program's arguments")
    .addOption(
      new Option('--standard <year>', 'default: 93 for a .bf or .b93 file that fits in 80 x 25 cells, else 98').choices(
        ['93', '98'],
      ),
    )
    .option('--call <label>', 'start at the label ;:label; with the arguments on the stack, and print the result')
    .option('--debug', 'trace each instruction to standard error')
    .passThroughOptions()
    .action(async (file: string, args: string[], options: Options) => {
      warnOfMissingTool({ bundleWillDo: true });
      const switches = [`-I${RUNTIME_LIB}`, '-MFaster', '-MFaster::Befunge::Command', '-e', MAIN];
      const settings = [options.standard ?? '', options.debug ? '1' : '', options.call ?? ''];
      endAs(await runForeground('perl', [...switches, '--', ...settings, file, ...args]));
    });
}
