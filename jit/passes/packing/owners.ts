/** Which array must have its values in its scalars before an op may use a pointer. What is not listed could be anything. */
import type { Value } from '../../ir/ir.js';
import { specOf, type OpName } from '../../ir/ops.js';

const names = (...ops: OpName[]): ReadonlySet<OpName> => new Set(ops);

/** Their results are neither arrays nor elements without another owner, or are known to hold no number. */
const UNRELATED = names(
  ...(['const', 'link', 'currentPad', 'framePad', 'padArray', 'defaultGlob', 'globScalar', 'globHash'] as const),
  ...(['globSub', 'derefSub', 'method', 'callee', 'pinnedCallee', 'immortal', 'undef', 'stashOf'] as const),
  ...(['hash', 'derefHash', 'newHash', 'find', 'findKey', 'makeKey', 'makeEntry', 'removeKey', 'removeEntry'] as const),
  ...(['newInt', 'newUint', 'newNumber', 'newChar', 'newRef', 'newCopy', 'scalarReferent', 'padSlot'] as const),
  ...(['scratchInt', 'scratchUint', 'scratchNumber', 'scratchChar', 'string', 'bytes', 'buffer'] as const),
  ...(['substring', 'refName', 'className', 'capture', 'stashNamed', 'run', 'runOriginal'] as const),
  ...(['format', 'callPure', 'superMethod', 'zero', 'plainClass', 'constantList'] as const),
);
/** Their results are arrays, or other referents. */
const REFERENTS = names(
  'array',
  'derefArray',
  'newArray',
  'packedNewArray',
  'globArray',
  'loadRef',
  'referent',
  'takeRef',
  'letGo',
  'privateRef',
  'replace',
);
/** A private list holds a count on each item, so that no other array with that item can be packed. */
const FROM_ARRAY = names('items', 'itemOrNull', 'makeItem', 'listItem');

/** They are right about a packed array as it stands. */
const ON_ARRAYS = names(
  ...(['array', 'derefArray', 'ownsElements', 'borrowsElements', 'fill', 'items', 'derefHash', 'derefSub'] as const),
  ...(['notOverloaded', 'address', 'eq', 'expected', 'retain', 'release', 'setRef', 'newRef', 'stashOf'] as const),
  ...([
    'acceptsReferent',
    'accepts',
    'refIsTrue',
    'disown',
    'letGo',
    'goesQuietly',
    'dropLast',
    'rewind',
    'markResized',
  ] as const),
);
/** They fail on a number, whether it is stale or not. */
export const ON_OTHER_VALUES = names('loadRef', 'string', 'bytes');

/** `self`: the pointer, if it is an array. */
export type Owner = 'none' | 'self' | 'all' | Value;

const PASS_ON = names('orUndef', 'orZero', 'settle', 'settleLast', 'settleAll');
const passesOn = ({ op }: Value): boolean => specOf(op).c === '$0' || PASS_ON.has(op);

/** The pointer that a chain of checks began with. */
export function sourceOf(value: Value): Value {
  while (value.type === 'ptr' && passesOn(value)) value = value.args[0];
  return value;
}

/** The array of an element, or of a pointer to elements. */
export function arrayOf(value: Value): Value | undefined {
  const source = sourceOf(value);
  if (source.op === 'item') return arrayOf(source.args[0]);
  if (source.op === 'itemOrNull' || source.op === 'makeItem' || source.op === 'items') return source.args[0];
  return undefined;
}

/** `taken`: elements that have left their arrays. */
export function ownerOf(value: Value, taken: ReadonlySet<Value>, seen = new Set<Value>()): Owner {
  if (value.type !== 'ptr' || UNRELATED.has(value.op) || taken.has(value) || seen.has(value)) return 'none';
  if (REFERENTS.has(value.op)) return 'self';
  if (FROM_ARRAY.has(value.op)) return value.args[0];
  if (value.op === 'item' || passesOn(value)) return ownerOf(value.args[0], taken, seen);
  if (value.op !== 'phi') return 'all';
  const owners = value.args.map((arg) => ownerOf(arg, taken, seen.add(value)));
  if (value.args.every(({ op, args }) => op === 'listItem' && args[0] === owners[0])) return owners[0];
  if (owners.some((owner) => owner !== 'none' && owner !== 'self')) return 'all';
  return owners.includes('self') ? 'self' : 'none';
}

export function ignoresPacking({ op }: Value, owner: Owner): boolean {
  return owner === 'none' || ON_OTHER_VALUES.has(op) || (owner === 'self' && ON_ARRAYS.has(op));
}
