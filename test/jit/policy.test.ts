import { expect, test } from 'vitest';
import { expectSameAsStock, perlFile, useScratch } from '../support/index.js';

const scratch = useScratch();

test('a loop that frees things while it walks a borrowed array is compiled, and keeps that array alive', async () => {
  const source = `
    sub walk {
        my ($graph, $node, $drop) = @_;
        my $sum = 0;
        for my $edge (@{ $graph->{$node} }) {
            my $pair = [ $edge, $sum ];
            delete $graph->{$node} if $edge == $drop;
            $sum += $pair->[0];
        }
        return $sum;
    }
    my $total = 0;
    $total += walk({ a => [ 1, 2, 3 ] }, 'a', $_ % 5) for 1 .. 5000;
    print "$total\\n";`;
  await expectSameAsStock(scratch, perlFile(scratch, source), { native: ['main::walk'] });
});

test("a sub that would only call perl's own ops stays interpreted, and the report says why", async () => {
  const source = `
    sub stamp { local $_ = oct 7; chop; prototype 'CORE::open' }
    my $length = 0;
    $length += length &stamp for 1 .. 20_000;
    print "$length\\n";`;
  const { report } = await expectSameAsStock(scratch, perlFile(scratch, source), { native: ['main::(file)'] });
  const stamp = report?.subs.find(({ name }) => name === 'main::stamp');
  expect(stamp).toMatchObject({ state: 'interpreted', reason: expect.stringContaining('nothing to gain') });
});
