/**
 * A sub that calls itself becomes a C function with unboxed arguments, if all of it can stay virtual. When a check
 * fails in it, each activation puts its state aside on the way out, and the outermost caller makes them real in order.
 */
import { Builder, demand, type Recursion } from '../build/builder.js';
import { freeing, heapAnd, protect, secured } from '../build/hazards.js';
import type { RecursionLesson } from '../build/lessons.js';
import { convert } from '../build/merge.js';
import { ALIASED, CONSTANT } from '../build/origin.js';
import { stepsOf } from '../build/real.js';
import { pushResult } from '../build/stack.js';
import { COP, copyOf, Frame, isNumber, isPointer, UNDEF, type Path, type Val } from '../build/state.js';
import { resolve, valueOf } from '../build/values.js';
import { walk } from '../build/walk.js';
import { orderBlocks } from '../ir/graph.js';
import type { Binding, Value } from '../ir/ir.js';
import { ALL_MEMORY, specOf, type Type } from '../ir/ops.js';
import { isInlinable } from '../request/questions.js';
import { VOID, type Code, type Op } from '../request/tree.js';
import { checkDepth, frameName, openFrame, type Call } from './calls.js';
import { operandHint } from './lowering.js';

type Kind = Val['kind'];

const joined = (a: Kind, b: Kind): Kind | undefined =>
  a === b ? a : [a, b].every((kind) => kind === 'int' || kind === 'num') ? 'num' : undefined;

function words(val: Val): Value[] {
  if (val.kind === 'undef') return [];
  return val.kind === 'num' ? [val.exact, val.left, val.right] : [val.v];
}

function parameter(kind: Kind, take: (type: Type) => Value): Val {
  if (kind === 'undef') return UNDEF;
  if (kind === 'ref' || kind === 'box') return { kind, v: take('ptr'), origin: CONSTANT };
  if (kind !== 'num') return { kind, v: take(kind === 'bool' ? 'bool' : 'int') } as Val;
  const exact = take('float');
  return { kind, raw: exact, exact, left: take('float'), right: take('float') };
}

function giveUp(b: Builder, name: string): void {
  b.lessons.notRecursive.add(name);
  b.lessons.startOver();
}

/** A function returns a word and a flag: for a float, its bits and whether it is an integer. */
function finish(b: Builder, { frame, lesson }: Recursion, path: Path): void {
  b.at(path, frame.call!.op);
  const [entry] = path.state.stack;
  if (frame.call!.context === VOID) return b.end({ kind: 'return', values: [b.int(0), b.int(0)] });
  const val = path.state.stack.length === 1 && entry.kind === 'value' ? entry.val : undefined;
  const kind = val && (isNumber(val) || val.kind === 'bool') ? joined(lesson.result ?? val.kind, val.kind) : undefined;
  if (!val || !kind || val.kind === 'undef') return giveUp(b, frame.name);
  if (kind !== lesson.result) b.lessons.changed = true;
  lesson.result = kind;
  if (val.kind === 'num') {
    const whole = b.emit('fromBool', b.emit('isInteger', val.exact, val.left, val.right));
    return b.end({ kind: 'return', values: [b.emit('toBits', val.exact), whole] });
  }
  // An integer keeps its own bits, so that no check is needed here.
  b.end({ kind: 'return', values: [val.v, b.int(kind === 'num' ? 2 : 0)] });
}

function buildFunction(
  caller: Builder,
  op: Op,
  code: Code,
  binding: Binding,
  call: Call,
  lesson: RecursionLesson,
): Recursion {
  const { unit, lessons, request } = caller;
  const func = unit.func();
  func.role = 'recursive';
  const b = new Builder(request, unit, func, lessons, caller.lowerings);
  const block = b.newBlock();
  const take = (type: Type): Value => {
    const param = unit.value('param', [], type);
    param.block = block;
    func.params.push(param);
    return param;
  };
  const [cv, depth] = [take('ptr'), take('int')];
  const frame = new Frame(code, binding, 0, frameName(caller, code), {
    op,
    caller: caller.frame,
    cv,
    depth,
    context: call.context,
  });
  const recursion = (b.recursion = { func, frame, lesson, disturbed: false });
  const args = lesson.params.map((kind) => copyOf(parameter(kind, take)));
  b.frame = frame;
  b.at(
    { block, state: { stack: [], scopes: [], vars: {}, cop: b.int(COP.real), deferred: false, epoch: 0 } },
    code.start!,
  );
  openFrame(b, frame, { ...call, args, base: 0 });
  b.at(b.path, code.start!);
  b.emit('noSignal');
  walk(b, frame, code.start!, b.path);
  frame.returns.forEach((path) => finish(b, recursion, path));
  if (!lessons.changed) orderBlocks(func);
  const writes = func.blocks.some(({ body }) =>
    body.some((value) => value.op !== 'call' && (value.writes.length > 0 || specOf(value.op).effect === 'visible')),
  );
  if (writes && !lesson.writes) lesson.writes = lessons.changed = true;
  if (lesson.writes && lesson.sharedArguments && lesson.lateRead) giveUp(b, frame.name);
  return recursion;
}

