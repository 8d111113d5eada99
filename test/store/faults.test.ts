// In each case the program goes on, FASTER_VERBOSE=1 names the cause, and the cache heals where it can.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { statSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect } from '../../daemon/client.js';
import { isAlive } from '../../daemon/home.js';
import { describeToolchain } from '../../daemon/toolchain.js';
import { keyOf, needMounts, Site, until, type Env } from './site.js';

const ROUND_TRIP = 'print for find(1), build(1, "one"), find(1)';

async function expectFreshBuild(site: Site, cause: string | RegExp, env: Env = {}): Promise<void> {
  const { stdout, stderr } = await site.perl(ROUND_TRIP, env);
  expect(stdout.split('\n'), stderr).toEqual(['miss', 'compiled', 'one']);
  expect(stderr).toMatch(cause);
}

async function expectFailure(site: Site, cause: string | RegExp, env: Env = {}): Promise<void> {
  const { stdout, stderr, exitCode } = await site.perl(ROUND_TRIP, env);
  expect(stdout.split('\n'), stderr).toEqual(['miss', expect.stringMatching(/^failed: /), 'miss']);
  expect(stderr).toMatch(cause);
  expect(exitCode).toBe(0);
}

describe('the daemon', () => {
  test.for(['await', 'settle'])('is replaced when killed mid-compile (%s)', async (wait) => {
    const site = new Site();
    site.env.FASTER_CC = site.heldCompiler();
    const program = site.perl(`print for ${wait}(request(1, "one")), find(1)`);
    await until(() => site.read('held'));
    const killed = site.daemon;
    process.kill(killed, 'SIGKILL');
    site.touch('go');
    const { stdout, stderr } = await program;
    expect(stdout).toBe('compiled\none');
    if (wait === 'await') expect(stderr).toContain('the daemon ended while compiling main::unit1');
    expect(site.daemon).not.toBe(killed);
  });

  test('is replaced when it hangs, even once its socket takes no more connections', async () => {
    const site = new Site();
    await site.lines('build(9, "first")');
    const hung = site.daemon;
    process.kill(hung, 'SIGSTOP');
    const { stdout, stderr } = await site.perl(`
      my $build = request(1, "one");
      request(9, "first") for 1 .. 600;
      print for await($build), find(1)`);
    expect(stdout).toBe('compiled\none');
    expect(stderr).toContain('the daemon is hung');
    expect(isAlive(hung)).toBe(false);
  });

  test('is not taken for hung while it is runnable and short of CPU time', async () => {
    const site = new Site();
    await site.lines('build(9, "first")');
    const daemon = site.daemon;
    const socket = await connect(site.home, 'starved');
    socket?.destroy();
    const { stdout, stderr } = await site.perl('print build(1, "one")');
    expect({ stdout, stderr, daemon: site.daemon }).toEqual({ stdout: 'compiled', stderr: '', daemon });
  });

  test('of another version is not used, and exits after an upgrade', async () => {
    const site = new Site();
    await site.install();
    await site.lines('build(1, "one")');
    const old = site.daemon;
    const running = site.perl('open my $mark, ">", "loaded"; wait_for("go"); print build(2, "two")');
    await until(() => existsSync(site.path('loaded')));
    const id = join(site.root, 'dist/build-id');
    writeFileSync(id, readFileSync(id, 'utf8').replace(/ .*/, ' 0123456789abcdef'));
    await expectFreshBuild(site, 'for another perl, FASTER_DEBUG or version of Faster');
    await until(() => !isAlive(old));
    site.touch('go');
    const { stdout, stderr, exitCode } = await running;
    expect([stdout, exitCode]).toEqual([expect.stringMatching(/^failed/), 0]);
    expect(stderr).toContain('the installed daemon is of another version');
  });

  test('that cannot run is named', async () => {
    const site = new Site();
    await expectFailure(site, 'Node.js, which runs the daemon, was not found', { FASTER_NODE: 'absent' });
    const broken = site.script('node', 'echo "cannot find a library" >&2; exit 1');
    await expectFailure(site, /keeps ending.*cannot find a library/, { FASTER_NODE: broken });
  });

  test('starts once for a dozen cold programs, and compiles their unit once', async () => {
    const site = new Site();
    const programs = Array.from({ length: 12 }, () => site.lines('wait_for("go"); print build(1, "one"), find(1)'));
    site.touch('go');
    expect((await Promise.all(programs)).flat().sort()).toEqual(['compiledone', ...Array(11).fill('sharedone')]);
    expect(site.log.match(/started as/g)).toHaveLength(1);
  });

  test('exits when idle, and leaves no temporary files', async () => {
    const site = new Site({ FASTER_IDLE: '0.5' });
    await site.lines('build(1, "one")');
    await until(() => site.log.includes('stopping: idle'));
    await until(() => readdirSync(site.layout.run).length === 1);
    expect(existsSync(site.home.socket)).toBe(false);
    expect(readdirSync(site.home.queue)).toEqual([]);
  });

  test('exits when its cache is deleted, and a running program starts another', async () => {
    const site = new Site();
    const program = site.lines('build(1, "one"); wait_for("go"); print for find(1), build(2, "two"), find(2)');
    await until(() => site.objects.length > 0 && readdirSync(site.home.queue).length === 0);
    const old = site.daemon;
    renameSync(site.layout.directory, site.path('gone'));
    site.touch('go');
    expect(await program).toEqual(['miss', 'compiled', 'two']);
    await until(() => !isAlive(old));
    expect(existsSync(site.home.socket)).toBe(true);
  });
});

