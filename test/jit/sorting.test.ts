// Sorts whose keys are computed once give perl's order, and all others are left to perl.
import { describe, expect, test } from 'vitest';
import { perlFile, runJit, runStock, useScratch } from '../support/index.js';

const scratch = useScratch();

const DATA = String.raw`
  use strict; use warnings; use feature 'fc';
  binmode STDOUT, ':utf8';
  my $seed = 5;
  sub below { $seed = $seed * 48271 % 2147483647; $seed % $_[0] }
  my @words = map { join '', 'a long common prefix ' x below(2), map { ('a', 'B', 'b', '_', "\0")[below(5)] } 0 .. below(4) } 1 .. 90;
  my @numbers = map { (below(40) - 20) / (1, 4)[below(2)] } 1 .. 90;
  my %score = map { $_ => below(4) } @words;
  our @rows = map { { id => $_, name => $words[$_], size => $numbers[$_], tags => [(1) x below(3)] } } 0 .. $#words;
  sub ids { map { $_->{id} } @_ }`;

async function keyedSorts(code: string): Promise<unknown> {
  const program = perlFile(scratch, `${DATA};\nprint join '|', do { ${code} };`);
  const [stock, run] = await Promise.all([runStock(program), runJit(scratch, program, { mode: 'auto' })]);
  expect(run.observed).toEqual(stock);
  expect(stock).toMatchObject({ status: 0, stdout: expect.stringContaining('|') });
  return run.report?.keyedSorts;
}

describe.concurrent('keys are computed once for', () => {
  test.for([
    'sort @words',
    'reverse sort { $b cmp $a } @words',
    'sort { $b <=> $a } @numbers, -0.0, 0',
    'map { $_ | "1" } sort { $a <=> $b } map { "$_" } 1 .. 20',
    'sort { lc($a) cmp lc($b) } @words',
    'sort { uc($b) cmp uc($a) } @words',
    'sort { length($a) <=> length($b) or fc($a) cmp fc($b) or $b cmp $a } @words',
    'sort { $score{$b} <=> $score{$a} } @words',
    'my $score = \\%score; sort { $score->{$b} <=> $score->{$a} || $a cmp $b } keys %score',
    'sort { abs($numbers[$a]) <=> abs($numbers[$b]) } -30 .. 30',
    'ids(reverse sort { @{ $a->{tags} } <=> @{ $b->{tags} } or $b->{size} <=> $a->{size} } @rows)',
    'sort { use integer; $rows[$b]{id} <=> $rows[$a]{id} } 0 .. 20',
    '@rows = sort { $a->{name} cmp $b->{name} } @rows; ids(@rows)',
    'sort map { ("\\x{100}$_", $_) } @words',
    '$_++ for sort { $a <=> $b } @numbers; @numbers',
  ])('%s', async (code) => {
    expect(await keyedSorts(code)).toBe(1);
  });
});

describe.concurrent('perl sorts', () => {
  test.for([
    'sort { $a <=> $b } @numbers, undef, "x"',
    'sort { $a <=> $b } 1 .. 20, ~0, ~0 - 1, 9007199254740993, 9007199254740992',
    'sort { $score{$a} <=> $score{$b} } @words, "missing"',
    'sort { $score{$a} <=> length $b } @words',
    'sort { $a cmp $a } @words',
    'sort @words, "\\xe9", "\\x{100}"',
    'sort { lc($a) cmp lc($b) } @words, "\\x{100}", "\\x{101}a"',
    'my %made; my @sorted = sort { $made{$a}{x} cmp $made{$b}{x} } 1 .. 5; @sorted, scalar keys %made',
    'my $first = \\$words[0]; @words = sort @words; $$first = "changed"; @words',
    'package Odd { use overload "<=>" => sub { $_[1][0] <=> $_[0][0] } } map { @$_ } sort { $a <=> $b } map { bless [$_], "Odd" } 1 .. 20',
    'package Elsewhere; sort { $main::a <=> $main::b } 1 .. 5',
    'use bytes; sort @words',
  ])('%s', async (code) => {
    expect(await keyedSorts(code)).toBe(0);
  });
});
