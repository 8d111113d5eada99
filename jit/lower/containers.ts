/** Reaching arrays and hashes, and their elements. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { GROWING, protect } from '../build/hazards.js';
import { addTemporary, newScalar, padEntry, referentOf } from '../build/homes.js';
import { ANYWHERE, CONSTANT, ELEMENT, LAYOUT, ownedBy, temporary, type Origin } from '../build/origin.js';
import { elementOrigin, itemAt } from '../build/stack.js';
import { keyOf, realScalar, type Argument, type Container, type Entry, type Scalar } from '../build/state.js';
import { realTarget, writable } from '../build/stores.js';
import { look, referenceOf, resolve, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { elementShape, SEEN, type Hint } from '../request/profile.js';
import { FLAG, PRIVATE, type Op } from '../request/tree.js';
import { undefEntry } from './lowering.js';

export type Kind = Container['kind'];
/** `defer`: the element is an argument, made only if the callee assigns to it. */
export type Access = 'read' | 'write' | 'defer';
/** A constant key is found by its address. */
export type Key = { constant: true; v: Value } | { constant: false; v: Value; origin: Origin };

const pathOf = (b: Builder): Hint => b.op.profile.path;
const unforeseen = (b: Builder): boolean => b.op.profile.level > 0 || !b.op.profile.ran;
export const mayBeMissing = (b: Builder): boolean => (pathOf(b) & SEEN.missing) !== 0 || unforeseen(b);

export function accessOf(b: Builder, op: Op): Access {
  demand(!op.has(PRIVATE.intro), 'perlOp');
  return !op.flag(FLAG.mod) ? 'read' : op.has(PRIVATE.defer) ? 'defer' : 'write';
}

function checked(b: Builder, kind: Kind, v: Value): Value {
  demand(!(pathOf(b) & SEEN.oddContainer));
  return b.emit(kind, v);
}

export function padContainer(b: Builder, kind: Kind, slot: number): Container {
  const variable = b.state.vars[keyOf(b.frame, slot)];
  const v = variable ? referentOf(variable) : checked(b, kind, padEntry(b, b.frame, slot));
  return { kind, v, origin: ownedBy(keyOf(b.frame, slot)), shape: b.frame.code.pad.get(slot)?.shape };
}

export function globContainer(b: Builder, kind: Kind, glob: Value): Container {
  return { kind, v: checked(b, kind, b.emit(kind === 'array' ? 'globArray' : 'globHash', glob)), origin: CONSTANT };
}

export function currentArguments(b: Builder): Container | { kind: 'arguments' } {
  if (!b.state.scopes[b.frame.base].real) return { kind: 'arguments' };
  return { ...globContainer(b, 'array', b.emit('defaultGlob')), borrowed: true };
}

/** What is left in a virtual frame's `@_`. */
export function virtualArguments(b: Builder): Argument[] {
  const scope = b.frame.base;
  const { args, shifted } = b.state.scopes[scope];
  return args!.map((_, index): Argument => ({ kind: 'argument', scope, index })).slice(shifted);
}

/** Makes sure that the scalar holds a reference, as perl does before an op dereferences it to write. */
export function vivify(b: Builder, entry: Scalar, kind: Kind): void {
  const creates =
    pathOf(b) & SEEN.vivified ||
    b.op.profile.level > 0 ||
    (unforeseen(b) && look(b, entry).kind === 'box' && resolve(b, entry).kind === 'value');
  const box = creates && look(b, entry).kind === 'box' ? realTarget(b, entry) : undefined;
  if (!box) return void referenceOf(b, entry);
  b.anchor();
  const { v, origin } = writable(b, box, SEEN.ref | SEEN.shared, false);
  b.emitWith({ writes: origin.memory() }, 'vivify', v, Number(kind === 'hash'));
}

export function dereference(b: Builder, entry: Scalar, kind: Kind): Container {
  demand(!(pathOf(b) & SEEN.oddContainer));
  const { v, origin, shape } = referenceOf(b, entry);
  return { kind, v: b.emit(kind === 'array' ? 'derefArray' : 'derefHash', v), origin, shape };
}

/** One of some items that each have a scalar. */
export function chosenScalar(b: Builder, items: Scalar[], position: Value): Scalar {
  const scalars = items.map((item) => {
    const entry = resolve(b, item);
    demand(entry.kind === 'value' && entry.sv, 'perlOp');
    return entry.sv;
  });
  const origin = items
    .map((item) => look(b, item))
    .reduce((all, val) => (val.kind === 'box' ? all.union(val.origin) : all), ANYWHERE);
  return realScalar(b.emit('choose', b.emit('index', position, items.length - 1), ...scalars), origin);
}

