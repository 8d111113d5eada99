/** A translated expression, and its forms as a number, as text and as a condition. */
import { ANY_STRING, asNumber, BOOLEAN, isOnly, magnitude, numberType, type Type } from '../types.js';
import { NUMBER, NUMERIC_INPUT, STRING, UNSET } from '../types.js';
import { numberLiteral } from './perl.js';

/** Each piece of code is a Perl term with no side effect: statements that must come first have been emitted. */
export interface Value {
  /** Gives the value itself, in the form that runtime/src/awk/awk.h describes. */
  readonly code: string;
  readonly type: Type;
  /** A `variable` is cheap to repeat. A `fixed` term is too, and no later statement changes it. */
  readonly cost?: 'fixed' | 'variable';
  readonly constant?: number;
  /** Better ways to the other forms, where there are any. */
  readonly number?: string;
  readonly text?: string;
  readonly condition?: string;
  /** The number of the field that this is. */
  readonly field?: string;
  /** The terms that this is the concatenation of. */
  readonly parts?: readonly string[];
}

/** Perl writes whole numbers below this as awk does. */
const PLAIN_DIGITS = 1e15;

export function constant(value: number): Value {
  const type = numberType(value, value, Number.isInteger(value));
  return { code: numberLiteral(value), type, cost: 'fixed', constant: value };
}

export function stringValue(code: string): Value {
  return { code, type: ANY_STRING };
}

export function truth(condition: string): Value {
  return { code: `(${condition} ? 1 : 0)`, type: BOOLEAN, condition };
}

/** Perl's numeric operators give awk's answer, and awk compares it as a number. */
export function isNumeric({ type }: Value): boolean {
  return isOnly(type, UNSET | NUMBER | NUMERIC_INPUT);
}

/** An operand for Perl's numeric operators. It may still carry the text that it was read from. */
export function numeric(value: Value): Value {
  if (isOnly(value.type, NUMBER)) return value;
  const type = asNumber(value.type);
  if (value.number) return { code: value.number, type, cost: /^\$\w+$/.test(value.number) ? value.cost : undefined };
  if (!isNumeric(value)) return { code: `to_number(${value.code})`, type };
  return value.type.kinds & UNSET
    ? { code: `(${value.code} // 0)`, type }
    : { code: value.code, type, cost: value.cost };
}

/** A number and nothing else, fit to be stored. */
export function pureNumber(value: Value): Value {
  const operand = numeric(value);
  const keepsText = isNumeric(value) && value.type.kinds & NUMERIC_INPUT;
  return keepsText ? { code: `(${operand.code} + 0)`, type: operand.type } : operand;
}

/** An operand for Perl's string operators. It may be a number that Perl will write as awk would. */
export function text(value: Value): string {
  const { type } = value;
  if (value.text) return value.text;
  if (isOnly(type, UNSET | STRING | NUMERIC_INPUT) || (type.whole && magnitude(type) < PLAIN_DIGITS)) {
    return type.kinds & UNSET ? `(${value.code} // "")` : value.code;
  }
  if (!isOnly(type, NUMBER) || !value.cost) return `to_string(${value.code})`;
  const { code } = value;
  const plain = `abs(${code}) < ${PLAIN_DIGITS}${type.whole ? '' : ` && ${code} == int(${code})`}`;
  return `(${plain} ? ${code} : to_string(${code}))`;
}

/** An argument for a runtime sub that converts it to text itself. */
export function textArgument(value: Value): string {
  return value.text ?? value.code;
}

/** A string whatever the value is, for a runtime sub that tells strings from numbers. */
export function trueString(value: Value): string {
  return isOnly(value.type, STRING | NUMERIC_INPUT) || value.text ? textArgument(value) : `to_string(${value.code})`;
}

export function condition(value: Value): string {
  if (value.condition) return value.condition;
  if (isNumeric(value)) return `(${numeric(value).code} != 0)`;
  return isOnly(value.type, UNSET | STRING) ? `(${text(value)} ne "")` : `is_true(${value.code})`;
}
