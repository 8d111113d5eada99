/** What the runtime saw an op do. The bits and words are those of runtime/src/jit/profile.h. */

export const SEEN = {
  undef: 1 << 0,
  int: 1 << 1,
  /** Above the largest signed integer. */
  uint: 1 << 2,
  fraction: 1 << 3,
  /** A float with a whole value. */
  whole: 1 << 4,
  string: 1 << 5,
  bool: 1 << 6,
  ref: 1 << 7,
  /** Get magic, a glob or a regexp. */
  odd: 1 << 8,
  utf8: 1 << 9,
  /** Strings that look like an integer, like another number, and like neither. */
  intText: 1 << 10,
  floatText: 1 << 11,
  wordText: 1 << 12,
  overloaded: 1 << 13,
  /** Of magnitude 1e15 or more. */
  big: 1 << 14,
  negative: 1 << 15,
  /** A reference count above one. */
  shared: 1 << 16,
  /** A string whose length is not one. */
  long: 1 << 17,
  /** Read-only, or with set magic that runs code. */
  locked: 1 << 18,
  /** An element that did not exist. */
  missing: 1 << 19,
  /** An undefined value was made a reference on the way to an element. */
  vivified: 1 << 20,
  /** A tied or restricted container, or a reference of the wrong kind. */
  oddContainer: 1 << 21,
  /** Of magnitude 2**31 or more. */
  wide: 1 << 22,
  /** The target of a concatenation was one of its pieces. */
  rebuilt: 1 << 23,
  /** With `undef`: an argument that stands for a missing element of a hash. */
  deferred: 1 << 28,
} as const;

/** In the path of a sub's root, shifted left by each context that it was called in. */
export const SEEN_CONTEXT = 1 << 24;

/** The bits of which every value has exactly one. */
export const KINDS = (SEEN.odd << 1) - 1;
export const FLOATS = SEEN.fraction | SEEN.whole;
export const NUMBERS = SEEN.int | SEEN.uint | FLOATS;

/** A set of SEEN bits; 0 when nothing is known. */
export type Hint = number;

/** Something was seen, and all of it was of these kinds. */
export const only = (hint: Hint, kinds: number): boolean => (hint & KINDS) !== 0 && (hint & KINDS & ~kinds) === 0;

export interface OpProfile {
  ran: boolean;
  /** How often a guard of this op kept failing though the profile foresaw nothing: 1 weakens, 2 gives up. */
  level: number;
  /** For a loop's first op: 1 hoists only checks that every iteration makes, 2 hoists none. */
  hoistLevel: number;
  /** For a unit's entry: packing its arrays failed, or did not pay. */
  unpacked: boolean;
  result: Hint;
  /** Left to right. For a list op, its first items; for multideref, its variable indices. */
  operands: readonly Hint[];
  /** For an element: what happened on the way to it. For an assignment: what the targets held. */
  path: Hint;
  /** Bit n: the op's list had n items. Bit 31: more than 30. */
  counts: number;
  /** The words as they came, for the unit to carry to other processes. */
  words: readonly number[];
}

export const PROFILE_WORDS = 10;

export function readProfile(words: readonly number[]): OpProfile {
  const state = words[0];
  const level = (bits: number): number => (bits & 2 ? 2 : bits & 1);
  return {
    ran: (state & 1) !== 0,
    level: level(state >> 1),
    hoistLevel: level(state >> 3),
    unpacked: (state & 32) !== 0,
    result: words[1],
    path: words[2],
    counts: words[3],
    operands: words.slice(4),
    words,
  };
}

export const EMPTY_PROFILE: OpProfile = readProfile(new Array<number>(PROFILE_WORDS).fill(0));

/** The length of the op's list, if it was always the same. */
export function steadyCount({ counts, level }: OpProfile): number | undefined {
  const single = counts !== 0 && (counts & (counts - 1)) === 0 && counts < 2 ** 31;
  return single && level === 0 ? Math.log2(counts) : undefined;
}

const SHAPE_HINTS: Readonly<Record<string, Hint>> = {
  boolean: SEEN.int,
  unsigned: SEEN.int,
  integer: SEEN.int,
  number: SEEN.int | FLOATS,
  character: SEEN.string,
  string: SEEN.string | SEEN.long,
  object: SEEN.ref,
};

export function hintOfShape(shape: string | undefined): Hint {
  if (!shape) return 0;
  return shape[0] === '[' || shape[0] === '{' ? SEEN.ref : (SHAPE_HINTS[shape] ?? 0);
}

export const elementShape = (shape: string | undefined): string | undefined =>
  shape?.[0] === '[' || shape?.[0] === '{' ? shape.slice(1) : undefined;
