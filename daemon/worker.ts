/** Runs on a thread of the pool, and only computes: the C compiler and the database stay with the main thread. */
import { Piscina } from 'piscina';
import { InvalidRequest, type CompiledUnit, type CompileOptions } from '../jit/api.js';
import { lowerPriority } from './priority.js';

export interface WorkerSettings {
  /** URL of the module that exports `compileUnit`. */
  compiler: string;
  urgent: boolean;
}

export interface Task extends Pick<CompileOptions, 'key' | 'debug'> {
  payload: string;
}

export type Translation = CompiledUnit | { failure: string; stack?: string };

interface Compiler {
  compileUnit(payload: Buffer, options: CompileOptions): CompiledUnit;
}

const settings = Piscina.workerData as WorkerSettings;
if (!settings.urgent) lowerPriority();
const loading = import(settings.compiler) as Promise<Compiler>;
loading.catch(() => {}); // Each task reports it.

export default async function translate({ payload, key, debug }: Task): Promise<Translation> {
  try {
    const { c, native, reason } = (await loading).compileUnit(Buffer.from(payload, 'latin1'), { key, debug });
    return { c, native, reason };
  } catch (error) {
    if (error instanceof InvalidRequest) return { failure: `the compiler refused it: ${error.message}` };
    return { failure: `a bug in the compiler: ${String(error)}`, stack: (error as Error | undefined)?.stack };
  }
}
