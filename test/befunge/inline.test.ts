import { beforeEach, expect, test } from 'vitest';
import { needModule, perlFile, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';

const scratch = useScratch();
beforeEach((context) => needModule(context, 'Inline', 'libinline-perl'));

function run(source: string, input = '') {
  const env = { PERL_INLINE_DIRECTORY: scratch.dir, FASTER_CACHE: scratch.cache };
  return runStock(perlFile(scratch, `use strict; use warnings;\n${source}`), {
    switches: [`-I${RUNTIME_LIB}`],
    env,
    input,
  });
}

async function expectOutput(source: string, stdout: string, input = '') {
  expect(await run(source, input)).toEqual({ stdout, stderr: '', status: 0 });
}

test.each(['Befunge', 'befunge', 'BEFUNGE', 'bef', 'BEF'])('the language is called %s', async (name) => {
  await expectOutput(`use Inline '${name}'; print add(9, 16);\n__END__\n__${name}__\n;:add;+q\n`, '25');
});

test('source comes from a string, a list, a file or bind, into the calling package', async () => {
  const file = scratch.write('subs.b98', ';:three;3q\n');
  await expectOutput(
    `package Mine;
     use Inline Befunge => ';:one;1q';
     use Inline Befunge => [ ";:two;v\\n", "      2\\n", "      q\\n" ];
     use Inline Befunge => '${file}';
     Inline->bind(Befunge => ';:four;4q');
     print Mine::one(), two(), three(), four(), defined &main::one ? 'leaked' : '';`,
    '1234',
  );
});

test('labels read in all four directions and across the edge, and may hold a comment', async () => {
  const rows = [';:east - one;1q', '  q2;tsew:;', '', ';q', ':4', 's;', ';n', '3:', 'q;', ';plain;', 'ap;5q      ;:wr'];
  await expectOutput(
    `use Inline Befunge => <<'END';\n${rows.join('\n')}\nEND
     print east(), west(), &s(), n(), wrap(), defined &plain ? 'plain' : '';`,
    '12345',
  );
});

test('arguments are pushed in order, and @ returns the stack', async () => {
  await expectOutput(
    `use Inline Befunge => ';:stack;@';
     print join('|', map { "@$_" } [ stack('bar', 7) ], [ stack(-3, '2.5', '', '007') ], [ stack() ]), '|', scalar stack(1, 5);`,
    '0 114 97 98 7|-3 0 53 46 50 0 7||5',
  );
});

test('@ returns the stack of the last pointer to stop', async () => {
  const rows = [';:last;#vt1@', '        2', '        3', '        @'];
  await expectOutput(`use Inline Befunge => '${rows.join('\n')}'; print &last(9);`, '923');
});

test('Funge-Space lasts between calls and the stack does not', async () => {
  await expectOutput(
    `use Inline Befunge => ';:count;01g1+:01p@'; print join ',', count(), count(), count();`,
    '33,34,35',
  );
});

test("input and output are Perl's own, whatever its separators", async () => {
  await expectOutput(
    `use Inline Befunge => ';:double;&2*.@';
     my $first = <STDIN>; print 'a'; { local ($\\, $,) = ('!', '?'); double() } print scalar <STDIN>;`,
    'a42 rest\n',
    'line\n21rest\n',
  );
});

test('a handle that encodes is given whole characters', async () => {
  await expectOutput(
    `use Inline Befunge => ';:say_it;,@'; binmode STDOUT, ':utf8'; say_it("\\x{263A}");`,
    Buffer.from('\u263a').toString('latin1'),
  );
});

test('DEBUG traces the pointers', async () => {
  const { stdout, stderr } = await run(`use Inline Befunge => ';:add;+q', DEBUG => 1; print add(1, 2);`);
  expect(stdout).toBe('3');
  expect(stderr).toContain("befunge: call add\nbefunge: ip 0 at (6, 0) delta (1, 0) '+' stack [1 2]\n");
});

test('the report of Inline lists the subs', async () => {
  const { stderr } = await run(`use Inline 'INFO'; use Inline Befunge => ";:b;q\\n;:a;q";`);
  expect(stderr).toContain('The following functions have been defined via Inline::Befunge:\n    a\n    b\n');
});

test.each([
  [`use Inline Befunge => ';:a;q', SPEED => 1;`, "Unsupported option found: 'SPEED'."],
  [`use Inline Befunge => ";:a;q\\n;:a;q";`, "Help! I found two labels 'a' in the funge space"],
  [`use Inline Befunge => ';add;+q';`, 'The Befunge source has no label'],
  [`use Inline Befunge => ';:a;q'; a('9' x 20);`, 'The argument 99999999999999999999 of a does not fit'],
])('%s is refused at the line of the caller', async (source, message) => {
  const { stderr, status } = await run(source);
  expect(stderr).toContain(message);
  expect(stderr.split('\n')[0]).toMatch(/\.pl line 2\.$/);
  expect(status).not.toBe(0);
});
