/**
 * A call that is not inlined goes to a routine, a C function with unboxed arguments, if all of the callee can stay
 * virtual. When a check fails in one, each activation puts its state aside on the way out, and the outermost caller
 * makes them real in order.
 */
import { demand, type Builder, type Edge, type Routine } from '../../build/builder.js';
import { freeing, protect, secured } from '../../build/hazards.js';
import { addTemporary, newScalar } from '../../build/homes.js';
import type { Passed, RoutineLesson } from '../../build/lessons.js';
import { convert } from '../../build/merge.js';
import { ALIASED, ANYWHERE, CONSTANT, LAYOUT, Origin, temporary } from '../../build/origin.js';
import { stepsOf } from '../../build/real.js';
import { pushResult } from '../../build/stack.js';
import { copyOf, DEFAULT_KEY, Frame, isPointer, type Entry, type Scalar, type Val } from '../../build/state.js';
import { lexical } from '../../build/stores.js';
import { resolve, valueOf } from '../../build/values.js';
import { exitCold } from '../../build/walk.js';
import type { Binding, Snapshot, Value } from '../../ir/ir.js';
import { statementOf, VOID, type Code, type Op } from '../../request/tree.js';
import { listHints } from '../aggregates.js';
import { activeFrames, MAX_CALLEE_OPS, openFrame, sizeOf, type Call } from '../calls.js';
import { buildRoutine, STRANGER } from './body.js';
import { familyOf, hasLoopNest, mayStayVirtual } from './families.js';
import { joined, passedAs, resultOf, wordsOf } from './words.js';

/** Of all routines of a unit, with what they inline. */
const MAX_ROUTINE_OPS = 2_400;

/** The subs that a routine for this call would run; none if it can have no routine. */
export function routineFamily(b: Builder, op: Op): Code[] {
  const isSelf = op.targets.length === 1 && (op.targets[0] as Code).hash === b.frame.code.hash;
  const fits = (code: Code): boolean =>
    (isSelf || (sizeOf(code) <= MAX_CALLEE_OPS && !hasLoopNest(code))) && mayStayVirtual(b, code);
  // Only a profile tells what is worth the code.
  if (!isSelf && (b.request.blind || !b.lessons.isPatient)) return [];
  const family = familyOf(b.request, op).filter(fits);
  return op.targets.every((target) => family.includes(target as Code)) ? family : [];
}

/** Whether the callee could change the scalar behind the argument. */
function isShared(b: Builder, arg: Scalar): boolean {
  if (b.routine && arg.kind === 'argument') return true;
  const entry = resolve(b, arg);
  if (entry.kind === 'value')
    return entry.val.kind === 'box' && entry.sv !== undefined && entry.val.origin !== CONSTANT;
  return !b.state.vars[entry.key] || b.state.vars[entry.key].loop === 'alias';
}

function widenParameters(b: Builder, name: string, vals: readonly Val[]): RoutineLesson {
  const lesson = b.lessons.routine(name, vals.map(passedAs));
  const params = vals.map((val, n) => joined(passedAs(val), lesson.params[n]));
  if (params.some((kind, n) => kind !== lesson.params[n])) {
    lesson.params = params;
    b.lessons.abandon();
  }
  return lesson;
}

const writesHeap = ({ writes }: RoutineLesson): boolean =>
  [...writes].some((memory) => !/^(scratch:|match$)/.test(memory));

function protectFrom(b: Builder, lesson: RoutineLesson, copiedFrom: number): void {
  const changed = new Origin([...lesson.writes].flatMap((memory) => /^scratch:\d+/.exec(memory) ?? []));
  if (!writesHeap(lesson)) return protect(b, { changed, copiedFrom });
  protect(b, {
    changed: changed.union(ANYWHERE).union(LAYOUT),
    freed: lesson.effects.removes ? freeing(ALIASED) : ANYWHERE,
    copiedFrom,
  });
}

function held(b: Builder, val: Val, kind: Passed, lesson: RoutineLesson): Val {
  if (val.kind !== 'box' && (kind === 'box' || kind === 'text')) {
    const v = newScalar(b, val);
    addTemporary(b, v);
    return { kind: 'box', v, origin: temporary(b.depth) };
  }
  const mayGo = writesHeap(lesson) && isPointer(val) && val.origin.meets(ANYWHERE);
  return mayGo ? secured(b, copyOf(val), val, b.depth).val : val;
}

/** The frames here whose subs do not count them yet. */
const virtualFrames = (b: Builder): Frame[] => activeFrames(b.frame).filter(({ base }) => !b.state.scopes[base].real);

/** Which of the sub's pads the call will use. */
function depthOfCall(b: Builder, cv: Value, family: readonly Code[]): Value {
  const depth = virtualFrames(b)
    .filter(({ code }) => family.some(({ hash }) => hash === code.hash))
    .reduce(
      (outer, { call }) => b.emit('select', b.emit('eq', call!.cv, cv), call!.depth, outer),
      b.emit('depthOf', cv),
    );
  return b.emit('add', depth, 1);
}

