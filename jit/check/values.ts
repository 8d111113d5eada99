/** What can be known of an expression's value from literals, operators and declarations. */
import { elementOf, isContainer, itemsOf, typeOfVariable, type Node, type Type } from './outline.js';

export type Value =
  | { kind: 'unknown' }
  | { kind: 'undef' }
  | { kind: 'literal'; number?: string; string?: string }
  | { kind: 'typed'; type: Type; source?: string }
  | { kind: 'array' | 'hash'; entries: { place: string; value: Value }[] }
  | { kind: 'either'; choices: Value[] };

/** `complete` is false if items of unknown number follow these. */
export interface List {
  values: Value[];
  complete: boolean;
}

const UNKNOWN: Value = { kind: 'unknown' };
const plain = (name: string, shape = name): Value => ({ kind: 'typed', type: { shape, leaf: name, byValue: false } });
const words = (text: string): Set<string> => new Set(text.split(' '));

/** An overloaded operand could make these give anything. */
const ARITHMETIC = words('add subtract multiply divide modulo pow abs int sqrt sin cos exp log atan2');
const CONCATENATION = words('concat multiconcat stringify');
const ALWAYS_NUMBER = words('length index rindex ord hex oct rand time av2arylen');
const ALWAYS_STRING = words('join sprintf lc uc lcfirst ucfirst chr quotemeta');
const ONE_VALUE = words('padsv rv2sv aelem helem shift pop srefgen substr not negate sassign scalar ref defined');

const isPlain = (value: Value): boolean =>
  value.kind === 'literal' ||
  (value.kind === 'typed' && !isContainer(value.type) && !/object|any/.test(value.type.shape));

/** Leaves out what perl has merged into the op itself. */
function operandsOf(node: Node): Node[] {
  return node.kids.flatMap((kid) =>
    kid.op === 'pushmark' ? [] : kid.off && !kid.op.startsWith('rv2') ? operandsOf(kid) : [kid],
  );
}

/** The type of the array or hash that `@$x`, `%$x`, `@x` or `%x` names. */
export function containerType(node: Node): Type | undefined {
  const bracket = { padav: '[', rv2av: '[', padhv: '{', rv2hv: '{' }[node.op];
  const value = bracket && !node.variable ? valueOf(node.kids[0]) : undefined;
  const type = node.variable ? typeOfVariable(node.variable) : value?.kind === 'typed' ? value.type : undefined;
  return type && type.shape[0] === bracket ? type : undefined;
}

export function containerOf(kind: 'array' | 'hash', { values, complete }: List): Value {
  if (kind === 'array') return { kind, entries: values.map((value, index) => ({ place: `index ${index}`, value })) };
  // A later pair replaces an earlier one of the same key.
  const entries = new Map<string, Value>();
  for (let index = 0; complete && index + 1 < values.length; index += 2) {
    const key = values[index];
    if (key.kind === 'literal') entries.set(`key '${key.string ?? key.number}'`, values[index + 1]);
    else entries.clear();
  }
  return { kind, entries: [...entries].map(([place, value]) => ({ place, value })) };
}

function resultOf(node: Node): Value {
  const op = node.op.replace(/^i_/, '');
  if (ALWAYS_NUMBER.has(op)) return plain('number');
  if (ALWAYS_STRING.has(op)) return plain('string');
  if (!ARITHMETIC.has(op) && !CONCATENATION.has(op)) return UNKNOWN;
  if (!operandsOf(node).every((operand) => isPlain(valueOf(operand)))) return UNKNOWN;
  return plain(ARITHMETIC.has(op) ? 'number' : 'string');
}

/** In scalar context. */
export function valueOf(node: Node): Value {
  const { op, kids, constant, variable, callee } = node;
  if (node.off) return kids.length === 1 && (op === 'null' || op === 'stringify') ? valueOf(kids[0]) : UNKNOWN;
  if (constant?.undef || op === 'undef') return { kind: 'undef' };
  if (constant) return (constant.number ?? constant.string) === undefined ? UNKNOWN : { kind: 'literal', ...constant };
  if (op === 'padsv' && variable?.type) return { kind: 'typed', type: variable.type, source: variable.name };
  if (op === 'anonlist' || op === 'anonhash')
    return containerOf(op === 'anonlist' ? 'array' : 'hash', listOf(itemsOf(node)));
  if (op === 'cond_expr') return { kind: 'either', choices: kids.slice(1).map(valueOf) };
  if (op === 'sassign' && kids.length === 2) return valueOf(kids[0]);
  if (callee?.returns && !callee.returns.byValue)
    return { kind: 'typed', type: callee.returns, source: `${callee.name}()` };
  if (op === 'aelem' || op === 'helem') {
    const container = containerType(kids[0]);
    return container ? { kind: 'typed', type: elementOf(container) } : UNKNOWN;
  }
  if (op === 'srefgen' || op === 'refgen') {
    const items = itemsOf(node);
    if (items.length === 1 && items[0].op === 'anoncode') return plain('coderef', 'object');
    const container = op === 'srefgen' && items.length === 1 ? containerType(items[0]) : undefined;
    return container ? { kind: 'typed', type: { ...container, byValue: false } } : UNKNOWN;
  }
  return resultOf(node);
}

function isOneValue(node: Node): boolean {
  if (node.scalar || node.constant) return true;
  if (node.op === 'null') return node.kids.length === 1 && isOneValue(node.kids[0]);
  if (node.op === 'cond_expr') return node.kids.slice(1).every(isOneValue);
  if (node.op === 'entersub') return valueOf(node).kind === 'typed' && node.callee?.returns?.shape !== 'any';
  const op = node.op.replace(/^i_/, '');
  return ONE_VALUE.has(op) || ARITHMETIC.has(op) || CONCATENATION.has(op) || valueOf(node).kind !== 'unknown';
}

/** In list context. */
export function listOf(items: readonly Node[]): List {
  const end = items.findIndex((item) => !isOneValue(item));
  return { values: (end < 0 ? items : items.slice(0, end)).map(valueOf), complete: end < 0 };
}
