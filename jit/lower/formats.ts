/** sprintf. Its format is read at run time: the compiler never sees a string. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { secured } from '../build/hazards.js';
import { peekScalarList } from '../build/stack.js';
import type { Scalar } from '../build/state.js';
import { hintFor, look, ownString, resolve, textOf } from '../build/values.js';
import { SEEN, type Hint } from '../request/profile.js';
import type { Op } from '../request/tree.js';
import { listHints } from './aggregates.js';
import { produce, resultScratch, type Lowerings } from './lowering.js';

/** If the operand may be a number in a string, sees to it that reading it as one changes no other scalar. */
function allowParsing(b: Builder, item: Scalar, position: number, seen: Hint): boolean {
  const [entry, val] = [resolve(b, item), look(b, item)];
  if (val.kind !== 'box' || !(hintFor(val, seen) & (SEEN.intText | SEEN.floatText))) return false;
  const isOwn = val.origin.tokens.length > 0 && val.origin.tokens.every((token) => /^(temp|scratch):/.test(token));
  if (entry.kind === 'value' && !entry.sv && !isOwn) {
    demand(item === entry);
    throw new Retry(() => b.update({ stack: b.state.stack.with(position, secured(b, entry, val, b.depth)) }));
  }
  ownString(b, item, val);
  return true;
}

function sprintf(b: Builder, op: Op): void {
  const { base, items } = peekScalarList(b);
  const hint = listHints(b, op, items);
  demand(items.length > 0 && items.length <= 30 && op.profile.level === 0 && !(hint(0) & SEEN.utf8), 'perlOp');
  b.truncate(base);
  const parsable = items.reduce(
    (bits, item, n) => bits | (Number(n > 0 && allowParsing(b, item, base + 1 + n, hint(n))) << n),
    0,
  );
  const operands = items.map((item, n) => textOf(b, item, hint(n), n));
  const result = resultScratch(b);
  const parsed = operands.filter((_, n) => parsable & (1 << n)).flatMap(({ origin }) => origin.memory());
  const v = b.emitWith(
    { writes: [...result.origin.memory(), ...parsed] },
    'format',
    result.v,
    parsable,
    ...operands.map(({ v }) => v),
  );
  produce(b, { ...result, v, text: true });
}

export const FORMATS: Lowerings = { sprintf };
