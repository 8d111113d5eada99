/** `faster build PATH...`: puts typed code into the cache. */
import { CliError } from '../error.js';
import { inspect, type InspectOptions } from './inspect.js';
import type { Source } from './sources.js';
import { compileUnits, counted, countSubs, type Program, type Reporting, type Unit } from './units.js';

export interface CacheOptions extends InspectOptions, Reporting {
  /** False leaves out the modules that the files use. */
  dependencies?: boolean;
}

/** Builds what it can before it complains of the files that do not compile. */
export async function buildToCache(sources: readonly Source[], options: CacheOptions): Promise<void> {
  const inspections = await Promise.all(sources.map((source) => inspect<Program>(source, 'Units', options)));
  const byKey = new Map<string, Unit>();
  for (const { source, description } of inspections) {
    for (const unit of description?.units ?? []) {
      const fileScope = unit.name === 'main::(file)';
      if (options.dependencies === false && unit.file !== source.path) continue;
      // A module's own statements run under `require`, where they are another op tree.
      if (!(fileScope && source.requiredAs) && !byKey.has(unit.key)) byKey.set(unit.key, unit);
    }
  }
  const units = [...byKey.values()];
  const stale = units.filter(({ cached }) => !cached);
  await compileUnits(stale, options.env ?? process.env, options);
  if (!options.quiet) {
    console.log(`${counted(countSubs(stale), 'sub')} compiled, ${countSubs(units) - countSubs(stale)} up to date`);
  }
  const errors = inspections.flatMap(({ source, error }) =>
    error ? [`${source.path} does not compile:\n${error}`] : [],
  );
  if (errors.length > 0) throw new CliError(errors.join('\n'));
}
