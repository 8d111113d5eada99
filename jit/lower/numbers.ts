/** The numeric ops: operands, assignment forms, comparisons, bits, `use integer` and the maths functions. */
import { Decline, demand, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { boxOperand } from '../build/homes.js';
import { CONSTANT } from '../build/origin.js';
import { peekScalars, popScalars, pushResult, drop } from '../build/stack.js';
import { isNumber, type Int, type Num, type Pointer, type Scalar, type Val } from '../build/state.js';
import { prepareStore } from '../build/stores.js';
import {
  float,
  hintFor,
  int,
  load,
  look,
  numberOf,
  ownString,
  referenceOf,
  signed,
  unsigned,
  valueOf,
  widen,
} from '../build/values.js';
import { isMagnitude } from '../ir/floats.js';
import type { Value } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';
import { FLOATS, NUMBERS, only, SEEN, type Hint } from '../request/profile.js';
import { FLAG, PRIVATE, type Op } from '../request/tree.js';
import { absolute, ARITHMETIC, natural, negate, truncated, type Numeric, type Operator } from './arithmetic.js';
import { assign, inTarget, leaf, operandHint, produce, truth, type Lowering, type Lowerings } from './lowering.js';

/** For `+=` and its like, to which undef is a silent zero. */
function numberOrZero(b: Builder, entry: Scalar, hint: Hint, guess?: Hint): Numeric {
  const val = look(b, entry);
  if (val.kind === 'undef') return int(b.int(0));
  if (val.kind !== 'box' || !(hint & SEEN.undef || (hint === 0 && !val.shape))) return numberOf(b, entry, hint, guess);
  demand(hint === 0 || only(hint, SEEN.undef | NUMBERS));
  const sv = load(b, 'orZero', val);
  return numberOf(b, { kind: 'value', val: { ...val, v: sv }, sv }, hint && (hint & ~SEEN.undef) | SEEN.int, guess);
}

/** A number, or a string that looks like one. */
function numericBox(b: Builder, entry: Scalar, hint: Hint, position: number): Pointer {
  const val = look(b, entry);
  demand(val.kind !== 'undef' && val.kind !== 'ref' && val.kind !== 'char');
  // What perl has cached in a constant decides how it adds a very large float.
  if (val.kind !== 'box' && entry.kind === 'value' && entry.sv) return { kind: 'box', v: entry.sv, origin: CONSTANT };
  if (val.kind !== 'box') return boxOperand(b, val, position);
  const seen = hintFor(val, hint);
  demand(!(seen & (SEEN.undef | SEEN.ref | SEEN.odd | SEEN.wordText)));
  ownString(b, entry, val);
  return { ...val, v: load(b, 'numeric', val) };
}

/** What `compute` declines, perl's own function does. Not for ops that can die on a number. */
function orLeaf(b: Builder, entries: Scalar[], compute: () => Val): Val {
  const [length, checkpoint] = [b.block.body.length, b.checkpoint];
  try {
    return compute();
  } catch (signal) {
    if (!(signal instanceof Decline)) throw signal;
    b.block.body.length = length;
    b.checkpoint = checkpoint;
    return leaf(
      b,
      entries.map((entry, n) => numericBox(b, entry, operandHint(b.op, n), n)),
    );
  }
}

interface Options {
  /** Undef on the left of the assignment form does not warn. */
  lenient?: boolean;
  mayDie?: boolean;
  /** Strings make it another operation. */
  stringy?: boolean;
  guess?: Hint;
}

function pureNumber(b: Builder, entry: Scalar, hint: Hint, guess: Hint = SEEN.int | FLOATS): Numeric {
  const val = valueOf(b, entry, hint || (look(b, entry) as Pointer).shape ? hint : guess);
  if (val.kind === 'bool') return int(b.emit('fromBool', val.v));
  demand(isNumber(val));
  return val;
}

/**
 * An integer constant that meets a fraction keeps its value as a float too, which decides the sign of some later zeros.
 * Where there is a profile, that has happened in the interpreter; and typed code has no strings among its numbers.
 */
function cacheConstants(b: Builder, entries: Scalar[], { left, right }: Num): void {
  if (!b.request.blind || [...b.op.code.pad.values()].some(({ shape }) => shape !== '')) return;
  for (const entry of entries) {
    if (entry.kind === 'value' && entry.val.kind === 'int' && entry.sv?.op === 'link')
      b.emit('cacheFloat', entry.sv, left, right);
  }
}

const binary =
  (operator: Operator, { lenient, mayDie, stringy, guess }: Options = {}): Lowering =>
  (b, op) => {
    const [left, right] = popScalars(b, 2);
    const assigns = op.flag(FLAG.stacked);
    const read = stringy ? pureNumber : numberOf;
    const compute = (): Val => {
      const readLeft = assigns && lenient && !(stringy && operandHint(op, 0) & SEEN.string) ? numberOrZero : read;
      if (stringy && look(b, left).kind === 'char') throw new Decline();
      return operator(b, readLeft(b, left, operandHint(op, 0), guess), read(b, right, operandHint(op, 1), guess));
    };
    const val = mayDie || stringy ? compute() : orLeaf(b, [left, right], compute);
    if (['add', 'subtract', 'multiply'].includes(op.name) && val.kind === 'num') cacheConstants(b, [left, right], val);
    if (assigns) assign(b, left, val, operandHint(op, 0));
    else produce(b, val);
  };

const unary =
  (operator: (b: Builder, x: Numeric) => Val, { mayDie, stringy, guess }: Options = {}): Lowering =>
  (b, op) => {
    const entries = popScalars(b, 1);
    const compute = (): Val => operator(b, (stringy ? pureNumber : numberOf)(b, entries[0], operandHint(op, 0), guess));
    produce(b, mayDie || stringy ? compute() : orLeaf(b, entries, compute));
  };

/** The 64 bits that `use integer` and the bit ops take from a number. */
function bits(b: Builder, val: Numeric): Value {
  demand(val.kind !== 'num' || !b.op.profile.operands.some((hint) => hint & SEEN.big));
  return truncated(b, val).v;
}

const wrapping =
  (name: OpName): Operator =>
  (b, x, y) =>
    int(b.emit(name, bits(b, x), bits(b, y)));
const dividing =
  (name: OpName): Operator =>
  (b, x, y) =>
    int(b.emit(name, bits(b, x), b.emit('divisor', bits(b, y))));
const bitResult = (b: Builder, v: Value): Int => (b.op.has(PRIVATE.useInteger) ? int(v) : unsigned(v));
const bitwise =
  (name: OpName): Operator =>
  (b, x, y) =>
    bitResult(b, b.emit(name, bits(b, x), bits(b, y)));

const shift =
  (name: 'shiftLeft' | 'shiftRight'): Operator =>
  (b, x, y) =>
    bitResult(b, b.emit(b.op.has(PRIVATE.useInteger) ? `${name}Signed` : name, bits(b, x), signed(b, truncated(b, y))));

type Relation = 'lt' | 'le' | 'eq';
type Order = (relation: Relation, swapped?: boolean) => Value;

function orderOf(b: Builder, op: Op, entries: Scalar[], whole: boolean): Order {
  const hints = entries.map((_, n) => operandHint(op, n));
  let values: Value[];
  let wide = false;
  if (!whole && hints.every((hint) => only(hint, SEEN.ref) && !(hint & SEEN.overloaded))) {
    values = entries.map((entry) => b.emit('address', b.emit('notOverloaded', referenceOf(b, entry).v)));
  } else {
    const vals = entries.map((entry, n) => numberOf(b, entry, hints[n], whole ? SEEN.int : undefined));
    if (whole) values = vals.map((val) => bits(b, val));
    else if (vals.every((val) => val.kind !== 'num')) {
      wide = hints.some((hint) => hint & SEEN.uint);
      demand(op.profile.level === 0 || vals.every((val) => val.kind === 'int'));
      demand(!wide || hints.every((hint) => !(hint & SEEN.negative)));
      values = vals.map((val) => (wide ? natural(b, val) : signed(b, val)));
    } else {
      values = vals.map((val, n) => {
        const constant = val.kind === 'int' ? constantOf(val.v) : undefined;
        if (val.kind === 'int' && constant !== undefined && BigInt(constant) === val.v.literal)
          return b.float(constant);
        demand(!(hints[n] & SEEN.big && hints[n] & (SEEN.int | SEEN.uint)));
        return widen(b, val).raw;
      });
    }
  }
  return (relation, swapped) => {
    const [x, y] = swapped ? values.toReversed() : values;
    if (!wide || relation === 'eq') return b.emit(relation, x, y);
    return relation === 'lt' ? b.emit('ltUnsigned', x, y) : b.emit('not', b.emit('ltUnsigned', y, x));
  };
}

const COMPARISONS: Record<string, (b: Builder, order: Order) => Val> = {
  lt: (_, order) => ({ kind: 'bool', v: order('lt') }),
  gt: (_, order) => ({ kind: 'bool', v: order('lt', true) }),
  le: (_, order) => ({ kind: 'bool', v: order('le') }),
  ge: (_, order) => ({ kind: 'bool', v: order('le', true) }),
  eq: (_, order) => ({ kind: 'bool', v: order('eq') }),
  ne: (b, order) => ({ kind: 'bool', v: b.emit('not', order('eq')) }),
  ncmp(b, order) {
    const [below, above] = [order('lt'), order('lt', true)];
    // NaN gives undef.
    if (below.args[0]?.type === 'float') b.guard(b.emit('either', below, order('le', true)), 'range');
    return int(b.emit('sub', b.emit('fromBool', above), b.emit('fromBool', below)));
  },
};

const comparison =
  (name: string, whole: boolean): Lowering =>
  (b, op) => {
    const entries = popScalars(b, 2);
    const val = orLeaf(b, entries, () => COMPARISONS[name](b, orderOf(b, op, entries, whole)));
    if (val.kind === 'bool') return pushResult(b, truth(b, val.v));
    pushResult(b, name === 'ncmp' ? inTarget(op, val) : { kind: 'value', val });
  };

const step =
  (by: 'add' | 'subtract', post: boolean): Lowering =>
  (b, op) => {
    demand(!op.has(PRIVATE.targetMy));
    const [entry] = peekScalars(b, 1);
    const hint = operandHint(op, 0);
    const current = look(b, entry);
    demand(
      !(hint & (SEEN.string | SEEN.bool | SEEN.uint | SEEN.big)) && current.kind !== 'char' && current.kind !== 'bool',
    );
    demand(current.kind !== 'box' || !current.text);
    // `$x--` gives undef for undef, where `$x++` gives 0.
    const old = (post && by === 'subtract' ? pureNumber : numberOrZero)(b, entry, hint, SEEN.int);
    let val: Numeric;
    if (old.kind !== 'num') val = int(b.emit(by === 'add' ? 'addChecked' : 'subChecked', signed(b, old), 1));
    else {
      const v = b.emit(by === 'add' ? 'fadd' : 'fsub', old.raw, b.float(1));
      b.emit('small', v);
      // `++` makes a whole float an integer, and `--` does not.
      val = { ...old, raw: v, exact: v, ...(by === 'add' ? { left: old.raw, right: b.float(0) } : {}) };
    }
    drop(b, 1);
    prepareStore(b, entry, val, hint)();
    if (!post) return pushResult(b, entry);
    pushResult(b, inTarget(op, old));
  };

function maths(name: OpName, domain?: Relation): Lowering {
  const operator = (b: Builder, x: Numeric): Val => {
    const { raw, exact } = widen(b, x);
    if (domain && !(domain === 'lt' && isMagnitude(raw)))
      b.guard(b.emit('not', b.emit(domain, raw, b.float(0))), 'range');
    return float(b, b.emit(name, ['cos', 'exp', 'log'].includes(name) ? raw : exact));
  };
  return unary(operator, { mayDie: domain !== undefined });
}

const INTEGER = { guess: SEEN.int };
const complement = (b: Builder, x: Numeric): Val => bitResult(b, b.emit('complement', bits(b, x)));

export const NUMERIC: Lowerings = {
  add: binary(ARITHMETIC.add, { lenient: true }),
  subtract: binary(ARITHMETIC.subtract, { lenient: true }),
  multiply: binary(ARITHMETIC.multiply),
  divide: binary(ARITHMETIC.divide, { mayDie: true }),
  modulo: binary(ARITHMETIC.modulo, { mayDie: true, ...INTEGER }),
  pow: binary(ARITHMETIC.pow),
  i_add: binary(wrapping('add'), { lenient: true, ...INTEGER }),
  i_subtract: binary(wrapping('sub'), { lenient: true, ...INTEGER }),
  i_multiply: binary(wrapping('mul'), INTEGER),
  i_divide: binary(dividing('quotient'), { mayDie: true, ...INTEGER }),
  i_modulo: binary(dividing('remainder'), { mayDie: true, ...INTEGER }),
  bit_and: binary(bitwise('and'), { stringy: true, ...INTEGER }),
  bit_or: binary(bitwise('or'), { stringy: true, lenient: true, ...INTEGER }),
  bit_xor: binary(bitwise('xor'), { stringy: true, lenient: true, ...INTEGER }),
  nbit_and: binary(bitwise('and'), INTEGER),
  nbit_or: binary(bitwise('or'), { lenient: true, ...INTEGER }),
  nbit_xor: binary(bitwise('xor'), { lenient: true, ...INTEGER }),
  left_shift: binary(shift('shiftLeft'), INTEGER),
  right_shift: binary(shift('shiftRight'), INTEGER),
  complement: unary(complement, { stringy: true, ...INTEGER }),
  ncomplement: unary(complement, INTEGER),
  negate: unary(negate, { stringy: true }),
  i_negate: unary((b, x) => int(b.emit('neg', bits(b, x))), { stringy: true, ...INTEGER }),
  abs: unary(absolute),
  int: unary((b, x) => (x.kind === 'num' ? int(bits(b, x)) : x)),
  sqrt: maths('sqrt', 'lt'),
  log: maths('log', 'le'),
  sin: maths('sin'),
  cos: maths('cos'),
  exp: maths('exp'),
  floor: maths('floor'),
  ceil: maths('ceil'),
  atan2: binary((b, x, y) => float(b, b.emit('atan2', widen(b, x).exact, widen(b, y).exact))),
  ...Object.fromEntries(
    Object.keys(COMPARISONS).flatMap((name) => [
      [name, comparison(name, false)],
      [`i_${name}`, comparison(name, true)],
    ]),
  ),
  ...Object.fromEntries(
    ['', 'i_'].flatMap((prefix) => [
      [`${prefix}preinc`, step('add', false)],
      [`${prefix}predec`, step('subtract', false)],
      [`${prefix}postinc`, step('add', true)],
      [`${prefix}postdec`, step('subtract', true)],
    ]),
  ),
};
