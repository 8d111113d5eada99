/**
 * Every IR op: its result, what it may fail on, the memory it touches, and its C. `$0`, `$1`... are the operands and
 * `$$` is the result. The functions are those of runtime/include/.
 *
 * A load is either safe on any operand or takes the result of the check that makes it safe, so data flow alone says
 * how far an op may move.
 */
import type { ReasonCode } from '../reasons.js';
import { LOOP_OPS } from './loop-ops.js';
import { PACKED_OPS } from './packed-ops.js';
import { THREAD_OPS } from './thread-ops.js';

export type Type = 'int' | 'float' | 'bool' | 'ptr' | 'void';

/**
 * A class of memory. `shape`: the length and slots of arrays. `hash`: the entries of hashes. `stash`: subs, methods
 * and blessings. `glob`: what only perl's own ops change. `globals`: which scalar a glob has. Scalars' classes come from their origin (build/origin.ts).
 */
export type Memory = string;
export const ALL_MEMORY: Memory = '*';

export interface OpSpec {
  type: Type;
  /** The result, or the statement of a void op. Absent when `check` does all. */
  c?: string;
  /** Native code is left unless this holds. */
  check?: string;
  reason?: ReasonCode;
  reads?: readonly Memory[];
  writes?: readonly Memory[];
  /**
   * Absent: the op may be moved, merged or dropped. `hidden`: it stays, but the program cannot tell that it ran.
   * `visible`: the interpreter must not run again what came before it.
   */
  effect?: 'hidden' | 'visible';
  /** The builder gives it a snapshot, since it follows an effect of its op. */
  ownSnapshot?: boolean;
  /** It calls into perl or keeps state, so that only the interpreter's thread may run it. */
  serial?: boolean;
}

const pure = (type: Type, c: string): OpSpec => ({ type, c });
const load = (type: Type, c: string, ...reads: Memory[]): OpSpec => ({ type, c, reads });
const checked = (type: Type, check: string, c: string | undefined, reason: ReasonCode, ...reads: Memory[]): OpSpec => ({
  type,
  check,
  c,
  reason,
  reads,
});
const effect = (type: Type, c: string, ...writes: Memory[]): OpSpec => ({ type, c, writes, effect: 'visible' });
const hidden = (type: Type, c: string, ...writes: Memory[]): OpSpec => ({ type, c, writes, effect: 'hidden' });
const serial = (spec: OpSpec): OpSpec => ({ ...spec, serial: true });
/** It has its effect only if its check holds. */
const attempt = (type: Type, check: string, ...writes: Memory[]): OpSpec => ({
  type,
  check,
  reason: 'type',
  writes,
  effect: 'visible',
});
const pinned = (spec: OpSpec): OpSpec => ({ ...spec, effect: 'hidden' });
const overflow = (name: string, left: string, right: string, result: string): OpSpec =>
  checked('int', `!__builtin_${name}_overflow((${left})$0, (${right})$1, (${result} *)&$$)`, undefined, 'overflow');

const INTEGERS = {
  add: pure('int', '$0 + $1'),
  sub: pure('int', '$0 - $1'),
  mul: pure('int', '$0 * $1'),
  neg: pure('int', '-$0'),
  /** To be read as unsigned. */
  magnitude: pure('int', '$0 < 0 ? -(UV)$0 : (UV)$0'),
  addChecked: overflow('add', 'IV', 'IV', 'IV'),
  subChecked: overflow('sub', 'IV', 'IV', 'IV'),
  mulChecked: overflow('mul', 'IV', 'IV', 'IV'),
  addUnsigned: overflow('add', 'UV', 'UV', 'UV'),
  subUnsigned: overflow('sub', 'UV', 'UV', 'UV'),
  mulUnsigned: overflow('mul', 'UV', 'UV', 'UV'),
  divisor: checked('int', '$0 != 0', '$0', 'range'),
  positive: checked('int', '$0 > 0', '$0', 'range'),
  natural: checked('int', '$0 >= 0', '$0', 'range'),
  within: checked('int', '(UV)$0 + $1 < 2 * (UV)$1', '$0', 'range'),
  quotient: pure('int', 'fx_quotient($0, $1)'),
  remainder: pure('int', 'fx_remainder($0, $1)'),
  modulo: pure('int', 'fx_modulo($0, $1)'),
  moduloUnsigned: pure('int', 'fx_modulo_unsigned($0, $1)'),
  power: checked('int', 'fx_power($0, $1, &$$)', undefined, 'overflow'),
  and: pure('int', '$0 & $1'),
  or: pure('int', '$0 | $1'),
  xor: pure('int', '$0 ^ $1'),
  complement: pure('int', '~$0'),
  shiftLeft: pure('int', 'fx_shift_left($0, $1)'),
  shiftRight: pure('int', 'fx_shift_right($0, $1)'),
  shiftLeftSigned: pure('int', 'fx_shift_left_signed($0, $1)'),
  shiftRightSigned: pure('int', 'fx_shift_right_signed($0, $1)'),
  min: pure('int', '$0 < $1 ? $0 : $1'),
  max: pure('int', '$0 > $1 ? $0 : $1'),
  select: pure('int', '$0 ? $1 : $2'),
  fromBool: pure('int', '$0'),
  /** Its operand, of which the builder knows a narrower range here than elsewhere. */
  assume: pure('int', '$0'),
};

