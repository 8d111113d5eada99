/** Any op can be run by perl's own function, on a state that has been made real. */
import type { Builder, Edge } from '../build/builder.js';
import { successorsOf } from '../build/flow.js';
import { makeReal } from '../build/real.js';
import { COP, isBarrier, type Scope } from '../build/state.js';
import type { Value } from '../ir/ir.js';
import type { ReasonCode } from '../reasons.js';
import { FLAG, targetLoop, type Op } from '../request/tree.js';

const REASONS: Readonly<Record<string, ReasonCode>> = {
  entereval: 'stringEval',
  entertry: 'blockEval',
  entertrycatch: 'blockEval',
  goto: 'goto',
  redo: 'control',
  entergiven: 'control',
  require: 'require',
  dofile: 'require',
  entersub: 'call',
};

/** They may push a frame, which is then run to its end. */
const NESTING = new Set(['entersub', 'entereval', 'require', 'dofile', 'subst', 'enterwrite']);
/** The runtime may have made these the entries of units. */
const SITES = new Set(['nextstate', 'unstack', 'mapwhile', 'grepwhile']);
/** They follow from some other op's falling back, so the user is not told of them. */
const UNREMARKABLE = /^(nextstate|unstack|leave.*|poptry|return|next|last|iter|mapwhile|grepwhile)$/;

const OPENS: Readonly<Record<string, Scope['kind'][]>> = {
  enter: ['block'],
  enterloop: ['loop'],
  enteriter: ['loop'],
  entertry: ['eval'],
  entertrycatch: ['block', 'opaque'],
};

export function newScope(b: Builder, kind: Scope['kind'], real: boolean): Scope {
  const { frame, op, state } = b;
  const flags = { realSaves: real, realTemps: real, junk: real };
  return {
    kind,
    op,
    frame,
    real,
    height: state.stack.length,
    oldCop: state.cop,
    saves: [],
    locals: [],
    temps: [],
    ...flags,
  };
}

/** The scope of the loop that a next or last names, or -1. */
export function loopScope(b: Builder, jump: Op): number {
  const loop = targetLoop(jump);
  return b.state.scopes.findLastIndex((scope) => scope.frame === b.frame && scope.op === loop && scope.kind === 'loop');
}

/** How many scopes remain after the op; 0 if the unit cannot follow it. */
function remainingScopes(b: Builder, op: Op): number {
  const { scopes } = b.state;
  if (/^(leave|leaveloop|leavetry|poptry|leavetrycatch)$/.test(op.name)) return scopes.length - 1;
  if (op.name === 'next') return loopScope(b, op) + 1;
  if (op.name === 'last') return Math.max(loopScope(b, op), 0);
  if (op.name !== 'return' && op.name !== 'leavesub') return scopes.length;
  return scopes.slice(b.frame.base).some(isBarrier) ? 0 : b.frame.base;
}

function follow(b: Builder, next: Value, targets: [Edge['to'], Value][]): Edge[] {
  const edges: Edge[] = [];
  for (const [to, link] of targets) {
    const [yes, no] = b.branch(b.emit('expected', next, link));
    edges.push({ path: yes!, to });
    b.block = no!.block;
  }
  b.end({ kind: 'return', values: [next] });
  return edges;
}

export function fallBack(b: Builder, op: Op, reason: ReasonCode): Edge[] {
  if (!UNREMARKABLE.test(op.name)) b.unit.fallbacks.push(b.blame(REASONS[op.name] ?? reason));
  makeReal(b);
  const next = b.emit(
    NESTING.has(op.name) ? 'runNested' : SITES.has(op.name) || op === b.request.entry ? 'runOriginal' : 'run',
    b.link('op', op),
  );
  const remaining = remainingScopes(b, op);
  if (remaining === 0) return follow(b, next, []);

  b.update({ scopes: b.state.scopes.slice(0, remaining), cop: b.int(COP.real) });
  if (op.name === 'unstack' && !op.flag(FLAG.special)) b.updateScope({ realSaves: false });
  if (op.name === 'nextstate' || op.name === 'unstack') b.updateScope({ realTemps: false, junk: false });
  else b.updateScope({ realSaves: true, realTemps: true, junk: true });
  for (const kind of OPENS[op.name] ?? []) b.update({ scopes: [...b.state.scopes, newScope(b, kind, true)] });

  const { call } = b.frame;
  if (call && (op.name === 'return' || op.name === 'leavesub')) {
    const index = b.linkIndex('op', call.op, 1, call.caller);
    return follow(b, next, [['return', b.emit('link', index, call.cv)]]);
  }
  return follow(
    b,
    next,
    successorsOf(op).map((to) => [to, b.link('op', to)]),
  );
}