function resultOf(b: Builder, call: Value, kind: Kind): Val {
  if (kind === 'bool') return { kind, v: b.emit('not', b.emit('eq', call, 0)) };
  if (kind !== 'num') return { kind, v: call } as Val;
  const flag = b.emit('callStatus', call);
  const v = b.emit('resultFloat', call, flag);
  return {
    kind,
    raw: v,
    exact: v,
    left: b.emit('fselect', b.emit('eq', flag, 0), b.float(0.5), b.float(0)),
    right: b.float(0),
  };
}

export function callRecursive(b: Builder, op: Op, code: Code, call: Call): void {
  const inside = b.recursion;
  const name = inside?.frame.name ?? frameName(b, code);
  demand(isInlinable(code) && !b.lessons.notRecursive.has(name));
  demand(!inside || (b.frame === inside.frame && call.context === inside.frame.call!.context));
  // Its other callees would share their pads with any frame that is virtual here.
  demand(inside || !b.frame.call?.caller.call);
  const vals = call.args.map((arg, n) => valueOf(b, arg, operandHint(op, n)));
  const lesson = b.lessons.recursions.get(name) ?? {
    params: vals.map(({ kind }) => kind),
    writes: false,
    sharedArguments: false,
    lateRead: false,
  };
  b.lessons.recursions.set(name, lesson);
  const kinds = vals.map(({ kind }, n) => joined(kind, lesson.params[n]));
  demand(vals.length === lesson.params.length && kinds.every((kind) => kind !== undefined));
  if (kinds.some((kind, n) => kind !== lesson.params[n])) b.lessons.changed = true;
  lesson.params = kinds;
  const isPrivate = call.args
    .map((arg) => resolve(b, arg))
    .every((arg) =>
      arg.kind === 'value'
        ? arg.val.kind !== 'box' || !arg.sv || arg.val.origin === CONSTANT
        : b.state.vars[arg.key] && b.state.vars[arg.key].loop !== 'alias',
    );
  if (!isPrivate && !lesson.sharedArguments) lesson.sharedArguments = b.lessons.changed = true;
  if (lesson.writes)
    protect(b, { changed: heapAnd(b.state, (token) => token.startsWith('scratch:')), freed: freeing(ALIASED) });

  const own = b.frame.call;
  if (own) b.guard(b.emit('eq', call.cv, own.cv), 'callee');
  const binding = inside?.frame.binding ?? b.unit.bind(code, { binding: b.frame.binding, op });
  const cv = inside ? own!.cv : b.emit('callee', b.emit('isCallee', call.cv, binding.cell, binding.index), call.cv);
  const depth = b.emit('add', own?.depth ?? b.emit('depthOf', cv), 1);
  checkDepth(b, depth);
  const params = vals.map((val, n) => convert(b, val, lesson.params[n]));
  const mayGo = (val: Val): boolean =>
    lesson.writes && isPointer(val) && val.origin.tokens.some((token) => !/^(own|temp):/.test(token));
  const held = params.map((val) => (mayGo(val) && isPointer(val) ? secured(b, copyOf(val), val, b.depth).val : val));
  const { func } = inside ?? buildFunction(b, op, code, binding, call, lesson);

  const { state } = b;
  openFrame(
    b,
    new Frame(code, binding, b.depth + 1, name, { op, caller: b.frame, cv, depth, context: call.context }),
    call,
  );
  const snapshot = { steps: stepsOf(b, b.state), resume: 0 };
  b.state = state;
  b.truncate(call.base);
  const result = b.emitWith({ writes: lesson.writes ? [ALL_MEMORY] : [] }, 'call', cv, depth, ...held.flatMap(words));
  result.callee = func;
  result.snapshot = snapshot;
  if (lesson.writes) b.update({ deferred: true });
  if (call.context !== VOID) pushResult(b, copyOf(resultOf(b, result, lesson.result ?? 'int')));
}
