/** Runs a program under the JIT and the sampler, and reads what both wrote. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { listDirectory, readJson, remove } from '../../cache/files.js';
import { RUNTIME_LIB } from '../../cache/install.js';
import { runForeground, type Ending } from '../perl.js';

export interface ReportedNote {
  file: string;
  line: number;
  kind: 'fallback' | 'guard' | 'loop';
  reason: string;
  op?: string;
  count?: number;
  packed?: boolean;
  vectorised?: boolean;
  parallel?: boolean;
}

export interface ReportedUnit {
  key: string;
  entry: 'sub' | 'loop';
  line: number;
  payload?: string;
  notes?: ReportedNote[];
}

export interface ReportedSub {
  name: string;
  file: string;
  line: number;
  state: string;
  entries: number;
  exits: number;
  inlined?: boolean;
  reason?: string;
  units?: ReportedUnit[];
}

/** The file that FASTER_REPORT names. */
export interface Report {
  compiled: number;
  subs: ReportedSub[];
}

/** From runtime/src/explain/sampler.c. */
export type SamplerRow =
  | [kind: 'statement', address: string, line: string, file: string, body: string, sub: string]
  | [kind: 'sample', statement: string, line: string, evaluator: string, native: string, milliseconds: string];

export interface Recording {
  report: Report;
  /** False when the JIT was off for the whole run. */
  enabled: boolean;
  rows: SamplerRow[];
}

/** There is no recording when the program ended without running END blocks. `stdout` is a descriptor of ours. */
export async function record(
  words: readonly string[],
  stdout: number,
): Promise<{ ending: Ending; recording?: Recording }> {
  const directory = mkdtempSync(join(tmpdir(), 'faster-explain-'));
  const env = {
    ...process.env,
    // Otherwise a short run on a cold cache would end before anything was compiled.
    FASTER_MODE: process.env.FASTER_MODE || 'sync',
    FASTER_REPORT: join(directory, '%p.json'),
    FASTER_EXPLAIN: '1',
    FASTER_EXPLAIN_DIRECTORY: directory,
  };
  try {
    const switches = [`-I${RUNTIME_LIB}`, '-mFaster::Explain', '-MFaster'];
    const ending = await runForeground('perl', [...switches, ...words], env, stdout);
    const samples = listDirectory(directory).find((name) => name.endsWith('.samples'));
    const rows = samples && (readJson(join(directory, samples)) as SamplerRow[] | undefined);
    if (!rows) return { ending };
    const report = readJson(join(directory, samples.replace(/samples$/, 'json'))) as Report | undefined;
    const enabled = report !== undefined && env.FASTER_MODE !== 'off';
    return { ending, recording: { report: report ?? { compiled: 0, subs: [] }, enabled, rows } };
  } finally {
    remove(directory);
  }
}
