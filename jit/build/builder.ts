/**
 * Emits the IR of one op at a time. An op makes all its checks before its first visible effect, so a failed check
 * resumes at the op or before it. Until then its lowering may also give up (Decline), or ask for a change of state
 * that the program cannot see and start again (Retry).
 */
import type { Blame, Block, End, Func, Link, Snapshot, Unit, Value } from '../ir/ir.js';
import { specOf, type Memory, type OpName } from '../ir/ops.js';
import type { ReasonCode } from '../reasons.js';
import type { Op, Request } from '../request/tree.js';
import { fold, resultRange, weaken } from './fold.js';
import type { Effects, Lessons, LoopLesson, RoutineLesson } from './lessons.js';
import { stepsOf } from './real.js';
import type { Checkpoint, Entry, Frame, Path, Scope, State, Variable } from './state.js';

export class Decline {
  constructor(readonly reason: ReasonCode = 'unusual') {}
}

export class Retry {
  constructor(readonly prepare: () => void) {}
}

/** The op depends on the context of the unit's own sub, which varies, so it is built once for each. */
export class ForkOnContext {}

export function demand(condition: unknown, reason?: ReasonCode): asserts condition {
  if (!condition) throw new Decline(reason);
}

export type Operand = Value | number | bigint;

export interface Details {
  reads?: readonly Memory[];
  writes?: readonly Memory[];
  reason?: ReasonCode;
  slot?: number;
}

/** Where a lowering sends a path: to an op, or out of the frame. */
export interface Edge {
  path: Path;
  to: Op | 'return' | undefined;
}

/** Without edges, the path goes on to op_next. */
export type Lowering = (b: Builder, op: Op) => Edge[] | void;

/** A function that stands for some subs (lower/routines/). */
export interface Routine {
  func: Func;
  lesson: RoutineLesson;
  /** Some call has been built on its lesson as it stands. */
  isCalled: boolean;
  /** An argument may have been assigned to since its entry, in the order of building. */
  disturbed: boolean;
}

export interface Routines {
  built: Map<string, Routine>;
  /** Their size, with what they inline. */
  ops: number;
}

export const isAssignment = (value: Value): boolean =>
  specOf(value.op).effect === 'visible' && value.writes.some((memory) => /^(element|variable)\./.test(memory));

export class Builder {
  block!: Block;
  state!: State;
  checkpoint?: Checkpoint;
  frame!: Frame;
  op!: Op;
  /** The pad and the context of the frame in which the unit was entered. */
  entered?: { pad: Value; context: Value };
  routine?: Routine;
  /** The loops of the current frame that are being built, outermost first. */
  openLoops: { op: Op; lesson: LoopLesson }[] = [];
  inlinedOps = 0;
  private before!: State;
  private committed = false;

  constructor(
    readonly request: Request,
    readonly unit: Unit,
    readonly func: Func,
    readonly lessons: Lessons,
    readonly lowerings: ReadonlyMap<string, Lowering>,
    readonly routines: Routines = { built: new Map(), ops: 0 },
  ) {}

  /** Continues `path`, whose state must be that with which `op` begins. */
  at(path: Path, op: Op): void {
    ({ block: this.block, state: this.state, checkpoint: this.checkpoint } = path);
    this.op = op;
    this.before = path.state;
    this.committed = false;
  }

  /** Puts back what the current op has taken from the stack. */
  restart(): void {
    this.state = this.before;
  }

  get path(): Path {
    return { block: this.block, state: this.state, checkpoint: this.checkpoint };
  }

  int(value: number | bigint): Value {
    return this.unit.constant('int', BigInt(value));
  }

  float(value: number): Value {
    return this.unit.constant('float', value);
  }

  bool(value: boolean): Value {
    return this.unit.constant('bool', value);
  }

  get null(): Value {
    return this.unit.constant('ptr', 0);
  }

  emit(op: OpName, ...operands: Operand[]): Value {
    return this.emitWith({}, op, ...operands);
  }