/** For the time of the call, so that the callee finds the pads that are in use. Gives the function that undoes it. */
function publishDepths(b: Builder): () => void {
  const calls = virtualFrames(b).map(({ call }) => call!);
  const old = calls.map(({ cv }) => b.emit('depthOf', cv));
  calls.forEach(({ cv, depth }) => b.emit('setDepth', cv, depth));
  return () => calls.forEach(({ cv }, n) => b.emit('setDepth', cv, old[n]));
}

/** The state with the callee's frame open, which only its caller can make: it knows what the arguments are aliases of. */
function enteredSnapshot(b: Builder, binding: Binding, call: Call, depth: Value, { writes }: RoutineLesson): Snapshot {
  const { state, frame: caller, op } = b;
  const frame = new Frame(binding.target as Code, binding, b.depth + 1, '', {
    op,
    caller,
    cv: call.cv,
    depth,
    context: call.context,
  });
  openFrame(b, frame, call);
  if (writes.has('match')) b.updateScope({ oldMatch: b.emit('lastMatch') });
  const steps = stepsOf(b, b.state);
  b.state = state;
  return { steps, resume: 0 };
}

function routineFor(
  b: Builder,
  name: string,
  bindings: readonly Binding[],
  call: Call,
  lesson: RoutineLesson,
): Routine {
  const known = b.routines.built.get(name);
  const ops = bindings.reduce((sum, { target }) => sum + sizeOf(target as Code), b.routines.ops);
  demand(known || ops <= MAX_ROUTINE_OPS);
  const routine = known ?? buildRoutine(b, name, bindings, call, lesson);
  routine.isCalled = true;
  return routine;
}

/** `callee`: the entry that the op took from the stack. */
export function callRoutine(b: Builder, op: Op, family: readonly Code[], callee: Entry, call: Call): Edge[] | void {
  const name = `${family.map(({ index }) => index).join()}(${call.args.length})${call.context}`;
  const hint = listHints(b, op, call.args);
  const vals = call.args.map((arg, n) => valueOf(b, arg, hint(n)));
  const lesson = widenParameters(b, name, vals);
  const bindings = family.map((code) => b.unit.bind(code, { binding: b.frame.binding, op }));
  const routine = routineFor(b, name, bindings, call, lesson);
  const { effects } = lesson;
  // Arguments are passed by value, and `$_` of a virtual loop is not in its glob.
  demand(!(effects.assigns && effects.readsArgumentsLate && call.args.some((arg) => isShared(b, arg))));
  demand(!effects.usesDefault || lexical(b, 0).key === DEFAULT_KEY);
  if (!lesson.result) return (b.lessons.startOver(), exitCold(b));
  protectFrom(b, lesson, call.base);

  const own = b.routine === routine && !b.frame.call?.caller ? b.frame.call : undefined;
  const isSame = own && family.length === 1 && (callee.kind === 'glob' || callee.kind === 'sub');
  const [first] = bindings;
  let { cv } = call;
  if (isSame) b.guard(b.emit('eq', cv, (cv = own.cv)), 'callee');
  else if (family.length === 1) cv = b.emit('callee', b.emit('isCallee', cv, first.cell, first.index), cv);
  const depth = isSame ? b.emit('add', own.depth, 1) : depthOfCall(b, cv, family);
  const statement = statementOf(op);
  b.emit('mayRecurse', depth, statement ? b.link('op', statement) : b.null);
  const converted = vals.map((val, n) => (lesson.params[n] === 'num' ? convert(b, val, 'num') : val));
  const words = converted.map((val, n) => held(b, val, lesson.params[n], lesson)).flatMap(wordsOf);

  const before = {
    steps: stepsOf(b, { ...b.state, stack: [...b.state.stack, callee] }),
    resume: b.linkIndex('op', op),
  };
  const entered = enteredSnapshot(b, first, { ...call, cv }, depth, lesson);
  b.truncate(call.base);
  const restoreDepths = isSame ? undefined : publishDepths(b);
  const result = b.emitWith({ writes: [...lesson.writes] }, 'call', cv, depth, ...words);
  result.callee = routine.func;
  restoreDepths?.();
  if (family.length > 1)
    b.checkAgainst(before, b.emit('not', b.emit('eq', b.emit('callStatus', result), STRANGER)), 'callee');
  b.emit('returned', result).snapshot = entered;
  b.learn({ ...effects, readsArgumentsLate: false, frees: false, callsOthers: !isSame });
  if (b.routine && effects.assigns) b.routine.disturbed = true;
  if (effects.frees) b.update({ deferred: true });
  if (call.context !== VOID) pushResult(b, resultOf(b, result, lesson.result));
}
