// How soon a save takes effect, and what many saves cost. Times run from the write to the program's own output.
import { spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { CLI, type Context, type Suite } from '../context.js';
import { commandEnv } from '../measure.js';
import { median, type Figure, type Table } from '../results.js';
import { childrenOf, residentMegabytes } from '../server.js';

const PATIENCE_MS = 30_000;
const SUBS_PER_FILE = 50;
const PAUSE_MS = 100;

const MAIN = String.raw`require "./$_" for glob 'lib/*.pm';
$| = 1;
my $last = -1;
while (1) {
    my $version = P0::work($ARGV[0]);
    print "version ", $last = $version, "\n" if $version != $last;
    select undef, undef, undef, $ARGV[1];
}
`;

const workSub = (version: number): string => `sub work {
    my ($count) = @_;
    my $sum = 0;
    for my $i (1 .. $count) { $sum += $i * ${version + 2} % 7 }
    return $sum < 0 ? -1 : ${version};
}
`;

function moduleText(index: number, subs: number, first = ''): string {
  const filler = (i: number): string =>
    `sub f${i} {\n    my ($x, %options) = @_;\n    return $options{scale} ? $x * ${i} : "p${index}-$x";\n}\n\n`;
  return `package P${index};\nuse strict;\n${first}${Array.from({ length: subs }, (_, i) => filler(i)).join('')}1;\n`;
}

interface Shape {
  files: number;
  subsPerFile: number;
  /** Whether the edited sub does enough work to turn native. */
  hot: boolean;
}

/** A generated project that runs under `faster watch`. */
class Project {
  private readonly events = new EventEmitter();
  private readonly directory: string;
  private readonly child;
  private readonly closed: Promise<unknown>;
  private version = 0;
  compiles = 0;

  constructor(
    context: Context,
    private readonly shape: Shape,
  ) {
    this.directory = mkdtempSync(join(context.dir, 'project-'));
    mkdirSync(join(this.directory, 'lib'));
    writeFileSync(join(this.directory, 'main.pl'), MAIN);
    for (let i = 1; i < shape.files; i++) {
      writeFileSync(join(this.directory, `lib/P${i}.pm`), moduleText(i, shape.subsPerFile));
    }
    this.write('');
    const args = [CLI, 'watch', '--verbose', 'main.pl', ...(shape.hot ? ['50000', '0.002'] : ['1', '0.001'])];
    const env = commandEnv({ env: { FASTER_CACHE: context.cache, OMP_NUM_THREADS: '1' } });
    this.child = spawn(process.execPath, args, { cwd: this.directory, env });
    this.closed = once(this.child, 'close');
    for (const input of [this.child.stdout, this.child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        // The main loop gets hot in its own time, whatever is saved.
        if (/P0::\w+ is native \(compiled\)$/.test(line)) this.compiles++;
        this.events.emit('line', line, performance.now());
      });
    }
  }

  get memory(): { watcher: number; program: number } {
    const pid = this.child.pid ?? NaN;
    return { watcher: residentMegabytes(pid), program: residentMegabytes(childrenOf(pid)[0]) };
  }

  /** Milliseconds from now to the next line that matches. */
  async until(pattern: RegExp): Promise<number> {
    const start = performance.now();
    try {
      for await (const [line, time] of on(this.events, 'line', { signal: AbortSignal.timeout(PATIENCE_MS) })) {
        if (pattern.test(line)) return time - start;
      }
    } catch {
      // Out of time.
    }
    throw new Error(`no line of output matched ${pattern}`);
  }

  write(comment: string): void {
    const text = moduleText(0, this.shape.subsPerFile - 1, comment + workSub(this.version));
    writeFileSync(join(this.directory, 'lib/P0.pm'), text);
  }

  /** Edits the sub. Resolves with the milliseconds to its new behaviour. */
  edit(): Promise<number> {
    this.version++;
    this.write('');
    return this.until(new RegExp(`^version ${this.version}$`));
  }

  async stop(): Promise<void> {
    this.child.kill();
    await this.closed;
  }
}

async function withProject<T>(context: Context, shape: Shape, use: (project: Project) => Promise<T>): Promise<T> {
  const project = new Project(context, shape);
  try {
    await Promise.all([project.until(/^version 0$/), shape.hot && project.until(/P0::work is native/)]);
    await sleep(1000);
    return await use(project);
  } finally {
    await project.stop();
  }
}

