/**
 * The ops on packed arrays (runtime/include/packed.h). `packs` is the class of memory for which arrays are packed and
 * where their values lie, and `packed` that of the values. Loads and stores also name their array, for other passes.
 */
import type { OpSpec } from './ops.js';

const moves = ['packs', 'packed', 'shape'];
const bulk = (c: string): OpSpec => ({ type: 'void', c, writes: moves, effect: 'visible' });
const packable = (type: OpSpec['type'], check: string, c?: string, ...reads: string[]): OpSpec => ({
  type,
  check,
  c,
  reason: 'packing',
  reads,
});

export const FORM = { ints: 1, numbers: 3 } as const;

export const PACKED_OPS = {
  pack: packable('ptr', 'fx_packed(aTHX_ packs, accesses, $0, $1, &$$)', undefined, 'packs'),
  integerFlags: { type: 'ptr', c: '(SV *)fx_pack_of($0)->is_integer', reads: ['packs'] },
  packedInt: { type: 'int', c: '((IV *)$0)[$1]', reads: ['packed'] },
  packedNumber: { type: 'float', c: '((NV *)$0)[$1]', reads: ['packed'] },
  packedIsInteger: { type: 'bool', c: '((bool *)$0)[$1]', reads: ['packed'] },
  packedWhole: { type: 'int', check: '((U8 *)$3)[$1]', c: '(IV)((NV *)$0)[$1]', reason: 'type', reads: ['packed'] },
  putInt: { type: 'void', c: '((IV *)$0)[$1] = $3', writes: ['packed'], effect: 'visible' },
  putNumber: { type: 'void', c: 'fx_put_number($0, $3, $1, $4, $5, $6, $7)', writes: ['packed'], effect: 'visible' },
  /** An index at which a store leaves no gap. */
  adjoining: packable('int', '$0 <= $1 + 1', '$0'),
  lengthen: { type: 'ptr', c: 'fx_lengthen(aTHX_ packs, $0, $1, $2)', writes: ['packs', 'shape'], effect: 'visible' },
  /** A length for which making room ahead wastes little if the loop ends early. */
  reservable: packable('int', '$1 <= FX_MOST_RESERVED || $1 <= AvFILLp($0) + 1', '$1', 'shape'),
  reserve: { type: 'void', c: 'fx_reserve(aTHX_ packs, $0, $1)', writes: ['packs', 'shape'], effect: 'hidden' },
  /** `lengthen`, where there is room. */
  extend: { type: 'void', c: 'fx_extend($0, $1)', writes: ['shape'], effect: 'visible' },
  /** An element's scalar, for exits only: they unpack before they compute anything. */
  element: { type: 'ptr', c: 'AvARRAY($0)[$1]' },

  packRows: packable('ptr', 'fx_packed_rows(aTHX_ packs, accesses, $0, $1, &$$)', undefined, 'packs'),
  rowArray: { type: 'ptr', c: '((FxRow *)$0)[$1].av', reads: ['packs'] },
  /** The scalar that refers to a row of a table, for exits. */
  rowItem: { type: 'ptr', c: '((SV **)$0)[$1]', reads: ['shape'] },
  rowFill: { type: 'int', c: '((FxRow *)$0)[$1].fill', reads: ['packs'] },
  /** Its operands are those of `rowFill`. */
  leastFill: { type: 'int', c: 'fx_pack_of($0)->least_fill', reads: ['packs'] },
  rowValues: packable('ptr', '($$ = ((FxRow *)$0)[$1].values) != NULL', undefined, 'packs'),

  /** `$0`, once the array `$1` has its values in its scalars. */
  settle: { type: 'ptr', c: '(fx_settle(aTHX_ packs, $1), $0)', writes: ['packs'], effect: 'hidden' },
  settleLast: { type: 'ptr', c: '(fx_unpack_last(aTHX_ packs, $1), $0)', writes: ['packs'], effect: 'hidden' },
  settleAll: { type: 'ptr', c: '(fx_unpack_all(aTHX_ packs, accesses), $0)', writes: ['packs'], effect: 'hidden' },
  /** Counts what packing saves. */
  countAccesses: { type: 'void', c: 'accesses += $0', effect: 'hidden' },

  /** The counter and the carried values after the iterations that a vector function has run; or null. */
  runVector: {
    type: 'ptr',
    c: '$1 < $0 && $0 - $1 >= FX_LEAST_VECTOR ? $F($0, (FxWord[]){$@1}) : NULL',
    effect: 'hidden',
  },

  packedNewArray: { type: 'ptr', c: 'fx_packed_new_array(aTHX_ packs, $0, $1)', effect: 'visible' },
  packedAppendInt: bulk('fx_packed_append_int(aTHX_ packs, $0, $1)'),
  packedAppendInts: bulk('fx_packed_append_ints(aTHX_ packs, $0, $1, $2, $3)'),
  packedAppendNumbers: bulk('fx_packed_append_numbers(aTHX_ packs, $0, $1, $2, $3, $4)'),
  packedAppendItems: bulk('fx_packed_append_items(aTHX_ packs, $0, $1, $2, $3, $4)'),
  packedAdopt: bulk('fx_packed_adopt(aTHX_ packs, $0, $1)'),
  packedCopyArray: bulk('fx_packed_copy_array(aTHX_ packs, $0, $1)'),
  packedCopySpan: bulk('fx_packed_copy_span(aTHX_ packs, $0, $1, $2, $3, $4, $5)'),
  packedPlainItems: {
    type: 'ptr',
    check: 'fx_holds_packed_numbers($0) || fx_has_plain_items($0, $1, $2)',
    c: '$0',
    reason: 'container',
    reads: ['shape', 'hash', 'packs'],
  },
  packedNumberSpan: {
    type: 'ptr',
    check: 'fx_holds_packed_numbers($0) || fx_is_number_span($0, $1, $2)',
    c: '$0',
    reason: 'type',
    reads: ['*'],
  },
} as const satisfies Record<string, OpSpec>;

export const isPut = ({ op }: { op: string }): boolean => op === 'putInt' || op === 'putNumber';

/** Its operands begin with the values or flags, the index and the array. */
export const isPackedAccess = (value: { op: string }): boolean =>
  isPut(value) || ['packedInt', 'packedNumber', 'packedIsInteger', 'packedWhole'].includes(value.op);
