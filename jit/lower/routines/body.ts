/** Builds a routine: one C function that runs any sub of a family, with a virtual frame. */
import { Builder, isAssignment, type Routine } from '../../build/builder.js';
import type { RoutineLesson } from '../../build/lessons.js';
import { copyOf, Frame, ROUTINE_BASE, startState, type Path } from '../../build/state.js';
import { walk } from '../../build/walk.js';
import { valuesOf } from '../../ir/edit.js';
import { orderBlocks } from '../../ir/graph.js';
import type { Binding, Value } from '../../ir/ir.js';
import type { Type } from '../../ir/ops.js';
import { VOID, type Code } from '../../request/tree.js';
import { openFrame, sizeOf, type Call } from '../calls.js';
import { newScope } from '../generic.js';
import { joined, parameter, resultWords, returnedAs } from './words.js';

/** The flag with which a routine says that the sub is none of its family, having done nothing. */
export const STRANGER = -2;

function learnEffects(b: Builder, { func, lesson, isCalled }: Routine): void {
  const values = valuesOf(func.blocks);
  const known = lesson.writes.size;
  for (const memory of values.flatMap(({ writes }) => writes))
    if (!/^(own|temp|slot):/.test(memory)) lesson.writes.add(memory);
  b.lessons.changed ||= isCalled && lesson.writes.size > known;
  b.learn({
    assigns: values.some((value) => value.op !== 'call' && isAssignment(value)),
    usesDefault: values.some(({ op }) => op === 'defaultGlob'),
  });
}

function finish(b: Builder, routine: Routine, returns: readonly Path[], isVoid: boolean): void {
  const { lesson } = routine;
  const kinds = returns.map(({ state }) => (isVoid ? 'undef' : returnedAs(state.stack)));
  // Its only way out may be through a routine that is still being built.
  if (kinds.length === 0 && b.lessons.changed && lesson.endless++ < 2) return;
  const result = kinds.reduce((all, kind) => joined(all, kind), lesson.result ?? kinds[0] ?? 'box');
  if (result !== lesson.result && routine.isCalled) b.lessons.startOver();
  lesson.result = result;
  for (const path of returns) {
    b.at(path, b.op);
    const values = resultWords(b, path.state.stack, result);
    const temps = b.scope.temps.filter(({ op }) => op !== 'const');
    temps.toReversed().forEach((temp) => b.emit('release', temp));
    b.learn({ frees: temps.length > 0 || path.state.deferred });
    b.end({ kind: 'return', values });
  }
}

/** A member is bound when it is first met, and the routine then starts again. */
function meetStranger(b: Builder, bindings: readonly Binding[]): void {
  const [known, unknown] = b.branch(b.emit('bindsAny', b.func.params[0], ...bindings.map(({ index }) => index)));
  b.at(known!, b.op);
  const again = b.emit('call', ...b.func.params);
  again.callee = b.func;
  b.end({ kind: 'return', values: [again, b.emit('callStatus', again)] });
  b.at(unknown!, b.op);
  b.end({ kind: 'return', values: [b.int(0), b.int(STRANGER)] });
}

export function buildRoutine(
  caller: Builder,
  name: string,
  bindings: readonly Binding[],
  call: Call,
  lesson: RoutineLesson,
): Routine {
  const { unit, lessons, request, op } = caller;
  const func = unit.func();
  const b = new Builder(request, unit, func, lessons, caller.lowerings, caller.routines);
  const routine: Routine = (b.routine = { func, lesson, isCalled: false, disturbed: false });
  b.routines.built.set(name, routine);
  if (call.context === VOID) lesson.result = 'undef';
  b.routines.ops += bindings.reduce((sum, { target }) => sum + sizeOf(target as Code), 0);

  const block = b.newBlock();
  const take = (type: Type): Value => {
    const param = unit.value('param', [], type);
    param.block = block;
    func.params.push(param);
    return param;
  };
  const [cv, depth] = [take('ptr'), take('int')];
  const args = lesson.params.map((kind) => copyOf(parameter(kind, take)));
  const returns: Path[] = [];
  b.frame = caller.frame;
  b.at({ block, state: startState(unit) }, op);
  const root = bindings.length > 1 ? b.emit('rootOf', cv) : undefined;
  for (const binding of bindings) {
    const code = binding.target as Code;
    const test = root && b.emit('isRoot', root, binding.cell);
    const [member, others] = test ? b.branch(test) : [b.path];
    b.at(member!, code.start!);
    const known = test ? b.emit('recognised', cv) : cv;
    const frame = (b.frame = new Frame(code, binding, ROUTINE_BASE, `${name}:${code.index}`, {
      op,
      cv: known,
      depth,
      context: call.context,
    }));
    // Results that need storage get it in this scope.
    b.update({ scopes: [newScope(b, 'block', false)] });
    openFrame(b, frame, { ...call, args, base: 0 });
    b.at(b.path, code.start!);
    b.emit('noSignal');
    if (lesson.effects.callsOthers) b.emit('stackHasRoom');
    routine.disturbed = false;
    walk(b, frame, code.start!, b.path);
    returns.push(...frame.returns);
    if (others) b.at(others, op);
  }
  if (root) meetStranger(b, bindings);
  finish(b, routine, returns, call.context === VOID);
  func.role = root || lesson.effects.callsOthers ? 'routine' : 'recursive';
  if (!lessons.changed) orderBlocks(func);
  learnEffects(b, routine);
  return routine;
}
