/** `eval {}` and `local`, as parts of virtual scopes. */
import { demand, type Builder } from '../build/builder.js';
import { addTemporary } from '../build/homes.js';
import { VARIABLE } from '../build/origin.js';
import { contextOf } from '../build/stack.js';
import { realScalar, type Scalar } from '../build/state.js';
import { writable } from '../build/stores.js';
import type { Value } from '../ir/ir.js';
import { SEEN } from '../request/profile.js';
import type { Op } from '../request/tree.js';
import type { Lowerings } from './lowering.js';
import { leaveWith, openScope } from './scopes.js';

/** Checks `$@`, and gives the function that empties it. */
function prepareClearing(b: Builder): () => void {
  const box = { kind: 'box', v: b.emit('globScalar', b.emit('errorGlob')), origin: VARIABLE } as const;
  const { v, origin } = writable(b, box, SEEN.ref, false);
  b.emit('letsGoQuietly', v);
  return () => {
    addTemporary(b, b.emitWith({ writes: origin.memory() }, 'takeRef', v));
    b.emitWith({ writes: origin.memory() }, 'beginText', v);
  };
}

function entertry(b: Builder, op: Op): void {
  demand(op.profile.level === 0 && op.parent?.name === 'leavetry' && op.parent.profile.level === 0, 'blockEval');
  b.emit('catchesInPlace');
  const clear = prepareClearing(b);
  openScope(b, 'eval');
  clear();
}

function leavetry(b: Builder, op: Op): void {
  const { kind, real, height, op: enter } = b.scope;
  demand(kind === 'eval' && !real && enter && op.profile.level === 0, 'perlOp');
  const context = contextOf(b, enter);
  const clear = prepareClearing(b);
  leaveWith(b, b.depth, height, context, () => 0);
  clear();
}

/** `local $name`: the glob gets a new scalar until the scope ends. */
export function localise(b: Builder, glob: Value): Scalar {
  demand(b.op.profile.level === 0 && !(b.op.profile.result & (SEEN.odd | SEEN.locked)), 'perlOp');
  demand(b.scope.kind !== 'mapping', 'perlOp');
  const old = b.emit('plainScalar', b.emit('globScalar', glob));
  const v = b.emitWith({ writes: ['globals', ...VARIABLE.memory()] }, 'localise', glob);
  b.updateScope({ locals: [...b.scope.locals, { glob, old, after: b.scope.saves.length }] });
  return realScalar(v, VARIABLE);
}

export const DYNAMIC_SCOPES: Lowerings = { entertry, leavetry };
