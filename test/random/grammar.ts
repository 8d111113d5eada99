// The Perl that random programs are made of. `<num>` in a template stands for any production of that sort.
// Every production must keep a program finite, deterministic and free of addresses, whatever its variables hold.
// The first production of a sort is its simplest: the shrinker falls back on it.

/** A template, or a template and its weight. The default weight is 1. */
export type Production = string | readonly [string, number];
export type Grammar = Record<string, readonly Production[]>;

const each = (words: string, template: (word: string) => string, weight = 1): Production[] =>
  words.split(' ').map((word) => [template(word), weight]);
const words = (list: string, weight = 1): Production[] => each(list, (word) => word, weight);

/** Adds productions to a grammar, each counting `weight` times. */
function extend(base: Grammar, more: Grammar, weight = 1): Grammar {
  const grammar = { ...base };
  for (const [sort, productions] of Object.entries(more)) {
    const weighted = productions.map((p): Production => (typeof p === 'string' ? [p, weight] : [p[0], p[1] * weight]));
    grammar[sort] = [...(base[sort] ?? []), ...weighted];
  }
  return grammar;
}

// prettier-ignore
const arithmetic: Grammar = {
  literal: [...words('1 0 2 3 7 (-1) (-5) 10 255 0.5 1.5 (-2.25) 0.1 2.0', 4), ...words('1e15 4294967296 9223372036854775807 1e300')],
  index: ['0', '1', '3', '-1', '$i', '$j', '$i + 1', '$i - 1', ['<num> % 6', 2]],
  count: ['2', '0', '4', '$#a % 5', '<num> % 5'],
  num: [
    ['<literal>', 10], ['<var>', 30], ['$i', 4], ['$j', 2],
    ...each('+ - *', (op) => `(<num> ${op} <num>)`, 7),
    ...each('/ %', (op) => `(<num> ${op} (<num> || 3))`, 2),
    ...each('/ % & | ^ <=>', (op) => `(<num> ${op} <num>)`, 0.7),
    ...each('<< >>', (op) => `(<num> ${op} (<index>))`),
    ['(<num> << <num>)', 0.3], '(<num> ** 2)', ['(<num> ** <num>)', 0.4], '(<num> / 4)', '(<num> % 7)',
    ['(-(<num>))', 2], ['(~<num>)', 0.5], ...each('abs int', (name) => `${name}(<num>)`, 2), 'sqrt(abs(<num>))',
    ...each('sin cos exp log sqrt', (name) => `${name}(<num>)`, 0.2), ['atan2(<num>, <num>)', 0.2],
    ['(<cond> ? <num> : <num>)', 3],
  ],
  cond: [
    '<num>', ...each('< <= > >= == !=', (op) => `(<num> ${op} <num>)`, 2),
    '(!<cond>)', '(<cond> && <cond>)', '(<cond> || <cond>)', ['(<cond> xor <cond>)', 0.3],
  ],
  statement: [
    ['<var> = <num>;', 12],
    ...each('+= -= *=', (op) => `<var> ${op} <num>;`, 3),
    ...each('/= %= |= &= ^= ||= &&= //=', (op) => `<var> ${op} <num>;`, 0.4),
    ...words('<var>++; <var>--; ++<var>;'),
    ['if (<cond>) {<block>}', 3], ['if (<cond>) {<block>} else {<block>}', 2],
  ],
};

