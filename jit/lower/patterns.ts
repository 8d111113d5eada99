/** Matching, splitting and substituting go to perl's engine with no need for real state. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { protect } from '../build/hazards.js';
import { boxOperand, flush, padEntry } from '../build/homes.js';
import { ownedBy } from '../build/origin.js';
import { contextOf, drop, peek, peekScalarList, popScalars, pushResult } from '../build/stack.js';
import { copyOf, type Container, type Pointer, type Scalar } from '../build/state.js';
import { realTarget } from '../build/stores.js';
import { allowStrings, hintFor, indexOf, int, look, referenceOf, resolve, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { only, SEEN } from '../request/profile.js';
import { FLAG, LIST, PRIVATE, statementOf, type Op } from '../request/tree.js';
import { listHints } from './aggregates.js';
import { prepareContainer } from './assignment.js';
import { padContainer } from './containers.js';
import { editText } from './edits.js';
import { realContainer } from './elements.js';
import { boundOperand, operandHint, resultScratch, truth, type Lowerings } from './lowering.js';
import { ownItems } from './sequences.js';
import { declaredContainer } from './variables.js';

const SPLIT = { lexical: 0x08, assigns: 0x10 } as const;
const NOT_BYTES = SEEN.utf8 | SEEN.odd | SEEN.ref | SEEN.undef;
const MAX_PIECES = 12;

/** As runtime/src/jit/serialise.c describes it. */
function patternOf(op: Op): Record<'positioned' | 'built' | 'quiet' | 'replacedOnce' | 'copies', boolean> {
  const [positioned, built, quiet, replacedOnce, copies] = [0, 1, 2, 3, 4].map((n) => op.number(n) !== 0);
  return { positioned, built, quiet, replacedOnce, copies };
}

function demandConstant(b: Builder, op: Op): void {
  const { quiet, built } = patternOf(op);
  demand(quiet && !built && op.profile.level === 0, 'perlOp');
  allowStrings(b);
}

/** The very scalar, on which perl keeps the position of a /g match. */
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

/** `pieces`: what a pattern that is chosen at run time is made of. */
function runMatch(b: Builder, op: Op, pieces?: Value[]): void {
  const context = contextOf(b, op);
  const entry = boundOperand(b, op);
  const { kind } = look(b, entry);
  demand(kind !== 'ref' && kind !== 'undef' && !(operandHint(op, 0) & NOT_BYTES));
  const { positioned } = patternOf(op);
  const subject = positioned ? ownScalar(b, entry) : textOf(b, entry, operandHint(op, 0), 0);
  if (positioned) protect(b, { changed: subject.origin });
  // The engine may share the subject's buffer, or give it a position.
  const writes = subject.origin.memory();
  const [link, memo] = [b.link('op', op), b.link('scratch', op, 2)];
  if (pieces) b.emit('usePattern', link, subject.v, memo, ...pieces);
  if (context === LIST)
    return b.push(ownItems(b, b.emitWith({ writes }, 'matchList', link, subject.v, Number(pieces !== undefined))));
  pushResult(b, truth(b, b.emitWith({ writes }, 'match', link, subject.v, pieces ? b.null : memo)), op);
}

function match(b: Builder, op: Op): void {
  demandConstant(b, op);
  runMatch(b, op);
}

/** One op with the match after it, so that the interpreter never resumes between the two. */
function regcomp(b: Builder, op: Op): Edge[] {
  const { other } = op;
  demand(other?.name === 'match' && other === op.next && other.owner === 'perl' && op.profile.level === 0, 'perlOp');
  allowStrings(b);
  const list = op.flag(FLAG.stacked) ? peekScalarList(b, { counted: null }) : undefined;
  if (list) b.truncate(list.base);
  const entries = list?.items ?? popScalars(b, 1);
  demand(entries.length > 0 && entries.length <= MAX_PIECES, 'perlOp');
  const hint = listHints(b, op, entries);
  const pieces = entries.map((entry, n) => {
    const val = look(b, entry);
    const isObject = val.kind === 'ref' || (val.kind === 'box' && only(hintFor(val, hint(n)), SEEN.ref));
    return isObject ? referenceOf(b, entry).v : textOf(b, entry, hint(n), n + 1).v;
  });
  b.anchor();
  runMatch(b, other, pieces);
  return [{ path: b.path, to: other.next }];
}

/** The array that the optimiser has made the target of a split. */
function splitTarget(b: Builder, op: Op): Container | undefined {
  if (!op.has(SPLIT.assigns)) return undefined;
  if (op.flag(FLAG.stacked)) {
    const array = realContainer(b, peek(b, 1)[0], 'array');
    demand(array.kind === 'array', 'perlOp');
    drop(b, 1);
    return array;
  }
  demand(op.has(SPLIT.lexical), 'perlOp');
  return (op.has(PRIVATE.intro) ? declaredContainer : padContainer)(b, 'array', op.number(3));
}

function split(b: Builder, op: Op): void {
  demandConstant(b, op);
  const [context, statement] = [contextOf(b), statementOf(op)];
  const target = splitTarget(b, op);
  demand(statement && (context === LIST) === !target, 'perlOp');
  const [subject, limit] = popScalars(b, 2);
  const hint = operandHint(op, 0);
  demand(!(hint & NOT_BYTES));
  const text = textOf(b, subject, hint, 0);
  const most = boxOperand(b, int(indexOf(b, limit, operandHint(op, 1))), 1);
  const assign = target && prepareContainer(b, target, b.state.stack.length);
  const fields = ownItems(b, b.emit('split', b.link('op', op), b.link('op', statement), text.v, most.v));
  if (!assign) return b.push(fields);
  assign((array) => b.emit('moveItems', array, fields.array.v));
  pushResult(b, copyOf(int(fields.count)));
}

function subst(b: Builder, op: Op): void {
  demandConstant(b, op);
  const { replacedOnce, copies, positioned } = patternOf(op);
  demand(replacedOnce && !(copies && positioned), 'perlOp');
  const [entry] = popScalars(b, 1);
  // Perl reads a capture again after each match.
  demand(entry.from?.name !== 'gvsv' || entry.from.text(0) !== 'capture', 'perlOp');
  demand(!(operandHint(op, 1) & SEEN.odd));
  const subject = boundOperand(b, op);
  const hint = operandHint(op, 0);
  demand(!(hint & NOT_BYTES));
  const replacement = textOf(b, entry, operandHint(op, 1), 1);
  const outcome = resultScratch(b);
  const substitute = ({ v, origin }: Pointer): Value =>
    b.emitWith(
      { writes: origin.union(outcome.origin).memory() },
      'substitute',
      b.link('op', op),
      v,
      replacement.v,
      outcome.v,
    );
  if (copies) substitute(textOf(b, subject, hint, 0));
  else editText(b, subject, hint, substitute, false);
  pushResult(b, copyOf(outcome));
}

export const PATTERNS: Lowerings = { match, regcreset: () => undefined, regcomp, split, subst };
