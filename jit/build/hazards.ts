/**
 * A copy of a scalar is delayed, and a reference is not counted, for as long as nothing can change or free what it
 * stands on. An op that can calls one of these before its first effect; if anything is at risk, it is given storage of
 * its own and the op starts again.
 */
import { Retry, type Builder } from './builder.js';
import { addTemporary, newList, newScalar, secureVariable } from './homes.js';
import { ALIASED, ANYWHERE, ELEMENT, LAYOUT, Origin, temporary } from './origin.js';
import { makeReal } from './real.js';
import {
  isLazy,
  mapOrigins,
  type Computed,
  type Container,
  type Entry,
  type Items,
  type Lazy,
  type Pointer,
  type State,
  type Val,
} from './state.js';

const MAX_FIXES = 5_000;

export interface Threat {
  /** Scalars that may get another value. */
  changed?: Origin;
  /** What may cease to keep things alive. */
  freed?: Origin;
  /** The scopes from this index up are being left, with their arguments. */
  leaving?: number;
  /** The keys of variables that are being cleared. */
  dying?: readonly string[];
  /** Where on the stack the arguments begin, if the op is a call that copies them before it does any harm. */
  copiedFrom?: number;
}

function atRisk(val: Val, { changed, freed }: Threat): val is Pointer {
  if (val.kind === 'ref') return freed?.meets(val.origin) ?? false;
  return val.kind === 'box' && [changed, freed].some((origin) => origin?.meets(val.origin));
}

function lazyAtRisk(lazy: Lazy, threat: Threat): boolean {
  if (lazy.kind === 'range') return false;
  if (lazy.kind === 'repeat') return atRisk(lazy.item.val, threat);
  const { origin } = lazy.kind === 'items' ? lazy.array : lazy.hash;
  if (lazy.kind === 'items' && lazy.array.private && lazy.use !== 'copy') return threat.freed?.meets(origin) ?? false;
  const copied = lazy.kind === 'items' && lazy.use === 'copy';
  return (
    (threat.changed?.meets(copied ? LAYOUT.union(ANYWHERE) : LAYOUT) ?? false) || (threat.freed?.meets(origin) ?? false)
  );
}

export function secured(b: Builder, entry: Computed, val: Pointer, scope: number): Computed {
  const v = val.kind === 'box' ? newScalar(b, val) : val.v;
  if (val.kind === 'ref') b.emit('retain', v);
  addTemporary(b, v, scope);
  return { ...entry, val: { ...val, v, origin: temporary(scope) } };
}

function securedItems(b: Builder, items: Items, scope: number): Items {
  const list = newList(b, scope);
  const { array, first, count, reversed, use } = items;
  const copies = use === 'copy' || use === 'own';
  if (copies) b.emit('appendItems', list.v, array.v, first, count, Number(reversed));
  else b.emit('collectItems', list.v, array.v, first, count, Number(reversed), Number(use === 'alias'));
  return { kind: 'items', array: list, first: b.int(0), count, reversed: false, use: copies ? 'own' : use };
}

