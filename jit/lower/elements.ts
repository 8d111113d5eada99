/** The ops that yield elements: subscripts, slices, exists and delete. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { GROWING, protect } from '../build/hazards.js';
import { addTemporary, privateList } from '../build/homes.js';
import { ANYWHERE, ELEMENT, LAYOUT, VARIABLE } from '../build/origin.js';
import {
  contextOf,
  drop,
  expand,
  MAX_EXPANDED,
  peek,
  peekList,
  peekScalarList,
  popScalars,
  pushResult,
} from '../build/stack.js';
import { isScalar, realScalar, type Entry, type Items, type Scalar } from '../build/state.js';
import { lexical } from '../build/stores.js';
import { allowStrings, indexOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { SEEN, steadyCount } from '../request/profile.js';
import { FLAG, LIST, PRIVATE, VOID, type Op } from '../request/tree.js';
import {
  accessOf,
  arrayElement,
  currentArguments,
  dereference,
  findKey,
  globContainer,
  hashElement,
  keyOfEntry,
  padContainer,
  vivify,
  type Access,
  type Key,
  type Kind,
} from './containers.js';
import { operandHint, truth, undefEntry, type Lowering, type Lowerings } from './lowering.js';
import { aliasesOf } from './sequences.js';

type Subscript = Value | Key;
type Action = Access | 'exists' | 'delete';

const SLICE = 0x40 | 0x20;
const MULTIDEREF_FIELDS = 5;

function subscriptOf(b: Builder, kind: Kind, entry: Entry, position: number): Subscript {
  demand(isScalar(entry));
  const hint = operandHint(b.op, position);
  return kind === 'array' ? indexOf(b, entry, hint) : keyOfEntry(b, entry, hint, position);
}

function isDiscarded(b: Builder): boolean {
  const own = b.op.flags & FLAG.want;
  return (own || (b.frame.call?.context ?? b.request.context)) === VOID && contextOf(b) === VOID;
}

/** In void context perl frees the values at once. */
function removed(b: Builder, hash: Entry, keys: Key[]): Scalar[] {
  demand(hash.kind === 'hash');
  const discarded = isDiscarded(b);
  demand(!discarded || b.op.profile.level === 0, 'destructor');
  protect(b, { changed: LAYOUT, freed: discarded ? ANYWHERE : undefined });
  const values = keys.map((key) => b.emit(key.constant ? 'removeKey' : 'removeEntry', hash.v, key.v));
  if (discarded) b.update({ deferred: true });
  return values.map((owned) => {
    if (discarded) b.emit('release', owned);
    else addTemporary(b, owned);
    return discarded ? undefEntry(b) : realScalar(b.emit('orUndef', owned), ELEMENT);
  });
}

function act(b: Builder, container: Entry, subscript: Subscript, action: Action): Scalar {
  if (action === 'exists') {
    demand(container.kind === 'hash' || container.kind === 'array');
    if ('constant' in subscript) return truth(b, b.emit('not', b.emit('eq', findKey(b, container, subscript), b.null)));
    const index = b.emit('wrapIndex', subscript, b.emit('fill', container.v));
    return truth(b, b.emit('itemExists', b.emit('itemOrNull', container.v, index)));
  }
  if (!('constant' in subscript)) {
    demand(action !== 'delete', 'perlOp');
    return arrayElement(b, container, subscript, action);
  }
  if (action !== 'delete') return hashElement(b, container, subscript, action);
  return removed(b, container, [subscript])[0];
}

/** List::Util makes `$_`, `$a` and `$b` aliases of elements without counting them as owners. */
export function globScalar(b: Builder, glob: Value): Scalar {
  return realScalar(b.emit('globScalar', glob), b.request.multicall ? ANYWHERE : VARIABLE);
}

function variableAt(b: Builder, op: Op, place: string, argument: number): Scalar {
  if (place.startsWith('glob')) return globScalar(b, b.link('sv', op, argument));
  return lexical(b, place.startsWith('pad') ? argument : 0);
}

