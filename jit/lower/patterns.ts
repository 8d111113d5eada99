/** A match against a constant pattern, in scalar context, goes to perl's engine with no need for real state. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { protect } from '../build/hazards.js';
import { flush, padEntry, padOf } from '../build/homes.js';
import { ownedBy } from '../build/origin.js';
import { popScalars, pushResult } from '../build/stack.js';
import type { Pointer, Scalar } from '../build/state.js';
import { lexical, realTarget } from '../build/stores.js';
import { allowStrings, look, resolve, textOf } from '../build/values.js';
import { SEEN } from '../request/profile.js';
import { FLAG, SCALAR, VOID, type Op } from '../request/tree.js';
import { operandHint, truth, type Lowerings } from './lowering.js';

/** The very scalar: perl finds a lexical subject in the pad, and keeps the position of a /g match on it. */
function ownScalar(b: Builder, scalar: Scalar): Pointer {
  const real = realTarget(b, scalar);
  if (real) return real;
  const entry = resolve(b, scalar);
  demand(entry.kind === 'lexical');
  const { dirty, loop, val } = b.state.vars[entry.key];
  demand(!loop && (val.kind === 'box' || val.kind === 'char'));
  if (dirty) throw new Retry(() => flush(b, entry.key));
  return { kind: 'box', v: padEntry(b, entry.frame, entry.slot), origin: ownedBy(entry.key) };
}

function match(b: Builder, op: Op): void {
  const [positioned, built, quiet] = [0, 1, 2].map((position) => op.number(position) !== 0);
  const context = op.flags & FLAG.want;
  demand(quiet && !built && (context === SCALAR || context === VOID) && op.profile.level === 0, 'perlOp');
  allowStrings(b);
  const stacked = op.flag(FLAG.stacked);
  const entry = stacked ? popScalars(b, 1)[0] : lexical(b, op.targ);
  const { kind } = look(b, entry);
  demand((kind === 'box' || kind === 'char') && !(operandHint(op, 0) & (SEEN.utf8 | SEEN.odd | SEEN.ref | SEEN.undef)));
  const inPad = !stacked && op.targ !== 0;
  // The slot of a virtual foreach still holds the scalar that it had before the loop.
  demand(!inPad || entry.kind !== 'lexical' || !b.state.vars[entry.key]?.loop, 'perlOp');
  const subject = positioned || inPad ? ownScalar(b, entry) : textOf(b, entry, operandHint(op, 0), 0);
  if (positioned) protect(b, { changed: subject.origin });
  // The engine may share the subject's buffer, or give it a position.
  const writes = subject.origin.memory();
  const args = [b.link('op', op), padOf(b, b.frame), subject.v, b.link('scratch', op, 2)];
  pushResult(b, truth(b, b.emitWith({ writes }, 'match', ...args)));
}

export const PATTERNS: Lowerings = { match };
