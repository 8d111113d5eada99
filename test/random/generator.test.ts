// The generator and the shrinker themselves, on stock perl.
import { expect, test } from 'vitest';
import { perlFile, runStock, useScratch } from '../support/index.js';
import { generate, type Program } from './generate.js';
import { FLAVOURS } from './grammar.js';
import { render, renderNode } from './render.js';
import { shrink } from './shrink.js';

const scratch = useScratch();

test('a seed names one program', () => {
  expect(render(generate('magic', 7, 3))).toBe(render(generate('magic', 7, 3)));
  expect(render(generate('magic', 7, 3))).not.toBe(render(generate('magic', 8, 3)));
});

test.for(FLAVOURS)('%s programs run to their end, and print the same each time', async (flavour) => {
  const path = perlFile(scratch, render(generate(flavour, 1, 6)));
  const first = await runStock(path);
  expect(first.status).toBe(0);
  expect(first.stdout).toMatch(/^case6 digest \w{32}\n$/m);
  expect(await runStock(path)).toEqual(first);
});

test('the shrinker keeps only what the failure needs', async () => {
  const source = ({ cases }: Program) => cases.map(({ body }) => renderNode(body)).join('');
  const fails = async (program: Program) => source(program).includes('sqrt(abs(');
  const program = generate('numeric', 3, 100);
  expect(await fails(program)).toBe(true);
  const small = await shrink(program, fails);
  expect(small.cases).toHaveLength(1);
  expect(source(small)).toContain('sqrt(abs(1))');
  expect(source(small).length).toBeLessThan(100);
});
