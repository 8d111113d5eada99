/** Walking and rewriting a function: successors, operands, dominators and loops. */
import type { Block, End, Func, Snapshot, Value } from './ir.js';
import { ALL_MEMORY, specOf, type Memory } from './ops.js';

export function successors({ end }: Block): Block[] {
  if (end?.kind === 'jump') return [end.to];
  return end?.kind === 'branch' ? [end.yes, end.no] : [];
}

/** Iterative, since a long sub is a long chain. */
export function reversePostorder<T>(start: T, next: (node: T) => readonly T[]): T[] {
  const order: T[] = [];
  const seen = new Set([start]);
  const stack: [T, T[]][] = [[start, [...next(start)]]];
  while (stack.length > 0) {
    const [node, rest] = stack[stack.length - 1];
    const successor = rest.pop();
    if (successor === undefined) {
      order.push(node);
      stack.pop();
    } else if (!seen.has(successor)) {
      seen.add(successor);
      stack.push([successor, [...next(successor)]]);
    }
  }
  return order.reverse();
}

export function orderBlocks(func: Func): void {
  func.blocks = reversePostorder(func.blocks[0], successors);
}

export function endOperands(end: End | undefined): Value[] {
  if (end?.kind === 'branch') return [end.test];
  return end?.kind === 'return' ? end.values : [];
}

export const snapshotOperands = (snapshot: Snapshot): Value[] => snapshot.steps.flatMap((step) => step.args);

/** Those that some check or exit leaves through. */
export function snapshotsOf(blocks: Iterable<Block>): Set<Snapshot> {
  const snapshots = new Set<Snapshot>();
  for (const block of blocks) {
    for (const value of block.body) if (value.snapshot) snapshots.add(value.snapshot);
    if (block.end?.kind === 'exit') snapshots.add(block.end.snapshot);
  }
  return snapshots;
}

export function resolver(replacements: ReadonlyMap<Value, Value>): (value: Value) => Value {
  return (value) => {
    for (let next = replacements.get(value); next; next = replacements.get(value)) value = next;
    return value;
  };
}

/** Removes each key, and gives its uses the value that it maps to. */
export function replaceValues(func: Func, replacements: ReadonlyMap<Value, Value>): void {
  if (replacements.size === 0) return;
  const resolve = resolver(replacements);
  for (const block of func.blocks) {
    block.phis = block.phis.filter((value) => !replacements.has(value));
    block.body = block.body.filter((value) => !replacements.has(value));
    for (const value of [...block.phis, ...block.body]) value.args = value.args.map(resolve);
    if (block.end?.kind === 'branch') block.end.test = resolve(block.end.test);
    if (block.end?.kind === 'return') block.end.values = block.end.values.map(resolve);
  }
  const entries = func.blocks.flatMap((block) => (block.loop ? [block.loop.entry] : []));
  for (const snapshot of [...snapshotsOf(func.blocks), ...entries]) {
    for (const step of snapshot.steps) step.args = step.args.map(resolve);
  }
}

export class Dominators {
  readonly parent = new Map<Block, Block>();
  private readonly position: Map<Block, number>;

  /** Every loop has one entry, so one pass over the forward edges is enough. */
  constructor(func: Func) {
    this.position = new Map(func.blocks.map((block, index) => [block, index]));
    for (const block of func.blocks.slice(1)) {
      const forward = block.preds.filter((pred) => this.before(pred, block));
      this.parent.set(
        block,
        forward.reduce((a, b) => this.common(a, b)),
      );
    }
  }

  dominates(a: Block, b: Block): boolean {
    while (this.before(a, b)) b = this.parent.get(b)!;
    return a === b;
  }

  private before(a: Block, b: Block): boolean {
    return this.position.get(a)! < this.position.get(b)!;
  }

  private common(a: Block, b: Block): Block {
    while (a !== b) {
      if (this.before(a, b)) b = this.parent.get(b)!;
      else a = this.parent.get(a)!;
    }
    return a;
  }
}

export interface Loop {
  header: Block;
  preheader: Block;
  latches: Block[];
  /** In reverse postorder. */
  blocks: Set<Block>;
}

/** Outer loops come before the loops in them. */
export function findLoops(func: Func): Loop[] {
  return func.blocks
    .filter((header) => header.loop && header.preds.length > 1)
    .map((header) => {
      const [preheader, ...latches] = header.preds;
      const inside = new Set([header, ...latches]);
      for (const block of inside) if (block !== header) block.preds.forEach((pred) => inside.add(pred));
      return { header, preheader, latches, blocks: new Set(func.blocks.filter((block) => inside.has(block))) };
    });
}

export function writesOf(blocks: Iterable<Block>): Set<Memory> {
  const writes = new Set<Memory>();
  for (const block of blocks) for (const value of block.body) value.writes.forEach((memory) => writes.add(memory));
  return writes;
}

export function isClobbered(value: Value, writes: ReadonlySet<Memory>): boolean {
  if (value.reads.length === 0 || writes.size === 0) return false;
  return writes.has(ALL_MEMORY) || value.reads.some((memory) => memory === ALL_MEMORY || writes.has(memory));
}

export const isMovable = (value: Value): boolean => specOf(value.op).effect === undefined && value.op !== 'phi';

/** It depends on its operands alone, so an exit can compute it for itself. */
export const isRecomputable = (value: Value): boolean =>
  isMovable(value) && !value.snapshot && specOf(value.op).reads === undefined && value.reads.length === 0;
