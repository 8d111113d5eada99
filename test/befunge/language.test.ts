import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { perlFile, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';
import { interpret } from './support.js';

const scratch = useScratch();
const MILLION = 'aa*::**';

describe('each instruction, in the inner loop and in single steps', () => {
  test.each([
    ['arithmetic', '93+.93-.93*.92/.92%.@', '12 6 27 4 1 '],
    ['division truncates', '09-2/.09-2%.@', '-4 -1 '],
    ['division by zero', '10/.10%.@', '0 0 '],
    ['cells wrap at 64 bits', '2:*:*:*:*:*:2/*:.:01-/.1-.@', `-${2n ** 63n} -${2n ** 63n} ${2n ** 63n - 1n} `],
    ['logic', '0!.7!.21`.12`.@', '1 0 1 0 '],
    ['stack', '12\\..3:..45$.67n.@', '1 2 3 3 4 0 '],
    ['an empty stack gives zeros', '.+.:..\\..$.@', '0 0 0 0 0 0 0 '],
    ['hexadecimal digits', 'af..@', '15 10 '],
    ['a run of spaces in a string is one', '"a  ;b",,,,@', 'b; a'],
    ['comments', '1;2;3..@', '3 1 '],
    ['fetch and store a character', "'A,'Bs 50g,60g,@", 'AsB'],
    ['jumps', '#@2j@@1.@', '1 '],
    ['wrapping west', '<@.1', '1 '],
    ['wrapping north', '^\n@\n.\n2', '2 '],
    ['a trampoline at the edge skips the void', ' v\n#<@.3', '3 '],
    ['turns', ']\n[4.@', '4 '],
    ['compare', '21w@\n  5\n  .\n  @', '5 '],
    ['a flying pointer wraps', 'v .\nv  @\n>711x\n', '7 '],
    ['an unknown instruction reflects', '#vh@\n >6.@', '6 '],
    ['iterate', '2k6...0k7.@', '6 6 6 0 '],
    ['iterate printing', '"cba"2k,@', 'abc'],
    ['self-modifying code', "8'.70p  @", '8 '],
    ['negative space', '901-01-p01-01-g.02-0g.@', '9 32 '],
    ['a distant cell', `7${MILLION}:*:p${MILLION}:*:g.@`, '7 '],
    ['code in a distant cell', `5'.${MILLION}:*0p'@${MILLION}:*1+0p`, '5 '],
    ['blocks move cells', '1232{..0}..@', '3 2 1 0 '],
    ['blocks move the storage offset', '0{00g,0}00g,@', '00'],
    ['stack under stack', '70{3u...@', '7 0 0 '],
    ['ending a block with no stack below reflects', '#v}@\n >1.@', '1 '],
    ['the child pointer moves first', '#vtz1.@\n 2\n .\n @', '2 1 '],
    ['system information', '2y.7y.ay.by.@', '8 2 0 10 '],
    ['fingerprints', '"AMOR"4($$MX+."LOOB"4($$65X.@', '1010 3 '],
    ['an unknown fingerprint reflects', '"ENON"4#v(@\n        >1.@', '1 '],
  ])('%s', async (_, source, stdout) => {
    expect(await interpret(scratch, source)).toEqual({ stdout, stderr: '', status: 0 });
    expect((await interpret(scratch, source, { trace: true })).stdout).toBe(stdout);
  });
});

test('q ends every pointer and sets the exit status', async () => {
  expect(await interpret(scratch, '#vt7q\n ><')).toEqual({ stdout: '', stderr: '', status: 7 });
});

test('input of numbers and bytes reflects at its end', async () => {
  const run = await interpret(scratch, '&.~.&.~.#@~@', { input: Buffer.from('a12b -7\n\xff', 'latin1') });
  expect(run.stdout).toBe('12 98 -7 255 ');
  expect((await interpret(scratch, '#v&@\n >1.@')).stdout).toBe('1 ');
});

test('? goes every way', async () => {
  // Each way leads through its own digit, 225 times over.
  const rows = ['ff*>:!#@_1-v', '           #', '           >1v', '         v2?3v', '           >4v', '   ^    .<   <'];
  const { stdout } = await interpret(scratch, rows.join('\n'));
  expect(new Set(stdout.trim().split(' '))).toEqual(new Set(['1', '2', '3', '4']));
});

test('files are written and read, and commands run', async () => {
  const run = await interpret(scratch, '31001 0"tuo"o 0500"tuo"i$$..15g,0"3 tixe"=.@');
  expect(run).toEqual({ stdout: '1 3 13 ', stderr: '', status: 0 });
  expect(readFileSync(join(scratch.dir, 'out'), 'utf8')).toBe('310\n');
  expect((await interpret(scratch, '0"enon"#vi@\n        >1.@')).stdout).toBe('1 ');
});

test('a block too large for memory reflects', async () => {
  expect((await interpret(scratch, `${MILLION}:*#v{@\n          >1.@`)).stdout).toBe('1 ');
});

test.each(['\n', '\r\n', '\r'])('lines may end in %j', async (end) => {
  expect((await interpret(scratch, ['v', '1', '.', '@'].join(end))).stdout).toBe('1 ');
});

test('Befunge-93 keeps every space, on a torus of 80 x 25', async () => {
  expect((await interpret(scratch, '"a  b",,,,@', { standard: '93' })).stdout).toBe('b  a');
  const skipsLastColumn = ` v\n#<${' '.repeat(75)}@.1`;
  expect((await interpret(scratch, skipsLastColumn, { standard: '93' })).stdout).toBe('0 ');
});

test.each([
  ['', 'in row 0'],
  ['\n@', 'in row 0'],
  [';@;', 'in row 0'],
])('a pointer that can find no instruction in %j is an error', async (source, where) => {
  const stderr = `faster befunge: The Befunge program can never go on: its pointer finds no instruction ${where}\n`;
  expect(await interpret(scratch, source)).toEqual({ stdout: '', stderr, status: 2 });
});

test('Funge-Space behaves as a map of places, however it stores them', async () => {
  const axis = fc.oneof(
    fc.integer({ min: -6, max: 6 }),
    fc.integer({ min: -6, max: 6 }).map((n) => n * 30_000),
  );
  const step = fc.integer({ min: -2, max: 2 });
  const writes = fc.array(fc.tuple(axis, axis, fc.constantFrom(32, 1, 65, -9)), { minLength: 1, maxLength: 14 });
  const lines = fc.array(
    fc.tuple(axis, axis, step, step).filter(([, , dx, dy]) => dx !== 0 || dy !== 0),
    { maxLength: 3 },
  );
  const cases = fc.sample(fc.tuple(writes, lines), { seed: 7, numRuns: 40 });

  const expected = cases.map(([puts, rays]) => {
    const cells = new Map(puts.map(([x, y, value]) => [`${x} ${y}`, [x, y, value]]));
    const filled = [...cells.values()].filter(([, , value]) => value !== 32);
    const extent = (pick: typeof Math.min) => [0, 1].map((i) => (filled.length ? pick(...filled.map((c) => c[i])) : 0));
    const next = rays.map(([x, y, dx, dy]) => {
      const onLine = filled.map(([cx, cy]) => [dx ? (cx - x) / dx : (cy - y) / dy, cx, cy]);
      const steps = onLine.filter(([n, cx, cy]) => Number.isInteger(n) && x + n * dx === cx && y + n * dy === cy);
      steps.sort((a, b) => a[0] - b[0]);
      return (steps.find(([n]) => n > 0) ?? steps[0])?.slice(1) ?? [];
    });
    return [puts.map(([x, y]) => cells.get(`${x} ${y}`)![2]), [...extent(Math.min), ...extent(Math.max)], next];
  });
  const program = perlFile(
    scratch,
    `use JSON::PP; use Faster::Befunge::Space;
     print encode_json [ map {
         my ($puts, $rays) = @$_;
         my $space = Faster::Befunge::Space->new('');
         $space->put(@$_) for @$puts;
         [ [ map { 0 + $space->get(@$_[0, 1]) } @$puts ], [ map { 0 + $_ } $space->bounds ],
           [ map { [ map { 0 + $_ } ($space->next_occupied(@$_))[0, 1] ] } @$rays ] ]
     } @{ decode_json <STDIN> } ];`,
  );
  const run = await runStock(program, { switches: [`-I${RUNTIME_LIB}`], input: JSON.stringify(cases) });
  expect(run.stderr).toBe('');
  expect(JSON.parse(run.stdout)).toEqual(JSON.parse(JSON.stringify(expected)));
});
