/** Checks what every pass relies on. A failure is a bug of the compiler. */
import { Dominators, endOperands, snapshotOperands, successors } from './graph.js';
import type { Block, Func, Unit, Value } from './ir.js';
import { specOf } from './ops.js';

function verifyFunc(func: Func, stage: string): void {
  const dominators = new Dominators(func);
  const defined = new Set<Value>(func.params);

  const demand = (condition: boolean, what: string): void => {
    if (!condition) throw new Error(`invalid IR after ${stage}: ${what}`);
  };
  const available = (values: readonly Value[], block: Block): void => {
    for (const value of values) {
      const reaches = value.op === 'const' || (defined.has(value) && dominators.dominates(value.block!, block));
      demand(reaches, `v${value.id} (${value.op}) does not reach b${block.id}`);
    }
  };

  for (const block of func.blocks) {
    block.phis.forEach((phi) => defined.add(phi));
    for (const value of block.body) {
      demand(value.block === block, `v${value.id} is in the wrong block`);
      demand(!specOf(value.op).check || value.snapshot !== undefined, `v${value.id} has no exit`);
      available([...value.args, ...(value.snapshot ? snapshotOperands(value.snapshot) : [])], block);
      defined.add(value);
    }
    demand(block.end !== undefined, `b${block.id} has no end`);
    available(block.end?.kind === 'exit' ? snapshotOperands(block.end.snapshot) : endOperands(block.end), block);
    for (const next of successors(block)) {
      const edge = next.preds.indexOf(block);
      demand(edge >= 0, `b${next.id} does not list b${block.id}`);
      for (const phi of next.phis) {
        demand(phi.args[edge]?.type === phi.type, `v${phi.id} has an operand of another type`);
        available([phi.args[edge]], block);
      }
    }
  }
}

export function assertValidIR(unit: Unit, stage: string): void {
  for (const func of unit.funcs) verifyFunc(func, stage);
}
