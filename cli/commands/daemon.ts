import { InvalidArgumentError, type Command } from 'commander';
import { serve } from '../../daemon/server.js';
import { CliError } from '../error.js';
import { chosenCache } from '../place.js';

function seconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It is not a positive number.');
  return Number(text);
}

export function define(command: Command): void {
  command
    .description('Run the daemon in the foreground, with its log on standard error. Programs otherwise start it.')
    .option('--idle <seconds>', 'exit after this long with nothing to do (default: never)', seconds)
    .action(async ({ idle }: { idle?: number }) => {
      const layout = chosenCache();
      const served = await serve(layout, { idleSeconds: idle, echo: (message) => console.error(`faster: ${message}`) });
      if (!served) throw new CliError(`a daemon is running for ${layout.directory} already; \`faster stop\` ends it`);
      process.exit(0);
    });
}
