/** The checks of Perl::Types. Native code only makes sure that one would pass, and leaves failing to the interpreter. */
import type { Builder } from '../build/builder.js';
import { boxOperand } from '../build/homes.js';
import { ANYWHERE } from '../build/origin.js';
import { isNumber, type Val } from '../build/state.js';
import { FORM } from '../ir/packed-ops.js';
import type { Op } from '../request/tree.js';

export interface TypeCheck {
  /** 0 for the returned value. */
  slot: number;
  shape: string;
  item: number;
}

export function checksOf(op: Op): TypeCheck[] {
  const count = op.owner === 'types' ? op.extra.length >> 1 : 0;
  return Array.from({ length: count }, (_, item) => ({
    slot: op.number(2 * item),
    shape: op.text(2 * item + 1),
    item,
  }));
}

const PACKED_SHAPES: Partial<Record<string, number>> = { '[integer': FORM.ints, '[number': FORM.numbers };

/** Storing a number over another leaves a container of numbers what it was. */
const APART_FROM_NUMBERS = [...ANYWHERE.memory('reference'), 'shape', 'hash', 'blessing', 'stash'];

function isProved(shape: string, val: Val): boolean {
  if (shape === 'any') return true;
  if (shape === 'integer') return val.kind === 'int';
  return shape === 'number' && isNumber(val);
}

export function checkType(b: Builder, { shape, item }: TypeCheck, val: Val): void {
  if (isProved(shape, val)) return;
  if (val.kind === 'int' && shape === 'unsigned') return void b.emitWith({ reason: 'typeCheck' }, 'natural', val.v);
  const type = b.link('type', b.op, item);
  if (val.kind !== 'ref') return void b.emit('accepts', type, boxOperand(b, val, item).v);
  const forms = [shape, shape.startsWith('[') ? shape.slice(1) : ''].map((each) => PACKED_SHAPES[each] ?? 0);
  const check = b.emit('acceptsReferent', type, val.v, ...forms);
  if (/^[[{]+number$/.test(shape)) check.reads = APART_FROM_NUMBERS;
}