describe('the C compiler', () => {
  test('is missing, fails or writes nothing; a working one is then served by the same daemon', async () => {
    const site = new Site();
    await expectFailure(site, "the C compiler 'absent' was not found: install it", { FASTER_CC: 'absent' });
    await expectFailure(site, 'wrote no shared object', { FASTER_CC: 'true' });
    await expectFailure(site, 'error: no licence', {
      FASTER_CC: site.compiler('echo "error: no licence" >&2; exit 1'),
    });
    expect((await site.json('status')).lastFailure).toMatchObject({
      name: 'main::unit1',
      reason: expect.stringContaining('no licence'),
    });
    expect(await site.lines(ROUND_TRIP)).toEqual(['miss', 'compiled', 'one']);
    expect(site.log.match(/started as/g)).toHaveLength(1);
  });

  test('hangs, and is killed with its children', async () => {
    const site = new Site({ FASTER_CC_TIMEOUT: '1' });
    site.env.FASTER_CC = site.compiler(`sleep 100 & echo $! >>'${site.path('children')}'; wait`);
    await expectFailure(site, 'timed out after 1 seconds');
    await until(() => !isAlive(Number(site.read('children'))));
    await expectFailure(site, 'timed out');
    expect(site.read('children')).toMatch(/^\d+\n$/);
  });

  test('loops, and is killed once it has had its time on a core', async () => {
    const site = new Site({ FASTER_CC_TIMEOUT: '0.3' });
    await expectFailure(site, 'timed out', { FASTER_CC: site.compiler('while :; do :; done') });
  });
});

