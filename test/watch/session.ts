// A program under `faster watch`, in a directory of its own, that a test can edit and question.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { expect, onTestFinished, vi } from 'vitest';
import { CLI } from '../support/paths.js';
import { cleanEnv, TIME_LIMIT } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';

export const PATIENCE = { timeout: TIME_LIMIT, interval: 5 };

/** Answers each line of input with its value as Perl code. */
export const ANSWER_LOOP = String.raw`
$| = 1;
while (my $question = <STDIN>) { my $answer = join ',', map { $_ // 'undef' } eval $question; print(($@ || $answer) =~ s/\n\z//r =~ s/\n/ /gr, "\n") }
`;

export type Files = Record<string, string | Uint8Array>;

export interface SessionOptions {
  /** What follows `faster watch`. Default: `-Ilib main.pl`. */
  args?: readonly string[];
  /** A whole command, in place of `faster watch`. */
  argv?: readonly string[];
  env?: Record<string, string | undefined>;
  /** Runs when the files are written, before the command starts. */
  prepare?: (directory: string) => void;
}

export class Lines {
  readonly all: string[] = [];
  private read = 0;

  constructor(stream: Readable) {
    createInterface({ input: stream }).on('line', (line) => this.all.push(line));
  }

  get unread(): string[] {
    return this.all.slice(this.read);
  }

  /** The next line that matches; those before it are passed over. */
  async next(pattern: RegExp, explain: () => string): Promise<string> {
    const index = await vi.waitFor(() => {
      const found = this.all.findIndex((line, i) => i >= this.read && pattern.test(line));
      if (found < 0) throw new Error(`no line matches ${pattern}\n${explain()}`);
      return found;
    }, PATIENCE);
    this.read = index + 1;
    return this.all[index];
  }
}

export class Session {
  readonly dir: string;
  readonly child: ChildProcessWithoutNullStreams;
  readonly stdout: Lines;
  readonly stderr: Lines;
  /** The exit status, or the name of the signal. */
  readonly ended: Promise<number | string>;

  /** Call inside a test. The command is ended with the test. */
  constructor(
    scratch: Scratch,
    files: Files,
    { args = ['-Ilib', 'main.pl'], argv, env, prepare }: SessionOptions = {},
  ) {
    this.dir = scratch.freshPath('project');
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    prepare?.(this.dir);
    const [command, ...rest] = argv ?? [process.execPath, CLI, 'watch', ...args];
    this.child = spawn(command, rest, { cwd: this.dir, env: { ...cleanEnv(), FASTER_CACHE: scratch.cache, ...env } });
    this.child.stdin.on('error', () => {});
    this.stdout = new Lines(this.child.stdout);
    this.stderr = new Lines(this.child.stderr);
    this.ended = once(this.child, 'close').then(([code, signal]) => code ?? signal);
    onTestFinished(async () => {
      this.child.stdin.end();
      this.child.kill('SIGTERM');
      await this.ended;
    });
  }

  path(name: string): string {
    return join(this.dir, name);
  }

  write(name: string, content: string | Uint8Array): void {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
  }

  /** The text of a file, with one part replaced. */
  edited(name: string, from: string, to: string): Buffer {
    const text = readFileSync(this.path(name), 'latin1');
    expect(text).toContain(from);
    return Buffer.from(
      text.replace(from, () => to),
      'latin1',
    );
  }

  output(pattern = /(?:)/): Promise<string> {
    return this.stdout.next(pattern, () => this.transcript());
  }

  message(pattern: RegExp): Promise<string> {
    return this.stderr.next(pattern, () => this.transcript());
  }

  /** The next line about a save, without its prefix and timing. */
  async report(): Promise<string> {
    const line = await this.message(/^faster: (?!.*(?:is blocked|is native))/);
    return line.slice('faster: '.length).replace(/ \(\d+ ms[^)]*\)/, '');
  }

  ask(question: string): Promise<string> {
    this.child.stdin.write(`${question}\n`);
    return this.output();
  }

  save(name: string, content: string | Uint8Array): Promise<string> {
    this.write(name, content);
    return this.report();
  }

  edit(name: string, from: string, to: string): Promise<string> {
    return this.save(name, this.edited(name, from, to));
  }

  /** Ends the input, and so a program that is in ANSWER_LOOP. */
  finish(): Promise<number | string> {
    this.child.stdin.end();
    return this.ended;
  }

  private transcript(): string {
    return [`status: ${this.child.exitCode ?? this.child.signalCode}`, ...this.stdout.all, ...this.stderr.all].join(
      '\n',
    );
  }
}

/** Starts a program that answers questions, and waits until it does. Without a `main.pl`, it uses the module M. */
export async function startAnswering(scratch: Scratch, files: Files, options?: SessionOptions): Promise<Session> {
  const session = new Session(scratch, { 'main.pl': `use M;${ANSWER_LOOP}`, ...files }, options);
  expect(await session.ask('1 + 1')).toBe('2');
  return session;
}

export const M = 'lib/M.pm';

/** The module M, with `body` from line 2 on. */
export const moduleM = (body: string): Files => ({ [M]: `package M; use v5.36;\n${body}\n1;\n` });
