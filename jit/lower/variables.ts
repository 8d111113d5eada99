/** Constants, variables, whole arrays and hashes, references, and scalar assignment. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { addTemporary, checkLetsGo, padEntry, untrack } from '../build/homes.js';
import { ANYWHERE, CONSTANT, LAYOUT, temporary } from '../build/origin.js';
import { contextOf, drop, frameContext, peek, popScalars, pushResult } from '../build/stack.js';
import {
  copyOf,
  isBarrier,
  isScalar,
  MARK,
  realScalar,
  UNDEF,
  type Computed,
  type Container,
  type Entry,
  type Int,
  type Lexical,
  type Scalar,
  type Val,
} from '../build/state.js';
import { declare, lexical, realTarget } from '../build/stores.js';
import {
  allowStrings,
  bool,
  declaredShape,
  float,
  hintFor,
  int,
  referenceOf,
  resolve,
  valueOf,
} from '../build/values.js';
import { SEEN, type Hint } from '../request/profile.js';
import { isCopiedArgument, isOnlyCounted, isReadAtOnce } from '../request/questions.js';
import { FLAG, LIST, PRIVATE, VOID, type Op } from '../request/tree.js';
import {
  currentArguments,
  dereference,
  globContainer,
  padContainer,
  virtualArguments,
  vivify,
  type Kind,
} from './containers.js';
import { localise } from './dynamic-scopes.js';
import { globScalar, realContainer } from './elements.js';
import { assignLastIndex } from './emptying.js';
import { assign, operandHint, resultScratch, truth, undefEntry, type Lowering, type Lowerings } from './lowering.js';
import { pushFromHash } from './sequences.js';

function constantValue(b: Builder, op: Op): Val | undefined {
  const text = op.text(1);
  switch (op.text(0)) {
    case 'int':
    case 'uint':
      demand(/^-?\d{1,20}$/.test(text));
      return { kind: op.text(0) === 'int' ? 'int' : 'uint', v: b.int(BigInt.asIntN(64, BigInt(text))) };
    case 'num':
      demand(/^[0-9a-f]{16}$/.test(text));
      return float(b, b.float(Buffer.from(text, 'hex').readDoubleBE()));
    case 'str':
      if (op.number(1) === 1 && !op.number(2) && !/\d/.test(String.fromCharCode(op.number(3)))) {
        return { kind: 'char', v: b.int(op.number(3) & 0xff) };
      }
      return { kind: 'box', v: b.link('sv', op), origin: CONSTANT, text: true };
    case 'undef':
      return UNDEF;
    case 'yes':
    case 'no':
      return bool(b.bool(op.text(0) === 'yes'));
    default:
      return undefined;
  }
}

function constant(b: Builder, op: Op): void {
  const val = constantValue(b, op);
  if (val) return pushResult(b, { kind: 'value', val, sv: val.kind === 'box' ? val.v : b.link('sv', op) });
  pushResult(b, realScalar(b.link('sv', op), ANYWHERE));
}

/** Perl makes an undefined scalar a reference in the op that yields it. */
function prepareDereference(b: Builder, op: Op, entry: Scalar): void {
  if (!op.flag(FLAG.mod) || !op.has(PRIVATE.deref)) return;
  demand((op.bits & PRIVATE.deref) !== PRIVATE.deref || !(op.profile.path & SEEN.vivified));
  if ((op.bits & PRIVATE.deref) === PRIVATE.deref) referenceOf(b, entry);
  else vivify(b, entry, op.has(PRIVATE.derefHash) ? 'hash' : 'array');
}

function padsv(b: Builder, op: Op): void {
  if (op.flag(FLAG.mod) && op.has(PRIVATE.intro) && !op.has(PRIVATE.state)) declare(b, op.targ, false);
  const entry = lexical(b, op.targ);
  prepareDereference(b, op, entry);
  pushResult(b, entry);
}

export function declaredContainer(b: Builder, kind: Kind, slot: number): Container {
  declare(b, slot, true);
  return { ...padContainer(b, kind, slot), fresh: slot };
}

export function pushItems(b: Builder, array: Entry, use: 'read' | 'alias'): void {
  if (array.kind === 'arguments') return b.push(...virtualArguments(b));
  demand(array.kind === 'array');
  const count = b.emit('add', b.emit('fill', array.v), 1);
  b.push({ kind: 'items', array, first: b.int(0), count, reversed: false, use });
}

