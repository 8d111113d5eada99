/** XSUBs that the compiler knows, as runtime/src/jit/targets.c lists them. Each declines before it has any effect. */
import { demand, type Builder } from '../build/builder.js';
import { convert } from '../build/merge.js';
import { peekList, peekScalarList, pushResult } from '../build/stack.js';
import { copyOf, isNumber, isScalar, type Computed, type Entry, type Num, type Scalar } from '../build/state.js';
import { float, int, load, look, numberOf, printableOf, referenceOf, signed, valueOf, widen } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { NUMBERS, only, SEEN, steadyCount } from '../request/profile.js';
import type { Op } from '../request/tree.js';
import { operandHint, resultScratch, spreadOperands, truth } from './lowering.js';
import { referentOf } from './objects.js';

const FEW_ARGUMENTS = 8;

type Intrinsic = (b: Builder, args: Scalar[]) => Computed | undefined;

/** List::Util compares as doubles. Of equal values, min keeps the first and max the last. */
const extreme =
  (name: 'min' | 'max'): Intrinsic =>
  (b, args) => {
    const vals = args.map((arg, n) => valueOf(b, arg, operandHint(b.op, n)));
    if (vals.length === 0 || !vals.every(isNumber)) return undefined;
    if (vals.every((val) => val.kind !== 'num')) {
      return copyOf(
        int(vals.map((val) => b.emit('within', signed(b, val), 2n ** 53n)).reduce((x, y) => b.emit(name, x, y))),
      );
    }
    const pick = (kept: Num, next: Num): Num => {
      const below = b.emit('lt', next.raw, kept.raw);
      const [yes, no] = name === 'min' ? [next, kept] : [kept, next];
      const field = (key: 'raw' | 'exact' | 'left' | 'right'): Num['raw'] =>
        b.emit('fselect', below, yes[key], no[key]);
      return { kind: 'num', raw: field('raw'), exact: field('exact'), left: field('left'), right: field('right') };
    };
    const nums = vals.map((val) => convert(b, val, 'num') as Num);
    for (const { raw } of nums) b.guard(b.emit('eq', raw, raw), 'range');
    return copyOf(nums.reduce(pick));
  };

function single(args: Scalar[]): Scalar {
  demand(args.length === 1);
  return args[0];
}

const rounding =
  (name: 'floor' | 'ceil' | 'trunc' | 'round'): Intrinsic =>
  (b, args) =>
    copyOf(float(b, b.emit(name, widen(b, numberOf(b, single(args), operandHint(b.op, 0))).exact)));

const INTRINSICS: ReadonlyMap<string, Intrinsic> = new Map<string, Intrinsic>([
  ['List::Util::min', extreme('min')],
  ['List::Util::max', extreme('max')],
  ...(['floor', 'ceil', 'trunc', 'round'] as const).map((name) => [`POSIX::${name}`, rounding(name)] as const),
  [
    'POSIX::fmod',
    (b, args) => {
      demand(args.length === 2);
      const [x, y] = args.map((arg, n) => widen(b, numberOf(b, arg, operandHint(b.op, n))).exact);
      return copyOf(float(b, b.emit('fmod', x, y)));
    },
  ],
  [
    'Scalar::Util::blessed',
    (b, args) => {
      const referent = referentOf(b, single(args), operandHint(b.op, 0));
      const result = resultScratch(b);
      return copyOf({ ...result, v: b.emitWith({ writes: result.origin.memory() }, 'className', result.v, referent) });
    },
  ],
  [
    'Scalar::Util::refaddr',
    (b, args) => {
      demand(only(operandHint(b.op, 0), SEEN.ref));
      return copyOf(int(b.emit('address', referenceOf(b, single(args)).v)));
    },
  ],
  [
    'builtin::created_as_number',
    (b, args) => {
      const val = look(b, single(args));
      return truth(b, val.kind === 'box' ? load(b, 'createdAsNumber', val) : b.bool(isNumber(val)));
    },
  ],
]);

interface Pure {
  numeric: boolean;
  /** With another number of arguments it dies. */
  count?: number;
}

const pure = (prefix: string, names: string, traits: Pure): [string, Pure][] =>
  names.split(' ').map((name) => [`${prefix}::${name}`, traits]);

/** These only read their arguments and give one scalar, so they are called with the state virtual. */
const PURE: ReadonlyMap<string, Pure> = new Map([
  ...pure('List::Util', 'min max sum sum0 product', { numeric: true }),
  ...pure('POSIX', 'lround tan asin acos atan sinh cosh tanh log10 log2 log1p expm1 cbrt', { numeric: true, count: 1 }),
  ...pure('POSIX', 'hypot', { numeric: true, count: 2 }),
  ...pure('Scalar::Util', 'reftype looks_like_number', { numeric: false, count: 1 }),
  ...pure('utf8', 'is_utf8', { numeric: false, count: 1 }),
  ...pure('UNIVERSAL', 'isa', { numeric: false, count: 2 }),
]);

function callPure(b: Builder, op: Op, name: string, cv: Value, items: Entry[]): Computed {
  const traits = PURE.get(name);
  demand(traits && op.profile.level === 0);
  const { numeric, count } = traits;
  demand(count === undefined || (items.length === count && items.every(isScalar)));
  demand(!numeric || op.profile.operands.every((hint) => hint === 0 || only(hint, NUMBERS)));
  // An undefined class warns.
  if (name === 'UNIVERSAL::isa') printableOf(b, items[1] as Scalar, operandHint(op, 1));
  const operands = spreadOperands(b, items);
  const result = resultScratch(b);
  const v = b.emitWith({ writes: result.origin.memory() }, 'callPure', cv, result.v, Number(numeric), ...operands);
  return copyOf({ ...result, v });
}

export function callXsub(b: Builder, op: Op, name: string, cv: Value): void {
  const intrinsic = INTRINSICS.get(name);
  const { base, items } =
    intrinsic && (steadyCount(op.profile) ?? Infinity) <= FEW_ARGUMENTS ? peekScalarList(b) : peekList(b);
  const computed = intrinsic && items.every(isScalar) ? intrinsic(b, items) : undefined;
  const { cell, index } = b.unit.bind(name, { binding: b.frame.binding, op });
  b.guard(b.emit('isXsub', cv, cell, index), 'callee');
  b.truncate(base);
  pushResult(b, computed ?? callPure(b, op, name, cv, items));
}
