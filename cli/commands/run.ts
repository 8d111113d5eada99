import type { Command } from 'commander';
import { RUNTIME_LIB } from '../../cache/install.js';
import { endAs, runForeground, warnOfMissingTool } from '../perl.js';

export function define(command: Command): void {
  command
    .description("Run a Perl program with the JIT. Streams, signals and exit status are the program's own.")
    .argument('<program>', "the program; perl's own switches may come before it")
    .argument('[args...]', "the program's arguments")
    .helpOption(false)
    .passThroughOptions()
    .allowUnknownOption()
    .action(async (program: string, args: string[]) => {
      // Only here is it ours: anywhere later, --help belongs to the program.
      if (program === '--help' || program === '-h') command.help();
      warnOfMissingTool({ bundleWillDo: true });
      endAs(await runForeground('perl', [`-I${RUNTIME_LIB}`, '-MFaster', program, ...args]));
    });
}
