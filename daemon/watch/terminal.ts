/** The hub of one `faster watch`: it has a socket of its own, and reports on standard error. */
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { styleText } from 'node:util';
import { Hub } from './hub.js';
import { describeBlocked, describeSave, printable, type Line, type Tone } from './report.js';

const MAX_DIRECTORY_BYTES = 80;
const COLOURS = { good: 'green', neutral: 'dim', restart: 'yellow', error: 'red' } as const satisfies Record<
  Tone,
  string
>;

export interface TerminalOptions {
  /** Also say when a sub turns native. */
  verbose: boolean;
  onSave(): void;
  /** A process has met an edit that it cannot take. */
  onRestartNeeded(): void;
}

export interface TerminalHub {
  /** For FASTER_WATCH_SOCKET. */
  socket: string;
  close(): Promise<void>;
}

export function say({ tone, text }: Line): void {
  const coloured = process.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const line = `faster: ${text}`;
  process.stderr.write(`${coloured ? styleText(COLOURS[tone], line, { validateStream: false }) : line}\n`);
}

/** Only its owner can enter the directory, and so reach the socket. */
function privateDirectory(): string {
  const preferred = resolve(tmpdir());
  return mkdtempSync(join(Buffer.byteLength(preferred) > MAX_DIRECTORY_BYTES ? '/tmp' : preferred, 'faster-watch-'));
}

export async function openTerminalHub({ verbose, onSave, onRestartNeeded }: TerminalOptions): Promise<TerminalHub> {
  const cwd = process.cwd();
  /** The subs that have been called native in whichever process: since the last save, and before it. */
  let [announced, earlier] = [new Set<string>(), new Set<string>()];
  const hub = new Hub(
    {
      log: (message) => say({ tone: 'error', text: printable(message) }),
      saved: () => {
        [announced, earlier] = [new Set(), announced];
        onSave();
      },
      blocked: ({ paths }) => say(describeBlocked(paths, cwd)),
      done: (save) => {
        const line = describeSave(save, save.answers, cwd);
        say(line);
        if (line.tone === 'restart') onRestartNeeded();
      },
      native: (name, built, behind) => {
        const known = behind ? earlier : announced;
        if (!verbose || known.has(name)) return;
        known.add(name);
        say({ tone: 'neutral', text: `${printable(name)} is native (${built ? 'compiled' : 'from the cache'})` });
      },
    },
    true,
  );
  // The program must outlive a reader of our messages that has gone.
  process.stderr.on('error', () => {});
  const directory = privateDirectory();
  const socket = join(directory, 'socket');
  const server = createServer((connection) => hub.accept(connection));
  await once(server.listen(socket), 'listening');
  server.on('error', (error) => say({ tone: 'error', text: `cannot watch a process: ${error.message}` }));
  return {
    socket,
    async close() {
      server.close();
      await hub.close();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
