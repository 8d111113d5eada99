/** `node inline.js FILE NAME`, run by Inline::Awk: prints the translation, or the syntax error and fails. */
import { readFileSync } from 'node:fs';
import { AwkSyntaxError } from './source.js';
import { translate } from './translate.js';

const [path, name] = process.argv.slice(2);
try {
  const source = { name, text: readFileSync(path, 'latin1') };
  process.stdout.write(translate([source], { embedded: true, preset: [], operands: [] }));
} catch (error) {
  if (!(error instanceof AwkSyntaxError)) throw error;
  console.log(error.message);
  process.exitCode = 2;
}