const FLOATS = {
  toFloat: pure('float', '(NV)$0'),
  /** These may lose bits. */
  roundInt: pure('float', '(NV)$0'),
  roundUint: pure('float', '(NV)(UV)$0'),
  /** Perl divides in doubles, unless an integer of more than 53 bits gives a whole quotient. */
  leavesRemainder: checked('void', 'fx_leaves_remainder($0, $1)', undefined, 'range'),
  leavesFraction: checked(
    'void',
    'fabs($1) > FX_EXACT_LIMIT || !fx_may_be_whole($1) || fx_leaves_remainder($0, (UV)fabs($1))',
    undefined,
    'range',
  ),
  isFraction: pure('bool', 'fx_is_fraction($0)'),
  /** From 1e15 up, the integer that perl caches in the scalar changes how it prints. */
  truncate: checked('int', 'fabs($0) < 1e15', '(IV)$0', 'range'),
  wholeToInt: checked('int', '$0 == (NV)(IV)$0 && fabs($0) < 1e15', '(IV)$0', 'type'),
  fadd: pure('float', '$0 + $1'),
  fsub: pure('float', '$0 - $1'),
  fmul: pure('float', '$0 * $1'),
  fdiv: pure('float', '$0 / $1'),
  fneg: pure('float', '-$0'),
  fabs: pure('float', 'fabs($0)'),
  sqrt: pure('float', 'sqrt($0)'),
  sin: pure('float', 'sin($0)'),
  cos: pure('float', 'cos($0)'),
  exp: pure('float', 'exp($0)'),
  log: pure('float', 'log($0)'),
  atan2: pure('float', 'atan2($0, $1)'),
  pow: pure('float', 'fx_pow($0, $1)'),
  floor: pure('float', 'floor($0)'),
  trunc: pure('float', 'trunc($0)'),
  round: pure('float', 'round($0)'),
  fmod: pure('float', 'fmod($0, $1)'),
  ceil: pure('float', 'ceil($0)'),
  fselect: pure('float', '$0 ? $1 : $2'),
  /** Results at which double arithmetic is still what perl's mix of integers and floats gives. */
  small: checked('void', 'fx_are_small($#0, (NV[]){$*0})', undefined, 'range'),
  outsideBand: checked('void', 'fx_outside_band($0, $1, $2)', undefined, 'range'),
  exactZero: pure('float', 'fx_exact_zero($0, $1, $2)'),
  integerZero: pure('float', 'fx_integer_zero($0, $1, $2)'),
  seeded: checked('void', 'PL_srand_called', undefined, 'cold', 'glob'),
  /** Perl's generator is that of drand48. */
  nextSeed: hidden('int', '(IV)((PL_random_state * 0x5deece66d + 11) & 0xffffffffffff)'),
  setSeed: effect('void', 'PL_random_state = $0'),
  toBits: pure('int', 'fx_to_bits($0)'),
  resultFloat: pure('float', 'fx_result_float($0, $1)'),
  isInteger: pure('bool', 'fx_is_integer($0, $1, $2)'),
};

const TESTS = {
  lt: pure('bool', '$0 < $1'),
  le: pure('bool', '$0 <= $1'),
  eq: pure('bool', '$0 == $1'),
  ltUnsigned: pure('bool', '(UV)$0 < (UV)$1'),
  not: pure('bool', '!$0'),
  either: pure('bool', '$0 || $1'),
  expected: pure('bool', 'LIKELY($0 == $1)'),
  guard: checked('void', '$0', undefined, 'type'),
  lateGuard: { ...pinned(checked('void', '$0', undefined, 'type')), ownSnapshot: true },
};

