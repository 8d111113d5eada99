/**
 * A loop with effects of its own may still spend its time in inner loops, or in maths functions, that depend on nothing
 * but the counter and what the loop leaves alone. Threads compute those ahead for a strip of iterations. The ordinary
 * loop then does all else in its own order, and enters each inner loop with the values of its last round.
 */
import { ahead, Inserter, isOutside, loopsAround, loopsInside, valuesOf } from '../../ir/edit.js';
import { endOperands, replaceValues, type Loop } from '../../ir/graph.js';
import type { Block, Func, Unit, Value } from '../../ir/ir.js';
import { ALL_MEMORY } from '../../ir/ops.js';
import { countedLoop, endOf, type Counted } from '../counted-loop.js';
import { Independence, readBy, writtenBy } from './independence.js';
import { Kernel } from './kernel.js';
import { mayRunOnThreads } from './share-iterations.js';

const COSTLY = new Set(['sin', 'cos', 'exp', 'log', 'atan2', 'pow']);
const isCostly = ({ op, args }: Value): boolean =>
  COSTLY.has(op) && !(op === 'pow' && [2, 0.5].includes(Number(args[1].literal)));

interface Slice {
  /** What can be computed ahead. */
  known: Set<Value>;
  inner: Loop[];
  calls: Value[];
}

/** Follows an iteration for as long as its course is known ahead. */
function sliceOf(loop: Loop, loops: readonly Loop[], counter: Value, independence: Independence): Slice {
  const slice: Slice = { known: new Set([counter]), inner: [], calls: [] };
  const { known } = slice;
  const open = new Set<Block>();
  const isKnown = (value: Value): boolean => known.has(value) || isOutside(loop, value);
  const mayCompute = (value: Value): boolean => mayRunOnThreads(value) && independence.of(value) !== 'never';
  const children = loopsInside(loops, loop).filter((inner) => loopsAround(loops, inner.header).at(-2) === loop);

  for (const block of loop.blocks) {
    const inner = children.find(({ blocks }) => blocks.has(block));
    if (inner) {
      if (block !== inner.header || !open.has(inner.preheader) || block.phis.some(({ type }) => type === 'ptr'))
        continue;
      const all = [...inner.blocks].flatMap(({ phis, body }) => [...phis, ...body]);
      const operands = [
        ...all.flatMap(({ args }) => args),
        ...[...inner.blocks].flatMap(({ end }) => endOperands(end)),
      ];
      if (!all.every(mayCompute) || !operands.every((arg) => !isOutside(inner, arg) || isKnown(arg))) continue;
      all.forEach((value) => known.add(value));
      inner.blocks.forEach((member) => open.add(member));
      slice.inner.push(inner);
    } else if (block === loop.header || block.preds.every((pred) => open.has(pred))) {
      for (const value of [...(block.loop ? [] : block.phis), ...block.body]) {
        if (!value.args.every(isKnown) || !mayCompute(value)) continue;
        known.add(value);
        if (isCostly(value) && block !== loop.header) slice.calls.push(value);
      }
      if (endOperands(block.end).every(isKnown)) open.add(block);
    }
  }
  return slice;
}

function buildKernel(
  func: Func,
  unit: Unit,
  loop: Loop,
  counted: Counted,
  slice: Slice,
  recorded: Value[],
): [Kernel, Value[]] {
  const wanted = new Set([
    ...slice.inner.flatMap(({ blocks }) => [...blocks]),
    ...slice.calls.map(({ block }) => block!),
  ]);
  const ends = new Set(slice.inner.flatMap(({ blocks }) => [...blocks]));
  for (const block of wanted) {
    for (const pred of block === loop.header ? [] : block.preds) [wanted, ends].forEach((blocks) => blocks.add(pred));
  }
  const blocks = [...loop.blocks].filter((block) => wanted.has(block));
  const checks = valuesOf(blocks).filter((value) => slice.known.has(value) && value.type === 'void');
  const needed = new Set([...recorded, ...checks, ...[...ends].flatMap(({ end }) => endOperands(end))]);
  for (const value of needed)
    if (!isOutside(loop, value) && value !== counted.counter) value.args.forEach((arg) => needed.add(arg));

  const kernel = new Kernel(unit, func, loop, counted);
  const record = (at: Inserter, value: Value): void => {
    const start = at.add('mul', [kernel.position(at), recorded.length]);
    at.add('record', [at.add('add', [start, recorded.indexOf(value)]), kernel.copyOf(value)]);
  };
  kernel.copy(blocks, (value) => needed.has(value), {
    stopsAfter: (block) => !ends.has(block),
    onEdge(from, to, at) {
      const left = slice.inner.find((inner) => inner.blocks.has(from) && !inner.blocks.has(to));
      for (const phi of left?.header.phis ?? []) record(at, phi);
    },
  });
  for (const call of slice.calls) record(new Inserter(unit, kernel.copyOf(call).block!), call);
  kernel.func.plan = { carried: '', recordSize: recorded.length, stores: false, spans: false };
  return [kernel, valuesOf(blocks).filter((value) => needed.has(value))];
}

