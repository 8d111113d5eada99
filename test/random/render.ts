// Writes a generated program out as Perl that needs nothing but perl.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/paths.js';
import type { Case, Node, Program } from './generate.js';
import type { Flavour } from './grammar.js';

const PRELUDE = readFileSync(join(ROOT, 'test/random/prelude.pl'), 'utf8');
/** Enough calls or iterations for code to be compiled in sync mode. */
const TAME_ROWS = 4000;
/** Which edge values the prelude mixes in: numbers, also other scalars, also overloaded objects. */
const EDGES: Record<Flavour, number> = { arrays: 1, numeric: 1, data: 1, magic: 2 };

export function renderNode(node: Node, indent = '    '): string {
  const text = (part: string | Node, at: string): string => (typeof part === 'string' ? part : renderNode(part, at));
  if (node.sort !== 'block') return node.parts.map((part) => text(part, indent)).join('');
  return `${node.parts.map((part) => `\n${indent}${text(part, `${indent}    `)}`).join('')}\n${indent.slice(4)}`;
}

/** Name, first value and what is observed at the end. Only those that a case uses are declared. */
const VARIABLES: readonly [RegExp, string, string?][] = [
  [/\$u\b/, 'my $u = 0;', '$u'],
  [/\$v\b/, 'my $v = 1.5;', '$v'],
  [/\$i\b/, 'my $i = 1;'],
  [/\$j\b/, 'my $j = 2;'],
  [/\$t\b/, "my $t = 'a9';", '$t'],
  [/\$w\b/, "my $w = '';", '$w'],
  [/@a\b|\$a\[|\$#a/, 'my @a = ($x, 2, $y, 4.5, $z, 6);', '\\@a'],
  [/@b\b/, 'my @b = (3, 1, 2);', '\\@b'],
  [/@out\b/, 'my @out;', '\\@out'],
  [/[$@]h\{|%h\b/, 'my %h = (one => $x, two => 2, name => $s);', '\\%h'],
  [/\$m\b/, 'my $m = [[1, $y], [3, $z]];', '$m'],
  [/\$r\b/, 'my $r = { list => [$y, 5], inner => { one => $z } };', '$r'],
  [/\$p\b/, 'my $p = Point->new(value => $y);', '$p'],
  [/\$q\b/, 'my $q = Shifted->new(value => 2);', '$q'],
  [/\$f\b/, 'my $f = adder($z);'],
  [/\$ref\b/, 'my $ref = \\$z;', '$$ref'],
];

/** The sub, and the statement that runs it on `$rows`. */
function scalarCase({ name, shape, body }: Case): [string, string] {
  const statements = renderNode(body);
  const used = VARIABLES.filter(([pattern]) => pattern.test(statements));
  const code = used.map(([, declaration]) => `\n    ${declaration}`).join('') + statements;
  const results = ['$x, $y, $z, $s', ...used.flatMap(([, , seen]) => seen ?? [])].join(', ');
  const call = `call_each(\\&${name}, $rows);`;
  const loop = `for (; $row < @$rows; $row++) {\n    my ($x, $y, $z, $s) = @{ $rows->[$row] };${code}    see(${results});\n}`;
  const sub = (head: string): string => `sub ${name} ${head}${code}    return (${results});\n}`;
  switch (shape) {
    case 'arguments':
      return [sub('{\n    my ($x, $y, $z, $s) = @_;'), call];
    case 'signature':
      return [sub('($x, $y, $z, $s) {'), call];
    case 'shift':
      return [sub('{\n    my $x = shift; my $y = shift; my $z = $_[0]; my $s = $_[1];'), call];
    case 'loop':
      return [`sub ${name} { my $rows = shift; ${loop} }`, `call_until_done(\\&${name}, $rows);`];
    case 'file':
      return ['', `until (eval { ${loop} 1 }) { see($@); $row++ }`];
  }
}

function arrayCase({ name, body }: Case): [string, string] {
  const sub = `sub ${name} {
    my ($x, $a, $b, $c, $m) = @_;
    my ($u, $v, $j, @a) = (0, 1.5, 2, 1 .. 4);
    for my $i (1 .. $#$b - 1) {${renderNode(body, '        ')}}
    return ($u, $v);
}`;
  return [sub, `call_on_arrays(\\&${name}, $rows);`];
}

export function render({ flavour, cases, countLeaks }: Program): string {
  const parts = cases.map((one) => {
    const [definition, run] = flavour === 'arrays' ? arrayCase(one) : scalarCase(one);
    const kinds = one.warmings.map((list) => `[qw(${list.join(' ')})]`).join(', ');
    // Half of the cases meet only numbers, so that their code is not generalised before the numeric edges come.
    const rows = `rows(${one.seed}, ${TAME_ROWS}, ${flavour !== 'magic' && one.seed % 2 ? 0 : EDGES[flavour]}, @$kinds)`;
    const steps = [run, ...(countLeaks ? [`count_leaks(sub { ${run} });`] : []), 'end_case();'].join('\n');
    return `${definition}\nfor my $kinds (${kinds}) {\nmy $rows = begin_case('${one.name}', ${rows});\n${steps}\n}\n`;
  });
  return `${PRELUDE}\n# The cases.\n${parts.join('\n')}`;
}
