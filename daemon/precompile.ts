/** The last step of `npm run build`: precompiles the header of units for the perl on PATH. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { remove } from '../cache/files.js';
import { CCompiler, UNIT_HEADER } from './cc.js';
import { describeToolchain } from './toolchain.js';

const work = mkdtempSync(join(tmpdir(), 'faster-header-'));
try {
  const toolchain = await describeToolchain({ ...process.env, FASTER_CACHE: join(work, 'cache') });
  await new CCompiler(toolchain, work, UNIT_HEADER).precompileHeader(true);
} finally {
  remove(work);
}
