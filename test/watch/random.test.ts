// After any series of saves, a module behaves as it does when stock perl loads the last one.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { needCommand } from '../support/packages.js';
import { runJit, runStock } from '../support/run.js';
import { useScratch } from '../support/scratch.js';
import { M, startAnswering } from './session.js';

const scratch = useScratch();
const SAVES = 30;
const NAMES = ['f0', 'f1', 'f2', 'f3', 'f4'];

const BODIES = [
  '{ 1 }',
  '($x = 4) { $x * $scalar }',
  '{ "@array $hash{key}" }',
  '{ my $n = 3;\n  sub { $n + $scalar }->() }',
  '{ join "", map { $_ * 2 } sort { $b <=> $a } @array }',
  '{\n  die "failed"\n}',
  '{ __LINE__ }',
  '{ (caller 0)[3] }',
  '{ my sub twice ($n) { 2 * $n } twice($shared) }',
  `{ my $own = $scalar; eval '$own + $scalar' }`,
  '{ <<END =~ s/\\n//r }\ntext $scalar }\nEND',
  '{ state $once = 9; "abc" =~ /(b)(?{ $once })/; $1 . $once }',
  '{ M->can("f0") ? "with" : "without" }',
  '{ my $f = sub ($n) { $n ? $n + __SUB__->($n - 1) : 0 };\n\n  $f->(3) }',
];
const HANDLERS = [
  '{ 5 }',
  '{ $scalar . "!" }',
  '{\n  die $hash{key} }',
  '{ my @c = map { my $v = $_; sub { $v } } @array; $c[0]->() }',
];

const padding = fc.constantFrom('', '\n', '# comment\n', '\n=pod\n\n=cut\n\n');
const sub = fc.option(fc.tuple(padding, fc.constantFrom(...BODIES)), { freq: 6 });
const version = fc.tuple(fc.array(sub, { minLength: 5, maxLength: 5 }), padding, fc.constantFrom(...HANDLERS));

/** Each save differs from the one before in about half of its subs. */
function series(seed: number): string[] {
  let kept: ([string, string] | null)[] = [];
  return fc.sample(version, { seed, numRuns: SAVES + 1 }).map(([subs, gap, handler], save) => {
    kept = subs.map((fresh, i) => (save > 0 && (save + i) % 2 ? kept[i] : fresh));
    return `package M; use v5.36; # save ${save}
my $scalar = 7; my @array = (1, 2); my %hash = (key => 'value'); our $shared = 8;
sub uses_all { $scalar, @array, %hash }
${kept.map((one, i) => (one ? `${one[0]}sub ${NAMES[i]} ${one[1]}\n` : '')).join('')}${gap}our %table = (run => sub ${handler});
1;
`;
  });
}

const PROBE = `join '|', map { eval { $_ ? $_->() : 'none' } // $@ =~ s/(line \\d+).*/$1/sr } $M::table{run}, map { scalar M->can($_) } qw(${NAMES.join(' ')})`;

test.for([
  { name: 'perl', seed: 1, command: ['perl'], needs: ['perl', 'perl'] },
  { name: 'debugperl', seed: 2, command: ['debugperl'], needs: ['debugperl', 'perl-debug'] },
  { name: 'valgrind', seed: 3, command: ['valgrind', '-q', 'perl'], needs: ['valgrind', 'valgrind'] },
])('under $name', { timeout: 400_000 }, async ({ seed, command, needs: [program, debianPackage] }, context) => {
  needCommand(context, program, debianPackage);
  // The runtime is built for a perl at its first use.
  await runJit(scratch, '-e1', { perl: command.at(-1), mode: 'off', timeout: 300_000 });
  const [first, ...saves] = series(seed);
  const args = ['--', ...command, '-Ilib', 'main.pl'];
  const env = { PERL_DESTRUCT_LEVEL: '2', FASTER_MODE: 'off' };
  const session = await startAnswering(scratch, { [M]: first }, { args, env });
  for (const text of saves) {
    expect(await session.save(M, text), text).not.toMatch(/restart|old code/);
    const stock = await runStock(`-eprint ${PROBE}`, { switches: ['-Ilib', '-MM'], cwd: session.dir });
    expect(await session.ask(PROBE), text).toBe(stock.stdout);
  }
  expect(await session.finish()).toBe(0);
  expect(session.stderr.all.filter((line) => !line.startsWith('faster: lib/M.pm: '))).toEqual([]);
});
