/** rand, once perl has seeded it. */
import type { Builder } from '../build/builder.js';
import { popScalars } from '../build/stack.js';
import { float, numberOf, widen } from '../build/values.js';
import { PRIVATE, type Op } from '../request/tree.js';
import { operandHint, produce, type Lowerings } from './lowering.js';

function rand(b: Builder, op: Op): void {
  const [entry] = popScalars(b, op.bits & PRIVATE.argumentCount);
  const given = entry ? widen(b, numberOf(b, entry, operandHint(op, 0))).raw : b.float(1);
  const limit = b.emit('fselect', b.emit('eq', given, b.float(0)), b.float(1), given);
  b.emit('small', limit);
  b.emit('seeded');
  const seed = b.emit('nextSeed');
  produce(b, float(b, b.emit('fmul', limit, b.emit('fmul', b.emit('toFloat', seed), b.float(2 ** -48)))));
  b.emit('setSeed', seed);
}

export const RANDOM: Lowerings = { rand };
