/** Lists that are walked or built one item at a time: map, grep, keys and values, in private arrays. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { newList, newScalar, privateList, untrack, untrackPromoted } from '../build/homes.js';
import { ANYWHERE, CONSTANT, temporary } from '../build/origin.js';
import { contextOf, drop, peek, peekScalars, pushResult } from '../build/stack.js';
import { copyOf, DEFAULT_KEY, HOME, isScalar, loopKey, MARK, realScalar } from '../build/state.js';
import type { Container, Entry, Items, Iterator, Scalar } from '../build/state.js';
import { int, resolve, truthOf, variableBox } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { isOnlyCounted } from '../request/questions.js';
import { FLAG, LIST, type Op } from '../request/tree.js';
import { isOwnList, prepareAppend, producedHint } from './aggregates.js';
import { prepareCleanup, restoreMatch } from './cleanup.js';
import { giveScalar } from './containers.js';
import { realContainer } from './elements.js';
import { operandHint, type Lowering, type Lowerings } from './lowering.js';
import { openScope } from './scopes.js';

type Collector = (list: Value) => void;

function allOf(b: Builder, array: Container, use: Items['use']): Items {
  return { kind: 'items', array, first: b.int(0), count: b.emit('listSize', array.v), reversed: false, use };
}

/** Takes over a new private list of new scalars. */
export function ownItems(b: Builder, list: Value): Items {
  return allOf(b, privateList(b, list), 'own');
}

export const aliasesOf = (b: Builder, list: Container): Items => allOf(b, list, 'alias');

function scalarCollector(b: Builder, scalar: Scalar): Collector {
  const entry = resolve(b, scalar);
  if (entry.kind === 'value') {
    if (!entry.sv && scalar.kind === 'argument') giveScalar(b, scalar);
    return (list) => (entry.sv ? b.emit('collect', list, entry.sv) : b.emit('append', list, newScalar(b, entry.val)));
  }
  const variable = b.state.vars[entry.key];
  demand(variable?.loop !== 'value', 'perlOp');
  if (variable && !variable.loop) throw new Retry(() => untrack(b, entry.key));
  const { v } = variable?.val.kind === 'box' ? variable.val : variableBox(b, entry);
  return (list) => b.emit('collect', list, v);
}

function collector(b: Builder, item: Entry): Collector {
  if (isScalar(item)) return scalarCollector(b, item);
  if (item.kind !== 'items' || item.use === 'copy' || isOwnList(item)) return prepareAppend(b, [item], () => 0);
  const { array, first, count, reversed, use } = item;
  return (list) => b.emit('collectItems', list, array.v, first, count, Number(reversed), Number(use === 'alias'));
}

/** Takes the list above the last mark, as a range or as a private array of aliases. */
export function takeSequence(b: Builder): Iterator['over'] {
  const { stack } = b.state;
  const base = stack.findLastIndex((entry) => entry.kind === 'mark');
  if (base < b.scope.height) {
    demand(b.scope.real, 'perlOp');
    throw new Retry(() => {
      untrackPromoted(b);
      const list = newList(b);
      b.emit('collectMarked', list.v);
      b.update({ stack: [MARK, aliasesOf(b, list), ...b.state.stack] });
    });
  }
  const items = stack.slice(base + 1);
  const [only] = items;
  const whole = items.length === 1 && only.kind === 'items' && only.array.private && only.count.op === 'listSize';
  const collectors =
    whole || (items.length === 1 && only.kind === 'range') ? undefined : items.map((item) => collector(b, item));
  b.truncate(base);
  if (!collectors && only.kind === 'range') return only;
  if (whole && !only.reversed && only.use !== 'copy') return only.array;
  const all = collectors ?? [collector(b, only)];
  const list = newList(b);
  // An alias is another owner, which checks for a sole owner must see.
  b.emitWith({ writes: ANYWHERE.memory('reference') }, 'barrier');
  all.forEach((collect) => collect(list.v));
  return list;
}

/** The same, always as an array. */
export function takeList(b: Builder): Container {
  const over = takeSequence(b);
  if (over.kind !== 'range') return over;
  const list = newList(b);
  b.emit('appendRange', list.v, over.first, over.last);
  return list;
}

/** Binds `$_` to the item at `at`, or ends the map or grep if there is none. */
function advance(b: Builder, op: Op, loop: Op, at: Value): Edge[] {
  const { iterator, results, frame, height, yieldsList } = b.scope;
  const { over } = iterator!;
  const [more, done] = b.branch(
    over.kind === 'range' ? b.emit('le', at, over.last) : b.emit('lt', at, b.emit('listSize', over.v)),
  );
  const edges: Edge[] = [];
  if (more) {
    b.at(more, op);
    const common = { frame, slot: 0, dirty: true, home: HOME.plain };
    b.updateScope({ iterator: { ...iterator!, at } });
    b.setVariable(
      loopKey(b.depth),
      over.kind === 'range'
        ? { ...common, loop: 'value', val: int(at) }
        : { ...common, loop: 'alias', val: { kind: 'box', v: b.emit('listItem', over.v, at), origin: ANYWHERE } },
    );
    edges.push({ path: b.path, to: loop.other });
  }
  if (done) {
    b.at(done, op);
    b.setVariable(loopKey(b.depth), undefined);
    b.update({ scopes: b.state.scopes.slice(0, -1) });
    b.truncate(height);
    const list: Container = { kind: 'array', v: results!, origin: temporary(b.depth), borrowed: true, private: true };
    const items = allOf(b, list, loop.name === 'mapwhile' ? 'own' : 'alias');
    if (yieldsList) b.push(items);
    else if (op !== loop && !isOnlyCounted(loop)) b.push({ ...realScalar(b.emit('zero'), CONSTANT), from: loop });
    else b.push({ ...copyOf(int(items.count)), from: loop });
    edges.push({ path: b.path, to: loop.next });
  }
  return edges;
}

