/** What the way in which a float was computed says of it. */
import type { Value } from './ir.js';

export const isSum = ({ op }: Value): boolean => op === 'fadd' || op === 'fsub';
export const isSquare = ({ op, args }: Value): boolean => op === 'fmul' && args[0] === args[1];
export const isSmallConstant = ({ op, literal }: Value): boolean => op === 'const' && Math.abs(Number(literal)) < 1e15;

/** It is not negative, nor a negative zero. */
export const isMagnitude = (value: Value): boolean =>
  isSquare(value) || value.op === 'fabs' || (value.op === 'fadd' && value.args.every(isMagnitude));

/** A float as it was before the sign of its zero was settled. */
export function rawOf(exact: Value): Value {
  const { op, args } = exact;
  return op === 'exactZero' || (op === 'fadd' && Object.is(args[1].literal, 0)) ? args[0] : exact;
}
