/** Which loads of a loop give the same result if they are made ahead of its writes, and on what condition. */
import { valuesOf } from '../../ir/edit.js';
import { isClobbered, type Loop } from '../../ir/graph.js';
import type { Value } from '../../ir/ir.js';
import type { Memory, OpName } from '../../ir/ops.js';
import { isPackedAccess } from '../../ir/packed-ops.js';
import { arrayOf, ownerOf } from '../packing/owners.js';

const inArrays = (memory: Memory): boolean => /^(shape|packs|packed|element\..*)$/.test(memory);
const NOTHING = new Set<Value>();

const ON_ARRAYS = new Set<OpName>(['fill', 'items', 'itemOrNull', 'pack', 'packRows']);
const ON_TABLES = new Set<OpName>(['rowArray', 'rowFill', 'leastFill', 'rowValues']);
/** They fail on undef, which is all that `vivify` changes. */
const ON_DEFINED = new Set<OpName>(['loadRef', 'loadInt', 'loadNumber', 'loadWitness', 'string', 'bytes']);

/** `hash`: what it uses is in no array. */
type Reach = Value[] | 'hash' | 'anything';

function reachOfScalar(value: Value, classes: readonly Memory[]): Reach {
  const array = arrayOf(value.args[0]);
  const isElement = classes.every(inArrays);
  if (array && isElement) return [array];
  return isElement && ownerOf(value.args[0], NOTHING) === 'none' ? 'hash' : 'anything';
}

/** The arrays whose elements or length a load depends on. */
export function readBy(load: Value): Reach {
  if (isPackedAccess(load) || ON_TABLES.has(load.op)) return [load.args[2]];
  if (ON_ARRAYS.has(load.op)) return [load.args[0]];
  if (load.op === 'rowItem') return [arrayOf(load.args[0])!];
  if (load.op === 'integerFlags') return [];
  return load.op === 'item' || ON_DEFINED.has(load.op) ? reachOfScalar(load, load.reads) : 'anything';
}

/** The arrays that an op may change. For `clearContainer`, the caller must find the pad's. */
export function writtenBy(value: Value): Reach {
  const { op, args, writes } = value;
  if (op === 'clearContainer' || op === 'vivify') return [];
  if (isPackedAccess(value)) return [args[2]];
  if (op === 'settle' || op === 'settleLast') return [args[1]];
  if (op === 'lengthen' || op === 'reserve' || op === 'extend') return [args[0]];
  if (args.length === 0 || op === 'settleAll') return 'anything';
  if (!writes.includes('shape')) return reachOfScalar(value, writes);
  const arrays = args.filter((arg) => ownerOf(arg, NOTHING) === 'self');
  return arrays.includes(args[0]) ? arrays : 'anything';
}

export class Independence {
  private readonly writers: Value[];

  constructor(loop: Loop) {
    this.writers = valuesOf(loop.blocks).filter(({ writes }) => writes.length > 0);
  }

  /** Those that the ordinary loop must announce. */
  get arrayWriters(): Value[] {
    return this.writers.filter(({ writes }) => writes.some(inArrays));
  }

  /** `ifUntouched`: as long as the loop changes none of the arrays that it reads. */
  of(load: Value): 'always' | 'ifUntouched' | 'never' {
    const rivals = this.writers.filter(
      (writer) => isClobbered(load, new Set(writer.writes)) && !(writer.op === 'vivify' && ON_DEFINED.has(load.op)),
    );
    if (rivals.length === 0) return 'always';
    const read = readBy(load);
    const isApart = (writer: Value): boolean => {
      const written = writtenBy(writer);
      return written !== 'anything' && !(written === 'hash' && read === 'hash') && !writer.writes.includes('*');
    };
    return read !== 'anything' && rivals.every(isApart) ? 'ifUntouched' : 'never';
  }
}
