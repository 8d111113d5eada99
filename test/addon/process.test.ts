// What Perl may and may not do to the process that it shares with Node.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { needPackage } from '../support/index.js';
import { runNode, usePerl } from './support.js';

const held = usePerl();
const { scratch } = held;

test('%ENV belongs to the interpreter and its children', async () => {
  const seen = await held.perl.evalList(
    '$ENV{ONLY_PERL} = "yes"; $0 = "x" x 500; $ENV{FASTER_CACHE}, `echo \\$ONLY_PERL`',
  );
  expect(seen).toEqual([scratch.cache, 'yes\n']);
  expect(process.env.ONLY_PERL).toBeUndefined();
  expect(await held.perl.eval('`$^X -e "print 6 * 7"`')).toBe('42');
});

test('a forked child ends as a Perl process does', async () => {
  const status = await held.perl.eval('sub { my $pid = fork or return eval $_[0]; waitpid $pid, 0; $? }');
  expect(await status('exit 7')).toBe(7 << 8);
  expect(await status('1')).toBe(0);
  expect(await status('exec "false"')).toBe(1 << 8);
  expect(await status('kill TERM => $$; sleep 20')).toBe(15);
  expect(await status('$SIG{TERM} = sub { exit 9 }; kill TERM => $$; sleep 20')).toBe(9 << 8);
});

test('commands start with no signal blocked', async () => {
  const command = `$^X, '-e', 'kill TERM => $$; exit 1'`;
  expect(await held.perl.eval(`system ${command}`)).toBe(15);
  expect(await held.perl.eval(`open my $pipe, '-|', ${command}; close $pipe; $?`)).toBe(15);
});

test('alarm works in each interpreter', async () => {
  const timed = (start) => `local $SIG{ALRM} = sub { die "late\\n" }; eval { ${start}; sleep 60 }; $@`;
  expect(await held.perl.eval(timed('alarm 1'))).toBe('late\n');
  expect(await held.perl.eval(timed('require Time::HiRes; Time::HiRes::alarm(0.05)'))).toBe('late\n');
  expect(await held.perl.eval('alarm 50; alarm 0')).toBeGreaterThan(40);
});

test('signals stay with Node, which can pass them on', async () => {
  const { stdout, stderr } = await runNode(
    scratch,
    `const perl = await Perl.start();
    process.on('SIGHUP', () => perl.signal('SIGHUP'));
    perl.signal('SIGUSR2');
    const handled = new Promise((resolve) => globalThis.resolve = resolve);
    await perl.call(await perl.eval('sub { my $f = shift; $SIG{HUP} = sub { $f->(@_) }; $SIG{TERM} = "IGNORE" }'), resolve);
    setInterval(() => {}, 1000);
    process.kill(process.pid, 'SIGHUP');
    console.log(await handled);
    process.kill(process.pid, 'SIGTERM');`,
  ).then((result) => (expect(result.signal).toBe('SIGTERM'), result));
  expect({ stdout, stderr }).toEqual({ stdout: 'HUP', stderr: '' });
});

test.each(['', 'perl.eval("1 while 1"); setTimeout(() => process.exit(), 50);'])(
  'without close, Node ends and END blocks run: %s',
  async (ending) => {
    const result = await runNode(
      scratch,
      `const perl = await Perl.start();
      await perl.eval('open LOG, ">", "log"; print LOG "kept"; END { print "end\\\\n" } print "perl\\\\n"');
      console.log('node'); ${ending}`,
    );
    expect(result).toMatchObject({ stdout: 'perl\nnode\nend', stderr: '', exitCode: 0 });
    expect(readFileSync(join(scratch.dir, 'log'), 'utf8')).toBe('kept');
  },
);

