/**
 * A sum of squares or of magnitudes only grows, so if it ends small, it and its terms always were. An inner loop that
 * has no effect checks such a sum once, at its end, and the interpreter runs the whole loop again if that fails. The
 * outermost loop of a unit never does this: the interpreter would enter it again after each iteration.
 */
import { Inserter, loopsAround, valuesOf } from '../ir/edit.js';
import { isMagnitude, isSmallConstant } from '../ir/floats.js';
import { findLoops, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';
import { countedLoop, runsToItsEnd } from './counted-loop.js';
import { impliedBy } from './merge-band-checks.js';

/** With no poll for signals, and no other check, nothing sees the sum before the end. */
const isQuiet = (loop: Loop): boolean =>
  valuesOf(loop.blocks).every(
    ({ op, snapshot }) => op === 'small' || op === 'countAccesses' || (!snapshot && !specOf(op).effect),
  ) && [...loop.blocks].every((block) => block === loop.header || block.end?.kind === 'jump');

/** What is no larger than the sum at its end, if the phi is such a sum. */
function partsOf(phi: Value): Value[] {
  const [first, next] = phi.args;
  const term = next.op === 'fadd' && next.args.includes(phi) ? next.args.find((arg) => arg !== phi) : undefined;
  const grows = term && isMagnitude(term) && isSmallConstant(first) && Number(first.literal) >= 0;
  return grows ? [next, term, ...impliedBy([term])] : [];
}

export function checkSumsOnce(func: Func, unit: Unit): void {
  const loops = findLoops(func);
  for (const loop of loops.filter(({ header }) => loopsAround(loops, header).length > 1)) {
    const { entry, place } = loop.header.loop!;
    const counted = countedLoop(loop);
    if (!counted || place.op.profile.hoistLevel > 0 || !runsToItsEnd(loop, counted) || !isQuiet(loop)) continue;
    const sums = loop.header.phis.filter((phi) => partsOf(phi).length > 0);
    const parts = new Set(sums.flatMap(partsOf));
    const checks = valuesOf(loop.blocks).filter(({ op }) => op === 'small');
    if (checks.length === 0 || !checks.every(({ args }) => args.every((arg) => parts.has(arg)))) continue;
    for (const block of loop.blocks) block.body = block.body.filter(({ op }) => op !== 'small');
    const at = new Inserter(unit, counted.after, counted.after.body[0]);
    at.add('smallTotal', sums, { snapshot: entry, blame: { ...place, reason: 'hoisted' } });
  }
}