async function daemonMemory(context: Context): Promise<number> {
  const { stdout } = await execa(process.execPath, [CLI, 'status', '--json'], { env: { FASTER_CACHE: context.cache } });
  return Number(/"memoryBytes":\s*(\d+)/.exec(stdout)?.[1]) / 2 ** 20;
}

function latency(context: Context): Promise<Figure[]> {
  return withProject(context, { files: 20, subsPerFile: SUBS_PER_FILE, hot: true }, async (project) => {
    const times: number[][] = [];
    for (let round = 0; round < context.rounds(15); round++) {
      times.push(await Promise.all([project.edit(), project.until(/P0::work is native/)]));
      await sleep(5 * PAUSE_MS);
    }
    // The sub's own unit may follow that of its loop.
    await context.warmWith(() => sleep(1000));
    const before = project.compiles;
    project.write('# A comment.\n');
    await project.until(/no sub changed/);
    await sleep(2000);
    const [swapped, native] = [0, 1].map((column) => median(times.map((pair) => pair[column])));
    return [
      { label: 'from save to new behaviour', value: swapped, unit: ' ms', target: { atMost: 300 } },
      { label: 'from save to native again', value: native, unit: ' ms', target: { atMost: 1000 } },
      { label: 'compiles for a comment', value: project.compiles - before, unit: '', target: { atMost: 0 } },
    ];
  });
}

async function scaling(context: Context): Promise<Figure[]> {
  const time = (files: number, subsPerFile: number): Promise<number> =>
    withProject(context, { files, subsPerFile, hot: false }, async (project) => {
      const times: number[] = [];
      for (let round = 0; round < context.rounds(25); round++)
        times.push(await sleep(PAUSE_MS).then(() => project.edit()));
      return median(times);
    });
  const [small, large] = [
    await time(1000 / SUBS_PER_FILE, SUBS_PER_FILE),
    await time(10_000 / SUBS_PER_FILE, SUBS_PER_FILE),
  ];
  const [smallFile, largeFile] = [await time(1, 1000), await time(1, 10_000)];
  return [
    { label: 'a swap among 1,000 subs', value: small, unit: ' ms' },
    { label: 'a swap among 10,000 subs', value: large, unit: ' ms' },
    { label: '10,000 subs against 1,000', value: large / small, target: { atMost: 2 } },
    { label: 'a swap in one file of 1,000 subs', value: smallFile, unit: ' ms' },
    { label: 'a swap in one file of 10,000 subs', value: largeFile, unit: ' ms' },
    { label: 'the larger file against the smaller', value: largeFile / smallFile, target: { atMost: 2 } },
  ];
}

/** With `hot`, every new body is also compiled and loaded. */
function memory(context: Context, hot: boolean): Promise<Figure[]> {
  return withProject(context, { files: 20, subsPerFile: SUBS_PER_FILE, hot }, async (project) => {
    const swaps = context.quick ? 100 : 1000;
    const before = project.memory.program;
    for (let swap = 0; swap < swaps; swap++)
      await Promise.all([project.edit(), hot && project.until(/P0::work is native/)]);
    const { program, watcher } = project.memory;
    const label = `each of ${swaps} swaps, ${hot ? 'native' : 'interpreted'}`;
    const limit = { unit: ' MB', target: { under: 200 } };
    return [
      { label, value: ((program - before) * 1024) / swaps, unit: ' kB', target: { atMost: 100 } },
      { label: '`faster watch` after them', value: watcher, ...limit },
      ...(hot ? [{ label: 'the daemon after them', value: await daemonMemory(context), ...limit }] : []),
    ];
  });
}

export const watch: Suite = {
  name: 'watch',
  description: 'saved edits swapped into a running program',
  async run(context): Promise<Table[]> {
    const parts = [
      { name: 'latency', measure: () => latency(context) },
      { name: 'scaling', measure: () => scaling(context) },
      { name: 'memory-interpreted', measure: () => memory(context, false) },
      { name: 'memory-native', measure: () => memory(context, true) },
    ];
    const figures = (await context.each(parts, ({ measure }) => measure())).flat();
    return [{ title: 'Watch mode', columns: [], rows: [], figures }];
  },
};
