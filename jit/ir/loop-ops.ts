/** The ops that passes put in and around loops, apart from those on packed arrays and threads. */
import type { OpSpec } from './ops.js';

export const LOOP_OPS = {
  /** The indices from `$2 + $4` to `$3 + $5` are from 0 to `$6`, or the count from `$0` to `$1` is empty. */
  spansArray: {
    type: 'void',
    check: '(!FX_LEAVES($2 < -$4) && !FX_LEAVES($3 > $6 - $5)) || $0 > $1',
    reason: 'missing',
  },
  /** The last count on the way from `$0` to `$1` in steps of `$2`. */
  lastStep: { type: 'int', c: 'fx_last_step($0, $1, $2)' },
  /** As `small`, for the sums of a loop that has ended. It keeps its own place and blame. */
  smallTotal: { type: 'void', check: 'fx_are_small($#0, (NV[]){$*0})', reason: 'range' },
  smallIfWhole: {
    type: 'void',
    check: 'LIKELY(fx_is_fraction($0)) || fx_are_small($#1, (NV[]){$*1})',
    reason: 'range',
  },

  newFieldCache: { type: 'ptr', c: 'fx_begin_cache(&cache$$)', effect: 'hidden' },
  /** The values of the hash `$1` under the keys `$3`..., as a row of the cache `$0`. `$2` marks the number fields. */
  cachedFields: { type: 'ptr', c: 'FX_CACHED_FIELDS((FxFieldCache *)$0, $1, $2, $#3, $*3)', effect: 'hidden' },
  cachedField: { type: 'ptr', c: '((SV **)$0)[$1]', effect: 'hidden' },
  fieldNumber: { type: 'float', c: 'SvNVX($0)' },
  putField: { type: 'void', c: 'fx_put_field(aTHX_ $0, $1, $2, $3, $4)', effect: 'visible' },
} as const satisfies Record<string, OpSpec>;
