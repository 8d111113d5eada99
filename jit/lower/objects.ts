/** Classes: `ref`, `bless`, and finding methods. */
import { demand, type Builder } from '../build/builder.js';
import { peekList, popScalars, pushResult } from '../build/stack.js';
import { isScalar, type Scalar } from '../build/state.js';
import { hintFor, load, look, referenceOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { only, SEEN, type Hint } from '../request/profile.js';
import { PRIVATE, statementOf, type Op } from '../request/tree.js';
import { constantKey } from './containers.js';
import { inTarget, operandHint, resultScratch, truth, uncheckedOperand, type Lowerings } from './lowering.js';

/** What the scalar refers to, or null. */
export function referentOf(b: Builder, entry: Scalar, hint: Hint): Value {
  const val = look(b, entry);
  if (val.kind === 'ref') return val.v;
  if (val.kind !== 'box' || val.text) return b.null;
  demand(!(hintFor(val, hint) & SEEN.odd));
  return load(b, 'referent', val);
}

function ref(b: Builder, op: Op): void {
  const referent = referentOf(b, popScalars(b, 1)[0], operandHint(op, 0));
  if (referent === b.null) return pushResult(b, truth(b, b.bool(false)));
  if (op.has(PRIVATE.trueBool)) return pushResult(b, truth(b, b.emit('refIsTrue', referent)));
  const result = resultScratch(b);
  pushResult(
    b,
    inTarget(op, { ...result, v: b.emitWith({ writes: result.origin.memory() }, 'refName', result.v, referent) }),
  );
}

function stashNamed(b: Builder, entry: Scalar): Value {
  const key = constantKey(b, entry);
  if (key) return b.emit('stashOfKey', key);
  const val = look(b, entry);
  demand(val.kind === 'box');
  return load(b, 'stashNamed', val);
}

function bless(b: Builder, op: Op): void {
  demand((op.bits & PRIVATE.argumentCount) === 2, 'perlOp');
  const [object, name] = popScalars(b, 2);
  demand(!(operandHint(op, 1) & (SEEN.ref | SEEN.undef | SEEN.odd)));
  const { v } = referenceOf(b, object);
  const stash = stashNamed(b, name);
  // Nothing is known yet of a container that was made just now, so nothing needs to be forgotten.
  const made = (v.op === 'newHash' || v.op === 'newArray') && v.block === b.block;
  const unseen = made && !b.block.body.some((value) => value.reads.includes('blessing') && value.args.includes(v));
  if (unseen && !b.block.body.some((value) => value.op === 'bless' && value.args[0] === v))
    b.emit('bless', v, op.profile.level === 0 ? b.emit('plainClass', stash) : stash);
  else b.emitWith({ writes: ['blessing'] }, 'bless', b.emit('blessable', v), stash);
  pushResult(b, object);
}

function classOfInvocant(b: Builder, op: Op): Value {
  demand(op.next?.name === 'entersub' && op.profile.level === 0, 'perlOp');
  const [invocant] = peekList(b, { counted: op.next }).items;
  demand(invocant && isScalar(invocant), 'perlOp');
  const val = look(b, invocant);
  const hint =
    val.kind === 'box' ? hintFor(val, operandHint(op, 0)) || SEEN.ref : val.kind === 'char' ? SEEN.string : SEEN.ref;
  demand(only(hint, SEEN.ref) || only(hint, SEEN.string));
  return only(hint, SEEN.ref) ? b.emit('stashOf', referenceOf(b, invocant).v) : stashNamed(b, invocant);
}

function methodNamed(b: Builder, op: Op): void {
  b.push({ kind: 'sub', v: b.emit('method', classOfInvocant(b, op), b.key(op, op.text(0))) });
}

function method(b: Builder, op: Op): void {
  const name = uncheckedOperand(b, popScalars(b, 1)[0], 0);
  b.push({
    kind: 'sub',
    v: b.emitWith({ reads: name.origin.memory() }, 'namedMethod', classOfInvocant(b, op), name.v),
  });
}

function methodSuper(b: Builder, op: Op): void {
  const statement = statementOf(op);
  demand(statement, 'perlOp');
  classOfInvocant(b, op);
  b.push({ kind: 'sub', v: b.emit('superMethod', b.link('op', statement), b.key(op, op.text(0))) });
}

export const OBJECTS: Lowerings = { ref, bless, method, method_named: methodNamed, method_super: methodSuper };
