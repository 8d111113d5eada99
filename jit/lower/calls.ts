/** Calls: recognising the callee, and building its body in the caller with a virtual frame. */
import { demand, type Builder, type Edge } from '../build/builder.js';
import { contextOf, drop, peek, peekList, peekScalarList } from '../build/stack.js';
import { Frame, isScalar, type Entry, type Path, type Scalar } from '../build/state.js';
import { referenceOf } from '../build/values.js';
import { walk } from '../build/walk.js';
import type { Binding, Value } from '../ir/ir.js';
import { onlyCopiesArguments } from '../request/questions.js';
import { FLAG, PRIVATE, type Code, type Context, type Op } from '../request/tree.js';
import { callXsub } from './intrinsics.js';
import { forEachLength } from './lengths.js';
import type { Lowerings } from './lowering.js';
import { callRoutine, routineFamily } from './routines/call.js';
import { isCompilable } from './routines/families.js';
import { openScope } from './scopes.js';

export const MAX_CALLEE_OPS = 400;
const MAX_INLINED_OPS = 1_500;
/** Without a profile every branch is built, and most of them never run. */
const MAX_BLIND_OPS = 300;
const MAX_DEPTH = 8;
const MAX_INLINED_TARGETS = 4;
const MAX_ARGUMENT_COUNTS = 3;
/** A larger callee that needs a real frame anyway gains too little for its code. */
const MAX_REAL_CALLEE_OPS = 60;

export interface Call {
  cv: Value;
  args: Scalar[];
  /** Where the list of arguments begins on the stack. */
  base: number;
  context: Exclude<Context, 0>;
}

export const sizeOf = (code: Code): number =>
  code.ops.filter((op) => op.name !== 'null' && (op.profile.ran || !code.ops[0].profile.ran)).length;

export function activeFrames(frame: Frame): Frame[] {
  return frame.call?.caller ? [frame, ...activeFrames(frame.call.caller)] : [frame];
}

const frameName = (b: Builder, code: Code): string => `${b.frame.name}/${b.op.index}:${code.index}`;

function calleeOf(b: Builder, op: Op, entry: Entry): Value {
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
  const held = args.map((arg): Scalar =>
    arg.kind === 'value' ? { ...arg, targ: undefined, standsFor: undefined } : arg,
  );
  openScope(b, 'call', { frame, args: held, shifted: 0 });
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
  if (b.routine) b.routines.ops += sizeOf(code);
  else b.inlinedOps += sizeOf(code);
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
  if (b.lessons.notInlined.has(frameName(b, code)) || !isCompilable(code)) return false;
  if (!b.lessons.isPatient && code.ops.some(({ name }) => /^(unstack|mapwhile|grepwhile)$/.test(name))) return false;
  if (frames.length > MAX_DEPTH || frames.some((frame) => frame.code.hash === code.hash)) return false;
  const total = (b.routine ? b.routines.ops : b.inlinedOps) + sizeOf(code);
  return sizeOf(code) <= MAX_CALLEE_OPS && total <= (b.request.blind ? MAX_BLIND_OPS : MAX_INLINED_OPS);
}

const callsItself = (code: Code): boolean => code.ops.some(({ targets }) => targets.includes(code));

function entersub(b: Builder, op: Op): Edge[] | void {
  const { targets, profile } = op;
  const assignedTo = op.has(PRIVATE.intro) && !op.has(PRIVATE.inArgs);
  demand(
    op.flag(FLAG.stacked) && !op.has(PRIVATE.debugCall) && !assignedTo && targets.length > 0 && profile.level === 0,
  );
  const context = contextOf(b);
  const [callee] = peek(b, 1);
  drop(b, 1);
  const [first] = targets;
  if (typeof first === 'string') {
    demand(targets.length === 1);
    return callXsub(b, op, first, calleeOf(b, op, callee));
  }
  demand(targets.every((target) => typeof target !== 'string'));
  const family = routineFamily(b, op);
  const inlines =
    Math.max(targets.length, family.length) <= MAX_INLINED_TARGETS &&
    targets.every((target) => mayInline(b, target)) &&
    !(family.length > 1 && family.some(callsItself));
  demand(inlines || family.length > 0);
  const cases = forEachLength(b, op, peekList(b), MAX_ARGUMENT_COUNTS);
  if (cases) return cases;
  const cv = calleeOf(b, op, callee);
  const { base, items: args } = peekScalarList(b);
  const isAssignable = (arg: Scalar): boolean => arg.kind === 'value' && arg.standsFor !== undefined;
  demand(!args.some(isAssignable) || (inlines ? targets : family).every(onlyCopiesArguments));
  if (!inlines) return callRoutine(b, op, family, callee, { cv, args, base, context });
  const place = { binding: b.frame.binding, op };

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