// prettier-ignore
const numeric = extend(arithmetic, {
  var: [...words('$x $y $z $u $v', 4), ['$a[<index>]', 4], '$m->[<index>][1]', '$h{one}', '$outer'],
  num: [
    ...words('(<var>++) (++<var>) (<var>--) scalar(@a) $#a', 0.7), '(<var> = <num>)', '(<var> += <num>)', ['<cond>', 2],
    ...each('&& || //', (op) => `(<num> ${op} <num>)`, 0.7), ['$a[<num>]', 0.5],
    ...each('+ - * / % & >>', (op) => `do { use integer; <num> ${op} <num> }`, 0.4),
    'add(<num>, <num>)', 'half(<num>)', 'larger(<num>, <num>)', 'scale(<num>)', 'bump(<var>)', 'descend(<count>, <num>)',
    ...words('min(<num>,<num>) max(<num>,<num>) floor(<num>) ceil(<num>) clamp(<num>,<num>) gather(<count>,\\@a,<num>) total(<num>,<var>)', 0.5),
    ['do { my $t = <num>; $t * <num> }', 0.7], ['do { if (<cond>) { <num> } else { my $t = <num>; $t } }', 0.5],
  ],
  cond: ['defined(<var>)', ['(<num> < <num> <= <num>)', 0.3]],
  statement: [
    ['(<var>, <var>) = (<num>, <num>);', 2], '($x, $y) = ($y, $x);', '@a[0, 2] = @a[2, 0];', 'swap(<var>, <var>);',
    '<var> = <num> unless <cond>;', 'if (<cond>) {<block>} elsif (<cond>) {<block>} else {<block>}',
    'if (<cond>) { my $u = <num>;<block>$v = $u; }', '{ use integer;<block>}',
    ['for my $i (0 .. <count>) {<body>}', 3], 'for my $j (reverse 1 .. <count>) {<body>}',
    ['for (my $j = 0; $j < 4; $j++) {<body>}', 2], 'for (my $i = 5; $i > 0; $i -= 2) {<body>}',
    'for my $v (@a[0 .. 2]) {<body>}', 'for my $u ($x, $y) {<body>}', '$_ += <num> for @b;',
    '{ my $n = 0; for my $u (@a) { last if ++$n > 6;<body>} }',
    '{ my $n = 0; while (<cond> and $n++ < 4) {<body>} }',
    '{ my $n = 0; until ($n >= 3) {<body>} continue { $n++ } }',
    '{ my $n = 0; do {<block>} while (++$n < 3 and <cond>); }',
    'OUTER: for my $i (0 .. 2) { for my $j (0 .. 2) { <leave> OUTER if <cond>;<body>}<block>}',
    ...['for (0 .. <count>) { $u += $_;<body>}', 'for my $u (reverse @b) {<body>}', '(<cond> ? $x : $y) = <num>;',
      'for my $i (reverse 1 .. <count>) { $u = $j % $i;<block>last; }', '@a[0 .. 2] = reverse @a[1 .. 3];',
      'my $u; $u = <num> if <cond>; $v = $u;'].map((p): Production => [p.startsWith('my') ? `{ ${p} }` : p, 0.5]),
    ['{ my $n = 0; AGAIN: $n++;<block>goto AGAIN if $n < 2; }', 0.2],
  ],
  leave: ['next', 'last'],
  jump: ['<leave> if <cond>;', 'if (<cond>) { <var> = <num>; <leave>; }'],
});

