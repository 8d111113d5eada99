import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { expectSameAsStock, ROOT, useScratch } from '../support/index.js';

const scratch = useScratch();
const KERNELS = join(ROOT, 'bench/workloads/kernels');

// Each is too long to compile twice here, so the two forms take turns.
const programs = readdirSync(KERNELS).map((name, index) => `${name}/${index % 2 ? 'typed' : 'plain'}.pl`);

test.each(programs)('%s', async (program) => {
  const stockSwitches = [`-I${join(ROOT, 'bench/workloads/baseline')}`];
  await expectSameAsStock(scratch, join(KERNELS, program), { stockSwitches });
});
