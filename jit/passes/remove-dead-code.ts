/** Removes values that nothing needs. A check is always needed: perl may have warned or died there. */
import { endOperands, snapshotOperands, snapshotsOf } from '../ir/graph.js';
import type { Func, Value } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';

export function removeDeadCode(func: Func): void {
  const live = new Set<Value>([...snapshotsOf(func.blocks)].flatMap(snapshotOperands));
  for (const block of func.blocks) {
    for (const value of block.body) if (value.snapshot || specOf(value.op).effect) live.add(value);
    endOperands(block.end).forEach((value) => live.add(value));
  }
  for (const value of live) value.args.forEach((arg) => live.add(arg));
  for (const block of func.blocks) {
    block.phis = block.phis.filter((value) => live.has(value));
    block.body = block.body.filter((value) => live.has(value));
  }
}
