/**
 * Some of what a loop carries is needed only by its exits, and follows from the rest: the current statement, which is
 * the same after every iteration, and a sum with the sign of its zero settled. Exits compute those for themselves.
 */
import { Inserter, isOutside, usersOf } from '../ir/edit.js';
import { rawOf } from '../ir/floats.js';
import { endOperands, findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { offsetOf } from './counted-loop.js';

const MOST_STEP = 2n ** 16n;

/** It never comes back to its first value. */
function movesOn(phi: Value): boolean {
  const [first, ...others] = phi.args.slice(1).map(offsetOf);
  const isStep = first.base === phi && first.offset !== 0n && first.offset < MOST_STEP && first.offset > -MOST_STEP;
  return isStep && others.every(({ base, offset }) => base === phi && offset === first.offset);
}

/** The phi that holds the sum of which `phi` is, after every iteration, the settled form. */
function unsettled({ header }: Loop, phi: Value): Value | undefined {
  const settles = (exact: Value, sum: Value): boolean => exact.op === 'fadd' && exact !== sum && rawOf(exact) === sum;
  return header.phis.find((sum) => phi.args.every((arg, edge) => edge === 0 || settles(arg, sum.args[edge])));
}

export function deriveExitValues(func: Func, unit: Unit): void {
  if (func.role === 'kernel') return;
  const users = usersOf(func.blocks);
  const tested = new Set(func.blocks.flatMap(({ end }) => endOperands(end)));
  const replacements = new Map<Value, Value>();
  for (const loop of findLoops(func)) {
    const { header } = loop;
    const at = new Inserter(unit, header, header.body[0]);
    const counter = header.phis.find((phi) => phi.type === 'int' && movesOn(phi));
    for (const phi of header.phis) {
      const [first, next, ...others] = phi.args;
      const sum = header.loop!.reassociate ? undefined : unsettled(loop, phi);
      const later = sum ? at.add('fadd', [sum, unit.constant('float', 0)]) : next;
      if (!sum && (!isOutside(loop, next) || others.some((arg) => arg !== next))) continue;
      if (sum && first.op === 'const' && first === sum.args[0] && !Object.is(first.literal, -0)) {
        replacements.set(phi, later);
      } else if (counter && users(phi).length === 0 && !tested.has(phi)) {
        const isFirst = at.add('eq', [counter, counter.args[0]]);
        replacements.set(phi, at.add('select', [isFirst, first, later], { type: phi.type }));
      }
    }
  }
  replaceValues(func, replacements);
}
