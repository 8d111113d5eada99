#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { reportingErrors } from './error.js';

/** Each command's file exports `define`, which gives the command its arguments, options and action. */
interface CommandModule {
  define(command: Command): void;
}

/** Name, summary and module. Only the module of the command that is run gets loaded. */
const COMMANDS: readonly (readonly [string, string, () => Promise<CommandModule>])[] = [
  ['run', 'run a Perl program with the JIT', () => import('./commands/run.js')],
  ['watch', 'run a program, and swap saved edits into it', () => import('./commands/watch.js')],
  ['env', 'print the shell settings that let perl find the Faster module', () => import('./commands/env.js')],
  ['explain', 'run a program, then show what the JIT did with its hot code', () => import('./commands/explain.js')],
  ['doctor', 'check the installation, and give the fix for each fault', () => import('./commands/doctor.js')],
  ['daemon', 'run the daemon in the foreground', () => import('./commands/daemon.js')],
  ['status', 'show the daemon, its clients and queue, and the cache', () => import('./commands/status.js')],
  ['stop', 'stop the daemon', () => import('./commands/stop.js')],
  ['cache', 'inspect and manage the cache of compiled code', () => import('./commands/cache.js')],
  ['build', 'compile typed code ahead of time', () => import('./commands/build.js')],
  ['check', 'report type mismatches without running', () => import('./commands/check.js')],
  ['befunge', 'run a Befunge program with the JIT', () => import('./commands/befunge.js')],
  ['awk', 'run an awk program with the JIT', () => import('./commands/awk.js')],
];

async function main(words: readonly string[]): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { description, version } = JSON.parse(manifest) as { description: string; version: string };
  const program = new Command('faster').description(description).version(version).enablePositionalOptions();
  const wanted = words[0] === 'help' ? words[1] : words[0];
  for (const [name, summary, load] of COMMANDS) {
    const command = program.command(name).summary(summary).description(summary);
    if (name === wanted) (await load()).define(command);
  }
  await program.parseAsync(words, { from: 'user' });
}

await reportingErrors('faster', () => main(process.argv.slice(2)));
