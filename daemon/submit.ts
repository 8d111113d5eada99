import { locateCache } from '../cache/layout.js';
import { Builder, type BuilderOptions } from './builder.js';
import { Pool, type PoolOptions } from './pool.js';
import type { BuildRequest, BuildResult } from './protocol.js';
import { describeToolchain } from './toolchain.js';

export type { BuildResult };
export type UnitRequest = Pick<BuildRequest, 'key' | 'name' | 'payload'>;

export interface SubmitOptions extends BuilderOptions, PoolOptions {
  /** Chooses the perl (PATH), the cache, the compiler and the CPU, as it would for a program. */
  env?: NodeJS.ProcessEnv;
  /** Called as each unit is done. */
  progress?: () => void;
}

/** Builds units into the cache in this process, with no daemon. The results are in the order of `units`. */
export async function buildUnits(units: readonly UnitRequest[], options: SubmitOptions = {}): Promise<BuildResult[]> {
  const layout = locateCache(options.env);
  const toolchain = await describeToolchain(options.env);
  const builder = new Builder(layout, new Pool(options), options);
  try {
    return await Promise.all(
      units.map(({ key, name, payload }) =>
        builder.build({ key, name, payload, urgent: true, toolchain }).finally(options.progress),
      ),
    );
  } finally {
    await builder.close();
  }
}