// prettier-ignore
const data = extend(numeric, {
  var: [...words('$h{<key>} $r->{list}[<index>] $r->{inner}{<key>} $p->{value} $$ref $G $G{<key>} $G[1]', 0.4)],
  text: [...words('$s $t', 3), '$h{name}'],
  key: ["'one'", "'two'", "'new'", '<str>', '$i', '<num>'],
  str: [
    ["'ab'", 1], ["''", 0.5], ['"\\xe9"', 0.3], ['"\\x{100}"', 0.2], ['<text>', 12], ['<num>', 2], ['(<str> . <str>)', 4], '"$s-$x"', '"<$t$i>"',
    '(<str> x (<count>))', 'substr(<str>, <index>)', ['substr(<str>, <index>, <count>)', 3], 'chr(<num> % 300)',
    ...each('uc lc ucfirst lcfirst quotemeta', (name) => `${name}(<str>)`, 0.4), ['scalar(reverse(<str>))', 0.4], "join(',', <list>)",
    "sprintf('%d:%s', <num>, <str>)", ["sprintf('%5.2f|%03x', <num>, <num>)", 0.5], ["pack('nA2', <num>, <str>)", 0.4],
    '(<cond> ? <str> : <str>)', '(<str> // <str>)', 'wrap(<str>)', ['spell(<count>, substr(<text>, <index>, <count>))', 1], ['optioned(substr(<text>, $i, 1), one => <num>)', 1], 'join(<str>, <str>, <num>)', ['spell(<count>, <str>)', 0.5], ['(blessed(<object>) // <str>)', 0.3], ['ref(<object>)', 0.5], ['(<str> =~ s/(\\w)/$1$1/r)', 0.5],
    ["(<str> =~ /(\\w)(\\w*)/ ? $2 . $1 : '')", 1], ["sprintf('%-4s|%3d|%.1f|%g', <str>, <num>, <num>, <str>)", 0.5],
    ['(<str> =~ s/\\d/<text>/gr)', 0.5], ["(split(/a/, <str>))[<index>]", 0.5], ["(qw(x y z))[<index>]", 0.3],
  ],
  list: [
    '@a', '(<num>, <str>)', '@a[1, 2]', "@h{'one', 'two'}", '@{ $r->{list} }', '(1 .. <count>)', 'pair(<num>, <str>)', 'context()',
    'maybe(<num>)', 'reverse(<list>)', '(map { $_ * <num> } <list>)', '(map { ($_, 1) } <list>)', '(grep { $_ > <num> } <list>)',
    '(sort { $r->{inner}{$b} <=> $r->{inner}{$a} or $a cmp $b } sort keys %{ $r->{inner} })', '(sort { $a <=> $b } @b)', '(sort { length($b) <=> length($a) or $a cmp $b } keys %h)', '(sort keys %h)',
    'split(/ /, <str>)', 'split(//, <str>)', "unpack('C2', <str>)", '(<str> =~ /(\\w)(\\d)?/)', '(<list>)[0, -1]',
    '(0 .. 2)', '(map { $_ + <num> } 1 .. 3)', "('a' .. 'c')", '(1 .. "2")', 'mapped(<num>, <var>, <str>)',
    '((<num>) x <count>)', 'copies(<num>, <count>)', '@a[1 .. <count>]', 'rest(<list>)', 'doubled(<list>)', '(<list>, <list>)',
    '(<cond> ? <list> : <list>)', 'do { my @t = <list>; @t }', "delete(@h{'one', <key>})", '(map { ++$_ } copies(<num>, 2))',
    ['nested(<count>, sub { my $u = <num>; <list> })', 2],
    '(map { my $u = $_; <list> } 1 .. <count>)', '(grep { <cond> } <list>)', '(map { <str> . $_ } @b)', 'values(%{ +{ one => <num> } })',
  ],
  object: ['$p', '$q', '(<cond> ? $p : $q)', 'Point->new(value => <num>)'],
  num: [
    ['length(<str>)', 2], 'ord(<str>)', 'index(<str>, <str>)', ['rindex(<str>, <str>, <num>)', 0.3], '(<str> cmp <str>)', ['vec(<text>, $i & 3, 8)', 0.4],
    ...words('slurped(<num>,<list>) optioned(<num>,one=><num>,<key>=><str>) POSIX::fmod(<num>,<num>) POSIX::round(<num>) POSIX::tan(<num>)', 0.5),
    ['scalar(<object>->isa(<str>))', 0.3], ["scalar(<object>->isa('Shifted'))", 0.3], ['sum0(keys @a)', 0.4],
    ...words('min($#a,<num>) optioned($#a,one=><num>)', 0.5),
    'shift(@a)', 'pop(@a)', 'delete($h{<key>})', 'scalar(keys %h)', 'scalar(() = <list>)', ['(<text> =~ tr/a-m//)', 0.4],
    ...each('sum0 max min', (name) => `${name}(<list>)`, 0.4), ['(first { $_ > <num> } @b)', 0.5],
    ['named(one => <num>, <key> => <str>)', 2], 'do { my $e = Point->at(<num>); my $t = [$e, <num>]; $t->[0]->twice + $t->[1] }',
    ["do { my $t = <cond> ? 'value' : 'twice'; <object>->$t }", 0.5], ['hex(<str>)', 0.3], ['${ \\<var> }', 0.5],
    ['<object>->value', 2], '<object>->twice', '<object>->set(<num>)->value', '$f->(<num>)', ['adder(<num>)->(<num>)', 0.5],
    ...words('counted(<num>) scalar(context()) scalar(maybe(<num>)) global() line() checked(<num>)', 0.5),
    ['scalar(nested(<count>, sub { my ($u) = @_; <var> = <num>; <str> }))', 2], ['(chain(<count>, <str>) // {})->{next}{one}', 0.5],
    ['[<num>, <num>]->[<index>]', 0.5], ['+{ one => <num> }->{<key>}', 0.5], ['eval { checked(<num>) }', 0.5], ['sub { $x += $_[0] }->(<num>)', 0.5],
  ],
  cond: [...each('eq ne lt ge', (op) => `(<str> ${op} <str>)`, 0.4), 'exists($h{<key>})', ['(<object> eq <object>)', 0.5], ['exists($a[<index>])', 0.4], ['scalar(<str> =~ /^[a-q]/)', 0.5],
    ['scalar(<str> =~ (<cond> ? qr/(a)b/ : qr/(\\d)/))', 0.5], ['scalar(($u, $w) = <str> =~ /(\\d)(.)/)', 0.5]],
  statement: [
    ['<text> = substr(<str>, 0, 20);', 2], ['<text> = <num> . <num>;', 0.5], ['<text> .= substr(<str>, 0, 3);', 2], '$w = <str>;', '$w .= <str>;',
    ...['<text>++;', '<text> =~ s/[aeiou]/$i/g;', 'chop <text>;', 'chomp <text>;', '<text> =~ tr/a-c/B-D/;', '<text> =~ s/^\\w//;', '@out = split /b/, <str>, <index>;', "substr(<text>, <index>, 1) = 'Z';", "substr(<text>, 0, 1, 'yy');", 'undef <var>;'].map((p): Production => [p, 0.3]),
    'push @a, <num>;', ['unshift @a, <num>;', 0.5], '@out = <list>;', 'push @out, <list>;', ['splice(@a, <index>, <count>);', 0.5], ['@out = splice(@a, 1, <count>, <list>); splice(@a, 6) if @a > 6;', 0.5], ['$#a = 2;', 0.3],
    ...['vec(<text>, <count>, 8) = <num>;', 'vec($w, $i & 15, 2) = <num>;', '$#a = <index>;', '$#{ $r->{list} } = <count>;', 'undef @a;', 'undef <var>;',
      '%h = ();', 'undef %{ $r->{inner} };'].map((p): Production => [p, 0.5]),
    '($u, $v) = <list>;', 'delete $h{<key>};', '$h{<key>}++;', 'push @{ $r->{queues}{<key>} }, <num>;', '$r->{made}{<key>}[<count>] = <num>;',
    '$p = <object>;', '<object>->set(<num>);', '$ref = \\<var>;', '$r->{list} = [<num>, <num>];', '$r->{inner} = { one => <num>, <key> => <num> };',
    '{ my ($u, @t) = <list>; $v = $u; @out = @t; }', '{ my %t = (%h, <key> => <str>); $r->{inner} = \\%t; }', '$r->{list} = [<list>];',
    '$r = { %$r, inner => { %h } };', '($s, $t) = ($t, $s);', '($h{one}, $a[0], $t) = ($a[0], $t, $h{one});', '($p, $q) = ($q, $p);',
    '{ my @t = <list>; while (my $u = shift @t) {<body>} }', '{ my $t = <str>;<block>$w = $t; }', '{ my $e = $r->{list};<block>$v = $e->[0]; }',
    'for my $u (@{ $r->{list} }) { last if $calls++ % 5 == 4;<body>}', '$w .= "<$w>" if length $w < 9;', ['$w = substr($w, 0, 9); $w x= <count>;', 0.3],
    '{ my $e; $e = { next => $e, one => <num> } for 0 .. <count>; while ($e) { $u = $e->{one}; $e = $e->{next};<block>} }',
    '{ my $e = $r->{list}; for my $j (0 .. <count>) { $e = [$e->[0], <num>];<body>} $v = $e->[1]; }',
    '$_ += <num> for grep { $_ > <num> } @b, $x;', 'for my $v ($y, @b, $G[1]) {<body>}', '$u = grep { <cond> } <list>;',
    '{ my %t = map { ($_, <num>) } <list>; $r->{inner} = \\%t; }', '{ my @t = split //, <str>; $v = @t; @out = @t; }',
    'for my $t (sort keys %h) {<body>}', 'for my $v (map { $_ } <list>) {<body>}', 'if (<cond>) { my @a = (<num>, <num>); my %h = (one => <num>);<block>push @out, \\@a; }',
    'eval {<block>checked(<num>); 1 } or $w = $@;', ['try {<block>checked(<num>); } catch ($error) { $w = $error; }', 0.5],
    ['{ state $n = 0; $v = ++$n; }', 0.3], ['$v = eval q{$x + $y};', 0.05],
  ],
}, 2);