/** Reads of a scalar take their memory classes from where it lives, so the builder supplies them. */
const SCALARS = {
  loadInt: checked('int', 'fx_load_int($0, &$$)', undefined, 'type'),
  loadUint: checked('int', 'fx_load_uint($0, &$$)', undefined, 'type'),
  loadNumber: checked('float', 'fx_load_number($0, &$$)', undefined, 'type'),
  loadWitness: load('float', 'fx_witness($0)'),
  cacheFloat: serial(hidden('void', 'fx_cache_float(aTHX_ $0, $1, $2)')),
  /** What an argument that stands for a missing element reads as. */
  undefer: serial(load('ptr', 'fx_undefer(aTHX_ $0)', 'hash')),
  orZero: load('ptr', 'fx_or_zero($0)'),
  parseInt: serial(checked('int', 'fx_parse_int(aTHX_ $0, &$$)', undefined, 'type')),
  parseNumber: serial(checked('float', 'fx_parse_number(aTHX_ $0, &$$)', undefined, 'type')),
  loadRef: checked('ptr', 'fx_is_ref($0)', 'SvRV($0)', 'type'),
  copyable: checked('ptr', 'fx_is_copyable($0)', '$0', 'type'),
  string: checked('ptr', 'fx_is_string($0)', '$0', 'type'),
  bytes: checked('ptr', 'fx_is_bytes($0)', '$0', 'type'),
  bytesOrUndef: checked('ptr', 'fx_is_bytes($0) || !SvOK($0)', '$0', 'type'),
  notUtf8: checked('ptr', '!SvUTF8($0)', '$0', 'type'),
  printable: checked('ptr', 'fx_is_printable($0)', '$0', 'type'),
  numeric: serial(checked('ptr', 'fx_is_numeric(aTHX_ $0)', '$0', 'type')),
  notOverloaded: checked('ptr', '!fx_is_overloaded($0)', '$0', 'container', 'blessing'),
  truth: serial(checked('bool', 'fx_truth(aTHX_ $0, &$$)', undefined, 'type', 'blessing')),
  defined: checked('bool', 'fx_is_copyable($0)', 'SvOK($0)', 'type'),
  referent: checked('ptr', 'fx_is_copyable($0)', 'SvROK($0) ? SvRV($0) : NULL', 'type'),
  createdAsNumber: checked('bool', 'fx_is_copyable($0)', 'SvNIOK($0) && !SvPOK($0)', 'type'),
  scalarReferent: checked('ptr', 'fx_is_scalar_referent($0)', '$0', 'container', 'blessing'),
  immortal: pure('ptr', '$0 ? &PL_sv_yes : &PL_sv_no'),
  /** A reference that holds no count, for a function that only reads it. */
  borrowedRef: hidden('ptr', 'FX_BORROWED_REF($0)'),
  referable: pinned(
    checked('ptr', '!(SvFLAGS($0) & (FX_MAGICAL | SVs_PADTMP | SVs_TEMP)) && SvTYPE($0) <= SVt_PVMG', '$0', 'shared'),
  ),
  privateRef: checked('ptr', 'fx_is_private_ref($0)', 'SvRV($0)', 'shared'),
  /** Empties that scalar, and keeps its count on the referent. */
  takeCount: effect('void', '(SvFLAGS($0) &= ~SVf_ROK, $0->sv_u.svu_rv = NULL)'),
  zero: pure('ptr', '&PL_sv_zero'),
  undef: pure('ptr', '&PL_sv_undef'),
  accepts: serial(checked('void', 'fx_type_accepts(aTHX_ (void *)$0, $1)', undefined, 'typeCheck', ALL_MEMORY)),
  acceptsReferent: serial(
    checked(
      'void',
      'fx_is_packed_as($1, $2) || fx_is_table_of($1, $3) || fx_type_accepts_referent(aTHX_ (void *)$0, $1)',
      undefined,
      'typeCheck',
      ALL_MEMORY,
    ),
  ),

  /** `$1`: the scalar must have no other owner. */
  numberTarget: checked('ptr', 'fx_is_number_target($0, $1)', '$0', 'shared'),
  plainTarget: checked('ptr', 'fx_is_plain_target($0, $1)', '$0', 'shared'),
  anyTarget: checked('ptr', 'fx_is_target($0, $1)', '$0', 'shared'),
  privateTarget: checked('ptr', 'fx_is_private($0)', '$0', 'shared'),
  initialised: checked('void', '!SvPADSTALE($0)', undefined, 'cold', 'glob'),
  unusedSlot: checked('void', 'fx_is_unused($0)', undefined, 'shared'),
  letsGoQuietly: pinned(checked('void', 'fx_lets_go_quietly(aTHX_ $0)', undefined, 'destructor')),
  goesQuietly: pinned(checked('void', 'fx_goes_quietly(aTHX_ $0)', undefined, 'destructor')),
  setInt: effect('void', 'fx_set_int(aTHX_ $0, $1)'),
  setUint: effect('void', 'fx_set_uint(aTHX_ $0, $1)'),
  setNumber: effect('void', 'fx_set_number(aTHX_ $0, $1, $2, $3)'),
  setChar: effect('void', 'fx_set_char(aTHX_ $0, $1)'),
  setRef: effect('void', 'fx_set_ref(aTHX_ $0, $1)'),
  setCopy: effect('void', 'fx_set_copy(aTHX_ $0, $1)'),
  /** Empties a scalar that holds a reference, and hands over its count on the referent. */
  takeRef: effect('ptr', 'fx_take_ref(aTHX_ $0)'),
  /** The same, and then a copy, from a scalar that may be the same one. */
  replace: effect('ptr', 'fx_replace(aTHX_ $0, $1)'),
  newInt: effect('ptr', 'fx_new_int(aTHX_ $0)'),
  newUint: effect('ptr', 'fx_new_uint(aTHX_ $0)'),
  newNumber: effect('ptr', 'fx_new_number(aTHX_ $0, $1, $2)'),
  newChar: effect('ptr', 'fx_new_char(aTHX_ $0)'),
  newRef: effect('ptr', 'fx_new_ref(aTHX_ $0)'),
  newCopy: effect('ptr', 'fx_new_copy(aTHX_ $0)'),
  scratchInt: hidden('ptr', '(fx_set_int(aTHX_ $0, $1), $0)'),
  scratchUint: hidden('ptr', '(fx_set_uint(aTHX_ $0, $1), $0)'),
  scratchNumber: hidden('ptr', '(fx_set_number(aTHX_ $0, $1, $2, $3), $0)'),
  scratchChar: hidden('ptr', '(fx_set_char(aTHX_ $0, $1), $0)'),
  vivify: hidden('void', 'fx_vivify(aTHX_ $0, $1)'),
  retain: effect('void', 'SvREFCNT($0)++'),
  disown: effect('void', 'SvREFCNT($0)--'),
  /** Gives back the count if it is the last. */
  letGo: effect('ptr', 'fx_let_go($0)'),
  release: effect('void', 'fx_release(aTHX_ $0)'),
  clearScalar: effect('void', 'fx_clear_scalar(aTHX_ $0)'),
  install: effect('void', 'fx_replace_slot(aTHX_ (SV **)$0 + $1, $2)'),
  unusedHash: checked('void', 'SvREFCNT($0) == 1 && !SvOBJECT($0) && !HvTOTALKEYS($0)', undefined, 'shared', 'hash'),
  clearSlot: effect('void', 'fx_clear_slot(aTHX_ (SV **)$0 + $1)'),
  /** A scalar has passed from one class of memory to another. */
  barrier: hidden('void', ''),
};

