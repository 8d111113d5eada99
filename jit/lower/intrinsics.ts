/** XSUBs that the compiler knows. Each declines before it has any effect. */
import { demand, type Builder } from '../build/builder.js';
import { convert } from '../build/merge.js';
import { copyOf, isNumber, type Computed, type Num, type Scalar } from '../build/state.js';
import { float, int, load, look, numberOf, referenceOf, signed, valueOf, widen } from '../build/values.js';
import { only, SEEN } from '../request/profile.js';
import { operandHint, resultScratch, truth } from './lowering.js';
import { referentOf } from './objects.js';

export type Intrinsic = (b: Builder, args: Scalar[]) => Computed;

/** List::Util compares as doubles. Of equal values, min keeps the first and max the last. */
const extreme =
  (name: 'min' | 'max'): Intrinsic =>
  (b, args) => {
    const vals = args.map((arg, n) => valueOf(b, arg, operandHint(b.op, n)));
    demand(vals.length > 0 && vals.every(isNumber));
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
  (name: 'floor' | 'ceil'): Intrinsic =>
  (b, args) =>
    copyOf(float(b, b.emit(name, widen(b, numberOf(b, single(args), operandHint(b.op, 0))).exact)));

export const INTRINSICS: ReadonlyMap<string, Intrinsic> = new Map<string, Intrinsic>([
  ['List::Util::min', extreme('min')],
  ['List::Util::max', extreme('max')],
  ['POSIX::floor', rounding('floor')],
  ['POSIX::ceil', rounding('ceil')],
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
