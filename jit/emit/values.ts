/** Values of the IR in C. */
import type { Value } from '../ir/ir.js';
import type { Type } from '../ir/ops.js';

export const C_TYPES: Record<Type, string> = { int: 'IV', float: 'NV', bool: 'bool', ptr: 'SV *', void: 'void' };
export const WORD_FIELDS: Record<Type, string> = { int: 'iv', float: 'nv', bool: 'iv', ptr: 'sv', void: 'iv' };

function literal({ type, literal: value }: Value): string {
  if (type === 'ptr') return '((SV *)NULL)';
  if (type === 'bool') return String(value);
  if (type === 'int') return value === -(2n ** 63n) ? 'IV_MIN' : `((IV)${value})`;
  const number = Number(value);
  if (Number.isNaN(number)) return '__builtin_nan("")';
  if (!Number.isFinite(number)) return number > 0 ? '__builtin_inf()' : '(-__builtin_inf())';
  return `(${Object.is(number, -0) ? '-0.0' : number.toExponential()})`;
}

export const nameOf = (value: Value): string => (value.op === 'const' ? literal(value) : `v${value.id}`);
export const declaration = (value: Value): string => `${C_TYPES[value.type]} ${nameOf(value)}`;

export const wordOf = (value: Value): string => `{.${WORD_FIELDS[value.type]} = ${nameOf(value)}}`;

export function expand(template: string, value: Value): string {
  const names = value.args.map(nameOf);
  return template.replace(/\$([$.]|[#*@]?\d)/g, (_, what: string) => {
    if (what === '.') return WORD_FIELDS[value.type];
    if (what[0] === '@') return value.args.slice(Number(what[1])).map(wordOf).join(', ');
    if (what === '$') return nameOf(value);
    if (what[0] === '#') return String(names.length - Number(what[1]));
    return what[0] === '*' ? names.slice(Number(what[1])).join(', ') : names[Number(what)];
  });
}
