// One test's own cache, home and temporary directory, and the programs and commands that it runs there.
import { chmodSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { execa, execaSync, type Options, type ResultPromise } from 'execa';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { readBuildId } from '../../cache/install.js';
import { layoutOf, type CacheLayout } from '../../cache/layout.js';
import { listObjects } from '../../cache/objects.js';
import { stopDaemons } from '../../daemon/client.js';
import { homeOf, readInfo, type Home } from '../../daemon/home.js';
import { cleanEnv, CLI, ROOT, Scratch, TIME_LIMIT } from '../support/index.js';

export const FIXTURES = join(ROOT, 'test/store/fixtures');
export const IS_ROOT = process.geteuid?.() === 0;

export type Env = Record<string, string | undefined>;
export type Running = ResultPromise<{ reject: false }>;

/** Runs a command with mounts of its own, which no other process sees. */
const UNSHARE = IS_ROOT ? ['--mount'] : ['--mount', '--map-root-user'];

export function needMounts(context: TestContext): void {
  if (execaSync('unshare', [...UNSHARE, 'true'], { reject: false }).failed) context.skip('needs mount namespaces');
}

export const keyOf = (number: number): string => number.toString(16).padStart(32, '0');

export async function until(condition: () => unknown): Promise<void> {
  await expect.poll(condition, { timeout: TIME_LIMIT, interval: 20 }).toBeTruthy();
}

/** Its daemon has the stand-in compiler of fixtures/, whose units are strings. Cleaned up when the test ends. */
export class Site {
  readonly scratch = new Scratch();
  readonly dir = this.scratch.dir;
  readonly layout: CacheLayout;
  readonly home: Home;
  /** Where programs go when they cannot use the cache. */
  readonly fallback = join(this.dir, 'tmp', `perl-faster-${process.geteuid?.()}`);
  readonly env: Env;
  /** The package that programs load. */
  root = ROOT;
  private readonly started: Running[] = [];

  constructor(env: Env = {}, cache = 'cache') {
    this.layout = layoutOf(join(this.dir, cache));
    this.home = homeOf(this.layout, readBuildId().build);
    mkdirSync(join(this.dir, 'tmp'));
    this.env = {
      ...cleanEnv(),
      HOME: join(this.dir, 'home'),
      TMPDIR: join(this.dir, 'tmp'),
      FASTER_CACHE: this.layout.directory,
      FASTER_MODE: 'sync',
      FASTER_VERBOSE: '1',
      FASTER_NODE: join(FIXTURES, 'node'),
      FASTER_TEST_NODE: process.execPath,
      ...env,
    };
    onTestFinished(() => this.dispose());
  }

  path(name: string): string {
    return join(this.dir, name);
  }

  run(file: string, args: readonly string[], env: Env = {}, options: Options = {}): Running {
    const settings = { cwd: this.dir, env: { ...this.env, ...env }, extendEnv: false, input: '', timeout: TIME_LIMIT };
    const running = execa(file, args, { ...settings, ...options, reject: false }) as Running;
    this.started.push(running);
    return running;
  }

  /** Arguments of perl for a program that has the functions of fixtures/Units.pm. */
  program(code: string): string[] {
    return [`-I${this.root}/runtime/lib`, `-I${FIXTURES}`, '-MUnits', '-le', code];
  }

  perl(code: string, env: Env = {}): Running {
    return this.run('perl', this.program(code), env);
  }

  /** The lines that a program printed; it must end normally. */
  async lines(code: string, env: Env = {}): Promise<string[]> {
    const { stdout, stderr, exitCode } = await this.perl(code, env);
    expect(exitCode, stderr).toBe(0);
    return stdout.split('\n');
  }

  /** Runs a shell script in which the cache is a new tmpfs, `units CODE` runs a program, and `faster` works. */
  onTmpfs(options: string, script: string): Running {
    const prelude = `units() { perl -I"$ROOT/runtime/lib" -I"$ROOT/test/store/fixtures" -MUnits -le "$1"; }
      faster() { "$FASTER_TEST_NODE" "$ROOT/dist/cli/main.js" "$@"; }
      mkdir -p "$FASTER_CACHE" && mount -t tmpfs -o mode=700,${options} none "$FASTER_CACHE" || exit
      trap 'faster stop >/dev/null' EXIT`;
    return this.run('unshare', [...UNSHARE, 'sh', '-c', `${prelude}\n${script}`], { ROOT });
  }

  /** Makes programs load a copy of the package that anyone can read. */
  async install(): Promise<void> {
    const [abi] = await this.lines('print Faster::Runtime::abi()');
    const runtime = ['build.pl', 'include', 'lib', 'src', `build/${abi}`].map((part) => `runtime/${part}`);
    this.root = this.path('package');
    mkdirSync(this.root);
    const parts = ['package.json', 'dist', 'test/store/fixtures', ...runtime];
    await execa('cp', ['-a', '--parents', ...parts, this.root], { cwd: ROOT });
    const modules = [realpathSync(join(ROOT, 'node_modules')), join(this.root, 'node_modules')];
    await execa('cp', ['-al', ...modules]).catch(() => execa('cp', ['-aT', ...modules]));
    chmodSync(this.dir, 0o755);
    this.env.FASTER_NODE = join(this.root, 'test/store/fixtures/node');
  }

  faster(args: readonly string[], env: Env = {}): Running {
    return this.run(process.execPath, [CLI, ...args], env);
  }

  async json(...args: string[]): Promise<ReturnType<typeof JSON.parse>> {
    return JSON.parse((await this.faster([...args, '--json'])).stdout);
  }

  script(name: string, body: string): string {
    const path = this.scratch.write(name, `#!/bin/sh\n${body}\n`);
    chmodSync(path, 0o755);
    return path;
  }

  /** A C compiler for FASTER_CC that runs `prelude` before it builds each object. */
  compiler(prelude: string): string {
    return this.script('cc', `case " $* " in *" -shared "*) ${prelude}\n;; *) exit 1;; esac\nexec cc "$@"`);
  }

  /** A compiler that adds its process id to the file `held`, and then waits for the file `go`. */
  heldCompiler(): string {
    const wait = `until [ -e '${this.path('go')}' ] || [ ! -d '${this.dir}' ]; do sleep 0.05; done`;
    return this.compiler(`echo $$ >>'${this.path('held')}'; ${wait}`);
  }

  read(name: string): string {
    return existsSync(this.path(name)) ? readFileSync(this.path(name), 'utf8') : '';
  }

  touch(name: string): void {
    this.scratch.write(name, '');
  }

  get daemon(): number {
    const pid = readInfo(this.home)?.pid;
    if (!pid) throw new Error('no daemon is running');
    return pid;
  }

  get log(): string {
    return readFileSync(this.home.log, 'utf8');
  }

  get objects(): string[] {
    return listObjects(this.layout).map((name) => join(this.layout.objects, name));
  }

  async stopDaemon(): Promise<void> {
    await stopDaemons(this.layout);
  }

  private async dispose(): Promise<void> {
    for (const running of this.started) running.kill('SIGKILL');
    const found = await execa('find', [this.dir, '-path', '*/v1/run', '-prune', '-print0'], { reject: false });
    const caches = found.stdout
      .split('\0')
      .slice(0, -1)
      .map((run) => join(run, '../..'));
    await Promise.all(caches.map((cache) => stopDaemons(layoutOf(cache))));
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }
}
