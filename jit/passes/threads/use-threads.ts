/** Chooses the loops that run on threads, outermost first, and records for each loop why it does or does not. */
import { loopsInside, sideExitsOf, valuesOf } from '../../ir/edit.js';
import { findLoops, type Loop } from '../../ir/graph.js';
import type { Block, Func, Unit } from '../../ir/ir.js';
import { ALL_MEMORY } from '../../ir/ops.js';
import { isPackedAccess } from '../../ir/packed-ops.js';
import type { ReasonCode } from '../../reasons.js';
import { countedLoop, type Counted } from '../counted-loop.js';
import { precompute } from './precompute.js';
import { shareIterations } from './share-iterations.js';

/** A loop with no other in it is not worth a kernel if it is known to be shorter. */
const LEAST_TRIPS = 500n;

/** Code that has not run yet, or that dies: a kernel fails there. */
const isExceptional = ({ end, body }: Block): boolean =>
  (end?.kind === 'exit' && end.blame !== undefined) ||
  (end?.kind === 'return' && body.some(({ writes }) => writes.includes(ALL_MEMORY)));

function obstacleTo(loop: Loop, loops: readonly Loop[], { counter, bound, after }: Counted): ReasonCode | undefined {
  if (!sideExitsOf(loop, after).every(isExceptional)) return 'loopLeavesEarly';
  const trips = bound.range && counter.args[0].range ? bound.range[1] - counter.args[0].range[0] : LEAST_TRIPS;
  return trips < LEAST_TRIPS && loopsInside(loops, loop).length === 0 ? 'loopInner' : undefined;
}

export function useThreads(func: Func, unit: Unit): void {
  if (func.role === 'kernel' || func.role === 'vector') return;
  const loops = findLoops(func);
  /** Loops that threads run as a whole, and loops around which there are records. */
  const [shared, covered] = [new Set<Loop>(), new Set<Loop>()];

  const judge = (loop: Loop): ReasonCode => {
    if (shared.has(loop)) return 'loopInner';
    const counted = countedLoop(loop);
    if (!counted) return 'loopNotCounted';
    const obstacle = func.role === 'entry' ? obstacleTo(loop, loops, counted) : 'loopHasEffects';
    if (obstacle) return obstacle;
    const reason = shareIterations(func, unit, loop, counted);
    if (reason && (covered.has(loop) || !precompute(func, unit, loop, loops, counted))) return reason;
    for (const inner of loopsInside(loops, loop)) (reason ? covered : shared).add(inner);
    return 'loopOptimised';
  };

  for (const loop of loops) {
    const packed = valuesOf(loop.blocks).some(isPackedAccess);
    const reason = judge(loop);
    loop.header.loop!.verdict = { parallel: reason === 'loopOptimised', packed, vectorised: false, reason };
  }
}
