// What a test program of RPerl says that it prints, in its `# <<< EXECUTE_...: '...' >>>` comments.
import type { Observed } from '../support/run.js';

export interface Expectations {
  /** Each on a later line of standard output than the one before. */
  lines: (string | RegExp)[];
  /** Anywhere in either stream. */
  errors: string[];
  /** RPerl goes by the path: "bad" programs fail, "not good" and "not bad" ones may do either. */
  status: 'success' | 'failure' | 'any';
}

/** Undefined for a program that states nothing, or is not meant to be run. */
export function expectationsOf(path: string, source: string): Expectations | undefined {
  if (/^#\s*<<<\s*EXECUTE\s*:\s*OFF\s*>>>/m.test(source)) return undefined;
  const stated = [...source.matchAll(/^#\s*<<<\s*EXECUTE_(\w+)\s*:\s*['"](.*)['"]\s*>>>/gm)];
  const lines = stated
    .filter(([, kind]) => /^SUCCESS(_REGEX|_INTEGER_64|_NUMBER_64)?$/.test(kind))
    .map(([, kind, text]) => (kind === 'SUCCESS_REGEX' ? new RegExp(text) : text));
  const errors = stated.filter(([, kind]) => /^ERROR(_V5_14_NEWER)?$/.test(kind)).map(([, , text]) => text);
  if (lines.length + errors.length === 0) return undefined;
  const bad = /bad/i.test(path);
  if (/not_?(good|bad)/i.test(path)) return { lines, errors, status: 'any' };
  return bad && errors.length
    ? { lines: [], errors, status: 'failure' }
    : { lines, errors: [], status: bad ? 'any' : 'success' };
}

/** The first expectation that the run did not meet. */
export function shortfall(expected: Expectations, { stdout, stderr, status }: Observed): string | undefined {
  const said = stderr.trim().split('\n').slice(0, 2).join(' ').slice(0, 200);
  if (typeof status !== 'number') return `ended with ${status}`;
  if (expected.status === 'success' && status !== 0) return `failed: ${said}`;
  if (expected.status === 'failure' && status === 0) return `did not fail with ${JSON.stringify(expected.errors[0])}`;
  const error = expected.errors.find((text) => !stdout.includes(text) && !stderr.includes(text));
  if (error !== undefined) return `did not say ${JSON.stringify(error)}, but: ${said}`;
  let found = 0;
  for (const line of stdout.split('\n')) {
    const next = expected.lines.at(found);
    if (next !== undefined && (typeof next === 'string' ? line.includes(next) : next.test(line))) found++;
  }
  return found < expected.lines.length ? `did not print ${JSON.stringify(String(expected.lines[found]))}` : undefined;
}
