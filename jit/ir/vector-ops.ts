/**
 * The ops that vector units have for 64-bit lanes on every CPU with vectors that wide, in C without branches. A check
 * is the condition on which it holds, and may use its own result.
 */
import type { OpName } from './ops.js';

/** `true`: the op's ordinary C will do. */
export const VECTOR_OPS: Partial<Record<OpName, string | true>> = {
  ...Object.fromEntries(['fadd', 'fsub', 'fmul', 'fdiv', 'fneg', 'fabs', 'sqrt'].map((op) => [op, true])),
  ...Object.fromEntries(['add', 'sub', 'neg', 'and', 'or', 'xor', 'complement'].map((op) => [op, true])),
  ...Object.fromEntries(['min', 'max', 'assume', 'lt', 'le', 'eq', 'not'].map((op) => [op, true])),
  exactZero: '($0 != 0 ? $0 : fx_lane_whole($1) & fx_lane_whole($2) ? 0.0 : $1 * $2)',
  addChecked: '$0 + $1',
  subChecked: '$0 - $1',
  within: '$0',
  natural: '$0',
};

export const VECTOR_CHECKS: Partial<Record<OpName, string>> = {
  addChecked: '(($0 ^ $$) & ($1 ^ $$)) >= 0',
  subChecked: '(($0 ^ $1) & ($0 ^ $$)) >= 0',
  within: '($0 >= -$1) & ($0 < $1)',
  natural: '$0 >= 0',
  guard: '$0',
  small: '',
};
