/** Perl's op tree as the runtime describes it (runtime/src/jit/serialise.c), and questions about its shape. */
import { EMPTY_PROFILE, type OpProfile } from './profile.js';

/** op_flags */
export const FLAG = { want: 3, ref: 16, mod: 32, stacked: 64, special: 128 } as const;

/** op_private. A bit has a different meaning on each family of ops. */
export const PRIVATE = {
  intro: 0x80,
  targetMy: 0x10,
  deref: 0x30,
  derefArray: 0x10,
  derefHash: 0x20,
  state: 0x40,
  defer: 0x40,
  trueBool: 0x20,
  maybeTrueBool: 0x10,
  reversed: 0x02,
  defaultVariable: 0x08,
  backwards: 0x40,
  subToGlob: 0x80,
  exists: 0x10,
  delete: 0x20,
  isKeys: 0x01,
  useInteger: 0x04,
  repeatList: 0x40,
  append: 0x40,
  fakeConcat: 0x20,
  stringify: 0x08,
  debugCall: 0x40,
  inArgs: 0x01,
  inPlace: 0x08,
  lvalueBlock: 0x80,
  rangeCount: 0x7f,
  argumentCount: 0x0f,
} as const;

/** The first extra field of a nextstate. */
export const HINT = { bytes: 1, locale: 2, off: 4, reassociate: 8 } as const;

export const VOID = 1;
export const SCALAR = 2;
export const LIST = 3;
/** 0 when only the running program knows. */
export type Context = 0 | typeof VOID | typeof SCALAR | typeof LIST;

export interface PadName {
  /** Captured from an enclosing scope, or a state variable: it outlives the call. */
  outer: boolean;
  /** As fx_type_shape gives it; empty when no type was declared. */
  shape: string;
  /** It was not a private number when a loop tried to keep it unboxed. */
  boxed: boolean;
}

/** A sub, or the name of an XSUB that the compiler knows. */
export type Target = Code | string;

export class Op {
  next?: Op;
  other?: Op;
  parent?: Op;
  /** op_next is null: the op ends a sort block or a program. */
  last = false;
  readonly kids: Op[] = [];
  profile: OpProfile = EMPTY_PROFILE;
  targets: readonly Target[] = [];

  constructor(
    readonly code: Code,
    readonly index: number,
    readonly name: string,
    readonly flags: number,
    readonly bits: number,
    readonly targ: number,
    /** Who replaced the op's function: nobody, the type checker, or another module. */
    readonly owner: 'perl' | 'types' | 'foreign',
    readonly extra: readonly (number | string)[],
  ) {}

  flag(mask: number): boolean {
    return (this.flags & mask) !== 0;
  }

  has(mask: number): boolean {
    return (this.bits & mask) !== 0;
  }

  number(position: number): number {
    return Number(this.extra[position] ?? 0);
  }

  text(position: number): string {
    return String(this.extra[position] ?? '');
  }

  within(ancestor: Op): boolean {
    return this === ancestor || (this.parent?.within(ancestor) ?? false);
  }
}

export class Code {
  readonly ops: Op[] = [];
  readonly pad = new Map<number, PadName>();
  start?: Op;
  /** The union of its statements' hints. */
  hints = 0;

  constructor(
    readonly index: number,
    readonly hash: string,
  ) {}
}

export interface Request {
  name: string;
  /** No profile exists: code that has not run is compiled too, from declared types and guesses. */
  blind: boolean;
  /** A sub or loop unit begins after its entry op has run; a sort block begins with it. */
  kind: 'sub' | 'loop' | 'block';
  entry: Op;
  context: Context;
  /** All that the sub was seen to be called in. */
  contexts: Exclude<Context, 0>[];
  /** The sub is called through MULTICALL, which keeps its frame. */
  multicall: boolean;
  codes: Code[];
}

const isStatement = (op: Op): boolean => op.name === 'nextstate';

/** The statement that is current when `op` begins. */
export function statementOf(op: Op): Op | undefined {
  if (isStatement(op)) return op;
  for (let at = op; at.parent; at = at.parent) {
    const found = at.parent.kids.slice(0, at.parent.kids.indexOf(at)).findLast(isStatement);
    if (found) return found;
  }
  return undefined;
}

/** The op that ends the loop which `op`, an unstack, mapwhile or grepwhile, repeats. */
export function loopOf(op: Op): Op | undefined {
  if (op.name !== 'unstack') return op;
  let at = op.parent;
  while (at && at.name !== 'leaveloop' && at.name !== 'leave') at = at.parent;
  return at;
}

/** The enterloop or enteriter that a next or last names, when it lies in the same sub. */
export function targetLoop(jump: Op): Op | undefined {
  if (jump.flag(FLAG.stacked)) return undefined;
  for (let kid = jump, at = jump.parent; at; kid = at, at = at.parent) {
    if (at.name !== 'leaveloop' || kid === at.kids[0]) continue;
    if (jump.flag(FLAG.special) || statementOf(at)?.text(1) === jump.text(0)) return at.kids[0];
  }
  return undefined;
}

export function jumpTarget(jump: Op): Op | undefined {
  const loop = targetLoop(jump);
  return jump.name === 'next' ? loop?.code.ops[loop.number(0)] : loop?.parent?.next;
}

const TRANSPARENT = new Set(['null', 'and', 'or', 'dor', 'cond_expr', 'list', 'scope', 'lineseq', 'lslice', 'reverse']);
const ALIASING = new Set(['entersub', 'enteriter', 'refgen', 'srefgen', 'mapstart', 'grepstart']);

/** Whether the scalar that `op` yields may be changed or referenced, so that a copy of it will not do. */
export function isAliased(op: Op): boolean {
  if (op.flag(FLAG.mod)) return true;
  let at = op.parent;
  while (at && TRANSPARENT.has(at.name)) at = at.parent;
  return at !== undefined && ALIASING.has(at.name);
}