function watchArrays(
  unit: Unit,
  kernel: Kernel,
  loads: readonly Value[],
  memo: Value,
  independence: Independence,
): void {
  for (const load of loads) {
    const arrays = readBy(load);
    // The runtime knows the rows of a table.
    for (const array of typeof arrays === 'string' ? [] : arrays.filter(({ op }) => op !== 'rowArray')) {
      kernel.check(ahead(unit, kernel.copyOf(load)), 'noteRead', [kernel.copyOf(array)]);
    }
  }
  for (const writer of loads.length > 0 ? independence.arrayWriters : []) {
    const at = ahead(unit, writer);
    const arrays = writer.op === 'clearContainer' ? [at.add('slotNow', writer.args)] : writtenBy(writer);
    for (const array of typeof arrays === 'string' ? [] : arrays) at.add('touch', [memo, array]);
  }
}

/** Gives the inner loops that it takes over, if there is anything to compute ahead. */
export function precompute(
  func: Func,
  unit: Unit,
  loop: Loop,
  loops: readonly Loop[],
  counted: Counted,
): Loop[] | undefined {
  const independence = new Independence(loop);
  // Perl code could come back to this loop, or to another that needs the records.
  const callsOut = valuesOf(loop.blocks).some(({ op, writes }) => op === 'call' || writes.includes(ALL_MEMORY));
  if (callsOut || loop.header.body.some(({ writes }) => writes.length > 0)) return undefined;
  const slice = sliceOf(loop, loops, counted.counter, independence);
  const recorded = [...slice.inner.flatMap(({ header }) => header.phis), ...slice.calls];
  if (recorded.length === 0) return undefined;

  const [kernel, computed] = buildKernel(func, unit, loop, counted, slice, recorded);
  for (const inner of loopsInside(loops, loop)) {
    const poll = countedLoop(inner) ? undefined : computed.find((value) => value.block === inner.header);
    if (poll) kernel.check(ahead(unit, kernel.copyOf(poll)), 'spendFuel', []);
  }
  const before = new Inserter(unit, loop.preheader);
  const memo = before.add('newMemo', [counted.counter.args[0], endOf(before, counted)], { callee: kernel.func });
  watchArrays(
    unit,
    kernel,
    computed.filter((value) => independence.of(value) === 'ifUntouched'),
    memo,
    independence,
  );
  const inputs = [counted.counter, ...kernel.inputs.slice(1)];
  new Inserter(unit, counted.body, counted.body.body[0]).add('precompute', [memo, ...inputs], { callee: kernel.func });

  const recall = (at: Inserter, value: Value, otherwise: Value): Value =>
    at.add('recall', [at.add('currentRecord', [memo]), recorded.indexOf(value), otherwise], { type: value.type });
  for (const { header, preheader } of slice.inner) {
    for (const phi of header.phis) phi.args[0] = recall(new Inserter(unit, preheader), phi, phi.args[0]);
  }
  // The C compiler moves each call to where there is no record.
  const calls = slice.calls.map((call): [Value, Value] => {
    const at = ahead(unit, call);
    return [call, recall(at, call, at.add(call.op, call.args))];
  });
  replaceValues(func, new Map(calls));
  return slice.inner;
}
