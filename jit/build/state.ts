/**
 * The interpreter's state at one op, as far as it differs from what is really in the interpreter. The stack, the
 * scopes, their saves and their temporaries each have a real part, and a virtual part on top of it. States are
 * immutable plain data, so that merge.ts can walk them.
 */
import type { Binding, Block, Snapshot, Unit, Value } from '../ir/ir.js';
import type { Hint } from '../request/profile.js';
import type { Code, Context, Op } from '../request/tree.js';
import { Origin } from './origin.js';

export interface Int {
  kind: 'int' | 'uint';
  v: Value;
}

/**
 * A number computed in doubles. Perl holds it as an integer if both witnesses, the operands of the last operation, are
 * whole. `raw` may have the wrong sign of zero; `exact` has not, and is seldom needed.
 */
export interface Num {
  kind: 'num';
  raw: Value;
  exact: Value;
  left: Value;
  right: Value;
}

/** `v` is the referent of a ref, and for a box the scalar that holds the value. */
export interface Pointer {
  kind: 'ref' | 'box';
  v: Value;
  origin: Origin;
  /** A declared type, as a guide where there is no profile. */
  shape?: string;
  /** Replaces the profile's hint, which describes a magical scalar that has been read already. */
  hint?: Hint;
  /** A box that is known to hold a string. */
  text?: true;
}

export type Val = { kind: 'undef' } | { kind: 'bool' | 'char'; v: Value } | Int | Num | Pointer;

/** One activation of a sub: the unit's own, or an inlined one. */
export class Frame {
  readonly returns: Path[] = [];

  constructor(
    readonly code: Code,
    readonly binding: Binding,
    /** The index of its first scope. */
    readonly base: number,
    /** Names it across rebuilds. */
    readonly name: string,
    /** Absent for the frame in which the unit was entered. That of a routine has no caller. */
    readonly call?: { op: Op; caller?: Frame; cv: Value; depth: Value; context: Context },
  ) {}
}

export interface Lexical {
  kind: 'lexical';
  key: string;
  frame: Frame;
  /** 0 for `$_`. */
  slot: number;
  from?: Op;
}

/** What perl passes as a magical scalar, so that the callee could assign to it. */
export type Assignable = { origin: Origin } &
  /** The element of a hash, if the entry's `sv` is undef itself. The form is that of the key. */
  (
    | { form: 'shared' | 'scalar' | 'char' | 'int'; hash: Value; key: Value }
    /** The result of the op with the link `op`. */
    | { form: 'result'; op: Value; subject: Value; numbers: Value[] }
  );

export interface Computed {
  kind: 'value';
  val: Val;
  /** The very scalar that perl would have on its stack. Without it, that is a new copy of the value. */
  sv?: Value;
  /** Only a call takes such an operand. */
  standsFor?: Assignable;
  /** A target in the pad that may take the copy. */
  targ?: number;
  from?: Op;
}

/** An element of a virtual frame's `@_`. */
export interface Argument {
  kind: 'argument';
  scope: number;
  index: number;
  from?: Op;
}

export type Scalar = Lexical | Computed | Argument;

export interface Container {
  kind: 'array' | 'hash';
  v: Value;
  origin: Origin;
  shape?: string;
  /** Its slot in the pad, if this very statement declares it, so that it is empty and no value comes from it. */
  fresh?: number;
  /** `@_`, whose elements may be any scalars. */
  borrowed?: true;
  /** A list of the unit's own, which no Perl code can reach. */
  private?: true;
}

export interface Items {
  kind: 'items';
  array: Container;
  first: Value;
  count: Value;
  reversed: boolean;
  /** `own`: all of a private list of new scalars, which whoever takes the items may keep. */
  use: 'read' | 'alias' | 'copy' | 'own';
}

/** Lists whose length only the running program knows. */
export type Lazy =
  | Items
  | { kind: 'range'; first: Value; last: Value }
  | { kind: 'repeat'; item: Computed; count: Value }
  | { kind: 'pairs'; hash: Container };

export type Entry =
  | Scalar
  | Container
  | Lazy
  | { kind: 'mark' }
  | { kind: 'glob'; v: Value; isDefault: boolean }
  | { kind: 'sub'; v: Value }
  /** The `@_` of a virtual frame. */
  | { kind: 'arguments' };

/** What a variable's own scalar holds. A dirty variable's never holds a reference. */
export const HOME = { empty: 0, plain: 1, any: 2 } as const;

/** A tracked variable: no other name reaches its scalar. All others are in the pad. */
export interface Variable {
  frame: Frame;
  slot: number;
  val: Val;
  dirty: boolean;
  home: number;
  /** It is a dirty reference, and holds a count on the referent in place of its scalar. */
  counted?: true;
  /** It is a `my` hash that is not in the pad yet, as a counted reference to a new one. */
  isHash?: true;
  /** The variable of a foreach, which is not in the pad yet: a number of its own, or an alias of the box. */
  loop?: 'value' | 'alias';
  /** Declared before the code that tracks it, so the real stack may hold it. */
  promoted?: boolean;
}