const ARRAYS = {
  array: checked('ptr', 'fx_is_array($0)', '$0', 'container', 'blessing'),
  derefArray: checked('ptr', 'fx_derefs_to_array($0)', '$0', 'container', 'blessing'),
  ownsElements: checked('ptr', 'fx_owns_elements($0)', '$0', 'container', 'glob'),
  borrowsElements: checked('ptr', '!AvREAL($0)', '$0', 'container', 'glob'),
  fill: load('int', 'AvFILLp($0)', 'shape'),
  items: load('ptr', '(SV *)AvARRAY($0)', 'shape'),
  index: checked('int', '(UV)$0 < (UV)($1 + 1)', '$0', 'missing'),
  wrapIndex: pure('int', '$0 < 0 ? $0 + $1 + 1 : $0'),
  item: checked('ptr', '($$ = ((SV **)$0)[$1]) != NULL', undefined, 'missing', 'shape'),
  itemOrNull: load('ptr', 'fx_item($0, $1)', 'shape'),
  itemExists: load('bool', 'fx_item_exists($0)', ALL_MEMORY),
  present: checked('ptr', '$0 != NULL', '$0', 'missing'),
  choose: pure('ptr', '((SV *[]){$*1})[$0]'),
  orUndef: pure('ptr', '$0 ? $0 : &PL_sv_undef'),
  growIndex: checked('int', '(UV)$0 < INT32_MAX', '$0', 'missing'),
  makeItem: hidden('ptr', 'fx_make_item(aTHX_ $0, $1)', 'shape'),
  plainItems: checked('ptr', 'fx_has_plain_items($0, $1, $2)', '$0', 'container', 'shape', 'hash'),
  newArray: effect('ptr', 'fx_new_array(aTHX_ $0)'),
  append: effect('void', 'fx_append(aTHX_ $0, $1)', 'shape'),
  appendItems: effect('void', 'fx_append_items(aTHX_ $0, $1, $2, $3, $4)', 'shape'),
  appendRange: effect('void', 'fx_append_range(aTHX_ $0, $1, $2)', 'shape'),
  appendRepeat: effect('void', 'fx_append_repeat(aTHX_ $0, $1, $2)', 'shape'),
  /** These fill a private list with counted aliases. */
  collect: effect('void', 'fx_collect(aTHX_ $0, $1)'),
  collectItems: effect('void', 'fx_collect_items(aTHX_ $0, $1, $2, $3, $4, $5)', 'shape'),
  collectMarked: effect('void', 'fx_collect_marked(aTHX_ $0)'),
  collectHash: effect('void', 'fx_collect_hash(aTHX_ $0, $1, $2)'),
  /** Makes the scratch scalar `$0` a private list of the constants `$1`..., the first time. */
  constantList: hidden('ptr', 'LIKELY(SvTYPE($0) == SVt_PVAV) ? $0 : fx_make_list(aTHX_ $0, $#1, (SV *[]){$*1})'),
  listSize: hidden('int', 'AvFILLp($0) + 1'),
  listItem: hidden('ptr', 'AvARRAY($0)[$1]'),
  /** Puts the private list `$3` in the place of `$2` elements from `$1`, and gives it those. */
  splice: effect('void', 'fx_splice(aTHX_ $0, $1, $2, $3, $4)', 'shape'),
  sort: { ...attempt('void', 'fx_sort_list(aTHX_ (OP *)$0, (COP *)$1, $2, $3)'), ownSnapshot: true },
  slice: attempt('ptr', 'fx_slice(aTHX_ $0, $1, $2, $3, $4, &$$)'),
  moveItems: effect('void', 'fx_move_items(aTHX_ $0, $1)', 'shape'),
  prepend: effect('void', 'fx_prepend(aTHX_ $0, $1)', 'shape'),
  /** Gives `$0` the elements of the new array `$1`, and frees that with the old ones. */
  adopt: effect('void', 'fx_adopt(aTHX_ $0, $1)', 'shape'),
  copyArray: effect('void', 'fx_copy_array(aTHX_ $0, $1)', 'shape'),
  numberSpan: checked('ptr', 'fx_is_number_span($0, $1, $2)', '$0', 'type', ALL_MEMORY),
  copySpan: effect('void', 'fx_copy_span(aTHX_ $0, $1, $2, $3, $4, $5)'),
  resize: effect('void', 'fx_resize(aTHX_ $0, $1)', 'shape'),
  rewind: effect('void', '*Perl_av_iter_p(aTHX_ (AV *)$0) = 0'),
  /** Perl's warnings name no element of an array that has this magic. */
  markResized: serial(hidden('void', 'if (!SvRMAGICAL($0)) Perl_av_arylen_p(aTHX_ (AV *)$0)')),
  dropFirst: effect('void', 'fx_drop_first($0)', 'shape'),
  dropLast: effect('void', 'fx_drop_last($0)', 'shape'),
  clearContainer: effect('void', 'fx_clear_container(aTHX_ (SV **)$0 + $1)', 'shape', 'hash'),
  beginJoin: hidden('void', 'fx_begin_text(aTHX_ $0)'),
  /** These take and give the number of items so far. */
  joinItem: hidden('int', 'fx_join(aTHX_ $0, $1, $2, (SV *[]){$3}, 1)'),
  joinItems: hidden('int', 'fx_join(aTHX_ $0, $1, $2, AvARRAY($3) + $4, $5)'),
  printableItems: checked('ptr', 'fx_has_printable_items($0, $1, $2)', '$0', 'type', ALL_MEMORY),
};