// prettier-ignore
const magic = extend(data, {
  var: ['$tied', ['$tied[<index>]', 0.5], ['$tied{one}', 0.5], ['$outer', 0.5], ['$G', 0.5]],
  num: ["bless([<literal>], 'Number')", 'global()', 'counted(<num>)', ['scalar(@tied)', 0.3]],
  statement: [
    '{ local $G = <num>;<block>}', '{ local $h{<key>} = <num>;<block>}', ['{ local $a[1] = <num>;<block>}', 0.5], ['{ local @G = (<num>, <num>);<block>}', 0.5],
    '{ my $guard = Guard->new(<num>);<block>}', ['Guard->new(<num>);', 0.5],
    ['{ my $guard = Guard->new(<num>); $guard = Guard->new(<num>), <var> = <num>; }', 0.3],
    ['{ my %t = (one => Guard->new(<num>)); delete $t{one}, $outer = <num>; }', 0.3],
    '{ local $G = <num>; my $guard = <cond> ? Guard->new(<num>) : 0;<block>}', 'eval { local $G = <num>; my @t = <cond> ? Guard->new(1) : ();<block>1 };',
    ['{ local *half = sub { $_[0] - 1 };<block>}', 0.02],
    ['{ local $, = <str>; local $" = "+"; $w = "@b"; }', 0.3], ['$ref = \\$tied;', 0.5], ['for my $u ($tied) {<body>}', 0.5],
  ],
}, 5);