describe('the cache', () => {
  const flipByte = (path: string): void => {
    const bytes = readFileSync(path);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(path, bytes);
  };

  test('replaces an object that is truncated, altered, open to others or deleted', async () => {
    const site = new Site();
    await site.lines('build(1, "one")');
    const damages: [(path: string) => void, string | RegExp][] = [
      [(path) => truncateSync(path, 1000), 'truncated or altered'],
      [flipByte, 'truncated or altered'],
      [(path) => chmodSync(path, 0o666), 'others can write to it'],
      [(path) => rmSync(path), /^$/],
    ];
    for (const [damage, cause] of damages) {
      damage(site.objects[0]);
      await expectFreshBuild(site, cause);
    }
  });

  test('rebuilds an index that is corrupt or deleted', async () => {
    const site = new Site();
    await site.lines('build(1, "one")');
    await site.stopDaemon();
    writeFileSync(site.layout.index, 'not a database'.repeat(500));
    const corrupt = await site.perl('print for find(1), build(1, "one")');
    expect(corrupt).toMatchObject({ stdout: 'one\nshared', stderr: expect.stringContaining('index is corrupt') });
    rmSync(site.layout.index);
    const deleted = await site.perl('print for find(1), build(2, "two")');
    expect(deleted).toMatchObject({ stdout: 'one\ncompiled', stderr: expect.stringContaining('index is missing') });
    expect(await site.json('cache', 'stats')).toMatchObject({ units: 2, objects: 2 });
  });

  test('on a full disk serves what it has, and works again once there is room', async (context) => {
    needMounts(context);
    const site = new Site();
    site.env.FASTER_CC = site.compiler(':');
    const { stdout, stderr } = await site.onTmpfs(
      'size=2m',
      `units 'print build(1, "one")'
      head -c 3000000 /dev/zero >"$FASTER_CACHE/filler" 2>/dev/null
      units 'print for find(1), build(2, "two")'
      truncate -s -8192 "$FASTER_CACHE/filler"
      units 'print build(2, "two")'
      rm "$FASTER_CACHE/filler"
      units 'print for find(2), build(2, "two"), find(2)'`,
    );
    const full = expect.stringMatching(/^failed: .*no space left/i);
    expect(stdout.split('\n'), stderr).toEqual(['compiled', 'one', full, full, 'miss', 'compiled', 'two']);
    expect(stderr).toMatch(/main::unit2 stays interpreted: .*No space left/);
  });

  test('that is read-only is read, and new units go to a private directory', async (context) => {
    needMounts(context);
    const { stdout, stderr } = await new Site().onTmpfs(
      'size=100m',
      `units 'print build(1, "one")'; faster stop >/dev/null
      mount -o remount,ro,bind "$FASTER_CACHE"
      units 'print for find(1), build(2, "two"), find(2)'`,
    );
    expect(stdout.split('\n'), stderr).toEqual(['compiled', 'one', 'compiled', 'two']);
    expect(stderr).toContain('it is read-only');
  });

  test('that is noexec is passed over', async (context) => {
    needMounts(context);
    const { stdout, stderr } = await new Site().onTmpfs('noexec', `units '${ROUND_TRIP}'; faster cache stats`);
    expect(stdout, stderr).toMatch(/^miss\ncompiled\none\nCache: .*perl-faster-\d+\n/);
    expect(stderr).toContain('it is mounted noexec');
  });

  test('that cannot be made, or has no HOME, gives way to a private temporary directory', async () => {
    const site = new Site();
    site.touch('file');
    await expectFreshBuild(site, 'Not a directory', { FASTER_CACHE: site.path('file/cache') });
    expect(statSync(site.fallback).mode & 0o777).toBe(0o700);
    expect(await site.lines('print find(1)', { FASTER_CACHE: undefined, HOME: undefined })).toEqual(['one']);
    expect(await site.lines('print find(1)', { FASTER_CACHE: `/${'x/'.repeat(3000)}` })).toEqual(['one']);
    await expectFailure(site, 'no cache directory', { FASTER_CACHE: site.path('file/a'), TMPDIR: site.path('file') });
  });

  test('is in HOME by default, and FASTER_CACHEDIR may name it, relative to where the program started', async () => {
    const site = new Site({ FASTER_CACHE: undefined, FASTER_VERBOSE: '3' });
    expect((await site.perl('1')).stderr).toContain(`cache directory: ${site.path('home/.perl-faster-cache')}`);
    const env = { FASTER_CACHEDIR: 'cache', FASTER_VERBOSE: '' };
    expect(await site.lines('chdir "tmp"; %ENV = (); print build(1, "one")', env)).toEqual(['compiled']);
    expect(site.objects).toHaveLength(1);
  });

  test('may have a path of 460 bytes, far more than a socket may, and is passed over beyond that', async () => {
    const site = new Site({}, 'long/'.repeat(100).slice(0, 459 - new Site().dir.length - 1) + 'x');
    expect(site.layout.directory).toHaveLength(460);
    expect(await site.lines(ROUND_TRIP)).toEqual(['miss', 'compiled', 'one']);
    expect(site.objects).toHaveLength(1);
    expect(await site.json('status')).toMatchObject({ responding: true, pid: site.daemon });
    const longer = { FASTER_CACHE: `${site.layout.directory}x` };
    await expectFreshBuild(site, 'its path is too long', longer);
    expect((await site.faster(['cache', 'stats'], longer)).stdout).toContain(site.fallback);
  });

  test('from another CPU is not run', async () => {
    const site = new Site();
    await site.lines('build(1, "for another CPU")');
    const { family, variant } = await describeToolchain(site.env);
    const shelf = (name: string): string => join(site.layout.units, family, name);
    renameSync(shelf(variant), shelf(variant.replace(/^host-\w+/, 'host-0123456789abcdef')));
    await expectFreshBuild(site, 'for another CPU or C compiler');
  });

  test('is not run after the C compiler has changed', async () => {
    const site = new Site();
    await site.lines('build(1, "old")', { FASTER_CC: site.compiler(':') });
    await expectFreshBuild(site, 'for another CPU or C compiler', { FASTER_CC: site.compiler(': upgraded') });
  });
});

describe('safety', () => {
  test('all that is made is private, whatever the umask', async () => {
    const site = new Site();
    await site.lines('umask 0; build(1, "one"); find(1)');
    const open = await site.run('find', [site.layout.directory, '!', '-type', 'l', '-perm', '/077']);
    expect(open.stdout).toBe('');
    expect(readdirSync(site.path('tmp'))).toEqual([]);
  });

  test('no code is loaded from a place that others can write to', async () => {
    const site = new Site({}, 'parent/cache');
    await site.lines('build(1, "one")');
    const { family, variant } = await describeToolchain(site.env);
    const { directory, root, objects, units } = site.layout;
    for (const path of [site.path('parent'), directory, root, objects, units, join(units, family, variant)]) {
      chmodSync(path, 0o777);
      const { stdout, stderr } = await site.perl('print find(1)');
      expect([stdout, stderr], path).toEqual(['miss', expect.stringMatching(/can write to/)]);
      chmodSync(path, 0o700);
    }
    expect(await site.lines('print find(1)')).toEqual(['one']);

    const link = join(units, family, variant, keyOf(1));
    rmSync(link);
    renameSync(site.objects[0], site.path('outside.so'));
    symlinkSync(site.path('outside.so'), link);
    await expectFreshBuild(site, 'does not lead to an object of the cache');
  });

  test('a temporary directory that someone has left open is not used', async () => {
    const site = new Site({ FASTER_CACHE: undefined, HOME: undefined });
    mkdirSync(site.fallback);
    chmodSync(site.fallback, 0o777);
    await expectFailure(site, 'not a directory that only this user can write to');
    expect(readdirSync(site.fallback)).toEqual([]);
  });

  test('a request over the limit fails, and the next is built', async () => {
    const lines = await new Site().lines('print for build(1, "x" x (32 * 2**20 + 1)), build(2, "two")');
    expect(lines).toEqual([expect.stringMatching(/^failed: it is too large/), 'compiled']);
  });
});