const HASHES = {
  hash: checked('ptr', 'fx_is_hash($0)', '$0', 'container', 'blessing'),
  derefHash: checked('ptr', 'fx_derefs_to_hash($0)', '$0', 'container', 'blessing'),
  findKey: load('ptr', 'fx_find_key($0, (HEK *)$1)', 'hash'),
  find: serial(load('ptr', 'fx_find(aTHX_ $0, $1)', ALL_MEMORY)),
  plainKeys: checked('ptr', '!HvHASKFLAGS($0)', '$0', 'container', 'hash'),
  makeKey: hidden('ptr', 'fx_make_key_entry(aTHX_ $0, (HEK *)$1)', 'hash'),
  makeEntry: hidden('ptr', 'fx_make_entry(aTHX_ $0, $1)', 'hash'),
  removeKey: effect('ptr', 'fx_remove_key(aTHX_ $0, (HEK *)$1)', 'hash'),
  removeEntry: effect('ptr', 'fx_remove_entry(aTHX_ $0, $1)', 'hash'),
  /** The three that fill a hash are given their writes by the builder: a new one needs none. */
  newHash: effect('ptr', 'fx_new_hash(aTHX)'),
  addKey: effect('void', 'fx_add_key(aTHX_ $0, (HEK *)$1, $2)'),
  storeEntry: effect('void', 'fx_store_entry(aTHX_ $0, $1, $2)'),
  /** `$1`: it also gives up its buckets, as for `undef`. */
  clearHash: effect('void', 'fx_clear_hash(aTHX_ $0, $1)', 'hash'),
  plainPairs: checked('ptr', 'fx_has_plain_pairs($0)', '$0', 'container', ALL_MEMORY),
  storePairs: effect('void', 'fx_store_pairs(aTHX_ $0, $1)'),
  pairItems: checked('ptr', 'fx_has_pair_items($0, $1, $2)', '$0', 'type', ALL_MEMORY),
  presize: effect('void', 'if ($1 / 2 > PERL_HASH_DEFAULT_HvMAX) hv_ksplit((HV *)$0, $1 / 2)'),
  storeItems: effect('void', 'fx_store_items(aTHX_ $0, $1, $2, $3)'),
  quietIterator: pinned(checked('ptr', 'fx_iterates_quietly($0)', '$0', 'container')),
  collectNext: effect('void', 'fx_collect_next(aTHX_ $0, $1)'),
  keyCount: serial(load('int', 'HvUSEDKEYS((HV *)$0)', 'hash')),
  resetIterator: effect('void', 'hv_iterinit((HV *)$0)'),
  idleIterator: checked('ptr', '!HvLAZYDEL($0)', '$0', 'container', 'hash'),
  stashOf: checked('ptr', 'SvOBJECT($0)', '(SV *)SvSTASH($0)', 'type', 'blessing'),
  stashNamed: serial(checked('ptr', '($$ = fx_stash_named(aTHX_ $0)) != NULL', undefined, 'callee', 'stash')),
  stashOfKey: serial(checked('ptr', '($$ = fx_stash_of_key(aTHX_ (HEK *)$0)) != NULL', undefined, 'callee', 'stash')),
  blessable: checked('ptr', 'fx_is_blessable($0)', '$0', 'type', 'blessing'),
  /** Its objects need not exist. The pass that relies on this removes the checks that it has no use for. */
  plainClass: serial(checked('ptr', 'fx_lacks_destructor(aTHX_ $0) && !HvAMAGIC($0)', '$0', 'destructor', 'stash')),
  bless: effect('void', 'fx_bless($0, $1)'),
  refName: hidden('ptr', 'fx_ref_name(aTHX_ $0, $1)'),
  className: hidden('ptr', 'fx_class_name(aTHX_ $0, $1)'),
  refIsTrue: checked('bool', 'fx_has_true_name($0)', '$0 != NULL', 'type', 'blessing'),
  address: pure('int', '(IV)$0'),
  pointer: hidden('ptr', '(SV *)$0'),
};

