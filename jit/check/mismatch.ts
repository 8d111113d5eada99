/** Whether a value cannot be of a type. */
import { elementOf, isContainer, nameOf, type Type } from './outline.js';
import type { Value } from './values.js';

const NUMERIC: Record<string, (value: number) => boolean> = {
  boolean: (value) => value === 0 || value === 1,
  unsigned: (value) => Number.isInteger(value) && value >= 0,
  integer: Number.isInteger,
  number: () => true,
};

function family(type: Type): string {
  if (isContainer(type)) return type.shape[0];
  return type.shape in NUMERIC ? 'number' : type.shape === 'character' ? 'string' : type.shape;
}

/** A number may be whole and an object may be a blessed array, so only different families exclude each other. */
function disjoint(one: Type, other: Type): boolean {
  if (one.shape === 'any' || other.shape === 'any') return false;
  if (family(one) === family(other)) return isContainer(one) && disjoint(elementOf(one), elementOf(other));
  return (
    ![one, other].every((type) => isContainer(type) || type.shape === 'object') ||
    (isContainer(one) && isContainer(other))
  );
}

function acceptsLiteral(type: Type, { number, string }: { number?: string; string?: string }): boolean {
  if (type.shape in NUMERIC) return number !== undefined && NUMERIC[type.shape](Number(number));
  return string !== undefined && (type.shape === 'string' || (type.shape === 'character' && [...string].length === 1));
}

function describeLiteral({ number, string = '' }: { number?: string; string?: string }): string {
  return number === undefined
    ? `the string ${JSON.stringify(string.replace(/(?<=^.{30}).+/s, '...'))}`
    : `the number ${number}`;
}

/** What is found in place of `type`, in words, or undefined if the value may be of that type. */
export function mismatch(type: Type, value: Value): string | undefined {
  if (type.shape === 'any') return undefined;
  switch (value.kind) {
    case 'unknown':
      return undefined;
    case 'undef':
      return 'undef';
    case 'literal':
      return acceptsLiteral(type, value) ? undefined : describeLiteral(value);
    case 'typed':
      if (!disjoint(type, value.type)) return undefined;
      return nameOf(value.type) + (value.source ? ` from ${value.source}` : '');
    case 'either':
      return value.choices.map((choice) => mismatch(type, choice)).find(Boolean);
    case 'array':
    case 'hash': {
      if (type.leaf === 'ref' && !isContainer(type)) return undefined;
      if (type.shape[0] !== (value.kind === 'array' ? '[' : '{')) return `${value.kind}ref`;
      for (const { place, value: element } of value.entries) {
        const found = mismatch(elementOf(type), element);
        if (found) return `${found} at ${place}`;
      }
      return undefined;
    }
  }
}

/** A variable may be given undef to say that it has no value yet, and so may an element of one. */
export function allowingUndef(value: Value): Value {
  if (value.kind === 'either') return { ...value, choices: value.choices.map(allowingUndef) };
  if (value.kind === 'array' || value.kind === 'hash') {
    return { ...value, entries: value.entries.map((entry) => ({ ...entry, value: allowingUndef(entry.value) })) };
  }
  return value.kind === 'undef' ? { kind: 'unknown' } : value;
}
