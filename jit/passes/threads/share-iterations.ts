/**
 * A loop that only computes, reduces and stores into packed arrays runs whole on threads. They run it before the
 * ordinary loop, which then begins where they stopped: at its end, or at the strip in which something failed.
 */
import { ahead, Inserter, isOutside, valuesOf } from '../../ir/edit.js';
import type { Loop } from '../../ir/graph.js';
import type { Carried, Func, Unit, Value } from '../../ir/ir.js';
import { specOf } from '../../ir/ops.js';
import { isPackedAccess, isPut } from '../../ir/packed-ops.js';
import type { ReasonCode } from '../../reasons.js';
import { endOf, offsetOf, type Counted } from '../counted-loop.js';
import { sourceOf } from '../packing/owners.js';
import { Kernel } from './kernel.js';
import { carriedBy, neededIn } from './reductions.js';

/** The limits of runtime/include/parallel.h. */
const MOST_CARRIED = 24;
const MOST_SPLIT = 4;
const MOST_OFFSET = 2n ** 32n;
const PARTIAL_SUM_LIMIT = 2n ** 62n;
const LINEAR = new Set(['add', 'addChecked', 'sub', 'subChecked', 'mul', 'mulChecked']);

/** An array that all iterations write to: each to the element at `offset` from the counter, or to a span of its own. */
interface Split {
  array: Value;
  offset?: bigint;
}

export const mayRunOnThreads = ({ op }: Value): boolean =>
  !specOf(op).serial && (!specOf(op).effect || op === 'noSignal' || op === 'countAccesses');

const arrayIn = (access: Value): Value => sourceOf(access.args[2]);

function movesWith(counter: Value, index: Value, seen = new Set<Value>()): boolean {
  const { base } = offsetOf(index);
  if (base === counter) return true;
  if (seen.has(base) || !(LINEAR.has(base.op) || base.op === 'phi')) return false;
  return base.args.some((arg) => movesWith(counter, arg, seen.add(base)));
}

/** The array that a row came from, and its index there. */
function placeOf(row: Value): [Value, Value] | undefined {
  const item = row.op === 'loadRef' ? row.args[0] : undefined;
  return item?.op === 'item' ? [item.args[0], item.args[1]] : undefined;
}

/** None if iterations plainly depend on each other. What is not plain is found out while the loop runs. */
function splitsOf(loop: Loop, counter: Value, accesses: readonly Value[]): Split[] | undefined {
  const splits: Split[] = [];
  for (const array of new Set(accesses.filter(isPut).map(arrayIn))) {
    const fixed = isOutside(loop, array);
    const place = placeOf(array);
    const indices = accesses.flatMap((access) => {
      const other = placeOf(arrayIn(access));
      if (fixed) return arrayIn(access) === array ? [access.args[1]] : [];
      return place && other?.[0] === place[0] ? [other[1]] : [];
    });
    const moving = indices.map(offsetOf).filter(({ base }) => base === counter);
    if (moving.some(({ offset }) => offset !== moving[0].offset || offset > MOST_OFFSET || offset < -MOST_OFFSET))
      return undefined;
    const demanded = fixed ? indices : (place?.slice(1) ?? []);
    if (array.op === 'rowArray' || !demanded.every((index) => movesWith(counter, index))) return undefined;
    if (fixed) splits.push({ array, offset: moving.length === indices.length ? moving[0].offset : undefined });
  }
  return splits.length <= MOST_SPLIT ? splits : undefined;
}

function claimArrays(kernel: Kernel, unit: Unit, accesses: readonly Value[], splits: readonly Split[]): void {
  const valuesIn = ({ op, args: [pointer] }: Value): Value => (op === 'packedIsInteger' ? pointer.args[0] : pointer);
  for (const access of accesses) {
    if (arrayIn(access).op === 'rowArray') continue;
    const at = ahead(unit, kernel.copyOf(access));
    const values = kernel.copyOf(valuesIn(access));
    const split = splits.findIndex(({ array }) => array === arrayIn(access));
    const offset = splits[split]?.offset;
    if (split < 0) kernel.check(at, 'claim', [values, Number(isPut(access))]);
    else if (offset !== undefined) kernel.check(at, 'claimRange', [values, split, offset]);
    else {
      kernel.check(at, 'claimSpans', [values, split]);
      at.add('widenSpan', [split, kernel.copyOf(access.args[1])]);
    }
  }
}

function carry(kernel: Kernel, unit: Unit, carried: readonly Carried[]): void {
  carried.forEach(({ phi, kind, additions }, n) => {
    kernel.begin(phi, additions ? unit.constant(phi.type, kind === 's' ? 0n : 0) : kernel.input(n + 1));
    kernel.finish.add('result', [n, kernel.copyOf(phi)]);
    for (const sum of kind === 's' ? additions!.map((addition) => kernel.copyOf(addition)) : []) {
      const { body } = sum.block!;
      kernel.check(new Inserter(unit, sum.block!, body[body.indexOf(sum) + 1]), 'within', [sum, PARTIAL_SUM_LIMIT]);
    }
  });
}

/** Gives the reason if it cannot be done. */
export function shareIterations(func: Func, unit: Unit, loop: Loop, counted: Counted): ReasonCode | undefined {
  const { counter } = counted;
  const needed = neededIn(loop.blocks, loop.header.phis);
  const values = valuesOf(loop.blocks).filter((value) => needed.has(value));
  if (!values.every((value) => mayRunOnThreads(value) || (isPut(value) && value.block !== loop.header)))
    return 'loopHasEffects';
  const carried = carriedBy(loop, counter);
  if (typeof carried === 'string') return carried;
  const stores = values.some(isPut);
  const accesses = stores ? values.filter(isPackedAccess) : [];
  const splits = splitsOf(loop, counter, accesses);
  if (!splits || carried.length > MOST_CARRIED) return 'loopCarriesValue';
  const tables = new Set(accesses.map(arrayIn).flatMap(({ op, args }) => (op === 'rowArray' ? [args[0]] : [])));
  // A table that a thread makes could list a row that another has begun to write.
  if (stores && values.some(({ op }) => op === 'packRows')) return 'loopHasEffects';

  const kernel = new Kernel(
    unit,
    func,
    loop,
    counted,
    carried.map(({ phi }) => phi),
  );
  kernel.copy([...loop.blocks], (value) => needed.has(value));
  carry(kernel, unit, carried);
  for (const table of tables) kernel.entry.add('useTable', [kernel.copyOf(table)]);
  claimArrays(kernel, unit, accesses, splits);
  kernel.func.plan = {
    carried: carried.map(({ kind }) => kind).join(''),
    recordSize: 0,
    stores,
    spans: splits.some(({ offset }) => offset === undefined),
  };

  const before = new Inserter(unit, loop.preheader);
  const words = before.add('shareLoop', [endOf(before, counted), ...kernel.inputs], {
    callee: kernel.func,
    writes: stores ? ['packed'] : [],
  });
  [counter, ...carried.map(({ phi }) => phi)].forEach((phi, n) => {
    phi.args[0] = before.add('recall', [words, n, phi.args[0]], { type: phi.type });
  });
  return undefined;
}
