import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, useScratch } from '../support/index.js';
import { CHECKERS, output, runTyped, VERDICT } from './support.js';

const scratch = useScratch();
cpSync(join(ROOT, 'test/types/shop'), join(scratch.dir, 'lib'), { recursive: true });

scratch.write(
  'lib/Basket.pm',
  `use RPerl;
  package Basket;
  use parent qw(Shop::Item);
  our hashref $properties = {
    title  => my string $TYPED_title = 'basket',
    sizes  => my integer_arrayref $TYPED_sizes = [1, 2],
    counts => my integer_hashref $TYPED_counts = undef,
  };
  sub get_title { { my string::method $RETURN_TYPE }; ( my Basket $self ) = @ARG; return uc $self->{title} }
  1;`,
);
scratch.write(
  'lib/Goods.pm',
  `use RPerl;
  package Goods;
  use RPerl::Exporter qw(import);
  our @EXPORT = qw(always);
  our @EXPORT_OK = qw(asked $count @list absent $absent);
  our ($count, @list) = (3, 4, 5);
  sub always { 'always' } sub asked { 'asked' } sub private { 'private' }
  1;`,
);

describe.each(CHECKERS)('with the %s checker', (checker) => {
  const prints = (source: string) =>
    output(scratch, `use RPerl; use strict; use warnings; ${VERDICT}\n${source}`, checker);

  test('a program with a package and a class runs, and checks as its comment says', async () => {
    const source = readFileSync(join(scratch.dir, 'lib/till.pl'), 'utf8');
    const { stdout, stderr } = await runTyped(scratch, source, checker, { args: ['free'] });
    expect(stdout).toBe('tea: 6_253_125 EUR\n');
    expect(stderr).toContain('ERROR ENV01');
    expect(stderr).toContain('in variable $amount from subroutine taxed(),');
  });

  test('checks are off unless asked for, and never cover results', async () => {
    const body = '{ { my integer $RETURN_TYPE }; ( my integer $n ) = @ARG; return "text" }';
    const source = `sub before ${body}\n# <<< TYPE_CHECKING: ON >>>\nsub after ${body}
      print join ' ', verdict { before('x') }, verdict { after('x') }, after(1);`;
    expect(await prints(source)).toBe('ok EIV01 text');
  });

  test('objects inherit properties, own their defaults and have accessors', async () => {
    const source = `use Basket;
      my Basket $one = Basket->new({ price => 4 });
      my Basket_arrayref $others = [Basket->new];
      $one->set_sizes_element(2, 9);
      $one->set_counts_entry_value($_, 1) for qw(b a);
      print join ' ', $one->cost(2), $one->get_title, $one->get_sizes_size, $others->[0]->get_sizes_size,
        @{ $one->get_counts_keys }, $one->set_price(7), $others->[0]->get_raw->{price};`;
    expect(await prints(source)).toBe('8 BASKET 3 2 a b 7 1.5');
  });

  test('new refuses what is not a property', async () => {
    const source = `use Basket; print verdict { Basket->new(colour => 1) }, ' ', verdict { Basket->new('odd') };`;
    expect(await prints(source)).toBe('ECOOOCO02 ECOOOCO01');
  });

  test('the exporter gives subs and variables, and names what it cannot', async () => {
    const source = `use Goods qw(asked $count @list);
      print join ' ', always(), asked(), $count, @list, map { my $name = $_; verdict { Goods->import($name) } } qw(private absent $absent +x);`;
    expect(await prints(source)).toBe('always asked 3 4 5 ESUXP02 ESUXP01 EVAXP00 ESYXP02');
  });

  test('untyped Perl and other modules mix with typed code', async () => {
    const source = `use List::Util 'sum'; package Other; my @plain = (1 .. 3);
      sub twice { return map { $_ * 2 } @ARG }
      eval { croak('no') }; print main::sum(twice(@plain)), substr $EVAL_ERROR, 0, 2;`;
    expect(await prints(source)).toBe('12no');
  });

  test('big integers and pairs of numbers work', async () => {
    const source = `use rperlgmp; use rperlsse;
      my gmp_integer $product = gmp_integer->new();
      gmp_init_set_unsigned_integer($product, 1);
      gmp_mul_unsigned_integer($product, $product, $_) for 1 .. 25;
      my sse_number_pair $pair = sse_number_pair::new_from_pair(1, 2) sse_mul sse_number_pair::new_from_singleton_duplicate(3);
      print gmp_get_string($product), " @$pair sse_mul";`;
    expect(await prints(source)).toBe('15511210043330985984000000 3 6 sse_mul');
  });
});
