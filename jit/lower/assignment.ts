/** Assignment to lists, arrays and hashes. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { EMPTYING, protect } from '../build/hazards.js';
import { ANYWHERE } from '../build/origin.js';
import { contextOf, elementOrigin, itemAt, lengthOf, peekList, pushResult, type List } from '../build/stack.js';
import { copyOf, HOME, isLazy, isNumber, isScalar, keyOf, realScalar, UNDEF } from '../build/state.js';
import type { Container, Entry, Items, Scalar, Val } from '../build/state.js';
import { prepareStore, realTarget, type Store } from '../build/stores.js';
import { declaredShape, int, resolve, valueOf } from '../build/values.js';
import { elementShape, hintOfShape, NUMBERS, only, SEEN, steadyCount, type Hint } from '../request/profile.js';
import { isDeclaredConditionally, isOnlySubscripted } from '../request/questions.js';
import { LIST, SCALAR, VOID, type Op } from '../request/tree.js';
import { isFewPairs, listHints, prepareAppend, preparePairs, type Filler } from './aggregates.js';
import { cutDown } from './emptying.js';
import { forEachLength } from './lengths.js';
import { type Lowerings } from './lowering.js';
import { copyEntries } from './scopes.js';
import { checksOf, checkType } from './type-checks.js';

export const isWhole = ({ first, count, reversed, array }: Items): boolean =>
  first.literal === 0n &&
  !reversed &&
  (count.op === 'listSize'
    ? count.args[0] === array.v
    : count.op === 'add' && count.args[0].op === 'fill' && count.args[0].args[0] === array.v);

/** Makes the first `wanted` items of the right side scalars. What follows them matters only to an array or hash. */
function exposeScalars(b: Builder, op: Op, right: List, end: number, wanted: number, keepsRest: boolean): void {
  const position = right.items.findIndex(isLazy);
  if (position < 0 || position >= wanted) return;
  const lazy = right.items[position];
  const unsteady = steadyCount(op.profile) === undefined && contextOf(b) === VOID;
  if (!unsteady || lazy.kind !== 'items' || position !== right.items.length - 1 || !isWhole(lazy)) {
    return void peekList(b, { end, flat: true });
  }
  const taken = wanted - position;
  throw new Retry(() => {
    const { array } = lazy;
    const scalars = Array.from({ length: taken }, (_, n) =>
      keepsRest
        ? itemAt(b, array, b.int(n))
        : realScalar(
            b.emit('orUndef', b.emit('itemOrNull', array.v, n)),
            elementOrigin(array),
            elementShape(array.shape),
          ),
    );
    const rest = keepsRest ? [{ ...lazy, first: b.int(taken), count: b.emit('sub', lazy.count, taken) }] : [];
    b.update({ stack: b.state.stack.toSpliced(right.base + 1 + position, 1, ...scalars, ...rest) });
  });
}

/** `@a[$i .. $j] = reverse @b[$k .. $l]`, on numbers. */
function assignSpan(b: Builder, op: Op, to: Items, right: List): void {
  const [from] = right.items;
  demand(right.items.length === 1 && from.kind === 'items' && !to.reversed && contextOf(b) === VOID, 'perlOp');
  demand(op.profile.level === 0 && (op.profile.path === 0 || only(op.profile.path, NUMBERS)), 'perlOp');
  b.truncate(right.base);
  protect(b, { changed: ANYWHERE });
  b.guard(b.emit('eq', to.count, from.count), 'count');
  const [target, source] = [to, from].map(({ array, first, count }) => b.emit('numberSpan', array.v, first, count));
  b.emitWith(
    { writes: ANYWHERE.memory('number') },
    'copySpan',
    target,
    to.first,
    source,
    from.first,
    to.count,
    Number(from.reversed),
  );
}

/** Checks that an array can be assigned to, and gives the function that does it. The stack ends at `base`. */
export function prepareContainer(
  b: Builder,
  target: Container,
  base: number,
): (fill: Filler, capacity?: number) => void {
  const array = b.emit('ownsElements', target.v);
  if (target.fresh) {
    b.guard(b.emit('lt', b.emit('fill', array), b.int(0)), 'container');
    return (fill) => fill(array);
  }
  demand(b.op.profile.level === 0, 'perlOp');
  protect(b, EMPTYING, { ...b.state, stack: b.state.stack.slice(0, base) });
  return (fill, capacity = 0) => {
    const fresh = b.emit('newArray', capacity);
    fill(fresh);
    b.emitWith({ writes: ANYWHERE.memory() }, 'adopt', array, fresh);
    b.update({ deferred: true });
  };
}

