# Parses N generated HTML pages with Mojo::DOM and queries them with CSS selectors.
use strict;
use warnings;
use Digest::MD5;
use Mojo::DOM;

my $seed = 61;
sub random_below { $seed = $seed * 48271 % 2147483647; return $seed % $_[0] }

sub row {
    return sprintf '<tr class="%s"><td><a href="/item/%d">Item &amp; part %d</a><td class="price">%d',
        random_below(3) ? 'stocked' : 'sold out', random_below(9999), $_[0], random_below(500);
}

my $pages  = shift // 60;
my $digest = Digest::MD5->new;
my $total  = 0;
for my $page (1 .. $pages) {
    my $dom = Mojo::DOM->new("<html><body><h1>Page $page</h1><table>" . join('', map { row($_) } 1 .. 80) . '</table>');
    $total += $_->text for $dom->find('tr.stocked > td.price')->each;
    $_->attr(rel => 'nofollow') for $dom->find('tr:nth-child(odd) a[href^="/item"]')->each;
    $digest->add($dom->to_string);
}
printf "total %d, digest %s\n", $total, $digest->hexdigest;
