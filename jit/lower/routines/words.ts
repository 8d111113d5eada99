/** How values pass into and out of a routine. It returns a word and a flag. */
import type { Builder } from '../../build/builder.js';
import { addTemporary, newScalar } from '../../build/homes.js';
import type { Passed, Returned } from '../../build/lessons.js';
import { CONSTANT, temporary } from '../../build/origin.js';
import { copyOf, isPointer, UNDEF, type Entry, type Val } from '../../build/state.js';
import type { Value } from '../../ir/ir.js';
import type { Type } from '../../ir/ops.js';
import { appendCopies } from '../aggregates.js';
import { ownItems } from '../sequences.js';

export const passedAs = (val: Val): Passed => (val.kind === 'box' && val.text ? 'text' : val.kind);

export function joined<Kind extends Returned>(a: Kind, b: Kind): Kind | Passed {
  const within = (...kinds: Returned[]): boolean => kinds.includes(a) && kinds.includes(b);
  if (a === b || a === 'list') return a;
  if (b === 'list') return b;
  return within('int', 'num') ? 'num' : within('text', 'char') ? 'text' : 'box';
}

export function wordsOf(val: Val): Value[] {
  if (val.kind === 'undef') return [];
  return val.kind === 'num' ? [val.exact, val.left, val.right] : [val.v];
}

/** The caller keeps what a pointer stands on alive and unchanged. */
export function parameter(kind: Passed, take: (type: Type) => Value): Val {
  if (kind === 'undef') return UNDEF;
  if (kind === 'text') return { kind: 'box', v: take('ptr'), origin: CONSTANT, text: true };
  if (kind === 'ref' || kind === 'box') return { kind, v: take('ptr'), origin: CONSTANT };
  if (kind !== 'num') return { kind, v: take(kind === 'bool' ? 'bool' : 'int') };
  const exact = take('float');
  return { kind, raw: exact, exact, left: take('float'), right: take('float') };
}

export function returnedAs([first, ...rest]: readonly Entry[]): Returned {
  return first?.kind === 'value' && rest.length === 0 ? passedAs(first.val) : 'list';
}

/** A count that the caller takes over. One that the routine holds as a temporary is handed on. */
function owned(b: Builder, val: Val, kind: 'ref' | 'box'): Value {
  if (!isPointer(val) || val.kind !== kind) return newScalar(b, val);
  const { temps } = b.scope;
  if (temps.includes(val.v) && (kind === 'ref' || val.v.op.startsWith('new'))) {
    b.updateScope({ temps: temps.toSpliced(temps.indexOf(val.v), 1) });
    return val.v;
  }
  if (kind === 'box') return newScalar(b, val);
  b.emit('retain', val.v);
  return val.v;
}

/** The results are copies already, so nothing here can fail. */
export function resultWords(b: Builder, results: readonly Entry[], kind: Returned): [Value, Value] {
  if (kind === 'list') {
    const list = b.emit('newArray', 0);
    appendCopies(b, results)(list);
    return [b.emit('address', list), b.int(0)];
  }
  const [entry] = results;
  const val = entry?.kind === 'value' ? entry.val : UNDEF;
  if (kind === 'ref' || kind === 'box' || kind === 'text')
    return [b.emit('address', owned(b, val, kind === 'ref' ? kind : 'box')), b.int(0)];
  if (val.kind === 'undef') return [b.int(0), b.int(0)];
  if (val.kind === 'num')
    return [b.emit('toBits', val.exact), b.emit('fromBool', b.emit('isInteger', val.exact, val.left, val.right))];
  // An integer keeps its own bits, so that no check is needed.
  return [val.v, b.int(kind === 'num' ? 2 : 0)];
}

function resultValue(b: Builder, call: Value, kind: Passed): Val {
  if (kind === 'undef') return UNDEF;
  if (kind === 'bool') return { kind, v: b.emit('not', b.emit('eq', call, 0)) };
  if (kind === 'ref' || kind === 'box' || kind === 'text') {
    const pointer = { v: b.emit('pointer', call), origin: temporary(b.depth) };
    addTemporary(b, pointer.v);
    return kind === 'text' ? { ...pointer, kind: 'box', text: true } : { ...pointer, kind };
  }
  if (kind !== 'num') return { kind, v: call };
  const flag = b.emit('callStatus', call);
  const v = b.emit('resultFloat', call, flag);
  const left = b.emit('fselect', b.emit('eq', flag, 0), b.float(0.5), b.float(0));
  return { kind, raw: v, exact: v, left, right: b.float(0) };
}

export const resultOf = (b: Builder, call: Value, kind: Returned): Entry =>
  kind === 'list' ? ownItems(b, b.emit('pointer', call)) : copyOf(resultValue(b, call, kind));