function padrange(b: Builder, op: Op): void {
  if (op.flag(FLAG.special)) {
    b.push(MARK);
    pushItems(b, currentArguments(b), 'read');
  }
  const entries = Array.from({ length: op.bits & PRIVATE.rangeCount }, (_, n): Entry => {
    const slot = op.targ + n;
    const name = op.code.ops.find((other) => other.targ === slot && /^pad[sah]v$/.test(other.name))?.name;
    demand(name);
    const kind = name === 'padav' ? 'array' : 'hash';
    if (name !== 'padsv') return op.has(PRIVATE.intro) ? declaredContainer(b, kind, slot) : padContainer(b, kind, slot);
    if (op.has(PRIVATE.intro)) declare(b, slot, false);
    return { ...lexical(b, slot), from: op };
  });
  if ((op.flags & FLAG.want) !== VOID) b.push(MARK, ...entries);
}

export function sizeOf(b: Builder, container: Entry): Int {
  if (container.kind === 'arguments') return int(b.int(virtualArguments(b).length));
  demand(container.kind === 'array' || container.kind === 'hash');
  return int(
    container.kind === 'hash' ? b.emit('keyCount', container.v) : b.emit('add', b.emit('fill', container.v), 1),
  );
}

/** The size of an empty `my` array is a zero that is also a string. */
function withPerlsZero(b: Builder, op: Op, size: Int): Val {
  if (!(op.profile.result & SEEN.string) && op.profile.level === 0) return int(b.emit('positive', size.v));
  const box = resultScratch(b);
  const number = b.emitWith({ writes: box.origin.memory() }, 'scratchInt', box.v, size.v);
  return { ...box, v: b.emit('choose', b.emit('fromBool', b.emit('lt', 0, size.v)), b.emit('zero'), number) };
}

/** What an op that names a whole array or hash leaves on the stack. */
function useContainer(b: Builder, op: Op, container: Entry): void {
  if (op.flag(FLAG.ref)) return b.push(container);
  const context = contextOf(b);
  if (container.kind === 'hash') {
    const keys = op.has(PRIVATE.isKeys);
    if (context === LIST && keys) return pushFromHash(b, container, 'keys');
    if (context === LIST) return b.push({ kind: 'pairs', hash: container });
    if (keys) b.emit('resetIterator', b.emit('idleIterator', container.v));
  } else if (context === LIST) return pushItems(b, container, op.flag(FLAG.mod) ? 'alias' : 'read');
  const size = sizeOf(b, container);
  pushResult(
    b,
    copyOf(op.name === 'padav' && context !== VOID && !isOnlyCounted(op) ? withPerlsZero(b, op, size) : size),
  );
}

const padAggregate =
  (kind: Kind): Lowering =>
  (b, op) => {
    const declares = op.has(PRIVATE.intro) && !op.has(PRIVATE.state);
    useContainer(b, op, declares ? declaredContainer(b, kind, op.targ) : padContainer(b, kind, op.targ));
  };

/** Perl folds `1 .. 9` and a list constant into an array. */
function constantList(b: Builder, op: Op): void {
  const [source] = op.kids;
  demand(!op.flag(FLAG.ref) && contextOf(b) === LIST, 'perlOp');
  if (source.text(0) === 'range')
    return b.push({ kind: 'range', first: b.int(source.number(1)), last: b.int(source.number(2)) });
  const array: Container = { kind: 'array', v: b.link('sv', source), origin: CONSTANT };
  const [first, count] = [b.int(0), b.emit('listSize', array.v)];
  b.emit('plainItems', array.v, first, count);
  b.push({ kind: 'items', array, first, count, reversed: false, use: 'copy' });
}

const dereferenced =
  (kind: Kind): Lowering =>
  (b, op) => {
    demand(!op.has(PRIVATE.intro), 'perlOp');
    const [entry] = peek(b, 1);
    drop(b, 1);
    if (entry.kind === 'glob') {
      return useContainer(
        b,
        op,
        entry.isDefault && kind === 'array' ? currentArguments(b) : globContainer(b, kind, entry.v),
      );
    }
    if (op.kids[0]?.name === 'const' && /^(range|list)$/.test(op.kids[0].text(0))) return constantList(b, op);
    demand(isScalar(entry) && !(operandHint(op, 0) & (SEEN.undef | SEEN.string | SEEN.odd)));
    demand(op.kids[0]?.name !== 'const' || op.kids[0].text(0) !== 'other' || (operandHint(op, 0) & SEEN.ref) !== 0);
    useContainer(b, op, dereference(b, entry, kind));
  };

function gvsv(b: Builder, op: Op): void {
  if (op.has(PRIVATE.intro)) {
    demand(op.text(0) === '', 'perlOp');
    return pushResult(b, localise(b, b.link('sv', op)));
  }
  if (op.text(0) === 'default') return pushResult(b, lexical(b, 0));
  const entry = globScalar(b, b.link('sv', op));
  if (op.text(0) !== 'capture' || !isReadAtOnce(op) || entry.kind !== 'value' || op.profile.level > 0)
    return pushResult(b, entry);
  allowStrings(b);
  const copy = resultScratch(b);
  const v = b.emitWith({ writes: copy.origin.memory() }, 'capture', copy.v, b.emit('captureVariable', entry.sv!));
  pushResult(b, { ...entry, val: { ...copy, v, hint: SEEN.string | SEEN.long | SEEN.undef | SEEN.floatText } });
}

