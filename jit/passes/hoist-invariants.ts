/**
 * Moves what a loop cannot change to before the loop, checks included. A check that has moved fails to the loop's
 * entry, maybe for an iteration that would never have come; if that goes on, the loop's hoistLevel rises and the next
 * compile moves less.
 */
import { Dominators, findLoops, isClobbered, isMovable, writesOf, type Loop } from '../ir/graph.js';
import type { Block, Func, Value } from '../ir/ir.js';

function hoistFrom(loop: Loop, dominators: Dominators): void {
  const { place, entry } = loop.header.loop!;
  const level = place.op.profile.hoistLevel;
  const writes = writesOf(loop.blocks);
  const outside = (value: Value): boolean => !value.block || !loop.blocks.has(value.block);
  const mayCheck = (block: Block): boolean =>
    level === 0 || (level === 1 && loop.latches.every((latch) => dominators.dominates(block, latch)));

  for (const block of loop.blocks) {
    const checksMove = mayCheck(block);
    block.body = block.body.filter((value) => {
      const invariant = isMovable(value) && value.args.every(outside) && !isClobbered(value, writes);
      // What is assumed holds only behind its branch.
      if (!invariant || value.op === 'assume' || (value.snapshot && !checksMove)) return true;
      if (value.snapshot) {
        value.snapshot = entry;
        if (value.blame?.reason !== 'packing') value.blame = { ...place, reason: 'hoisted' };
      }
      value.block = loop.preheader;
      loop.preheader.body.push(value);
      return false;
    });
  }
}

export function hoistInvariants(func: Func): void {
  const dominators = new Dominators(func);
  for (const loop of findLoops(func).reverse()) hoistFrom(loop, dominators);
}
