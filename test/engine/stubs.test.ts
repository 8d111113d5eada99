// What the stubs and the profiler must not disturb, with the real compiler.
import { test } from 'vitest';
import { expectSameAsStock, perlFile, useScratch } from '../support/index.js';

const scratch = useScratch();

const PROGRAMS = {
  'a goto into the first statement of a sub': `
    sub jump { BLOCK: { if ($never) { INSIDE: print "in "; last BLOCK } } goto INSIDE if $_[0]-- > 0; print "out " }
    jump(my $times = $_) for 0 .. 2`,
  'a goto back to the first statement of a sub': `
    sub again { TOP: my @seen; push @seen, $_[0]; print "@seen;"; goto TOP if $_[0]-- > 0 }
    again(my $times = $_) for 0 .. 2`,
  'a string that is a piece of its own new value': `
    my ($s, $t, %h) = ('', ''); $h{s} = '';
    for my $i (1 .. 2000) { $s = $s . $i; $t = "($i,$t)"; $h{s} = $h{s} . "$i;" } print $s, $t, $h{s}`,
  'a new object that dies as its sub returns': `
    my $gone = 0; sub DESTROY { $gone++ } sub make { !!(my $object = bless []) } sub show { print $gone }
    show(make()) for 1 .. 3`,
  'lvalue subs': `
    my $text = 'a'; sub nested :lvalue { for (1, 2) { return $text } } sub either :lvalue { @list || $text }
    nested() .= $_ for 1 .. 2000; @list = 1; eval { (either) = (2, 3) }; print $text, $@`,
  'an exit from a grep': `
    my ($word, $note); for (['a', 'x'], ['b'], ['c', 'y']) {
      ($word, $note) = @$_; $note =~ s/z//; print join ' ', grep length, "<$word>", $note }`,
  'a string that warns when it is parsed as a number': `
    use warnings; sub same { $_[0] eq 'x' } sub sum { $_[0] + 1 }
    my $text = 'nan(0x12y)'; same($text) for 1 .. 2000; sum('3') for 1 .. 2000; print sum($text)`,
};

test.each(
  Object.entries(PROGRAMS).flatMap(([name, source]) =>
    (['sync', 'eager'] as const).map((mode) => ({ name, source, mode })),
  ),
)('$name, $mode', async ({ source, mode }) => {
  await expectSameAsStock(scratch, perlFile(scratch, `my $n; $n++ while $n < 2000; ${source}`), { mode });
});
