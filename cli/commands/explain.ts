import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Option, type Command } from 'commander';
import { CliError } from '../error.js';
import { renderPage } from '../explain/html.js';
import { explain, subsNamed } from '../explain/model.js';
import { record, type Recording } from '../explain/record.js';
import { Sources } from '../explain/sources.js';
import { renderText } from '../explain/text.js';
import { endAs, warnOfMissingTool } from '../perl.js';

const FORMS = ['ir', 'passes', 'c'] as const;

interface Options extends Partial<Record<(typeof FORMS)[number], boolean>> {
  json?: boolean;
  html?: string;
  sub?: string;
}

/** Returns what goes to standard output. */
async function present(command: string, recording: Recording, options: Options): Promise<string> {
  const sources = new Sources();
  const whole = explain(command, recording, sources);
  const explanation = options.sub === undefined ? whole : { ...whole, subs: subsNamed(whole.subs, options.sub) };
  if (options.sub !== undefined && explanation.subs.length === 0) {
    const hottest = whole.subs.slice(0, 10).map(({ name }) => name);
    throw new CliError(`no hot sub is called '${options.sub}' (the hottest: ${hottest.join(', ') || 'none'})`);
  }
  if (options.html) writeFileSync(options.html, renderPage(explanation, sources));
  if (options.json) return `${JSON.stringify(explanation, null, 2)}\n`;
  const form = FORMS.find((name) => options[name]);
  if (!form) return `\n${renderText(explanation, options.sub !== undefined)}`;
  const { renderCode } = await import('../explain/code.js');
  const code = await renderCode(subsNamed(recording.report.subs, options.sub!), form);
  if (code === '') throw new CliError(`'${options.sub}' has no code of its own: it was inlined, or never compiled`);
  return code;
}

async function run(words: string[], options: Options): Promise<void> {
  const form = FORMS.find((name) => options[name]);
  if (form && options.sub === undefined) throw new CliError(`--${form} needs --sub NAME`);
  // Found out now, and not after a long run.
  if (options.html) accessSync(existsSync(options.html) ? options.html : dirname(options.html), constants.W_OK);
  warnOfMissingTool();
  const { ending, recording } = await record(words, form || options.json ? 2 : 1);
  if (recording) {
    const text = await present(words.join(' '), recording, options);
    process.stdout.on('error', () => {}); // The reader may leave early, as `head` does.
    await new Promise((resolve) => process.stdout.write(text, resolve));
  } else {
    console.error('faster: nothing to explain: the program did not start, or ended by a signal, exec or _exit');
  }
  endAs(recording || ending.code !== 0 ? ending : { code: 1, signal: null });
}

export function define(command: Command): void {
  const output = (name: string, description: string): Option =>
    new Option(`--${name}`, description).conflicts(['json', ...FORMS].filter((other) => other !== name));
  command
    .description('Run a Perl program, then show each hot sub: its share of time, its state, and what to change.')
    .argument('<program>', "the program; options come before it, and so may perl's own switches after them")
    .argument('[args...]', "the program's arguments")
    .addOption(output('json', "print JSON; the program's own output goes to stderr"))
    .option('--html <file>', 'also write a page with the source coloured by state and heat')
    .option('--sub <name>', 'show only this sub, in full')
    .addOption(output('ir', 'with --sub: print its optimised IR'))
    .addOption(output('passes', 'with --sub: print its op tree, and its IR after each pass'))
    .addOption(output('c', 'with --sub: print its C'))
    .passThroughOptions()
    .allowUnknownOption()
    .action((program: string, args: string[], options: Options) => run([program, ...args], options));
}
