/**
 * The ops that run a loop on threads, and those of its kernel (runtime/include/parallel.h). `$F` is the kernel's name,
 * `$.` the field of a word for the result's type, and `$@n` the operands from the nth on, as words.
 */
import type { OpSpec, Type } from './ops.js';

const pinned = (type: Type, c: string): OpSpec => ({ type, c, effect: 'hidden' });
const demands = (check: string): OpSpec => ({ type: 'void', check, reason: 'shared' });

export const THREAD_OPS = {
  /** The counter and the carried values after the iterations that threads have run; or null. */
  shareLoop: {
    ...pinned(
      'ptr',
      'fx_may_share(&$F_loop, $1, $0) ? fx_share_loop(aTHX_ L, packs, &$F_loop, &$F_plan, $0, (FxWord[]){$@1}) : NULL',
    ),
    serial: true,
  },
  newMemo: {
    ...pinned(
      'ptr',
      'fx_may_share(&$F_loop, $0, $1) ? (SV *)&(FxMemo){.loop = &$F_loop, .end = $0, .limit = $1} : NULL',
    ),
    serial: true,
  },
  precompute: pinned(
    'void',
    'if (UNLIKELY(fx_must_precompute((FxMemo *)$0, $1, $F_plan.record_size))) ' +
      'fx_precompute(aTHX_ L, packs, (FxMemo *)$0, &$F_plan, $1, (FxWord[]){$@1})',
  ),
  currentRecord: pinned('ptr', '$0 ? (SV *)((FxMemo *)$0)->record : NULL'),
  slotNow: pinned('ptr', '((SV **)$0)[$1]'),
  touch: pinned('void', 'fx_touch((FxMemo *)$0, $1)'),
  /** Word `$1` of `$0`, or `$2` if there are no words. */
  recall: pinned('int', 'UNLIKELY($0) ? ((FxWord *)$0)[$1].$. : $2'),

  input: pinned('int', 'part->inputs[$0].$.'),
  partFirst: pinned('int', 'part->first'),
  partEnd: pinned('int', 'part->end'),
  result: pinned('void', 'part->results[$0] = (FxWord)$@1'),
  record: pinned('void', 'part->records[$0] = (FxWord)$@1'),
  carryOn: { ...demands('!(FX_SIGNALLED | __atomic_load_n(failed, __ATOMIC_RELAXED))'), effect: 'hidden' },
  /** An iteration that the program may never reach must not keep it waiting for ever. */
  spendFuel: { ...demands('--fuel'), effect: 'hidden' },
  noteRead: demands('fx_note_read(part, $0)'),
  useTable: pinned('void', 'part->tables |= fx_pack_of($0)->mark'),
  claim: demands('fx_claim(part, $0, $1)'),
  claimRange: demands('fx_claim_range(part, $0, $1, $2)'),
  claimSpans: demands('fx_claim_spans(part, $0, $1)'),
  widenSpan: pinned('void', 'fx_widen(&spans[$0], $1)'),
} as const satisfies Record<string, OpSpec>;