/** The change that takes the first thing at risk out of danger. */
function remedy(b: Builder, state: State, threat: Threat): (() => void) | undefined {
  const { scopes, stack } = state;
  const leaving = threat.leaving ?? scopes.length;
  const real = (): void => makeReal(b);
  const risky = (entry: Entry): entry is Computed & { val: Pointer } =>
    entry.kind === 'value' && !entry.sv && atRisk(entry.val, threat);

  for (const [key, { val, dirty, loop, counted }] of Object.entries(state.vars)) {
    if (loop && Number(key.split(':')[1]) >= leaving) continue;
    const over = loop && scopes[Number(key.split(':')[1])].iterator!.over;
    if (loop === 'alias' ? !(over as Container).private && threat.freed?.meets(ALIASED) : loop && atRisk(val, threat))
      return real;
    if (!loop && dirty && !counted && !threat.dying?.includes(key) && atRisk(val, threat))
      return () => secureVariable(b, key);
  }
  for (const [position, entry] of stack.entries()) {
    const standsFor =
      entry.kind === 'value' && position < (threat.copiedFrom ?? Infinity) ? entry.standsFor?.origin : undefined;
    if (standsFor && (threat.changed?.meets(standsFor) || threat.freed?.meets(standsFor))) return real;
    if (isLazy(entry) ? !lazyAtRisk(entry, threat) : !risky(entry)) continue;
    const scope = Math.min(
      scopes.findLastIndex(({ height }) => height <= position),
      Math.max(leaving - 1, 0),
    );
    // A temporary of a scope below a real one would come too late on the real stack of temporaries.
    if (scope >= leaving || scopes[scope + 1]?.real || (isLazy(entry) && entry.kind !== 'items')) return real;
    return () => {
      const safe = risky(entry) ? secured(b, entry, entry.val, scope) : securedItems(b, entry as Items, scope);
      b.update({ stack: b.state.stack.with(position, safe) });
    };
  }
  for (const [index, { args, iterator, real: isReal }] of scopes.slice(0, leaving).entries()) {
    const position = args?.findIndex(risky) ?? -1;
    const entry = args?.[position];
    if (entry && risky(entry)) {
      if (index === 0) return real;
      return () => b.updateScope({ args: args!.with(position, secured(b, entry, entry.val, index - 1)) }, index);
    }
    const over = iterator?.over;
    if (isReal || !over || over.kind === 'range' || !threat.freed?.meets(over.origin)) continue;
    return () => {
      b.emit('retain', over.v);
      addTemporary(b, over.v, index - 1);
      b.updateScope({ iterator: { ...iterator!, over: { ...over, origin: temporary(index - 1) } } }, index);
    };
  }
  return undefined;
}

/** `state` is the one that the op began with, unless it has no more need of some of that. */
export function protect(b: Builder, threat: Threat, state: State = b.state): void {
  b.learn({ removes: threat.freed?.meets(ALIASED) });
  if (remedy(b, state, threat)) {
    const survivors = state.stack.length;
    throw new Retry(() => {
      for (let fixes = 0; ; fixes++) {
        if (fixes > MAX_FIXES) throw new Error(`${b.op.name} is never safe`);
        const fix = remedy(b, { ...b.state, stack: b.state.stack.slice(0, survivors) }, threat);
        if (!fix) break;
        fix();
      }
    });
  }
}

/** All elements, variables and layouts, and those of the state's other origins that are `wanted`. */
export function heapAnd(state: State, wanted: (token: string) => boolean): Origin {
  let all = ANYWHERE.union(LAYOUT);
  mapOrigins(state, (origin) => (all = all.union(new Origin(origin.tokens.filter(wanted)))));
  return all;
}

/** Gives storage of its own to all that any op could put at risk. */
export function secureAll(b: Builder): void {
  const all = heapAnd(b.state, (token) => !token.startsWith('temp:'));
  const threat = { changed: all, freed: all, dying: Object.keys(b.state.vars) };
  for (let fix; (fix = remedy(b, b.state, threat));) fix();
}

/** Before a hidden write, the checkpoint must be safe from it too. */
export function protectScratch(b: Builder, changed: Origin): void {
  protect(b, { changed });
  if (b.checkpoint && remedy(b, b.checkpoint.state, { changed })) throw new Retry(() => (b.checkpoint = undefined));
}

/** Freeing one thing may free whatever is not known to have another owner. */
export const freeing = (origin: Origin): Origin => origin.union(ANYWHERE);

export const GROWING: Threat = { changed: LAYOUT };
export const SHRINKING: Threat = { changed: LAYOUT, freed: ALIASED };
export const EMPTYING: Threat = { changed: LAYOUT.union(ELEMENT), freed: freeing(ALIASED) };
