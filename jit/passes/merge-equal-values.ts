/**
 * Global value numbering: an op or check is dropped when an equal one dominates it and no write to the memory it reads
 * can come between. Each class of memory has a version, which changes at a write, at a merge of different versions,
 * and at the header of a loop that writes to it.
 */
import { Dominators, findLoops, isMovable, replaceValues, resolver, writesOf } from '../ir/graph.js';
import type { Block, Func, Value } from '../ir/ir.js';
import { ALL_MEMORY, type Memory } from '../ir/ops.js';

/** Changes at every write, for ops that read all memory. ALL_MEMORY itself changes when everything is written. */
const ANY_WRITE: Memory = '+';

type Versions = Map<Memory, number>;

export function mergeEqualValues(func: Func): void {
  const dominators = new Dominators(func);
  const loopWrites = new Map(findLoops(func).map((loop) => [loop.header, writesOf(loop.blocks)]));
  const atEnd = new Map<Block, Versions>();
  const known = new Map<string, Value[]>();
  const replacements = new Map<Value, Value>();
  const resolve = resolver(replacements);
  let clock = 0;

  const write = (versions: Versions, writes: Iterable<Memory>): void => {
    for (const memory of writes) versions.set(memory, ++clock).set(ANY_WRITE, clock);
  };

  const atStart = (block: Block): Versions => {
    const incoming = block.preds.flatMap((pred) => atEnd.get(pred) ?? []);
    const versions = new Map(incoming[0]);
    for (const other of incoming.slice(1)) {
      const classes = new Set([...versions.keys(), ...other.keys()]);
      for (const memory of classes) if (versions.get(memory) !== other.get(memory)) versions.set(memory, ++clock);
    }
    write(versions, loopWrites.get(block) ?? []);
    return versions;
  };

  for (const block of func.blocks) {
    const versions = atStart(block);
    for (const value of block.body) {
      write(versions, value.writes);
      if (!isMovable(value)) continue;
      const classes = value.reads.map((memory) => (memory === ALL_MEMORY ? ANY_WRITE : memory));
      const memory = classes.length === 0 ? [] : [ALL_MEMORY, ...classes].map((name) => versions.get(name));
      const key = `${value.op} ${(value.op === 'link' && value.literal) || value.args.map((arg) => resolve(arg).id).join()} ${memory.join()}`;
      const equals = known.get(key) ?? [];
      const earlier = equals.findLast((other) => dominators.dominates(other.block!, block));
      if (earlier) replacements.set(value, earlier);
      else known.set(key, [...equals, value]);
    }
    atEnd.set(block, versions);
  }
  replaceValues(func, replacements);
}