function containerAt(b: Builder, op: Op, at: number, previous: Scalar | undefined): Entry {
  const kind = op.text(at) === 'av' ? 'array' : 'hash';
  const [base, argument] = [op.text(at + 1), op.number(at + 2)];
  if (base === 'pad') return padContainer(b, kind, argument);
  if (base === 'glob') return globContainer(b, kind, b.link('sv', op, argument));
  if (base === 'default') return kind === 'array' ? currentArguments(b) : globContainer(b, kind, b.emit('defaultGlob'));
  if (base === 'stack') return dereference(b, popScalars(b, 1)[0], kind);
  const holder = base === 'previous' ? previous : variableAt(b, op, base, argument);
  demand(holder);
  vivify(b, holder, kind);
  return dereference(b, holder, kind);
}

function multideref(b: Builder, op: Op): void {
  const last = op.has(PRIVATE.exists) ? 'exists' : op.has(PRIVATE.delete) ? 'delete' : accessOf(b, op);
  demand(!op.has(PRIVATE.intro), 'perlOp');
  let element: Scalar | undefined;
  for (let at = 0, step = 0; at < op.extra.length; at += MULTIDEREF_FIELDS, step++) {
    const container = containerAt(b, op, at, element);
    const [index, argument] = [op.text(at + 3), op.number(at + 4)];
    if (index === 'none') return b.push(container);
    demand(index !== 'oddconst');
    const kind = container.kind === 'hash' ? 'hash' : 'array';
    let subscript: Subscript;
    if (!index.startsWith('const')) subscript = subscriptOf(b, kind, variableAt(b, op, index, argument), step);
    else
      subscript =
        kind === 'array' ? b.int(argument) : { constant: true, v: b.key(op, index.slice('const'.length), argument) };
    if (at + MULTIDEREF_FIELDS >= op.extra.length) element = act(b, container, subscript, last);
    else element = inner(b, container, subscript);
  }
  demand(element);
  pushResult(b, element);
}

/** An element on the way to another is made if it is missing; else a missing one fails the check for a reference. */
function inner(b: Builder, container: Entry, subscript: Subscript): Scalar {
  const { path, level, ran } = b.op.profile;
  return act(b, container, subscript, path & SEEN.vivified || level > 0 || !ran ? 'write' : 'read');
}

const kindOf = (op: Op): Kind => (op.name.startsWith('a') ? 'array' : 'hash');

const element: Lowering = (b, op) => {
  const [container, index] = peek(b, 2);
  drop(b, 2);
  const result = act(b, realContainer(b, container, kindOf(op)), subscriptOf(b, kindOf(op), index, 1), accessOf(b, op));
  if (op.flag(FLAG.mod) && op.has(PRIVATE.deref)) {
    demand((op.bits & PRIVATE.deref) !== PRIVATE.deref);
    vivify(b, result, op.has(PRIVATE.derefHash) ? 'hash' : 'array');
  }
  pushResult(b, result);
};

/** An array or hash that one of perl's ops pushed comes off the stack as a scalar would. */
export function realContainer(b: Builder, entry: Entry, kind: Kind): Entry {
  if (entry.kind !== 'value') return entry;
  demand(entry.val.kind === 'box' && !(b.op.profile.path & SEEN.oddContainer));
  return { kind, v: b.emit(kind, entry.val.v), origin: entry.val.origin, borrowed: true };
}

const fastElement =
  (array: (b: Builder, op: Op) => Entry): Lowering =>
  (b, op) => {
    const index = b.int((op.bits << 24) >> 24);
    pushResult(b, arrayElement(b, array(b, op), index, op.flag(FLAG.mod) ? 'write' : 'read'));
  };

