/** All that a translation depends on besides the program's text. */

/** What a `name=value` is known to give. A `natural` or an `integer` is written just as awk would write it. */
export type Assignment = 'natural' | 'integer' | 'numeric' | 'text';

export interface Options {
  /** For Inline::Awk: Perl may call any function, and run the program many times with any operands. */
  embedded: boolean;
  /** The variables that `-v` and that the operands assign, in order. */
  preset: readonly (readonly [string, Assignment])[];
  operands: readonly (readonly [string, Assignment])[];
}

/** Undefined if the word is no assignment. */
export function describeAssignment(word: string): [string, Assignment] | undefined {
  const [, name, value] = /^([A-Za-z_]\w*)=(.*)$/s.exec(word) ?? [];
  if (name === undefined) return undefined;
  if (/^(0|-?[1-9]\d{0,13})$/.test(value)) return [name, value.startsWith('-') ? 'integer' : 'natural'];
  return [name, /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? 'numeric' : 'text'];
}
