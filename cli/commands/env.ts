import { Option, type Command } from 'commander';
import { RUNTIME_LIB } from '../../cache/install.js';
import { warnOfMissingTool } from '../perl.js';

const SYNTAX = {
  sh: (name: string, value: string) => `export ${name}='${value.replaceAll("'", `'\\''`)}'`,
  fish: (name: string, value: string) => `set -gx ${name} '${value.replace(/['\\]/g, '\\$&')}'`,
};

export function define(command: Command): void {
  command
    .description('Print the settings that let perl find the Faster module. Use as: eval "$(faster env)"')
    .addOption(new Option('--shell <name>', 'the syntax to print').choices(Object.keys(SYNTAX)).default('sh'))
    .action(({ shell }: { shell: keyof typeof SYNTAX }) => {
      warnOfMissingTool({ bundleWillDo: true });
      // Perl ignores PERLLIB once PERL5LIB is set, so its directories move over.
      const others = (process.env.PERL5LIB ?? process.env.PERLLIB ?? '').split(':');
      const path = [RUNTIME_LIB, ...others.filter((directory) => directory && directory !== RUNTIME_LIB)];
      console.log(SYNTAX[shell]('PERL5LIB', path.join(':')));
      // Where Node is not on PATH, as under cron, the runtime still has to start the daemon.
      console.log(SYNTAX[shell]('FASTER_NODE', process.execPath));
    });
}
