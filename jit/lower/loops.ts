/** foreach over a range or an array, the end of an iteration, next and last. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { rangeOf } from '../build/fold.js';
import { scratchOf } from '../build/homes.js';
import { CONSTANT } from '../build/origin.js';
import { drop, elementOrigin, peek, pullMark } from '../build/stack.js';
import { COP, DEFAULT_KEY, HOME, isNumber, isScalar, keyOf, loopKey } from '../build/state.js';
import type { Container, Entry, Int, Iterator, Num, Variable } from '../build/state.js';
import { bool, int, numberOf, signed, valueOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { elementShape, SEEN, type Hint } from '../request/profile.js';
import { isOnlyRead, mayMatch } from '../request/questions.js';
import { FLAG, jumpTarget, LIST, PRIVATE, VOID, type Op } from '../request/tree.js';
import { prepareCleanup, restoreMatch } from './cleanup.js';
import { realContainer } from './elements.js';
import { loopScope } from './generic.js';
import { operandHint, type Lowerings } from './lowering.js';
import { takeSequence } from './sequences.js';
import { endStatement, openScope } from './scopes.js';

const REFERENCE_ALIAS = 0x04;

/** The narrower bound lets most arithmetic on a loop's variable go unchecked. */
const limitFor = (b: Builder, hint: Hint): bigint =>
  hint & SEEN.wide || b.op.profile.level > 0 ? 2n ** 61n : 2n ** 31n;

function bound(b: Builder, val: Int | Num, hint: Hint): Value {
  return b.emit('within', val.kind === 'num' ? b.emit('truncate', val.raw) : signed(b, val), limitFor(b, hint));
}

/** A string counts as its number if the other end is a number. */
function rangeBetween(b: Builder, op: Op, ends: Entry[]): Extract<Entry, { kind: 'range' }> {
  const hints = [operandHint(op, 0), operandHint(op, 1)];
  demand(ends.every(isScalar) && !((hints[0] | hints[1]) & SEEN.big));
  const vals = ends.map((end, n) => valueOf(b, end, hints[n] || SEEN.int));
  demand(vals.some(isNumber));
  const [first, last] = vals.map((val, n) => bound(b, isNumber(val) ? val : numberOf(b, ends[n], hints[n]), hints[n]));
  return { kind: 'range', first, last };
}

function iterOf(enter: Op): Op | undefined {
  let op = enter.next;
  while (op?.name === 'null') op = op.next;
  const simple = op?.name === 'iter' && op.targ === 0 && op.profile.level === 0 && op.next?.name === 'and';
  return simple && !enter.has(REFERENCE_ALIAS) ? op : undefined;
}

const nameOf = (b: Builder, enter: Op): string => (enter.targ ? keyOf(b.frame, enter.targ) : DEFAULT_KEY);

function rangeOrArray(b: Builder, op: Op): Iterator['over'] {
  const isRange = isOverRange(op);
  const entries = peek(b, isRange ? 2 : 1);
  drop(b, entries.length);
  if (b.state.stack.at(-1)?.kind !== 'mark' || b.state.stack.length <= b.scope.height) {
    demand(b.scope.real && b.state.stack.length === b.scope.height);
    throw new Retry(() => pullMark(b));
  }
  drop(b, 1);
  if (isRange) return rangeBetween(b, op, entries);
  const array = realContainer(b, entries[0], 'array');
  demand(array.kind === 'array', 'perlOp');
  return array;
}

const isOverRange = (enter: Op): boolean =>
  enter.kids[1]?.kids.filter((kid) => kid.name !== 'pushmark' && !(kid.name === 'null' && kid.kids.length === 0))
    .length === 2;

/** `for my $step (-1, 0, 1)` keeps its list from one run to the next. */
function constantsOf(b: Builder, op: Op): Container | undefined {
  const kids = op.kids[1]?.kids.filter(({ name }) => name !== 'pushmark') ?? [];
  const base = b.state.stack.length - kids.length - 1;
  if (!op.targ || kids.some(({ name }) => name !== 'const') || !isOnlyRead(op.parent!, op.targ)) return undefined;
  const scalars = b.state.stack.slice(base + 1).flatMap((item) => (item.kind === 'value' && item.sv ? [item.sv] : []));
  if (base < b.scope.height || b.state.stack[base].kind !== 'mark') return undefined;
  if (scalars.length === 0 || scalars.length !== kids.length) return undefined;
  b.truncate(base);
  const v = b.emit('constantList', scratchOf(b, 0).v, ...scalars);
  return { kind: 'array', v, origin: CONSTANT, borrowed: true, private: true };
}