const STRINGS = {
  length: load('int', 'SvCUR($0)'),
  characters: serial(load('int', 'fx_characters(aTHX_ $0)')),
  buffer: load('ptr', '(SV *)SvPVX($0)'),
  byteAt: load('int', '((U8 *)$0)[$1]'),
  same: serial(load('bool', 'fx_same_text(aTHX_ $0, $1)')),
  order: serial(load('int', 'fx_text_order(aTHX_ $0, $1)')),
  isChar: load('bool', 'fx_is_char($0, $1)'),
  firstByte: load('int', 'SvCUR($0) ? *(U8 *)SvPVX($0) : 0'),
  firstCharacter: serial(checked('int', 'fx_first_character(aTHX_ $0, &$$)', undefined, 'type')),
  bitField: load('int', 'fx_bit_field($0, $1, $2)'),
  setBitField: effect('void', 'fx_set_bit_field(aTHX_ $0, $1, $2, $3)'),
  substring: hidden('ptr', 'fx_substring(aTHX_ $0, $1, $2, $3)'),
  beginText: effect('void', 'fx_begin_text(aTHX_ $0)'),
  continueText: effect('void', 'fx_continue_text(aTHX_ $0)'),
  endText: effect('void', 'SvSETMAGIC($0)'),
  addText: effect('void', 'fx_add_text(aTHX_ $0, $1)'),
  addInt: effect('void', 'fx_add_int(aTHX_ $0, $1)'),
  addChar: effect('void', 'fx_add_char(aTHX_ $0, $1)'),
  lastMatch: load('ptr', '(SV *)PL_curpm', 'match'),
  restoreMatch: effect('void', 'PL_curpm = (PMOP *)$0', 'match'),
  usePattern: pinned(attempt('void', 'fx_use_pattern(aTHX_ (OP *)$0, $1, $2, $#3, (SV *[]){$*3})', 'match')),
  match: attempt('bool', 'fx_match(aTHX_ (OP *)$0, $1, $2, &$$)', 'match'),
  matchList: attempt('ptr', 'fx_match_list(aTHX_ (OP *)$0, $1, $2, &$$)', 'match'),
  split: attempt('ptr', 'fx_split(aTHX_ (OP *)$0, (COP *)$1, $2, $3, &$$)'),
  substitute: attempt('void', 'fx_substitute(aTHX_ (OP *)$0, $1, $2, $3)', 'match'),
  transliterate: attempt('int', 'fx_transliterate(aTHX_ (OP *)$0, $1, &$$)'),
  chomp: attempt('int', 'fx_chomp(aTHX_ $0, &$$)'),
  packRecord: { ...pinned(attempt('ptr', 'fx_pack_record(aTHX_ $0, $1, $2, $3, $#4, (SV *[]){$*4})')), c: '$0' },
  unpackRecord: attempt('ptr', 'fx_unpack_record(aTHX_ $0, $1, &$$)'),
  hex: checked('int', 'fx_read_hex($0, &$$)', undefined, 'type'),
  sameThing: serial(checked('bool', 'fx_same_thing(aTHX_ $0, $1, &$$)', undefined, 'type', 'blessing')),
  reverseText: hidden('ptr', 'fx_reverse_text(aTHX_ $0, $1)'),
  replaceBytes: effect('void', 'fx_replace_bytes(aTHX_ $0, $1, $2, $3)'),
  format: { ...pinned(attempt('ptr', 'fx_format(aTHX_ $0, $1, $#2, (SV *[]){$*2})')), c: '$0' },
  captureVariable: serial(checked('ptr', 'fx_is_capture(aTHX_ $0)', '$0', 'type', 'match')),
  capture: hidden('ptr', 'fx_capture(aTHX_ $0, $1)'),
  /** Runs perl's function for the op `$0`, whose operands `$4`... are known to neither warn nor run code. */
  leaf: hidden('ptr', 'fx_leaf(aTHX_ (OP *)$0, (COP *)$1, $2, $3, $#4, (SV *[]){$*4})'),
};

