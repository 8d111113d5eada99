// What workers do to themselves after fork does not cost them native code, or hang them.
import { expect, test } from 'vitest';
import { nativeEntries, perlFile, runJit, runStock } from '../support/run.js';
import { useScratch } from '../support/scratch.js';

const scratch = useScratch();

/** `squares` can run on threads. The parent has done so before it forks; `later` first gets hot in the worker. */
const program = (preparation: string): string => String.raw`use v5.36; use POSIX ();
sub squares ($n) { my $sum = 0; for my $i (1 .. $n) { for my $j (1 .. 500) { $sum += $i * $j % 13 } } $sum }
sub later ($n)   { my $sum = 0; for my $i (1 .. $n) { $sum += $i % 11 } $sum }
$| = 1;
say squares(2000) for 1 .. 3;
pipe my $from_worker, my $to_parent or die;
if (!fork) {
    ${preparation};
    my $sum = 0;
    $sum += squares(2000) + later(100_000) for 1 .. 3;
    opendir my $tasks, '/proc/self/task' or die;
    syswrite $to_parent, "$sum on " . grep({/\d/} readdir $tasks) . " thread\n";
    POSIX::_exit(0);
}
close $to_parent;
print <$from_worker>;
wait;
`;

test.for([
  ['only forks', ''],
  ['closes all descriptors', 'POSIX::close($_) for grep { $_ != fileno $to_parent } 0 .. 1100'],
  [
    'daemonises',
    'POSIX::_exit(0) if fork; POSIX::setsid(); chdir "/"; umask 0; %ENV = (); close $_ for *STDIN, *STDOUT, *STDERR',
  ],
  ['changes user', 'POSIX::setgid(65534); POSIX::setuid(65534)'],
])('a worker that %s', async ([, preparation]) => {
  const path = perlFile(scratch, program(preparation));
  const [stock, { observed, report }] = await Promise.all([runStock(path), runJit(scratch, path)]);
  expect(stock.stdout).toMatch(/ on 1 thread\n$/);
  expect(observed).toEqual(stock);
  expect(nativeEntries(report, 'main::squares')).toBeGreaterThan(0);
});
