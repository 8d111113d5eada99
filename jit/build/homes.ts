/** Writing values into real scalars: a variable's own, a new one, or a scratch one. */
import type { Value } from '../ir/ir.js';
import type { Builder } from './builder.js';
import { ownedBy, scratch, temporary, VARIABLE, type Origin } from './origin.js';
import {
  HOME,
  isNumber,
  isPointer,
  keyOf,
  mapOrigins,
  type Container,
  type Frame,
  type Pointer,
  type Val,
  type Variable,
} from './state.js';

export function padOf(b: Builder, frame: Frame): Value {
  return frame.call ? b.emit('framePad', frame.call.cv, frame.call.depth) : b.entered!.pad;
}

export const slotsOf = (b: Builder, frame: Frame): Value => b.emit('padArray', padOf(b, frame));

/** Leaving a scope gives a variable a new scalar if the old one is still in use. */
export const slotMemory = (frame: Frame, slot: number): string => `slot:${keyOf(frame, slot)}`;

export function padEntry(b: Builder, frame: Frame, slot: number): Value {
  return b.emitWith({ reads: [slotMemory(frame, slot)] }, 'padSlot', slotsOf(b, frame), slot);
}

function operands(b: Builder, val: Val): ['Int' | 'Uint' | 'Number' | 'Char' | 'Ref' | 'Copy', ...Value[]] {
  switch (val.kind) {
    case 'undef':
      return ['Copy', b.emit('undef')];
    case 'bool':
      return ['Copy', b.emit('immortal', val.v)];
    case 'box':
      return ['Copy', val.v];
    case 'num':
      return ['Number', val.exact, val.left, val.right];
    default:
      return [({ int: 'Int', uint: 'Uint', char: 'Char', ref: 'Ref' } as const)[val.kind], val.v];
  }
}

/** `target` is known to be writable and to hold no reference. */
export function setScalar(b: Builder, target: Value, origin: Origin, val: Val): void {
  const [kind, ...args] = operands(b, val);
  b.emitWith({ writes: origin.memory(isNumber(val) ? 'number' : undefined) }, `set${kind}`, target, ...args);
}

export function newScalar(b: Builder, val: Val): Value {
  const [kind, ...args] = operands(b, val);
  return b.emit(`new${kind}`, ...args);
}

export function addTemporary(b: Builder, owned: Value, scope: number = b.depth): void {
  b.updateScope({ temps: [...b.state.scopes[scope].temps, owned] }, scope);
}

export const newList = (b: Builder, scope: number = b.depth): Container => privateList(b, b.emit('newArray', 0), scope);

/** Makes a new array a temporary of the scope. */
export function privateList(b: Builder, v: Value, scope: number = b.depth): Container {
  addTemporary(b, v, scope);
  return { kind: 'array', v, origin: temporary(scope), borrowed: true, private: true };
}

/** One of the current op's scratch scalars. Item 0 is for its result. */
export function scratchOf(b: Builder, item: number): Pointer {
  return { kind: 'box', v: b.link('scratch', b.op, item), origin: scratch(b.linkIndex('scratch', b.op, item)) };
}

/** A scalar with this value, for the current op to read. */
export function boxOperand(b: Builder, val: Val, position: number): Pointer {
  if (val.kind === 'box') return val;
  if (val.kind === 'ref') throw new Error('a reference has no scratch form');
  const [kind, ...args] = operands(b, val);
  const box = scratchOf(b, position + 1);
  if (kind === 'Copy' || kind === 'Ref') return { ...box, v: args[0] };
  return { ...box, v: b.emit(`scratch${kind}`, box.v, ...args) };
}

export const referentOf = ({ val }: Variable): Value => (val as Pointer).v;

/** Whether clearing or overwriting it may free something. */
export const ownsReferent = ({ home, counted }: Variable): boolean => home === HOME.any || counted === true;

/** Where that would run a destructor, perl must do it. */
export function checkLetsGo(b: Builder, variable: Variable): void {
  if (variable.counted) b.emit('goesQuietly', referentOf(variable));
  else if (variable.home === HOME.any) b.emit('letsGoQuietly', padEntry(b, variable.frame, variable.slot));
}

/** Notes that a dirty reference has been given a count. */
export function markCounted(b: Builder, key: string): void {
  const variable = b.state.vars[key];
  b.setVariable(key, { ...variable, val: { ...(variable.val as Pointer), origin: ownedBy(key) }, counted: true });
}

/** Makes a dirty variable independent of what its value came from. */
export function secureVariable(b: Builder, key: string): void {
  const variable = b.state.vars[key];
  if (variable.val.kind !== 'ref') return flush(b, key);
  b.emit('retain', variable.val.v);
  markCounted(b, key);
}

function install(b: Builder, key: string): void {
  const { frame, slot } = b.state.vars[key];
  b.emitWith({ writes: [slotMemory(frame, slot)] }, 'install', slotsOf(b, frame), slot, referentOf(b.state.vars[key]));
  b.setVariable(key, undefined);
}

/** Writes a tracked variable to its own scalar, which from then on keeps its value alive. */
export function flush(b: Builder, key: string): void {
  const variable = b.state.vars[key];
  if (!variable?.dirty) return;
  if (variable.isHash) return install(b, key);
  const { frame, slot, val } = variable;
  const [home, origin] = [padEntry(b, frame, slot), ownedBy(key)];
  setScalar(b, home, origin, val);
  if (variable.counted) b.emit('disown', referentOf(variable));
  b.setVariable(key, {
    ...variable,
    counted: undefined,
    val: val.kind === 'box' ? { ...val, v: home, origin } : val.kind === 'ref' ? { ...val, origin } : val,
    dirty: false,
    home: isPointer(val) && !val.text ? HOME.any : HOME.plain,
  });
}

/** Leaves the variable to the pad. */
export function untrack(b: Builder, key: string): void {
  flush(b, key);
  if (!(key in b.state.vars)) return;
  b.setVariable(key, undefined);
  b.state = mapOrigins(b.state, (origin) => origin.replace(ownedBy(key), VARIABLE));
  b.emitWith({ writes: VARIABLE.memory() }, 'barrier');
}

/** Before taking from the real stack, which may hold these very variables. */
export function untrackPromoted(b: Builder): void {
  for (const [key, { promoted }] of Object.entries(b.state.vars)) if (promoted) untrack(b, key);
}