/** An argument that is only a value gets a scalar, which its aliases can share. */
export function giveScalar(b: Builder, { scope, index }: Argument): never {
  const { args, frame } = b.state.scopes[scope];
  const held = args![index];
  if (held.kind === 'argument') giveScalar(b, held);
  demand(frame.call?.caller, 'perlOp');
  throw new Retry(() => {
    const sv = newScalar(b, look(b, held));
    addTemporary(b, sv, scope - 1);
    b.updateScope({ args: args!.with(index, realScalar(sv, temporary(scope - 1))) }, scope);
  });
}

/** `$_[$i]` */
function chosenArgument(b: Builder, position: Value, access: Access): Scalar {
  const args = virtualArguments(b);
  demand(access === 'read' && args.length > 0 && !mayBeMissing(b) && !(pathOf(b) & SEEN.negative), 'perlOp');
  for (const arg of args) {
    const entry = resolve(b, arg);
    if (entry.kind === 'value' && !entry.sv) giveScalar(b, arg);
  }
  return chosenScalar(b, args, position);
}

export function arrayElement(b: Builder, array: Entry, position: Value, access: Access): Scalar {
  if (array.kind === 'arguments') {
    const index = constantOf(position);
    if (index === undefined) return chosenArgument(b, position, access);
    const argument = virtualArguments(b).at(index);
    demand(argument || access === 'read');
    return argument ?? undefEntry(b);
  }
  demand(array.kind === 'array');
  const wraps = pathOf(b) & SEEN.negative || unforeseen(b) || (constantOf(position) ?? 0) < 0;
  const index = wraps ? b.emit('wrapIndex', position, b.emit('fill', array.v)) : position;
  if (!mayBeMissing(b) || (access === 'defer' && !b.op.profile.ran)) return itemAt(b, array, index);
  demand(access !== 'defer');
  const scalar = (v: Value): Scalar => realScalar(v, elementOrigin(array), elementShape(array.shape));
  if (access === 'read')
    return scalar(b.emit('orUndef', b.emit('itemOrNull', array.v, wraps ? index : b.emit('natural', index))));
  b.anchor();
  protect(b, GROWING);
  return scalar(b.emit('makeItem', b.emit('ownsElements', array.v), b.emit('growIndex', index)));
}

/** The key of a constant, whichever frame it came from. */
export function constantKey(b: Builder, entry: Scalar): Value | undefined {
  const source = resolve(b, entry);
  const val = look(b, entry);
  const sv = val.kind === 'box' ? val.v : source.kind === 'value' ? source.sv : undefined;
  if (sv?.op !== 'link') return undefined;
  const link = b.unit.links[constantOf(sv.args[0])!];
  const { target } = b.unit.bindings[link.binding];
  const op = typeof target === 'string' ? undefined : target.ops[link.op];
  if (link.kind !== 'sv' || op?.name !== 'const' || op.text(0) !== 'str' || op.number(2)) return undefined;
  const key = b.emit('link', b.unit.link({ ...link, kind: 'key' }), ...sv.args.slice(1));
  key.literal = op.text(4);
  return key;
}

export function keyOfEntry(b: Builder, entry: Scalar, hint: Hint, position: number): Key {
  const constant = constantKey(b, entry);
  return constant ? { constant: true, v: constant } : { ...textOf(b, entry, hint, position), constant: false };
}

/** The value under a key, or null. */
export function findKey(b: Builder, hash: Container, key: Key): Value {
  return key.constant ? b.emit('findKey', hash.v, key.v) : b.emit('find', hash.v, key.v);
}

export function hashElement(b: Builder, hash: Entry, key: Key, access: Access): Scalar {
  demand(hash.kind === 'hash');
  const scalar = (v: Value): Scalar => realScalar(v, ELEMENT, elementShape(hash.shape));
  if (!mayBeMissing(b) || (access === 'defer' && !b.op.profile.ran)) {
    // A write notes on the entry whether its key came as UTF-8.
    if (access === 'write') b.emit('plainKeys', hash.v);
    if (access === 'write' && !key.constant) b.emitWith({ reads: key.origin.memory() }, 'notUtf8', key.v);
    return scalar(b.emit('present', findKey(b, hash, key)));
  }
  if (access !== 'write') {
    const found = realScalar(b.emit('orUndef', findKey(b, hash, key)), ELEMENT, elementShape(hash.shape));
    if (access === 'read') return found;
    // A scratch scalar would not last.
    const form = key.constant
      ? 'shared'
      : key.v.op === 'scratchChar'
        ? 'char'
        : key.v.op === 'scratchInt'
          ? 'int'
          : 'scalar';
    demand(b.op.profile.level === 0 && (form !== 'scalar' || !key.v.op.startsWith('scratch')), 'perlOp');
    const origin = hash.origin.union(LAYOUT).union(key.constant ? CONSTANT : key.origin);
    const word = form === 'char' || form === 'int' ? key.v.args[1] : b.emit('address', key.v);
    return { ...found, standsFor: { hash: hash.v, key: word, form, origin } };
  }
  b.anchor();
  protect(b, GROWING);
  return scalar(b.emit(key.constant ? 'makeKey' : 'makeEntry', hash.v, key.v));
}