export function checkOldValue(b: Builder, target: Lexical | Computed, seen: Hint): void {
  const real = realTarget(b, target);
  if (!real) checkLetsGo(b, b.state.vars[(target as Lexical).key]);
  else if (hintFor(real, seen) & SEEN.ref || b.op.profile.level > 0) b.emit('letsGoQuietly', real.v);
}

function sassign(b: Builder, op: Op): void {
  demand(!op.has(PRIVATE.subToGlob), 'perlOp');
  const [from, to] = op.has(PRIVATE.backwards) ? [1, 0] : [0, 1];
  const entries = popScalars(b, 2);
  const target = resolve(b, entries[to]);
  const shape = target.kind === 'lexical' ? declaredShape(target) : undefined;
  const val = valueOf(b, entries[from], operandHint(op, from), shape);
  checkOldValue(b, target, operandHint(op, to));
  assign(b, entries[to], val.kind === 'ref' && shape ? { ...val, shape } : val, operandHint(op, to));
}

/** The count is taken at once, as a count of one is the proof that a scalar has no other name. */
function referToScalar(b: Builder, op: Op, scalar: Scalar): void {
  const entry = resolve(b, scalar);
  demand(op.profile.level === 0 && !(operandHint(op, 0) & SEEN.odd) && scalar.from?.name !== 'const', 'perlOp');
  const variable = entry.kind === 'lexical' ? b.state.vars[entry.key] : undefined;
  demand(!variable?.loop, 'perlOp');
  if (entry.kind === 'lexical' && variable) throw new Retry(() => untrack(b, entry.key));
  const v = b.emit('referable', realTarget(b, entry)!.v);
  drop(b, 1);
  b.emitWith({ writes: ANYWHERE.memory('reference') }, 'retain', v);
  addTemporary(b, v);
  pushResult(b, copyOf({ kind: 'ref', v, origin: temporary(b.depth) }));
}

function srefgen(b: Builder, op: Op): void {
  const [entry] = peek(b, 1);
  if (isScalar(entry)) return referToScalar(b, op, entry);
  // A reference to `@_` makes perl count its elements.
  demand((entry.kind === 'array' && !entry.borrowed) || entry.kind === 'hash', 'perlOp');
  drop(b, 1);
  const v = entry.kind === 'array' ? b.emit('ownsElements', entry.v) : entry.v;
  pushResult(b, copyOf({ kind: 'ref', v, origin: entry.origin, shape: entry.shape }));
}

function lastIndex(b: Builder, op: Op): Edge[] | void {
  if (op.flag(FLAG.mod) && !isCopiedArgument(op)) return assignLastIndex(b, op);
  const array = realContainer(b, peek(b, 1)[0], 'array');
  const last = copyOf(int(b.emit('sub', sizeOf(b, array).v, 1)));
  drop(b, 1);
  if (!op.flag(FLAG.mod)) return pushResult(b, last);
  demand(array.kind === 'array', 'perlOp');
  b.emit('markResized', array.v);
  const [link, origin] = [b.int(b.linkIndex('op', op)), array.origin.union(LAYOUT)];
  pushResult(b, { ...last, standsFor: { form: 'result', op: link, subject: array.v, numbers: [], origin } });
}

export const VARIABLES: Lowerings = {
  const: constant,
  padsv,
  padrange,
  padav: padAggregate('array'),
  padhv: padAggregate('hash'),
  rv2av: dereferenced('array'),
  rv2hv: dereferenced('hash'),
  gv: (b, op) => b.push({ kind: 'glob', v: b.link('sv', op), isDefault: op.text(0) === 'default' }),
  gvsv,
  sassign,
  srefgen,
  once(b, op) {
    demand(op.profile.level === 0, 'perlOp');
    b.emit('initialised', padEntry(b, b.frame, op.targ));
  },
  rv2sv(b, op) {
    demand(!op.has(PRIVATE.intro) && !(operandHint(op, 0) & (SEEN.undef | SEEN.string | SEEN.odd)), 'perlOp');
    const { v } = referenceOf(b, popScalars(b, 1)[0]);
    const entry = realScalar(b.emit('scalarReferent', v), ANYWHERE);
    prepareDereference(b, op, entry);
    pushResult(b, entry);
  },
  av2arylen: lastIndex,
  wantarray(b, op) {
    demand(op.bits === 0 && b.state.scopes.slice(b.frame.base).every((scope) => !isBarrier(scope)), 'perlOp');
    const context = frameContext(b);
    pushResult(b, context === VOID ? undefEntry(b) : truth(b, b.bool(context === LIST)));
  },
};