  emitWith(details: Details, name: OpName, ...operands: Operand[]): Value {
    const args = operands.map((operand) => (typeof operand === 'object' ? operand : this.int(operand)));
    const op = weaken(name, args);
    const known = fold(this.unit, op, args);
    if (known) return known;
    const spec = specOf(op);
    const value = this.unit.value(op, args);
    if (details.reads) value.reads = [...value.reads, ...details.reads];
    if (details.writes) value.writes = [...value.writes, ...details.writes];
    if (value.type === 'int') value.range = resultRange(op, args);
    if (spec.check && !spec.ownSnapshot) {
      value.snapshot = this.snapshot();
      value.blame = { ...this.blame(details.reason ?? spec.reason!), slot: details.slot };
    }
    if (spec.effect === 'visible') {
      this.committed = true;
      this.checkpoint = undefined;
      if (this.routine && isAssignment(value)) this.routine.disturbed = true;
    }
    value.block = this.block;
    this.block.body.push(value);
    return value;
  }

  guard(test: Value, reason: ReasonCode): void {
    this.emitWith({ reason }, 'guard', test);
  }

  /** A guard after an effect, for a test that fails only if there was none. */
  checkAgainst(snapshot: Snapshot, test: Value, reason: ReasonCode): void {
    const guard = this.emit('lateGuard', test);
    Object.assign(guard, { snapshot, blame: this.blame(reason) });
  }

  blame(reason: ReasonCode): Blame {
    return { binding: this.frame.binding, op: this.op, reason };
  }

  snapshot(): Snapshot {
    if (this.committed) throw new Error(`${this.op.name} makes a check after an effect`);
    this.checkpoint ??= {
      state: this.before,
      snapshot: { steps: stepsOf(this, this.before), resume: this.linkIndex('op', this.op) },
    };
    return this.checkpoint.snapshot;
  }

  /** Before an effect that this op may repeat, but the ops before it must not see. */
  anchor(): void {
    if (this.checkpoint && this.checkpoint.state !== this.before) throw new Retry(() => (this.checkpoint = undefined));
    this.snapshot();
  }

  linkIndex(kind: Link['kind'], op: Op, item = 0, frame: Frame = this.frame): number {
    return this.unit.link({ kind, binding: frame.binding.index, op: op.index, item });
  }

  /** A callee's links are filled when it is recognised, so they depend on that check. */
  link(kind: Link['kind'], op: Op, item = 0): Value {
    const index = this.linkIndex(kind, op, item);
    return this.frame.call ? this.emit('link', index, this.frame.call.cv) : this.emit('link', index);
  }

  /** Equal strings are one shared key, whichever op they come from. */
  key(op: Op, digest: string, item = 0): Value {
    const link = this.link('key', op, item);
    link.literal = digest;
    return link;
  }

  /** Notes what the routine that is being built does. Calls that were built without knowing are built again. */
  learn(effects: Partial<Effects>): void {
    const { routine } = this;
    for (const name of Object.keys(effects) as (keyof Effects)[]) {
      if (!routine || !effects[name] || routine.lesson.effects[name]) continue;
      routine.lesson.effects[name] = true;
      this.lessons.changed ||= routine.isCalled;
    }
  }

  newBlock(...preds: Block[]): Block {
    const block = this.unit.block();
    block.preds = preds;
    this.func.blocks.push(block);
    return block;
  }

  end(end: End): void {
    this.block.end = end;
  }

  /** The paths on which `test` holds and fails; one is absent if it is a constant. */
  branch(test: Value): [Path | undefined, Path | undefined] {
    if (test.op === 'const') return test.literal ? [this.path, undefined] : [undefined, this.path];
    const [yes, no] = [this.newBlock(this.block), this.newBlock(this.block)];
    this.end({ kind: 'branch', test, yes, no });
    return [
      { ...this.path, block: yes },
      { ...this.path, block: no },
    ];
  }

  update(change: Partial<State>): void {
    this.state = { ...this.state, ...change };
  }

  get depth(): number {
    return this.state.scopes.length - 1;
  }

  get scope(): Scope {
    return this.state.scopes[this.depth];
  }

  updateScope(change: Partial<Scope>, index: number = this.depth): void {
    this.update({ scopes: this.state.scopes.with(index, { ...this.state.scopes[index], ...change }) });
  }

  setVariable(key: string, variable: Variable | undefined): void {
    const vars = { ...this.state.vars };
    if (variable) vars[key] = variable;
    else delete vars[key];
    this.update({ vars });
  }

  push(...entries: Entry[]): void {
    this.update({ stack: [...this.state.stack, ...entries] });
  }

  truncate(height: number): void {
    if (this.state.stack.length > height) this.update({ stack: this.state.stack.slice(0, height) });
  }
}