export function prepareFilling(
  b: Builder,
  target: Container,
  items: Entry[],
  hint: (position: number) => Hint,
  base: number,
): Store {
  if (target.kind === 'hash') {
    demand(target.fresh, 'perlOp');
    b.guard(b.emit('eq', b.emit('keyCount', target.v), b.int(0)), 'container');
    const fill = preparePairs(b, items, hint);
    const slot = target.fresh;
    if (
      !items.every(isScalar) ||
      !isOnlySubscripted(b.frame.code, slot) ||
      isDeclaredConditionally(b.op) ||
      b.op.profile.level > 0
    )
      return () => fill(target.v);
    b.emit('unusedHash', target.v);
    // As a new hash, it may never have to be allocated.
    return () => {
      const val: Val = { kind: 'ref', v: b.emit('newHash'), origin: target.origin };
      fill(val.v);
      b.setVariable(keyOf(b.frame, slot), {
        frame: b.frame,
        slot,
        val,
        dirty: true,
        home: HOME.empty,
        counted: true,
        isHash: true,
      });
    };
  }
  const fill = prepareAppend(b, items, hint);
  const assign = prepareContainer(b, target, base);
  const [source] = items;
  if (target.fresh || items.length !== 1 || source.kind !== 'items' || source.array.private || !isWhole(source))
    return () => assign(fill, items.filter(isScalar).length);
  const array = b.emit('ownsElements', target.v);
  return () => {
    b.emitWith({ writes: ANYWHERE.memory() }, 'copyArray', array, source.array.v);
    b.update({ deferred: true });
  };
}

function prepareScalars(b: Builder, op: Op, targets: Scalar[], sources: Entry[]): Store[] {
  const vals = targets.map((_, n): Val => {
    const source = sources[n] as Entry | undefined;
    const val = source?.kind === 'value' ? source.val : UNDEF;
    // The variable that keeps it alive may be assigned first.
    return val.kind === 'ref' && val.origin.tokens.some((token) => token.startsWith('own:'))
      ? { ...val, origin: val.origin.union(ANYWHERE) }
      : val;
  });
  for (const check of checksOf(op)) {
    const position = targets.findIndex((target) => target.kind === 'lexical' && target.slot === check.slot);
    demand(position >= 0, 'typeCheck');
    checkType(b, check, vals[position]);
  }
  const isPlaceholder = (target: Scalar): boolean => target.kind === 'value' && target.sv?.op === 'undef';
  const real = targets.filter((target) => !isPlaceholder(target) && realTarget(b, target));
  // Two targets may be one scalar, which the first store would leave holding anything.
  const held = op.profile.path | (real.length > 1 && !vals.every(isNumber) ? SEEN.ref : 0);
  return targets.flatMap((target, n) => {
    if (isPlaceholder(target)) return [];
    const variable = resolve(b, target);
    const shape = variable.kind === 'lexical' ? declaredShape(variable) : undefined;
    const val = vals[n];
    return [
      prepareStore(b, target, shape && (val.kind === 'ref' || val.kind === 'box') ? { ...val, shape } : val, held),
    ];
  });
}

function aassign(b: Builder, op: Op): Edge[] | void {
  const context = contextOf(b);
  demand(context !== LIST, 'perlOp');
  const left = peekList(b, { counted: null });
  const right = peekList(b, { end: left.base });
  const last = left.items.at(-1);
  demand(last?.kind !== 'items' || !last.array.private, 'perlOp');
  if (left.items.length === 1 && last?.kind === 'items') return assignSpan(b, op, last, right);
  if (left.items.length === 1 && last?.kind === 'hash' && !last.fresh && right.items.length === 0) {
    b.truncate(right.base);
    cutDown(b, last, b.int(-1));
    return pushResult(b, copyOf(int(b.int(0))));
  }
  const container = last?.kind === 'array' || last?.kind === 'hash' ? last : undefined;
  const targets = container ? left.items.slice(0, -1) : left.items;
  demand(targets.every(isScalar), 'perlOp');
  demand(!container || container.fresh || targets.length === 0, 'perlOp');
  // As in `if (my ($key, $value) = ...)`.
  const cases = context === SCALAR && targets.length > 0 && forEachLength(b, op, right, 2);
  if (cases) return cases;
  const needsAll =
    (context === SCALAR && targets.length > 0) || (container?.kind === 'hash' && isFewPairs(op, right.items));
  if (needsAll) peekList(b, { end: left.base, flat: true });
  exposeScalars(b, op, right, left.base, targets.length, container !== undefined);

  const seen = listHints(b, op, right.items);
  const declared = (n: number): Hint => {
    const target = targets[n] as Scalar | undefined;
    return target?.kind === 'lexical' ? hintOfShape(declaredShape(target)) : 0;
  };
  const used = Math.min(targets.length, right.items.length);
  copyEntries(b, right.base + 1, right.base + 1 + used, (n) => seen(n) || declared(n));
  const rest = right.items.slice(used);
  // Perl reads even the items that it has no target for.
  if (!container) rest.filter(isScalar).forEach((item) => valueOf(b, item, 0));
  const stores = prepareScalars(b, op, targets, right.items);
  if (container) {
    stores.unshift(prepareFilling(b, container, rest, (n) => seen(n + used), right.base));
  }
  const count = right.items.reduce((sum, item) => b.emit('add', sum, lengthOf(b, item)), b.int(0));
  stores.forEach((store) => store());
  b.truncate(right.base);
  pushResult(b, copyOf(int(count)));
}

export const ASSIGNMENT: Lowerings = { aassign };
