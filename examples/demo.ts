// `npm start`: runs a scratch copy of the fractal example under `faster watch`, on an empty cache, and edits it.
import { spawn, spawnSync } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { styleText } from 'node:util';
import { ROOT } from '../cache/install.js';

const CLI = join(ROOT, 'dist/cli/main.js');
const SUB = 'Fractal::depths';
const [BEFORE, AFTER] = ['$y = 2 * $x * $y + $im;', '$y = 2 * abs($x * $y) + $im;'];
const RATE = /^frame\s+(\d+)\s+([\d.]+) frames/;
const NATIVE = new RegExp(`^faster: ${SUB} is native`);
/** The program ends by itself after this long, and the demo with it. */
const LIMIT_SECONDS = 60;
const SAMPLES = 4;

class DemoError extends Error {}

const tell = (text: string): void => console.log(`\n${styleText('bold', text, { validateStream: true })}`);

/** The program's output, echoed as it is read. */
class Output {
  /** Frames a second, and the frame count, of each report so far. */
  readonly reports: { frame: number; rate: number }[] = [];
  readonly compiled: string[] = [];

  constructor(private readonly lines: AsyncIterator<string[]>) {}

  async until(pattern: RegExp, what: string): Promise<void> {
    for (let next = await this.lines.next(); !next.done; next = await this.lines.next()) {
      const [line] = next.value;
      console.log(`  ${line}`);
      const report = RATE.exec(line);
      if (report) this.reports.push({ frame: Number(report[1]), rate: Number(report[2]) });
      this.compiled.push(...(/^faster: (.*) is native \(compiled\)/.exec(line)?.slice(1) ?? []));
      if (pattern.test(line)) return;
    }
    throw new DemoError(`the program ended before ${what}; \`npx faster doctor\` may say why`);
  }

  /** The last of a few more reports. */
  async settle(): Promise<{ frame: number; rate: number }> {
    for (let i = 0; i < SAMPLES; i++) await this.until(RATE, 'it had been measured');
    return this.reports[this.reports.length - 1];
  }
}

async function show(output: Output, module: string): Promise<void> {
  tell('1. An ordinary Perl program starts under `faster watch`. The cache is empty, so it is interpreted.');
  await output.until(NATIVE, `${SUB} turned native`);
  // The last report before the message may count some native frames.
  const before = output.reports.slice(0, Math.max(1, output.reports.length - 1));
  const interpreted = Math.max(...before.map(({ rate }) => rate));
  const native = await output.settle();
  const gain = (native.rate / interpreted).toFixed(0);
  tell(`2. It turned native as it ran: from ${interpreted} to ${native.rate} frames a second, ${gain} times as fast.`);

  tell(`3. One line of ${SUB} is edited, and the file is saved:`);
  console.log(`  - ${BEFORE}\n  + ${AFTER}\n`);
  writeFileSync(module, readFileSync(module, 'utf8').split(BEFORE).join(AFTER));
  await output.until(/^faster: .* swapped /, 'the edit was swapped in');
  output.compiled.length = 0;
  await output.until(NATIVE, 'the edited sub turned native');
  const { frame } = await output.settle();
  tell(`4. The same process draws the new fractal. Compiled for the edit: ${output.compiled.join(', ')}.`);
  console.log(`   Its state is intact: the frame count went on from ${native.frame} to ${frame}.\n`);
  console.log('To edit it yourself: npx faster watch examples/fractal/draw.pl');
}

const scratch = mkdtempSync(join(tmpdir(), 'faster-demo-'));
cpSync(join(ROOT, 'examples/fractal'), scratch, { recursive: true });
const inherited = Object.entries(process.env).filter(([name]) => !/^FASTER_(MODE|VERBOSE|REPORT)$/.test(name));
const env = { ...Object.fromEntries(inherited), FASTER_CACHE: join(scratch, 'cache'), OMP_NUM_THREADS: '1' };
const child = spawn(process.execPath, [CLI, 'watch', '--verbose', 'draw.pl', String(LIMIT_SECONDS)], {
  cwd: scratch,
  env,
  stdio: ['ignore', 'pipe', 'pipe'],
});
const events = new EventEmitter();
for (const input of [child.stdout, child.stderr]) {
  createInterface({ input }).on('line', (line) => events.emit('line', line));
}
const closed = once(child, 'close').then(() => events.emit('close'));
let interrupted = false;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    interrupted = true;
    child.kill();
  });
}
try {
  await show(new Output(on(events, 'line', { close: ['close'] })), join(scratch, 'lib/Fractal.pm'));
} catch (error) {
  if (!(error instanceof DemoError)) throw error;
  if (!interrupted) console.error(`faster: ${error.message}`);
  process.exitCode = 1;
} finally {
  child.kill();
  await closed;
  spawnSync(process.execPath, [CLI, 'stop'], { env, stdio: 'ignore' });
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}
