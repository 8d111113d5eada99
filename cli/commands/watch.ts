import type { Command } from 'commander';
import { openTerminalHub } from '../../daemon/watch/terminal.js';
import { endAs, jitEnvironment, runForeground, warnOfMissingTool, type Ending } from '../perl.js';
import { Supervisor } from '../supervisor.js';

interface Options {
  restart?: boolean;
  verbose?: boolean;
}

async function watch([file, ...args]: readonly string[], { restart, verbose = false }: Options): Promise<Ending> {
  const supervisor = restart ? new Supervisor() : undefined;
  const hub = await openTerminalHub({
    verbose,
    onSave: () => supervisor?.noteSave(),
    onRestartNeeded: () => supervisor?.restart(),
  });
  const env = { ...jitEnvironment(), FASTER_WATCH: '1', FASTER_WATCH_SOCKET: hub.socket };
  const start = (): Promise<Ending> => runForeground(file, args, env);
  try {
    return await (supervisor ? supervisor.run(start) : start());
  } finally {
    await hub.close();
  }
}

export function define(command: Command): void {
  command
    .description('Run a Perl program, or any command, with the JIT, and swap saved edits into its perl processes.')
    .usage('[options] <program> [args...]\n       faster watch [options] -- <command> [args...]')
    .argument('<program>', "the program; perl's own switches may come before it")
    .argument('[args...]', "the program's arguments")
    .option('--restart', 'restart the command after an edit that cannot be swapped')
    .option('--verbose', 'also say when a sub turns native')
    .helpOption(false)
    .passThroughOptions()
    .allowUnknownOption()
    .action(async (program: string, args: string[], options: Options) => {
      // Only here is it ours: anywhere later, --help belongs to the program.
      if (program === '--help' || program === '-h') command.help();
      const isCommand = process.argv.at(-2 - args.length) === '--';
      warnOfMissingTool();
      endAs(await watch([...(isCommand ? [] : ['perl']), program, ...args], options));
    });
}
