/** An op whose list has had a few lengths gets code for each. */
import type { Builder, Edge } from '../build/builder.js';
import { expand, lengthOf, MAX_EXPANDED, type List } from '../build/stack.js';
import { isLazy, type Lazy } from '../build/state.js';
import { lower } from '../build/walk.js';
import type { Op } from '../request/tree.js';

/** Gives nothing unless the list has one part of varying length, which has had from two to `most` lengths. */
export function forEachLength(b: Builder, op: Op, { base, items }: List, most: number): Edge[] | undefined {
  const { counts, level } = op.profile;
  const lengths = Array.from({ length: 32 }, (_, count) => count)
    .filter((count) => counts & (1 << count))
    .map((count) => count - (items.length - 1));
  const lazies = items.filter(isLazy);
  const fits =
    lengths.length > 1 && lengths.length <= most && lengths[0] >= 0 && lengths.at(-1)! + items.length <= MAX_EXPANDED;
  if (!fits || level > 0 || lazies.length !== 1 || lazies[0].kind !== 'items') return undefined;
  const position = base + 1 + items.indexOf(lazies[0]);
  const edges: Edge[] = [];
  b.restart();
  b.snapshot();
  for (const length of lengths) {
    const lazy = b.state.stack[position] as Lazy;
    const [yes, no] = length === lengths.at(-1) ? [b.path] : b.branch(b.emit('eq', lengthOf(b, lazy), length));
    if (yes) {
      b.at(yes, op);
      b.update({ stack: b.state.stack.toSpliced(position, 1, ...expand(b, lazy, length)) });
      edges.push(...lower(b, b.path, op));
    }
    if (!no) break;
    b.at(no, op);
  }
  return edges;
}