const start: Lowering = (b, op) => {
  const loop = op.next;
  demand(loop?.other && !b.lessons.realMappings.has(`${b.frame.name}@${op.index}`), 'perlOp');
  demand(op.profile.level === 0 && loop.profile.level === 0, 'perlOp');
  const context = contextOf(b, loop);
  const over = takeSequence(b);
  const results = newList(b).v;
  const at = over.kind === 'range' ? over.first : b.int(0);
  openScope(b, 'mapping', {
    results,
    yieldsList: context === LIST,
    iterator: { name: DEFAULT_KEY, reversed: false, at, over, dirty: true },
  });
  return advance(b, op, loop, at);
};

function endItem(b: Builder, op: Op): () => Edge[] {
  const cleanUp = prepareCleanup(b, { freesTop: true, clearsTop: true });
  return () => {
    cleanUp();
    restoreMatch(b);
    return advance(b, op, op, b.emit('add', b.scope.iterator!.at, 1));
  };
}

function mapwhile(b: Builder, op: Op): Edge[] {
  const { kind, height, results } = b.scope;
  demand(kind === 'mapping', 'perlOp');
  const items = b.state.stack.slice(height);
  const append = prepareAppend(b, items, (position) => producedHint(items[position]));
  b.truncate(height);
  const next = endItem(b, op);
  append(results!);
  return next();
}

function grepwhile(b: Builder, op: Op): Edge[] {
  const { kind, height, results } = b.scope;
  demand(kind === 'mapping', 'perlOp');
  const [entry] = peekScalars(b, 1);
  const keep = truthOf(b, entry, operandHint(op, 0) || producedHint(entry));
  b.truncate(height);
  const next = endItem(b, op);
  const { val } = b.state.vars[loopKey(b.depth)];
  const [yes, no] = b.branch(keep);
  if (yes) {
    b.at(yes, op);
    if (val.kind === 'box') b.emit('collect', results!, val.v);
    else b.emit('append', results!, newScalar(b, val));
  }
  const paths = [yes && b.path, no].filter((path) => path !== undefined);
  return paths.flatMap((path) => {
    b.at(path, op);
    return next();
  });
}

export function pushFromHash(b: Builder, hash: Container, part: 'keys' | 'values'): void {
  const checked = b.emit('idleIterator', hash.v);
  const list = newList(b);
  b.emitWith(
    { writes: part === 'keys' ? [] : ANYWHERE.memory('reference') },
    'collectHash',
    list.v,
    checked,
    Number(part === 'keys'),
  );
  b.push(allOf(b, list, part === 'keys' ? 'own' : 'alias'));
}

const fromHash: Lowering = (b, op) => {
  const context = contextOf(b);
  const hash = realContainer(b, peek(b, 1)[0], 'hash');
  demand(hash.kind === 'hash' && (context === LIST || !op.flag(FLAG.mod)), 'perlOp');
  drop(b, 1);
  if (context === LIST) return pushFromHash(b, hash, op.name === 'keys' ? 'keys' : 'values');
  b.emit('resetIterator', b.emit('idleIterator', hash.v));
  pushResult(b, copyOf(int(b.emit('keyCount', hash.v))));
};

function indices(b: Builder): void {
  const array = realContainer(b, peek(b, 1)[0], 'array');
  demand(array.kind === 'array' && contextOf(b) === LIST, 'perlOp');
  drop(b, 1);
  b.emit('rewind', array.v);
  b.push({ kind: 'range', first: b.int(0), last: b.emit('fill', array.v) });
}

function each(b: Builder, op: Op): void {
  const hash = realContainer(b, peek(b, 1)[0], 'hash');
  demand(hash.kind === 'hash' && contextOf(b) === LIST && op.profile.level === 0, 'perlOp');
  drop(b, 1);
  const checked = b.emit('quietIterator', hash.v);
  const list = newList(b);
  b.emitWith({ writes: ANYWHERE.memory('reference') }, 'collectNext', list.v, checked);
  b.push(aliasesOf(b, list));
}

export const SEQUENCES: Lowerings = {
  mapstart: start,
  grepstart: start,
  mapwhile,
  grepwhile,
  each,
  akeys: indices,
  keys: fromHash,
  values: fromHash,
};
