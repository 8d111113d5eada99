import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { Perl, PerlError, PerlExit } from '../../addon/index.js';
import { usePerl } from './support.js';

const held = usePerl();
const failure = (promise) =>
  promise.then(
    () => expect.fail('the call succeeded'),
    (error) => error,
  );

beforeAll(() =>
  held.perl?.eval(`
    package Counter { our $alive = 0;
      sub new { $alive++; bless { n => $_[1] }, $_[0] } sub add { $_[0]{n} += $_[1]; $_[0] }
      sub value { $_[0]{n} } sub both { (1, 2) } sub DESTROY { $alive-- } }
    sub apply { my $f = shift; $f->(@_) } 1`),
);

describe('handles', () => {
  test('objects have methods and keep their identity', async () => {
    const counter = await held.perl.callMethod('Counter', 'new', 5);
    expect((await counter.add(2)) === counter).toBe(true);
    expect(await counter.value()).toBe(7);
    expect(await held.perl.callMethodList(counter, 'both')).toEqual([1, 2]);
    expect(await held.perl.call('Counter::value', counter)).toBe(7);
    expect([inspect(counter), `${counter}`]).toEqual(['[Perl Counter]', '[Perl Counter]']);
    await expect(counter.missing()).rejects.toThrow(/Can't locate object method "missing" via package "Counter"/);

    held.perl.release(counter);
    expect(await held.perl.eval('$Counter::alive')).toBe(0);
    await expect(counter.value()).rejects.toThrow(/released/);
  });

  test('code references are functions', async () => {
    const next = await held.perl.eval('my $n = 0; sub { wantarray ? (list => $n) : ($n += shift) }');
    expect([await next(2), await next(3), await held.perl.callList(next)]).toEqual([2, 5, ['list', 5]]);
    expect(await held.perl.call('apply', next, 1)).toBe(6);
  });

  test('a result that cannot be converted keeps no object alive', async () => {
    await expect(held.perl.eval('no warnings; [Counter->new(1), chr 0xD800]')).rejects.toThrow(/surrogate/);
    expect(await held.perl.eval('$Counter::alive')).toBe(0);
  });
});

describe('callbacks', () => {
  test('may be asynchronous, and call Perl again', async () => {
    const { perl } = held;
    const factorial = async (n) => (n < 2 ? 1 : n * (await perl.call('apply', factorial, n - 1)));
    expect(await perl.call('apply', factorial, 10)).toBe(3628800);
    const sorter = await perl.eval('sub { my $f = shift; [sort { $f->($a, $b) } @_] }');
    expect(await sorter((a, b) => perl.eval(`${b} <=> ${a}`), 1, 3, 2)).toEqual([3, 2, 1]);
    expect(await perl.call('apply', (f) => f === factorial, factorial)).toBe(true);
  });

  test('other calls wait for their turn', async () => {
    const { perl } = held;
    const log = await perl.eval('sub { push @log, "start $_[0]"; $_[1]->(); push @log, "end $_[0]" }');
    let entered;
    const inside = new Promise((resolve) => (entered = resolve));
    const first = log(1, () => (entered(), sleep(30)));
    await inside;
    await Promise.all([first, log(2, () => {})]);
    expect(await perl.evalList('@log')).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
  });

  test('an exception is a die, and a Perl exception passes through unchanged', async () => {
    const attempt = await held.perl.eval('sub { eval { $_[0]->() }; ref $@ || $@ }');
    expect(await attempt(() => Promise.reject(new Error('no luck')))).toBe('no luck\n');
    expect(await attempt(() => held.perl.eval('die bless {}, "Trouble"'))).toBe('Trouble');
    expect(await attempt(() => Symbol())).toMatch(/Symbol/);
  });

  test('may be kept for later, but not used from another thread', async () => {
    await held.perl.call(await held.perl.eval('sub { $kept = shift; 1 }'), (n) => n + 1);
    expect(await held.perl.eval('$kept->(41)')).toBe(42);
    const other = await Perl.start();
    const inThread = await other.eval('use threads; sub { my $f = shift; async { eval { $f->() }; $@ }->join }');
    expect(await inThread(() => 1)).toMatch(/another thread/);
    await other.close();
  });
});

describe('errors', () => {
  test('die gives its message and place', async () => {
    const file = held.scratch.write('look at this/Bad.pm', 'sub bad {\n  die $_[0];\n}\n1;\n');
    await held.perl.call(await held.perl.eval('sub { require $_[0] }'), file);
    const plain = await failure(held.perl.call('bad', 'stop at once'));
    expect(plain).toBeInstanceOf(PerlError);
    expect(plain).toMatchObject({ message: `stop at once at ${file} line 2.`, file, line: 2 });
    expect(await failure(held.perl.call('bad', 'bare\n'))).toMatchObject({ message: 'bare', file, line: 2 });
    expect(await failure(held.perl.eval('bad({ code => 4 })'))).toMatchObject({ value: { code: 4 }, file, line: 2 });
  });

  test('an exception object is a handle, even if it is false or cannot be shown', async () => {
    const error = await failure(
      held.perl.eval(`package Oops { use overload bool => sub { 0 }, '""' => sub { "oops" }; sub code { 7 } }
        die bless {}, 'Oops'`),
    );
    expect([error.message, await error.value.code()]).toEqual(['oops', 7]);
    const mute = held.perl.eval(`package Mute { use overload '""' => sub { die } } die bless {}, 'Mute'`);
    await expect(mute).rejects.toThrow(/cannot be shown/);
  });

  test('bad requests are named', async () => {
    await expect(held.perl.eval('1 +* 2;;; }')).rejects.toThrow(/syntax error|Unmatched/);
    await expect(held.perl.call('nowhere')).rejects.toThrow('Undefined subroutine &main::nowhere called');
    await expect(held.perl.use('No::Such')).rejects.toThrow("Can't locate No/Such.pm in @INC");
    await expect(held.perl.use('strict; print 1')).rejects.toThrow('Not a module name');
    await expect(Perl.start({ lib: 'lib' as never })).rejects.toThrow('must be an array');
    await expect(held.perl.eval('exec "true"')).rejects.toThrow('exec would replace Node');
  });

  test.each([
    'exit 3',
    'eval { exit 3 }; 1',
    'BEGIN { exit 3 }',
    'my @sorted = sort { exit 3 } 1, 2',
    'local $x = Counter->new(1); for (1) { sub { exit 3 }->() }',
  ])('%s rejects, and the interpreter goes on', async (code) => {
    const error = await failure(held.perl.eval(code));
    expect(error).toBeInstanceOf(PerlExit);
    expect(error.status).toBe(3);
    expect(await held.perl.evalList('$Counter::alive, apply(sub { 6 * 7 })')).toEqual([0, 42]);
  });

  test('exit inside a callback ends the outer call too', async () => {
    await expect(held.perl.call('apply', () => held.perl.eval('exit 1'))).rejects.toThrow(PerlExit);
    expect(await held.perl.call('apply', () => 5)).toBe(5);
  });
});

describe('aborting', () => {
  test.each([
    '1 while 1',
    'sleep 1000',
    'select undef, undef, undef, 1000',
    '1 until eval { 1 while 1 }',
    'local $SIG{__DIE__} = sub { 1 while 1 }; 1 while 1',
    'pipe my $in, my $out; <$in>',
  ])('stops %s, and runs destructors', async (code) => {
    const controller = new AbortController();
    const run = await held.perl.eval(`sub { my $guard = Counter->new(1); $_[0]->(); ${code} }`);
    const error = await failure(run(() => void setTimeout(() => controller.abort('enough'), 20), controller.signal));
    expect(error).toMatchObject({ name: 'AbortError', cause: 'enough' });
    expect(await held.perl.eval('$Counter::alive')).toBe(0);
  });

  test('stops a call that waits for a callback', async () => {
    const call = held.perl.call('apply', () => new Promise(() => {}), { signal: AbortSignal.timeout(20) });
    await expect(call).rejects.toThrow(/aborted/);
    expect(await held.perl.eval('1')).toBe(1);
  });

  test('a queued call never starts, and the running one is left alone', async () => {
    const controller = new AbortController();
    const running = held.perl.call('apply', () => sleep(30, 'done'));
    const queued = failure(held.perl.eval('$started = 1', { signal: controller.signal }));
    controller.abort();
    expect([await running, (await queued).name]).toEqual(['done', 'AbortError']);
    await expect(held.perl.eval('$started = 1', controller.signal)).rejects.toThrow(/aborted/);
    expect(await held.perl.eval('$started')).toBeNull();
  });
});

describe('several interpreters', () => {
  test('run at once, each with its own state', async () => {
    const [one, two] = await Promise.all([Perl.start(), Perl.start()]);
    const controller = new AbortController();
    const spinning = failure(one.eval('$name = "one"; 1 while 1', controller.signal));
    expect(await two.eval('$name')).toBeNull();
    await expect(two.call('apply', await held.perl.eval('sub { 1 }'))).rejects.toThrow(/another Perl interpreter/);
    controller.abort();
    await spinning;
    await Promise.all([one.close(), two.close()]);
    expect(await held.perl.eval('sub InAb { "61\\t62\\n" } "b" =~ /\\p{InAb}/ ? "match" : "none"')).toBe('match');
  });

  test('close finishes the calls made, runs END blocks and refuses more', async () => {
    const perl = await Perl.start();
    const seen = [];
    await perl.call(await perl.eval('END { $note->("end") } sub { $note = shift; 1 }'), (word) => seen.push(word));
    const last = perl.eval('$note->("call"); our $rude = bless {}, "Rude"; sub Rude::DESTROY { exit 1 } 1');
    await Promise.all([perl.close(), perl.close()]);
    expect([await last, seen]).toEqual([1, ['call', 'end']]);
    await expect(perl.eval('1')).rejects.toThrow(/closed/);
  });
});