function sliceByItems(b: Builder, container: Entry, keys: Items, base: number, access: Access): void {
  demand(
    (container.kind === 'array' || container.kind === 'hash') && !keys.reversed && b.op.profile.level === 0,
    'perlOp',
  );
  allowStrings(b);
  // An array's elements that are missing stay with perl.
  const creates = access === 'write' && container.kind === 'hash';
  b.truncate(base);
  if (creates) protect(b, GROWING);
  const writes = [...ANYWHERE.memory('reference'), ...(creates ? ['hash'] : [])];
  const list = b.emitWith(
    { writes },
    'slice',
    container.v,
    keys.array.v,
    keys.first,
    keys.count,
    Number(access === 'write'),
  );
  b.push(aliasesOf(b, privateList(b, list)));
}

function slice(b: Builder, op: Op): void {
  demand(contextOf(b) === LIST, 'perlOp');
  const kind = kindOf(op);
  const access = accessOf(b, op) === 'read' ? 'read' : 'write';
  const container = realContainer(b, peek(b, 1)[0], kind);
  drop(b, 1);
  const whole = peekList(b, { counted: null });
  const [range] = whole.items;
  if (container.kind === 'array' && whole.items.length === 1 && range.kind === 'range') {
    demand(!(op.profile.path & (SEEN.missing | SEEN.negative)) && op.profile.level === 0, 'perlOp');
    const count = b.emit('max', b.emit('add', b.emit('sub', range.last, range.first), 1), 0);
    b.emit('natural', range.first);
    b.guard(b.emit('le', range.last, b.emit('fill', container.v)), 'missing');
    b.truncate(whole.base);
    const use = access === 'read' ? 'read' : 'alias';
    return b.push({ kind: 'items', array: container, first: range.first, count, reversed: false, use });
  }
  const steady = steadyCount(op.profile);
  if (whole.items.length === 1 && range.kind === 'items' && constantOf(range.count) === undefined) {
    if (steady === undefined || steady > MAX_EXPANDED) return sliceByItems(b, container, range, whole.base, access);
    // The profile's list has the container too.
    throw new Retry(() =>
      b.update({ stack: b.state.stack.toSpliced(whole.base + 1, 1, ...expand(b, range, steady - 1)) }),
    );
  }
  const { base, items } = peekScalarList(b, { counted: null });
  b.truncate(base);
  const subscripts = items.map((item, position) => subscriptOf(b, kind, item, position));
  b.push(...subscripts.map((subscript) => ({ ...act(b, container, subscript, access), from: op })));
}

const keyed =
  (action: 'exists' | 'delete'): Lowering =>
  (b, op) => {
    if (action === 'delete' && (op.bits & SLICE) === 0x40 && !op.has(PRIVATE.intro) && !op.flag(FLAG.special))
      return deleteSlice(b, op);
    demand(!op.has(SLICE | PRIVATE.intro), 'perlOp');
    const kind = op.flag(FLAG.special) ? 'array' : 'hash';
    const [container, index] = peek(b, 2);
    drop(b, 2);
    pushResult(b, act(b, realContainer(b, container, kind), subscriptOf(b, kind, index, 1), action));
  };

function deleteSlice(b: Builder, op: Op): void {
  const context = contextOf(b);
  const hash = realContainer(b, peek(b, 1)[0], 'hash');
  drop(b, 1);
  const { base, items } = peekScalarList(b, { counted: null });
  demand(items.length > 0);
  b.truncate(base);
  const keys = items.map((item, position) => keyOfEntry(b, item, 0, position));
  const results = removed(b, hash, keys);
  (context === LIST ? results : results.slice(-1)).forEach((result) => pushResult(b, { ...result, from: op }));
}

export const ELEMENTS: Lowerings = {
  multideref,
  aelem: element,
  helem: element,
  aelemfast_lex: fastElement((b, op) => padContainer(b, 'array', op.targ)),
  aelemfast: fastElement((b, op) =>
    op.text(0) === 'default' ? currentArguments(b) : globContainer(b, 'array', b.link('sv', op)),
  ),
  aslice: slice,
  hslice: slice,
  exists: keyed('exists'),
  delete: keyed('delete'),
};
