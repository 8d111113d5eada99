/** Perl text: literals, and lines that remember their awk line. All awk text reaches Perl through `quote`. */
import type { Position } from '../source.js';
import { NUMBER, STRING, type Type } from '../types.js';

export interface Line {
  text: string;
  at?: Position;
}

/** A string literal for these bytes. Only characters that mean nothing inside double quotes stand for themselves. */
export function quote(bytes: string): string {
  const escape = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `"${bytes.replace(/[^\w %.,:;=+*/()<>|-]/g, escape)}"`;
}

export const INFINITY = '9**9**9';

export function numberLiteral(value: number): string {
  if (value < 0) return `(-${numberLiteral(-value)})`;
  if (value === Infinity) return `(${INFINITY})`;
  // Perl reads a long run of digits as that very integer, and not as the nearest double.
  return Number.isInteger(value) && value < 1e21 ? BigInt(value).toString() : String(value);
}

/** The Perl::Types name that `my` declares for values of this type, with a space after it, or else nothing. */
export function declaredType(type: Type): string {
  if (type.kinds === NUMBER) return type.whole ? 'integer ' : 'number ';
  return type.kinds === STRING ? 'string ' : '';
}

/** A name that is safe in a `#line` directive. */
export function fileLabel(name: string): string {
  return name.replace(/[^\w ./+,:=-]/g, '?') || '?';
}

export function indented(lines: readonly Line[]): Line[] {
  return lines.map(({ text, at }) => ({ text: `  ${text}`, at }));
}

/** Directives make Perl's errors and the JIT's reports name the awk file and line. */
export function render(lines: readonly Line[]): string {
  return lines
    .map(({ text, at }) => `${at ? `#line ${at.line} "${fileLabel(at.source.name)}"\n` : ''}${text}\n`)
    .join('');
}