test('output to a full pipe is not lost, and Perl cannot close the streams of Node', async () => {
  const { stdout } = await runNode(
    scratch,
    `console.log('first');
    const perl = await Perl.start();
    await perl.eval('print "x" x 5_000_000; close STDOUT');
    await perl.close();
    console.log('last');`,
  );
  expect(stdout.replace(/x+/, (run) => `${run.length} `)).toBe('first\n5000000 last');
});

test('a worker can be terminated in the middle of a call', async () => {
  const result = await runNode(
    scratch,
    `import { Worker, isMainThread, parentPort } from 'node:worker_threads';
    import { once } from 'node:events';
    if (!isMainThread) {
      const perl = await Perl.start();
      await perl.call(await perl.eval('sub { $_[0]->() while 1 }'), () => parentPort.postMessage(1));
    }
    for (let round = 0; round < 2; round++) {
      const worker = new Worker(new URL(import.meta.url));
      await once(worker, 'message');
      await worker.terminate();
    }
    console.log(await (await Perl.start()).eval('6 * 7'));`,
  );
  expect(result).toMatchObject({ stdout: '42', stderr: '', exitCode: 0 });
});

test('garbage collection releases objects in Perl and functions in JavaScript', async () => {
  const result = await runNode(
    scratch,
    `const perl = await Perl.start();
    await perl.eval('sub Thing::DESTROY { $gone++ } sub make { bless {}, "Thing" } $gone = 0');
    let functions = 0;
    const registry = new FinalizationRegistry(() => functions++);
    const once = async () => { const f = () => {}; registry.register(f, 0); await perl.call('make', f); };
    for (let i = 0; i < 100; i++) await once();
    for (let i = 0; i < 500 && (functions < 99 || (await perl.eval('$gone')) < 99); i++) {
      gc();
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    console.log(functions >= 99, (await perl.eval('$gone')) >= 99);`,
  );
  expect(result).toMatchObject({ stdout: 'true true', stderr: '' });
});

test('a comma-decimal locale changes neither side', async (context) => {
  const locales = join(scratch.dir, 'locales');
  mkdirSync(locales);
  const made = await execa('localedef', ['-i', 'de_DE', '-f', 'ISO-8859-1', join(locales, 'de_DE')], { reject: false });
  needPackage(context, 'locales', !made.failed);
  const result = await runNode(
    scratch,
    `const [one, two] = [await Perl.start(), await Perl.start()];
    console.log(await one.eval('use locale; sprintf "%g", 1.5'), await one.eval('"" . 1.5'));
    await one.eval('require POSIX; POSIX::setlocale(POSIX::LC_ALL(), "C")');
    console.log(await two.eval('use locale; sprintf "%g", 1.5'), 1.5, parseFloat('2.5'));`,
    { LOCPATH: locales, LC_ALL: 'de_DE' },
  );
  expect(result).toMatchObject({ stdout: '1,5 1.5\n1,5 1.5 2.5', stderr: '' });
});

test('a start that fails says why', async () => {
  const source = 'await Perl.start().catch((error) => console.log(error.message));';
  expect((await runNode(scratch, source, { PATH: '/nonexistent' })).stdout).toMatch(/perl was not found on PATH/);

  const broken = await runNode(scratch, source, { PERL5OPT: '-MNo::Such' });
  expect(broken).toMatchObject({ stdout: expect.stringMatching(/failed to start/), exitCode: 0 });
  expect(broken.stderr).toMatch(/Can't locate No\/Such.pm/);

  // A perl whose configuration points at a directory with no headers or library in it.
  const config = 'package Config; our %Config = (archlibexp => "/nonexistent", useshrplib => "false", cc => "cc",';
  const exports = 'ccflags => "", perllibs => ""); sub import { *{caller . "::Config"} = \\%Config } 1;';
  scratch.write('bare/Config.pm', `${config} ${exports}`);
  const bare = await runNode(scratch, source, { PERL5LIB: join(scratch.dir, 'bare') });
  expect(bare.stdout).toMatch(/libperl's development files are missing: install them \(Debian: libperl-dev/);
});