export interface Iterator {
  /** The key of the variable that it binds. */
  name: string;
  reversed: boolean;
  /** The value, or the index, of the iteration that is running. */
  at: Value;
  over: { kind: 'range'; first: Value; last: Value } | Container;
  /** The real context has an older position. */
  dirty: boolean;
}

export interface Scope {
  /** `mapping`: a map or grep, only ever virtual. `opaque`: a try, or whatever the unit was entered in. */
  kind: 'call' | 'block' | 'loop' | 'mapping' | 'eval' | 'opaque';
  op?: Op;
  frame: Frame;
  real: boolean;
  /** How much of the virtual stack lies below it. */
  height: number;
  oldCop: Value;
  /** The last successful match before it, if it is virtual and has a match of its own. */
  oldMatch?: Value;
  /** Variables to clear on leaving. */
  saves: readonly { key: string; slot: number; container: boolean }[];
  /** Package scalars to put back on leaving. Each was localised `after` that many of the saves. */
  locals: readonly { glob: Value; old: Value; after: number }[];
  /** Counts that it owns, or null pointers. */
  temps: readonly Value[];
  /** Perl's own ops may have left saves, temporaries, and values on the real stack. */
  realSaves: boolean;
  realTemps: boolean;
  junk: boolean;
  iterator?: Iterator;
  /** The private list of what a map or grep has yielded so far. */
  results?: Value;
  yieldsList?: boolean;
  args?: readonly Scalar[];
  shifted?: number;
}

/** Values of State.cop, beside the links of statements. */
export const COP = { real: 0, ofLoop: -1 } as const;

export interface State {
  stack: readonly Entry[];
  scopes: readonly Scope[];
  vars: Readonly<Record<string, Variable>>;
  cop: Value;
  /** Something that could not be freed quietly may be waiting. */
  deferred: boolean;
  /** That of the unit's own sub, on a path that has tested it. */
  context?: Exclude<Context, 0>;
  /** Grows each time that the state is made real. */
  epoch: number;
}

/** An earlier point from which the interpreter could still run everything again. */
export interface Checkpoint {
  snapshot: Snapshot;
  state: State;
}

export interface Path {
  block: Block;
  state: State;
  checkpoint?: Checkpoint;
}

export const startState = (unit: Unit): State => ({
  stack: [],
  scopes: [],
  vars: {},
  cop: unit.constant('int', BigInt(COP.real)),
  deferred: false,
  epoch: 0,
});

export type Undoing = Scope['saves' | 'locals'][number];

/** A scope's saves and locals in the order in which they were made. Perl undoes the last one first. */
export function undoingsOf({ saves, locals }: Scope): Undoing[] {
  const localsAfter = (count: number): Undoing[] => locals.filter(({ after }) => after === count);
  return [...localsAfter(0), ...saves.flatMap((save, index) => [save, ...localsAfter(index + 1)])];
}

/** `return` and `wantarray` do not see through it. */
export const isBarrier = ({ kind }: Scope): boolean => kind === 'eval' || kind === 'opaque';

export const UNDEF: Val = { kind: 'undef' };
export const MARK: Entry = { kind: 'mark' };
/** The scope of a routine's own frame. */
export const ROUTINE_BASE = 1;
export const DEFAULT_KEY = '_';

export const keyOf = (frame: Frame, slot: number): string => `${frame.code.hash.slice(0, 12)}:${slot}`;
export const loopKey = (scope: number): string => `loop:${scope}`;

export const isPointer = (val: Val): val is Pointer => val.kind === 'ref' || val.kind === 'box';
export const isNumber = (val: Val): val is Int | Num => val.kind === 'int' || val.kind === 'uint' || val.kind === 'num';

export const isScalar = (entry: Entry): entry is Scalar =>
  entry.kind === 'value' || entry.kind === 'lexical' || entry.kind === 'argument';

export const isLazy = (entry: Entry): entry is Lazy =>
  entry.kind === 'items' || entry.kind === 'range' || entry.kind === 'repeat' || entry.kind === 'pairs';

export const copyOf = (val: Val): Computed => ({ kind: 'value', val });

export const realScalar = (v: Value, origin: Origin, shape?: string): Computed => ({
  kind: 'value',
  val: { kind: 'box', v, origin, shape },
  sv: v,
});

export const isData = (node: unknown): node is Record<string, unknown> =>
  typeof node === 'object' && node !== null && Object.getPrototypeOf(node) === Object.prototype;

export function mapOrigins<T>(node: T, change: (origin: Origin) => Origin): T {
  if (node instanceof Origin) return change(node) as T;
  if (Array.isArray(node)) return node.map((item: unknown) => mapOrigins(item, change)) as T;
  if (!isData(node)) return node;
  return Object.fromEntries(Object.entries(node).map(([key, item]) => [key, mapOrigins(item, change)])) as T;
}
