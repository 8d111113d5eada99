/** Compiles the units that perl describes, and tells the user how it goes. */
import { SingleBar } from 'cli-progress';
import { buildUnits, type BuildResult } from '../../daemon/submit.js';
import { CliError } from '../error.js';

/** As runtime/lib/Faster/Ahead/Units.pm writes it. */
export interface Unit {
  key: string;
  name: string;
  file: string;
  line: number;
  payload: string;
  cached: boolean;
}

export interface Program {
  units: Unit[];
  /** %INC, without what is installed with perl. */
  modules: Record<string, string>;
  xsModules: string[];
}

export interface Reporting {
  /** Names each sub. */
  verbose?: boolean;
  /** Prints only errors. */
  quiet?: boolean;
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A sub has a unit for each way into it. */
export const countSubs = (units: readonly Unit[]): number => new Set(units.map(({ name }) => name)).size;

export async function compileUnits(
  units: readonly Unit[],
  env: NodeJS.ProcessEnv,
  { verbose, quiet }: Reporting,
): Promise<BuildResult[]> {
  if (units.length === 0) return [];
  // It draws only on a terminal.
  const bar = quiet
    ? undefined
    : new SingleBar({ format: 'compiling [{bar}] {value}/{total}', clearOnComplete: true, linewrap: true });
  bar?.start(units.length, 0);
  const results = await buildUnits(units, { env, progress: () => bar?.increment() }).finally(() => bar?.stop());
  const [notes, failures] = [new Set<string>(), new Set<string>()];
  for (const [index, result] of results.entries()) {
    const { name, file, line } = units[index];
    if (result.state === 'failed') failures.add(`${file}:${line}: cannot compile ${name}: ${result.reason}`);
    else if (!result.native) notes.add(`${file}:${line}: ${name} stays interpreted: ${result.reason}`);
    else if (verbose) notes.add(`${file}:${line}: compiled ${name}`);
  }
  if (!quiet) notes.forEach((note) => console.log(note));
  if (failures.size > 0) throw new CliError([...failures].join('\n'));
  return results;
}
