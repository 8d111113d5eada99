// The kernels in bench/workloads/kernels: each folder is one computation, written four ways.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { WORKLOADS, type Context } from './context.js';
import type { Command } from './measure.js';

export interface Kernel {
  name: string;
  dir: string;
  size: string;
  largeSize: string;
  /** From the optional file `tenth`: the size at which the kernel holds a tenth of the data of its large size. */
  tenthSize: string | undefined;
}

export function listKernels(): Kernel[] {
  const root = join(WORKLOADS, 'kernels');
  return readdirSync(root)
    .sort()
    .map((name) => {
      const dir = join(root, name);
      const read = (file: string): string => readFileSync(join(dir, file), 'utf8').trim();
      const [size, largeSize] = read('sizes').split(/\s+/);
      return { name, dir, size, largeSize, tenthSize: existsSync(join(dir, 'tenth')) ? read('tenth') : undefined };
    });
}

export type Variant = 'stockTyped' | 'stockPlain' | 'typed' | 'plain' | 'c' | 'lua';

export async function variantsOf(context: Context, kernel: Kernel, size: string): Promise<Record<Variant, Command>> {
  const file = (name: string): string => join(kernel.dir, name);
  const twin = join(context.dir, `${kernel.name}-twin`);
  if (!existsSync(twin)) await execa('gcc', ['-O2', '-ffp-contract=off', '-o', twin, file('twin.c'), '-lm']);
  return {
    stockTyped: context.stock([file('typed.pl'), size]),
    stockPlain: context.stock([file('plain.pl'), size]),
    typed: context.faster([file('typed.pl'), size]),
    plain: context.faster([file('plain.pl'), size]),
    c: { argv: [twin, size] },
    lua: { argv: ['luajit', file('twin.lua'), size] },
  };
}

export function onTwoThreads(command: Command): Command {
  return { ...command, env: { ...command.env, OMP_NUM_THREADS: '2' } };
}
