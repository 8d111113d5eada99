/** Calls: recognising the callee, and building its body in the caller with a virtual frame. */
import { demand, type Builder, type Edge } from '../build/builder.js';
import { contextOf, drop, peek, peekScalarList } from '../build/stack.js';
import { Frame, isScalar, type Path, type Scalar } from '../build/state.js';
import { referenceOf } from '../build/values.js';
import { walk } from '../build/walk.js';
import type { Binding, Value } from '../ir/ir.js';
import { isInlinable } from '../request/questions.js';
import { FLAG, HINT, PRIVATE, statementOf, type Code, type Context, type Op } from '../request/tree.js';
import { callXsub } from './intrinsics.js';
import type { Lowerings } from './lowering.js';
import { callRecursive } from './recursion.js';
import { openScope } from './scopes.js';

const MAX_CALLEE_OPS = 400;
const MAX_INLINED_OPS = 1_500;
/** Without a profile every branch is built, and most of them never run. */
const MAX_BLIND_OPS = 300;
const MAX_DEPTH = 8;
/** A larger callee that needs a real frame anyway gains too little for its code. */
const MAX_REAL_CALLEE_OPS = 60;

export interface Call {
  cv: Value;
  args: Scalar[];
  /** Where the list of arguments begins on the stack. */
  base: number;
  context: Exclude<Context, 0>;
}

const sizeOf = (code: Code): number =>
  code.ops.filter((op) => op.name !== 'null' && (op.profile.ran || !code.ops[0].profile.ran)).length;

export function activeFrames(frame: Frame): Frame[] {
  return frame.call ? [frame, ...activeFrames(frame.call.caller)] : [frame];
}

export const frameName = (b: Builder, code: Code): string => `${b.frame.name}/${b.op.index}:${code.index}`;

function calleeOf(b: Builder, op: Op): Value {
  const [entry] = peek(b, 1);
  drop(b, 1);
  if (entry.kind === 'sub') return entry.v;
  if (entry.kind === 'glob') return b.emit('globSub', entry.v);
  demand(isScalar(entry));
  const pushedAsSub =
    op.kids.at(-1)?.name.startsWith('method') ||
    op.code.ops.some((other) => other.next === op && /^(method|padcv)/.test(other.name));
  if (pushedAsSub && entry.kind === 'value' && entry.val.kind === 'box') return b.emit('derefSub', entry.val.v);
  return b.emit('derefSub', referenceOf(b, entry).v);
}

/** Opens the scope of a call whose arguments are the top of the stack. */
export function openFrame(b: Builder, frame: Frame, { args, base }: Call): void {
  b.truncate(base);
  // Perl copies an argument that is an op's target.
  const held = args.map((arg): Scalar => (arg.kind === 'value' ? { ...arg, targ: undefined } : arg));
  openScope(b, 'call', { frame, args: held, shifted: 0 });
}

/** Perl warns at a certain depth, and the C stack has an end. */
export function checkDepth(b: Builder, depth: Value): void {
  const statement = statementOf(b.op);
  b.emit('mayRecurse', depth, statement ? b.link('op', statement) : b.null);
}

function inline(b: Builder, op: Op, code: Code, binding: Binding, call: Call): Path[] {
  const name = frameName(b, code);
  const depth = b.emit('add', b.emit('depthOf', call.cv), 1);
  b.emit('mayNest', depth);
  const frame = new Frame(code, binding, b.depth + 1, name, {
    op,
    caller: b.frame,
    cv: call.cv,
    depth,
    context: call.context,
  });
  const { epoch } = b.state;
  b.inlinedOps += sizeOf(code);
  openFrame(b, frame, call);
  walk(b, frame, code.start!, b.path);
  if (sizeOf(code) > MAX_REAL_CALLEE_OPS && frame.returns.every(({ state }) => state.epoch > epoch)) {
    b.lessons.notInlined.add(name);
    b.lessons.startOver();
  }
  return frame.returns;
}

function mayInline(b: Builder, code: Code): boolean {
  const frames = activeFrames(b.frame);
  if (
    b.lessons.notInlined.has(frameName(b, code)) ||
    !isInlinable(code) ||
    code.hints & (HINT.off | HINT.bytes | HINT.locale)
  )
    return false;
  if (!b.lessons.inlinesLoops && code.ops.some(({ name }) => /^(unstack|mapwhile|grepwhile)$/.test(name))) return false;
  if (frames.length > MAX_DEPTH || frames.some((frame) => frame.code.hash === code.hash)) return false;
  return (
    sizeOf(code) <= MAX_CALLEE_OPS && b.inlinedOps + sizeOf(code) <= (b.request.blind ? MAX_BLIND_OPS : MAX_INLINED_OPS)
  );
}

function entersub(b: Builder, op: Op): Edge[] | void {
  const { targets, profile } = op;
  const assignedTo = op.has(PRIVATE.intro) && !op.has(PRIVATE.inArgs);
  demand(
    op.flag(FLAG.stacked) && !op.has(PRIVATE.debugCall) && !assignedTo && targets.length > 0 && profile.level === 0,
  );
  const context = contextOf(b);
  const cv = calleeOf(b, op);
  const [first] = targets;
  if (typeof first === 'string') {
    demand(targets.length === 1);
    return callXsub(b, op, first, cv);
  }
  const { base, items: args } = peekScalarList(b);
  const place = { binding: b.frame.binding, op };
  if (targets.length === 1 && first.hash === b.frame.code.hash)
    return callRecursive(b, op, first, { cv, args, base, context });
  demand(targets.every((target): target is Code => typeof target !== 'string' && mayInline(b, target)));

  // Each arm resumes, if it must, with the callee on the stack.
  b.snapshot();
  const edges: Edge[] = [];
  for (const [position, code] of targets.entries()) {
    const binding = b.unit.bind(code, place);
    const test = b.emit('isCallee', cv, binding.cell, binding.index);
    const [yes, no] = position < targets.length - 1 ? b.branch(test) : [b.path];
    b.at(yes!, op);
    const known = targets.length === 1 ? b.emit('callee', test, cv) : b.emit('pinnedCallee', test, cv);
    edges.push(
      ...inline(b, op, code, binding, { cv: known, args, base, context }).map((path) => ({ path, to: op.next })),
    );
    if (no) b.at(no, op);
  }
  return edges;
}

export const CALLS: Lowerings = { entersub };
