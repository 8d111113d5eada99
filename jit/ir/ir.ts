/** The IR: functions of basic blocks in SSA form, whose checks carry the state that the interpreter resumes from. */
import type { ReasonCode } from '../reasons.js';
import type { Code, Op, Target } from '../request/tree.js';
import { specOf, type Memory, type OpName, type Type } from './ops.js';

/** The steps of runtime/include/steps.h, in its order. */
export const STEPS = [
  'cop',
  'match',
  'mark',
  'push',
  'push_variable',
  'push_default',
  'push_argument',
  'push_range',
  'push_items',
  'push_repeat',
  'push_pairs',
  'int',
  'uint',
  'number',
  'char',
  'ref',
  'copy',
  'save',
  'temp',
  'block',
  'loop',
  'foreach',
  'mapping',
  'advance',
  'bind',
  'call',
  'shift',
  'disown',
  'install',
  'push_missing',
  'lvalue',
  'local',
  'eval',
  'new_int',
  'new_number',
  'new_ref',
  'new_array',
  'new_hash',
  'put_item',
  'put_key',
  'deferred',
] as const;

export interface Step {
  name: (typeof STEPS)[number];
  args: Value[];
}

/** How to make the interpreter's state real, and the link of the op at which it goes on (0: none). */
export interface Snapshot {
  steps: Step[];
  resume: number;
}

/** One op tree as a unit sees it: its own, or a callee's. The runtime fills its links on first use. */
export interface Binding {
  index: number;
  target: Target;
  /** The link that holds the root which was bound. */
  cell: number;
  caller?: Place;
}

export interface Place {
  binding: Binding;
  op: Op;
}

/** Whom a failed check is held against. */
export interface Blame extends Place {
  reason: ReasonCode;
  /** The variable, for a check that lets a loop keep it unboxed. */
  slot?: number;
}

/** The kinds of FxLinkKind in runtime/include/unit.h, in its order. */
export const LINK_KINDS = ['empty', 'op', 'sv', 'key', 'segment', 'type', 'scratch'] as const;

export interface Link {
  kind: (typeof LINK_KINDS)[number];
  binding: number;
  op: number;
  item: number;
}

export type Range = readonly [bigint, bigint];

export class Value {
  /** A constant's value, the name of a step, or the digest of a link's string. */
  literal?: bigint | number | boolean | string;
  callee?: Func;
  reads: readonly Memory[];
  writes: readonly Memory[];
  snapshot?: Snapshot;
  blame?: Blame;
  /** Bounds of an int, as signed numbers, that hold wherever it is defined. */
  range?: Range;
  /** Absent for constants. */
  block?: Block;

  constructor(
    readonly id: number,
    readonly op: OpName,
    readonly type: Type,
    public args: Value[],
  ) {
    this.reads = specOf(op).reads ?? [];
    this.writes = specOf(op).writes ?? [];
  }
}

export type End =
  | { kind: 'jump'; to: Block }
  | { kind: 'branch'; test: Value; yes: Block; no: Block }
  /** Without blame, the exit is part of the plan. */
  | { kind: 'exit'; snapshot: Snapshot; blame?: Blame }
  | { kind: 'return'; values: Value[] };

export interface LoopInfo {
  place: Place;
  /** The state before the first iteration, for checks that move there. */
  entry: Snapshot;
  /** The user allows floating-point sums to be reordered. */
  reassociate: boolean;
  /** What `faster explain` says of the loop. */
  verdict?: { parallel: boolean; packed: boolean; vectorised: boolean; reason: ReasonCode };
}

export class Block {
  /** Operand n of each comes from predecessor n. */
  phis: Value[] = [];
  body: Value[] = [];
  end?: End;
  preds: Block[] = [];
  /** On a loop's header, whose first predecessor is the only one outside the loop. */
  loop?: LoopInfo;

  constructor(readonly id: number) {}
}