const INTERPRETER = {
  link: pure('ptr', 'L[$0]'),
  currentPad: load('ptr', '(SV *)PL_comppad', 'glob'),
  context: load('int', 'fx_context(aTHX)', 'glob'),
  depthOf: load('int', 'CvDEPTH((CV *)$0)', 'glob'),
  framePad: serial(load('ptr', 'fx_frame_pad(aTHX_ $0, $1)')),
  padArray: load('ptr', '(SV *)AvARRAY($0)', 'glob'),
  padSlot: load('ptr', '((SV **)$0)[$1]', 'glob'),
  globScalar: checked('ptr', '($$ = GvSV((GV *)$0)) != NULL', undefined, 'missing', 'glob', 'globals'),
  plainScalar: pinned(
    checked('ptr', 'SvTYPE($0) < SVt_PVMG || (SvTYPE($0) == SVt_PVMG && !SvMAGIC($0))', '$0', 'shared'),
  ),
  /** The glob's count on its old scalar passes to the scope, and back. */
  localise: effect('ptr', '(GvSV((GV *)$0) = newSV_type(SVt_NULL))'),
  restoreGlobal: effect('void', 'fx_replace_slot(aTHX_ &GvSV((GV *)$0), $1)'),
  errorGlob: pure('ptr', '(SV *)PL_errgv'),
  /** Otherwise perl's eval needs a loop of ops of its own. */
  catchesInPlace: checked('void', '!CATCH_GET', undefined, 'blockEval', 'glob'),
  globArray: checked('ptr', '($$ = (SV *)GvAV((GV *)$0)) != NULL', undefined, 'missing', 'glob'),
  globHash: checked('ptr', '($$ = (SV *)GvHV((GV *)$0)) != NULL', undefined, 'missing', 'glob'),
  defaultGlob: pure('ptr', '(SV *)PL_defgv'),
  globSub: checked('ptr', '($$ = fx_glob_sub($0)) != NULL', undefined, 'callee', 'stash'),
  derefSub: checked('ptr', 'SvTYPE($0) == SVt_PVCV && !fx_is_overloaded($0)', '$0', 'callee', 'blessing'),
  method: checked('ptr', '($$ = fx_method(aTHX_ $0, (HEK *)$1)) != NULL', undefined, 'callee', 'stash'),
  newMethodCache: hidden('ptr', '(SV *)&(FxMethodCache){0}'),
  cachedMethod: pinned(
    checked('ptr', '($$ = fx_cached_method(aTHX_ (FxMethodCache *)$0, $1, (HEK *)$2)) != NULL', undefined, 'callee'),
  ),
  namedMethod: serial(checked('ptr', '($$ = fx_named_method(aTHX_ $0, $1)) != NULL', undefined, 'callee', 'stash')),
  superMethod: serial(
    checked('ptr', '($$ = fx_super_method(aTHX_ (COP *)$0, (HEK *)$1)) != NULL', undefined, 'callee', 'stash'),
  ),
  callPure: { ...pinned(attempt('ptr', 'fx_call_pure(aTHX_ $0, $1, $2, $3, $4, $5, $#6, (SV *[]){$*6})')), c: '$1' },
  isCallee: serial(load('bool', 'fx_is_callee(aTHX_ L, $0, $1, $2)', 'stash')),
  isXsub: serial(load('bool', 'fx_is_xsub(aTHX_ L, $0, $1, $2)', 'stash')),
  /** The sub, once it is known to be the expected one: what is linked to its op tree depends on this. */
  callee: checked('ptr', '$0', '$1', 'callee'),
  pinnedCallee: pinned(checked('ptr', '$0', '$1', 'callee')),
  /** How a routine tells the subs of its family apart. */
  rootOf: load('ptr', 'fx_root_to_run($0)', 'stash'),
  isRoot: load('bool', '$0 == L[$1]', 'stash'),
  recognised: hidden('ptr', '$0'),
  bindsAny: hidden('bool', 'fx_binds_any(aTHX_ L, $0, $#1, (IV[]){$*1})'),
  setDepth: hidden('void', 'CvDEPTH((CV *)$0) = $1'),
  stackHasRoom: pinned(checked('void', 'fx_stack_has_room()', undefined, 'recursion')),
  /** Perl may warn at this depth. */
  mayNest: checked('void', '$0 != 100', undefined, 'recursion'),
  mayRecurse: checked('void', 'fx_may_recurse(aTHX_ $0, (COP *)$1)', undefined, 'recursion'),
  noSignal: pinned(checked('void', '!FX_SIGNALLED', undefined, 'signal')),
  nothingDeferred: pinned(checked('void', '!fx_deferred', undefined, 'destructor')),

  popStack: effect('ptr', '*PL_stack_sp--'),
  popMark: effect('void', 'PL_markstack_ptr--'),
  markedCount: hidden('int', 'PL_stack_sp - PL_stack_base - TOPMARK'),
  resetStack: effect('void', 'PL_stack_sp = PL_stack_base + CX_CUR()->blk_oldsp'),
  freeTemps: effect('void', 'fx_free_temps(aTHX)'),
  isLoopOver: hidden('bool', 'CxTYPE(CX_CUR()) == ($0 ? CXt_LOOP_ARY : CXt_LOOP_LAZYIV)'),
  /** Makes a real foreach over a list one over an array. */
  listToArray: hidden('void', 'fx_list_to_array(aTHX)'),
  loopWord: hidden('int', 'fx_loop_word(aTHX_ $0)'),
  loopArray: hidden('ptr', '(SV *)CX_CUR()->blk_loop.state_u.ary.ary'),
  /** Each runs an op, with all state made real, and gives the op that the interpreter would run next. */
  run: effect('ptr', '(SV *)fx_run(aTHX_ (OP *)$0)', ALL_MEMORY),
  runOriginal: effect('ptr', '(SV *)fx_run_original(aTHX_ (OP *)$0)', ALL_MEMORY),
  runNested: effect('ptr', '(SV *)fx_run_nested(aTHX_ (OP *)$0)', ALL_MEMORY),
};

export const OPS = {
  ...INTEGERS,
  ...FLOATS,
  ...TESTS,
  ...SCALARS,
  ...ARRAYS,
  ...HASHES,
  ...STRINGS,
  ...INTERPRETER,
  ...LOOP_OPS,
  ...PACKED_OPS,
  ...THREAD_OPS,

  // The back end writes these itself.
  const: { type: 'void' },
  param: { type: 'void', effect: 'hidden' },
  phi: { type: 'void' },
  /** One step of making state real (runtime/include/steps.h). */
  step: { type: 'void', effect: 'visible', writes: [ALL_MEMORY] },
  /** A call of a routine. */
  call: { type: 'int', effect: 'visible', reads: [ALL_MEMORY] },
  /** Leaves through its snapshot if the routine that `$0` called did. */
  returned: { type: 'void', effect: 'hidden' },
  callStatus: { type: 'int', effect: 'hidden' },
} as const satisfies Record<string, OpSpec>;

export type OpName = keyof typeof OPS;

export const specOf = (op: OpName): OpSpec => OPS[op];
