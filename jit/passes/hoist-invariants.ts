/**
 * Moves what a loop cannot change to before the loop, checks included. A check that has moved fails to the loop's
 * entry, maybe for an iteration that would never have come; if that goes on, the loop's hoistLevel rises and the next
 * compile moves less.
 */
import { isOutside, valuesOf } from '../ir/edit.js';
import { Dominators, findLoops, isClobbered, isMovable, writesOf, type Loop } from '../ir/graph.js';
import type { Block, Func, Value } from '../ir/ir.js';
import { ALL_MEMORY } from '../ir/ops.js';

const onlyLengthensNumbers = ({ blocks }: Loop): boolean =>
  valuesOf(blocks).every(
    ({ op, writes }) =>
      op === 'lengthen' || op === 'extend' || !(writes.includes('shape') || writes.includes(ALL_MEMORY)),
  );

/**
 * The values with which a reference is found at a fixed place in a fixed array. An array that holds one is not a packed
 * array of numbers, so they may move out of a loop that lengthens those, provided that they all do.
 */
function lookUpOfRow(loop: Loop, { op, args: [item] }: Value): Value[] {
  if (op !== 'loadRef' || item.op !== 'item') return [];
  const [items, index] = item.args;
  if (items.op !== 'items' || index.op !== 'index') return [];
  const [[array], [position, fill]] = [items.args, index.args];
  const isFixed = fill.op === 'fill' && fill.args[0] === array && isOutside(loop, array) && isOutside(loop, position);
  return isFixed ? [fill, index, items, item].filter((value) => !isOutside(loop, value)) : [];
}

function hoistFrom(loop: Loop, dominators: Dominators): void {
  const { place, entry } = loop.header.loop!;
  const level = place.op.profile.hoistLevel;
  const writes = writesOf(loop.blocks);
  const rowsStay = onlyLengthensNumbers(loop);
  const mayCheck = (block: Block): boolean =>
    level === 0 || (level === 1 && loop.latches.every((latch) => dominators.dominates(block, latch)));

  const move = (value: Value): void => {
    if (value.snapshot) {
      value.snapshot = entry;
      if (value.blame?.reason !== 'packing') value.blame = { ...place, reason: 'hoisted' };
    }
    value.block = loop.preheader;
    loop.preheader.body.push(value);
  };

  for (const block of loop.blocks) {
    const checksMove = mayCheck(block);
    for (const value of block.body) {
      // What is assumed holds only behind its branch.
      if (!isMovable(value) || value.op === 'assume' || (value.snapshot && !checksMove)) continue;
      if (isClobbered(value, writes)) continue;
      if (rowsStay) lookUpOfRow(loop, value).forEach(move);
      if (value.args.every((arg) => isOutside(loop, arg))) move(value);
    }
  }
  for (const block of loop.blocks) block.body = block.body.filter((value) => value.block === block);
}

export function hoistInvariants(func: Func): void {
  const dominators = new Dominators(func);
  for (const loop of findLoops(func).reverse()) hoistFrom(loop, dominators);
}
