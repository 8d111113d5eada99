// Finding the subs of a file, whole and after an edit.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { outline, type Outline } from '../../daemon/watch/outline.js';
import { narrow } from '../../daemon/watch/narrow.js';
import { freshHistory, planEdit } from '../../daemon/watch/plan.js';
import { reviseOutline } from '../../daemon/watch/revise.js';
import { SourceError } from '../../daemon/watch/tokens.js';

test.for([
  ['strings', `my $s = "sub x { " . 'sub y {' . q{ { sub z } };`],
  ['patterns', 'my $n = $a / 2; s{\\{ sub x}{ y }g; m/}/ and tr/{//d; split /{/;'],
  ['here-documents', 'print <<A, <<~"B";\nsub x {\nA\n  }\n  B'],
  ['POD and comments', '\n=pod\n\nsub x {\n\n=cut\n# sub y {'],
  ['words that are not operators', '%h = (s => 1, y => 2); $h{q} = -s $file; $object->sub($#{$list});'],
  ['punctuation variables', 'local ($", $;, $#x) = ($(, $), *]);'],
  ['a format', 'format STDOUT =\n@<<< {\n$x\n.'],
])('no sub is seen in %s', ([, code]) => {
  const { subs } = outline(`sub before { 1 }\n${code}\nsub after ($x, $) { 2 }\n__END__\nsub not_code {`);
  expect(subs.map(({ name }) => name)).toEqual(['before', 'after']);
});

const FRAGMENTS = [
  ...['sub a {\n  1 }\n', 'sub b :Path { sub { 2 } }\n', '  sub c { <<X }\ntext\nX\n', 'sub d { 4 } sub e { 5 }\n'],
  ...['sub f { 6 }\n', 'sub g ($x) {\n  $x }\n', 'my $x = sub { 7 };\n', 'package P;\n', '# note\n', '\n', 'use y2;\n'],
  ...['package Q {\nsub h { 1 }\nsub i { 2 }\nsub j { 3 }\nsub k { 4 }\n}\n', 'print $out <<X;\n'],
];
const INSERTIONS = [...FRAGMENTS, '', '1', '{', '}', '"', '\n=pod\n', '\nX\n', '<DATA>', '\n__END__\n', '<<X', '} {'];

function whole(text: string): Outline | undefined {
  try {
    return outline(text);
  } catch (error) {
    if (error instanceof SourceError) return undefined;
    throw error;
  }
}

test('a revised outline is the one that reading the whole text gives', () => {
  const files = fc.array(fc.constantFrom(...FRAGMENTS), { minLength: 4, maxLength: 14 });
  const endings = fc.constantFrom('1;\n', '1;\n__END__\ntext', '1;\n__DATA__\ntext');
  let revisions = 0;
  const edits = fc.tuple(fc.nat(), fc.nat(12), fc.constantFrom(...INSERTIONS));
  const property = fc.property(files, endings, edits, (parts, ending, [place, removed, insertion]) => {
    const text = parts.join('') + ending;
    const at = place % text.length;
    const edited = text.slice(0, at) + insertion + text.slice(at + (removed > 6 ? 0 : removed));
    const earlier = whole(text);
    const revised = earlier && reviseOutline(earlier, edited);
    if (!revised) return;
    revisions++;
    expect(revised).toEqual(whole(edited));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(revisions).toBeGreaterThan(500);
});

test('leaving out the subs that a save did not touch changes no plan', () => {
  const subs = FRAGMENTS.filter((fragment) => /^sub|^package Q/.test(fragment)).concat('sub l { __LINE__ }\n');
  const parts = fc.oneof({ arbitrary: fc.constantFrom(...subs), weight: 6 }, fc.constantFrom(...FRAGMENTS));
  const edit = fc.tuple(fc.nat(), fc.constantFrom('1;', '\n', '\n\n9;', 'sub { 8 };', 'sub m1 { 8 }'));
  let narrowed = 0;
  const property = fc.property(fc.array(parts, { minLength: 8 }), edit, edit, (texts, ...edits) => {
    const loaded = whole(`${texts.join('')}1;\n`);
    if (!loaded?.subs.length) return;
    let [current, history] = [loaded, freshHistory(loaded)];
    for (const [place, insertion] of edits) {
      const at = current.source.indexOf('{', current.subs[place % current.subs.length].start) + 1;
      const text = current.source.slice(0, at) + insertion + current.source.slice(at);
      const saved = reviseOutline(current, text);
      if (!saved) return;
      if (narrow(current, saved)[1].subs.length < saved.subs.length) narrowed++;
      // An outline that was read afresh shares nothing with the earlier one, so it is planned whole.
      const plan = planEdit(loaded, current, saved, history);
      expect(plan).toEqual(planEdit(loaded, current, outline(text), history));
      [current, history] = [saved, plan.history ?? history];
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(narrowed).toBeGreaterThan(100);
});
