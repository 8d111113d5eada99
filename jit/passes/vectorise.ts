/**
 * An innermost counted loop with no branches, over packed arrays at consecutive places, gets a function that the C
 * compiler can turn into vector code (emit/vector.ts). That runs ahead of the ordinary loop, which takes over where
 * it stopped: at the end, or at the strip in which a check failed.
 */
import { Inserter, isOutside, valuesOf } from '../ir/edit.js';
import { findLoops, type Loop } from '../ir/graph.js';
import type { Carried, Func, Unit, Value, VectorLoop } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';
import { isPackedAccess, isPut } from '../ir/packed-ops.js';
import { VECTOR_CHECKS, VECTOR_OPS } from '../ir/vector-ops.js';
import { countedLoop, endOf, offsetOf, type Counted } from './counted-loop.js';
import { carriedBy, neededIn } from './threads/reductions.js';

const IGNORED = new Set<OpName>(['noSignal', 'carryOn', 'countAccesses']);
/** Of an operand that rises by one in each iteration, they give a result that does too. */
const SHIFTS = new Set<OpName>(['add', 'addChecked', 'sub', 'subChecked', 'assume', 'index', 'within', 'natural']);
const MOST_STORES = 4;

function risingValues(loop: Loop, counter: Value, values: readonly Value[]): Set<Value> {
  const rising = new Set([counter]);
  for (const value of values.filter(({ op }) => SHIFTS.has(op))) {
    const moving = value.args.filter((arg) => !isOutside(loop, arg));
    const inPlace = moving[0] === value.args[0] || value.op.startsWith('add');
    if (moving.length === 1 && rising.has(moving[0]) && inPlace) rising.add(value);
  }
  return rising;
}

/** A load of what an earlier iteration has plainly stored. */
function readsBehind(load: Value, put: Value): boolean {
  const [read, written] = [load, put].map(({ args }) => offsetOf(args[1]));
  return load.args[0] === put.args[0] && read.base === written.base && read.offset < written.offset;
}

function isSimple(loop: Loop, { phi, kind, additions }: Carried): boolean {
  if (kind === 'l') return isOutside(loop, phi.args[1]);
  return additions ? additions.length === 1 && additions[0] === phi.args[1] : kind === 't' || kind === '0';
}

function vectorLoopOf(loop: Loop, { counter }: Counted): VectorLoop | undefined {
  const straight = [...loop.blocks].every(
    (block) => block === loop.header || (block.end?.kind === 'jump' && !block.phis.length),
  );
  const carried = straight && valuesOf(loop.blocks).some(isPackedAccess) ? carriedBy(loop, counter) : 'loopHasEffects';
  if (typeof carried === 'string' || !carried.every((value) => isSimple(loop, value))) return undefined;
  const sums = carried.flatMap(({ additions }) => additions ?? []);
  const needed = neededIn(loop.blocks, sums);
  const { test } = loop.header.end as { test: Value };
  const values = valuesOf(loop.blocks).filter((value) => needed.has(value) && value !== test && !IGNORED.has(value.op));
  const rising = risingValues(loop, counter, values);
  const fits = (value: Value): boolean => {
    if (!isPackedAccess(value)) return rising.has(value) || value.op in VECTOR_OPS || value.op in VECTOR_CHECKS;
    const pointers = value.args.filter(({ type }) => type === 'ptr');
    const isNumber = value.op !== 'packedWhole' && value.op !== 'packedIsInteger';
    return isNumber && rising.has(value.args[1]) && pointers.every((pointer) => isOutside(loop, pointer));
  };
  const puts = values.filter(isPut);
  const isPointless = puts.length + sums.length === 0 || puts.length > MOST_STORES;
  if (isPointless || !values.every(fits) || values.some(({ args }) => args.includes(test))) return undefined;
  if (values.some((load) => isPackedAccess(load) && puts.some((put) => readsBehind(load, put)))) return undefined;
  const operands = [
    ...values.flatMap(({ args }) => args),
    ...carried.filter(({ kind }) => kind === 'l').map(({ phi }) => phi.args[1]),
  ];
  const inputs = [...new Set(operands)].filter((value) => value.op !== 'const' && isOutside(loop, value));
  return { counter, carried, values, rising, inputs };
}

export function vectorise(func: Func, unit: Unit): void {
  for (const loop of func.packs ? findLoops(func) : []) {
    const counted = countedLoop(loop);
    const vector = counted && vectorLoopOf(loop, counted);
    if (!vector) continue;
    const callee = Object.assign(unit.func(), { role: 'vector', vector, blocks: [unit.block()] });
    callee.blocks[0].end = { kind: 'return', values: [] };
    const phis = [vector.counter, ...vector.carried.map(({ phi }) => phi)];
    const [first] = vector.counter.args;
    const before = new Inserter(unit, loop.preheader);
    const operands = [endOf(before, counted), ...phis.map(({ args }) => args[0]), ...vector.inputs];
    const words = before.add('runVector', operands, { callee, writes: vector.values.some(isPut) ? ['packed'] : [] });
    phis.forEach((phi, n) => (phi.args[0] = before.add('recall', [words, n, phi.args[0]], { type: phi.type })));
    const trips = before.add('sub', [vector.counter.args[0], first]);
    before.add('countAccesses', [before.add('mul', [trips, 2 * vector.values.filter(isPackedAccess).length])]);
    const { verdict } = loop.header.loop!;
    if (verdict) verdict.vectorised = true;
  }
}