/** Loops with no calls over long arrays: what gets packed, vectorised and run on threads. */
// prettier-ignore
const arrays = extend(arithmetic, {
  var: [['$u', 2], '$v', ['$c->[$i]', 4], ['$c->[$i - 1]', 0.3], ['$m->[$i][$j]', 1]],
  num: [['$a->[$i]', 25], ['$b->[$i]', 15], ['$a->[$i + 1]', 5], ['$b->[$i - 1]', 5], ['$a->[$j]', 3], ['$x', 8], ['half(<num>)', 2],
    ['$a->[$j * 3 + $i % 4]', 2], '$b->[9 - $j]', 'int(<num> / 3)', ['(<cond> ? $a->[$i] : $b->[$j])', 2]],
  statement: [
    ['$c->[$i] = <num>;', 10], ['$u += <num>;', 5], ['$v = $a->[$i] if $a->[$i] > $v;', 2], ['for my $j (0 .. 3) {<block>}', 4],
    ['{ my $u = <num>; for my $j (0 .. 3) { $u += <num> } $c->[$i] = $u; }', 8], 'next if <cond>;', ['last if $i > 50 and <cond>;', 0.5],
    ['for (my $j = 5; $j >= $i % 3; $j--) {<block>}', 2], ['for (my $j = 0; $j < 7; $j += 3) {<block>}', 2],
    ['{ my $u = 0; for my $j (0 .. 3) { my $t = <num> - $a->[$j]; $u += $t * $t } $c->[$i] = $u; }', 3],
    ['{ my @t = (<num>); for my $j (1 .. 4) { $t[$j] = $t[$j - 1] + <num> } $c->[$i] = $t[-1]; }', 3],
    ['{ my $t = []; for my $k (0 .. 1) { for my $j (0 .. 2) { $t->[$k][$j] = <num> } } $c->[$i] = $t->[1][2]; }', 3],
    ['{ my $t = [@{ $m->[$i] }]; for my $j (1 .. 3) { $t->[$j] += $t->[$j - 1] * <num> } $c->[$i] = $t->[3]; }', 3],
    ['{ my @t = map { +{ p => $_, q => $x, r => $b->[$i], s => 0.5 } } 1, $a->[$i]; for my $j (0 .. 1) { for my $e (@t) { $e->{p} += $e->{q} * <num>; $e->{r} -= $e->{s} * $e->{p} } } $c->[$i] = $t[1]{r}; }', 3],
  ],
});

export const GRAMMARS = { numeric, data, magic, arrays };
export type Flavour = keyof typeof GRAMMARS;
export const FLAVOURS = Object.keys(GRAMMARS) as Flavour[];