/** The fields of FxPlan in runtime/include/parallel.h. */
export interface Plan {
  carried: string;
  recordSize: number;
  stores: boolean;
  spans: boolean;
}

/** A value that a loop carries from one iteration to the next. */
export interface Carried {
  phi: Value;
  /** A letter of FxPlan's `carried` (runtime/include/parallel.h). */
  kind: string;
  /** The operations of a sum. */
  additions?: Value[];
}

/** The values of a loop of another function, as far as its vector form needs them. */
export interface VectorLoop {
  counter: Value;
  carried: Carried[];
  values: Value[];
  /** Those that rise by one in each iteration. */
  rising: Set<Value>;
  inputs: Value[];
}

export class Func {
  /** In reverse postorder. */
  blocks: Block[] = [];
  params: Value[] = [];
  /** The unit's own function returns the next op; a routine, a word and a flag. A `recursive` one calls only itself. */
  role: 'entry' | 'routine' | 'recursive' | 'kernel' | 'vector' = 'entry';
  /** A vector function has this in place of code of its own. */
  vector?: VectorLoop;
  /** A kernel runs some iterations of a loop on any thread, and returns whether all its checks held. */
  plan?: Plan;
  /** It works on packed arrays. */
  packs = false;

  constructor(readonly index: number) {}
}

export class Unit {
  readonly funcs: Func[] = [];
  /** Link 0 belongs to the runtime. */
  readonly links: Link[] = [{ kind: 'empty', binding: 0, op: 0, item: 0 }];
  readonly bindings: Binding[] = [];
  /** The calls of a bound callee other than its first. */
  readonly furtherCalls: Binding[] = [];
  readonly fallbacks: Blame[] = [];
  /** The op at which it is entered. */
  entry?: Op;
  /** How many ops that do more than push an operand or open a scope became native code. */
  gainedOps = 0;
  private readonly constants = new Map<string, Value>();
  private readonly linkIndices = new Map<string, number>();
  private ids = 0;
  private funcCount = 0;

  value(op: OpName, args: Value[], type: Type = specOf(op).type): Value {
    return new Value(this.ids++, op, type, args);
  }

  /** Grows with every value and block. */
  get size(): number {
    return this.ids;
  }

  block(): Block {
    return new Block(this.ids++);
  }

  func(): Func {
    const func = new Func(this.funcCount++);
    this.funcs.push(func);
    return func;
  }

  constant(type: Type, literal: bigint | number | boolean): Value {
    const key = `${type} ${Object.is(literal, -0) ? '-0' : literal}`;
    let value = this.constants.get(key);
    if (!value) {
      value = this.value('const', [], type);
      value.literal = literal;
      if (type === 'int') value.range = [BigInt(literal), BigInt(literal)];
      this.constants.set(key, value);
    }
    return value;
  }

  /** A word of an exit that one of its steps fills. */
  placeholder(): Value {
    return Object.assign(this.value('const', [], 'ptr'), { literal: 0 });
  }

  link(link: Link): number {
    const key = `${link.kind} ${link.binding} ${link.op} ${link.item}`;
    let index = this.linkIndices.get(key);
    if (index === undefined) this.linkIndices.set(key, (index = this.links.push(link) - 1));
    return index;
  }

  /** Takes two links: the root, and for an XSUB the sub itself. */
  bind(target: Target, caller?: Place): Binding {
    const shared = this.bindings.find((binding) => binding.caller && binding.target === target);
    if (shared) {
      this.furtherCalls.push({ ...shared, caller });
      return shared;
    }
    const index = this.bindings.length;
    const [cell] = [0, 1].map((item) => this.link({ kind: 'empty', binding: index, op: 0, item }));
    const binding = { index, target, cell, caller };
    this.bindings.push(binding);
    return binding;
  }

  get codes(): Code[] {
    return [...new Set(this.bindings.flatMap(({ target }) => (typeof target === 'string' ? [] : [target])))];
  }
}
