/** Emptying and resizing whole arrays and hashes, and `undef`. */
import { demand, type Builder, type Edge } from '../build/builder.js';
import { EMPTYING, protect } from '../build/hazards.js';
import { ANYWHERE } from '../build/origin.js';
import { drop, peek, peekScalars, pushResult } from '../build/stack.js';
import { HOME, isScalar, UNDEF, type Container, type Scalar } from '../build/state.js';
import { prepareStore, realTarget } from '../build/stores.js';
import { indexOf, resolve } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { NUMBERS, only, SEEN } from '../request/profile.js';
import type { Op } from '../request/tree.js';
import { realContainer } from './elements.js';
import { assignmentTo, operandHint, undefEntry, type Lowerings } from './lowering.js';
import { checkOldValue } from './variables.js';

/** Leaves an array with the last index `fill`, or a hash with nothing. The op has taken its operands from the stack. */
export function cutDown(b: Builder, container: Container, fill: Value): void {
  demand(b.op.profile.level === 0, 'destructor');
  protect(b, EMPTYING);
  const details = { writes: ANYWHERE.memory() };
  if (container.kind === 'array') b.emitWith(details, 'resize', b.emit('ownsElements', container.v), fill);
  else b.emitWith(details, 'clearHash', b.emit('idleIterator', container.v), Number(b.op.name === 'undef'));
  b.update({ deferred: true });
}

/** `$#array = NUMBER;` */
export function assignLastIndex(b: Builder, op: Op): Edge[] {
  const assignment = assignmentTo(op);
  const array = realContainer(b, peek(b, 2)[1], 'array');
  demand(array.kind === 'array', 'perlOp');
  drop(b, 1);
  const fill = b.emit('within', indexOf(b, peekScalars(b, 1)[0], operandHint(assignment, 0)), 2n ** 31n);
  drop(b, 1);
  cutDown(b, array, fill);
  b.emit('markResized', array.v);
  return [{ path: b.path, to: assignment.next }];
}

/** Unlike an assignment, it also frees a string's buffer, and a referent at once. */
function undefineScalar(b: Builder, op: Op, target: Scalar): void {
  const entry = resolve(b, target);
  const variable = entry.kind === 'lexical' ? b.state.vars[entry.key] : undefined;
  const hint = operandHint(op, 0);
  const endsStatement = op.next?.name === 'nextstate' || op.next?.name === 'leave';
  const holdsNothing = realTarget(b, entry)
    ? only(hint, SEEN.undef | NUMBERS) && op.profile.level === 0
    : variable!.home === HOME.empty && !variable!.counted;
  demand(holdsNothing || (variable && endsStatement && only(hint, SEEN.ref)), 'perlOp');
  if (variable && !holdsNothing) checkOldValue(b, entry, SEEN.ref);
  prepareStore(b, target, UNDEF, variable && !holdsNothing ? 0 : hint)();
}

export const EMPTYINGS: Lowerings = {
  undef(b, op) {
    if (op.bits !== 0) {
      const [target] = peek(b, 1);
      drop(b, 1);
      if (isScalar(target)) undefineScalar(b, op, target);
      else {
        demand(target.kind === 'array' || target.kind === 'hash', 'perlOp');
        cutDown(b, target, b.int(-1));
      }
    }
    pushResult(b, undefEntry(b));
  },
};
