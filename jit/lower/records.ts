/** pack and unpack. Like a format, a template is read at run time. */
import { demand, type Builder } from '../build/builder.js';
import { contextOf, elementOrigin, peekList, popScalars, pushResult } from '../build/stack.js';
import { realScalar } from '../build/state.js';
import { allowStrings, textOf } from '../build/values.js';
import { LIST, type Op } from '../request/tree.js';
import { operandHint, produce, resultScratch, spreadOperands, type Lowerings } from './lowering.js';
import { ownItems } from './sequences.js';

function pack(b: Builder, op: Op): void {
  allowStrings(b);
  const { base, items } = peekList(b);
  demand(items[0]?.kind !== 'items' && op.profile.level === 0, 'perlOp');
  b.truncate(base);
  const operands = spreadOperands(b, items);
  const result = resultScratch(b);
  produce(b, {
    ...result,
    v: b.emitWith({ writes: result.origin.memory() }, 'packRecord', result.v, ...operands),
    text: true,
  });
}

function unpack(b: Builder, op: Op): void {
  demand(op.profile.level === 0, 'perlOp');
  const context = contextOf(b);
  const [template, subject] = popScalars(b, 2).map((entry, n) => textOf(b, entry, operandHint(op, n), n).v);
  const values = ownItems(b, b.emit('unpackRecord', template, subject));
  if (context === LIST) return b.push(values);
  pushResult(b, realScalar(b.emit('orUndef', b.emit('itemOrNull', values.array.v, 0)), elementOrigin(values.array)));
}

export const RECORDS: Lowerings = { pack, unpack };