function enteriter(b: Builder, op: Op): void {
  demand(iterOf(op), 'perlOp');
  if (!op.targ) {
    const [glob] = peek(b, 1);
    demand(glob.kind === 'glob' && glob.isDefault, 'perlOp');
    drop(b, 1);
  }
  const reversed = op.has(PRIVATE.reversed);
  const over = op.flag(FLAG.stacked) ? rangeOrArray(b, op) : (constantsOf(b, op) ?? takeSequence(b));
  const [low, high] = over.kind === 'range' ? [over.first, over.last] : [b.int(0), b.emit('fill', over.v)];
  const at = reversed ? b.emit('add', high, 1) : b.emit('sub', low, 1);
  openScope(b, 'loop', { iterator: { name: nameOf(b, op), reversed, at, over, dirty: true } });
}

/** For a unit that is entered in the middle of a foreach: takes over the position of the real loop. */
export function adoptIterator(b: Builder, enter: Op): void {
  const iter = enter.name === 'enteriter' ? iterOf(enter) : undefined;
  if (!iter || (!enter.targ && !enter.has(PRIVATE.defaultVariable))) return;
  const listed = !enter.flag(FLAG.stacked);
  const kind = !listed && isOverRange(enter) ? 'range' : 'array';
  b.op = iter;
  if (listed) b.emit('listToArray');
  b.guard(b.emit('isLoopOver', Number(kind === 'array')), 'type');
  const common = { name: nameOf(b, enter), reversed: enter.has(PRIVATE.reversed), dirty: false };
  const word = (n: number): Value => b.emit('within', b.emit('loopWord', n), limitFor(b, iter.profile.result));
  let iterator: Iterator;
  if (kind === 'array') {
    const v = b.emit('array', b.emit('loopArray'));
    iterator = {
      ...common,
      at: word(2),
      over: { kind, v, origin: CONSTANT, borrowed: true, private: listed || undefined },
    };
  } else {
    const first = word(0);
    iterator = { ...common, at: b.emit('sub', first, 1), over: { kind, first, last: word(1) } };
  }
  b.updateScope({ iterator });
}

function iter(b: Builder, op: Op): Edge[] {
  const { iterator, op: enter, frame } = b.scope;
  demand(iterator && enter, 'perlOp');
  const { over, reversed } = iterator;
  const at = b.emit(reversed ? 'sub' : 'add', iterator.at, 1);
  const [low, high] =
    over.kind === 'range' ? [over.first, over.last] : [b.int(0), b.emit('fill', b.emit('array', over.v))];
  const [yes, no] = b.branch(reversed ? b.emit('le', low, at) : b.emit('le', at, high));
  const edges: Edge[] = [];
  if (yes) {
    b.at(yes, op);
    const common = { frame, slot: enter.targ, dirty: true, home: HOME.plain };
    let variable: Variable;
    if (over.kind === 'range') {
      const v = b.emit('assume', at);
      v.range = [rangeOf(low)[0], rangeOf(high)[1]];
      variable = { ...common, loop: 'value', val: int(v) };
    } else {
      const v = b.emit('item', b.emit('items', over.v), b.emit('index', at, high));
      variable = {
        ...common,
        loop: 'alias',
        val: { kind: 'box', v, origin: elementOrigin(over), shape: elementShape(over.shape) },
      };
    }
    b.updateScope({ iterator: { ...iterator, at, dirty: true } });
    b.setVariable(loopKey(b.depth), variable);
    edges.push({ path: b.path, to: op.next!.other });
  }
  if (no) {
    b.at(no, op);
    if ((enter.flags & FLAG.want) !== VOID)
      b.push({ kind: 'value', val: bool(b.bool(false)), sv: b.emit('immortal', b.bool(false)) });
    edges.push({ path: b.path, to: op.next!.next });
  }
  return edges;
}

function unstack(b: Builder, op: Op): void {
  const ends = !op.flag(FLAG.special);
  demand(!(ends && b.scope.realSaves), 'perlOp');
  endStatement(b, ends);
  if (ends) b.setVariable(loopKey(b.depth), undefined);
}

function jump(b: Builder, op: Op): Edge[] {
  const index = loopScope(b, op);
  demand(index >= 0, 'control');
  const loop = b.state.scopes[index];
  const again = op.name === 'next';
  // Restarting a real loop also restores its marks and its last match.
  demand(!again || !loop.real || (!loop.junk && !mayMatch(loop.op!.parent!)), 'perlOp');
  b.truncate(loop.height);
  prepareCleanup(b, { leaving: again ? index + 1 : index })();
  if (again) restoreMatch(b);
  if (again) b.update({ cop: loop.real ? b.int(COP.ofLoop) : loop.oldCop });
  return [{ path: b.path, to: jumpTarget(op) }];
}

const inList = (op: Op): void => demand((op.flags & FLAG.want) === LIST, 'control');

export const LOOPS: Lowerings = {
  enteriter,
  iter,
  unstack,
  next: jump,
  last: jump,
  range: (_, op) => inList(op),
  flip(b, op) {
    inList(op);
    return [{ path: b.path, to: op.kids[0]?.other }];
  },
  flop(b, op) {
    inList(op);
    const range = rangeBetween(b, op, peek(b, 2));
    drop(b, 2);
    b.push(range);
  },
};
