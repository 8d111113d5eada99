/** What the daemon and the command line see of the compiler. */

export interface CompileOptions {
  /** 32 hex digits. The C defines the one global symbol `fx_unit_<key>`. */
  key: string;
  /** FASTER_DEBUG of the client: above 1 adds assertions. */
  debug?: number;
  /** Receives the op tree, then the IR after each pass. */
  dump?: (stage: string, text: string) => void;
  disabledPasses?: readonly string[];
}

export interface CompiledUnit {
  /**
   * Deterministic C, to follow `#include "unit.h"`. Its static names are unique to the key, so units with
   * different keys may be concatenated into one object.
   */
  c: string;
  /** False when the unit only records that the code stays interpreted, and why. */
  native: boolean;
  reason?: string;
}

/** The payload is not one that the runtime writes, or is over a limit. Any other error is a compiler bug. */
export class InvalidRequest extends Error {}

/** Flags that generated code depends on, beside perl's ccflags, the include paths and the CPU. */
export const UNIT_CFLAGS: readonly string[] = [
  '-O2',
  '-fPIC',
  '-fwrapv',
  '-fno-strict-aliasing',
  '-ffp-contract=off',
  '-fno-math-errno',
  '-fno-trapping-math',
  '-fno-stack-protector',
  '-fno-plt',
  '-fopenmp-simd',
  // It gathers the values of an exit into vectors, and does so on the path that does not exit.
  '-fno-tree-slp-vectorize',
  // A short loop that straddles two lines of the CPU's cache can take half as long again.
  '-falign-loops=32',
  '-fvisibility=hidden',
];
