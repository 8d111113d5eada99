/** Statements and blocks: freeing temporaries, clearing variables, and leaving virtual scopes. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { freeing, protect, type Threat } from '../build/hazards.js';
import {
  addTemporary,
  checkLetsGo,
  markCounted,
  ownsReferent,
  padEntry,
  referentOf,
  slotsOf,
  slotMemory,
} from '../build/homes.js';
import { ANYWHERE, CONSTANT, LAYOUT, ownedBy, temporary, VARIABLE } from '../build/origin.js';
import { contextOf, peekScalars } from '../build/stack.js';
import { HOME, isPointer, isScalar, loopKey, mapOrigins, type Entry, type Scope } from '../build/state.js';
import { valueOf } from '../build/values.js';
import type { Hint } from '../request/profile.js';
import { mayMatch } from '../request/questions.js';
import { FLAG, HINT, LIST, PRIVATE, SCALAR, VOID, type Op } from '../request/tree.js';
import { newScope } from './generic.js';
import { undefEntry, type Lowerings } from './lowering.js';

const isOwned = ({ op }: { op: string }): boolean => op !== 'const';

export interface Cleanup {
  /** The scopes from this index up are left. */
  leaving?: number;
  /** Their temporaries are freed, or else pass to the scope below. */
  freesTemps?: boolean;
  /** What happens to the scope that is on top afterwards. */
  clearsTop?: boolean;
  freesTop?: boolean;
  /** The first of them is an eval that has come to its end. */
  endsEval?: boolean;
}

function threatOf(b: Builder, { leaving = b.depth + 1, freesTemps, clearsTop, freesTop }: Cleanup): Threat {
  const { scopes, vars } = b.state;
  let [changed, freed] = [CONSTANT, CONSTANT];
  const dying = scopes.slice(clearsTop ? leaving - 1 : leaving).flatMap((scope) => scope.saves);
  for (const { key, container } of dying) {
    const variable = vars[key];
    changed = changed.union(ownedBy(key)).union(variable ? CONSTANT : container ? LAYOUT : ANYWHERE);
    if (!variable || ownsReferent(variable)) freed = freed.union(freeing(ownedBy(key)));
  }
  if (scopes.slice(clearsTop ? leaving - 1 : leaving).some(({ locals }) => locals.length > 0))
    [changed, freed] = [changed.union(ANYWHERE), freed.union(ANYWHERE)];
  for (const [index, scope] of scopes.entries()) {
    const frees = index >= leaving ? freesTemps || freesTop : index === leaving - 1 && freesTop;
    if (frees && (scope.temps.some(isOwned) || scope.realTemps)) freed = freed.union(freeing(temporary(index)));
  }
  return { changed, freed, leaving, dying: dying.map(({ key }) => key) };
}

function freeTemporaries(b: Builder): void {
  const { temps, realTemps } = b.scope;
  for (const temp of temps.filter(isOwned).reverse()) b.emit('release', temp);
  if (realTemps) b.emit('freeTemps');
  b.updateScope({ temps: [], realTemps: false });
}

function clearVariables(b: Builder): void {
  const { saves, locals, frame } = b.scope;
  for (const { glob, old } of locals.toReversed())
    b.emitWith({ writes: ['globals', ...VARIABLE.memory()] }, 'restoreGlobal', glob, old);
  for (const { key, slot, container } of saves.toReversed()) {
    const variable = b.state.vars[key];
    const writes = ownedBy(key).memory();
    if (!variable) {
      const all = [...writes, ...ANYWHERE.memory(), slotMemory(frame, slot)];
      b.emitWith({ writes: all }, container ? 'clearContainer' : 'clearSlot', slotsOf(b, frame), slot);
    } else if (variable.home !== HOME.empty) {
      b.emitWith({ writes }, 'clearScalar', padEntry(b, frame, slot));
    }
    if (variable?.counted) b.emit('release', referentOf(variable));
    b.setVariable(key, undefined);
  }
  b.updateScope({ saves: [], locals: [] });
}

/** `my $x = Foo->new;`: the variable takes over the count that the temporary is about to give up. */
function handOverTemporary(b: Builder, index: number, { clearsTop }: Cleanup): void {
  const { temps, saves } = b.state.scopes[index];
  for (const [key, { val, dirty, loop, counted }] of Object.entries(b.state.vars)) {
    const dies = clearsTop && saves.some((save) => save.key === key);
    if (val.kind !== 'ref' || !dirty || loop || counted || dies || !temps.includes(val.v)) continue;
    throw new Retry(() => {
      b.updateScope({ temps: temps.toSpliced(temps.indexOf(val.v), 1) }, index);
      b.state = mapOrigins(b.state, (origin) => (origin.meets(temporary(index)) ? origin.union(ownedBy(key)) : origin));
      markCounted(b, key);
    });
  }
}

export function restoreMatch(b: Builder): void {
  if (b.scope.oldMatch) b.emit('restoreMatch', b.scope.oldMatch);
}

/** Prepares all that `cleanup` asks for, and gives the function that does it. The stack is left as it is. */
export function prepareCleanup(b: Builder, cleanup: Cleanup): () => void {
  const { leaving = b.depth + 1, freesTemps, clearsTop, freesTop } = cleanup;
  const keepsMatch = b.op.name === 'leave' && b.op.flag(FLAG.special);
  demand(
    b.state.scopes
      .slice(leaving)
      .every((scope, n) => !scope.real && (scope.kind !== 'eval' || (n === 0 && cleanup.endsEval))),
    'perlOp',
  );
  if (freesTop) handOverTemporary(b, leaving - 1, cleanup);
  const threat = threatOf(b, cleanup);
  const frees = threat.freed!.tokens.length > 0;
  demand(!frees || b.op.profile.level === 0, 'destructor');
  protect(b, threat);
  // A destructor must still see, through caller(), the scope that is being left.
  for (const { key } of b.state.scopes.slice(leaving).flatMap((scope) => scope.saves)) {
    if (key in b.state.vars) checkLetsGo(b, b.state.vars[key]);
  }
  for (const { glob } of b.state.scopes.slice(clearsTop ? leaving - 1 : leaving).flatMap((scope) => scope.locals))
    b.emit('letsGoQuietly', b.emit('plainScalar', b.emit('globScalar', glob)));
  return () => {
    while (b.depth >= leaving) {
      if (freesTemps || b.depth === 0) freeTemporaries(b);
      clearVariables(b);
      if (!keepsMatch) restoreMatch(b);
      const [{ temps, oldCop }, index] = [b.scope, b.depth];
      b.setVariable(loopKey(index), undefined);
      b.update({ scopes: b.state.scopes.slice(0, -1), cop: oldCop });
      temps.filter(isOwned).forEach((temp) => addTemporary(b, temp));
      if (temps.length > 0)
        b.state = mapOrigins(b.state, (origin) => origin.replace(temporary(index), temporary(index - 1)));
    }
    if (freesTop) freeTemporaries(b);
    if (clearsTop) clearVariables(b);
    if (frees) b.update({ deferred: true });
  };
}

/** Replaces the entries from `base` up with the copies that perl makes of what a scope yields or a list assigns. */
export function copyEntries(b: Builder, base: number, end: number, hint: (position: number) => Hint): void {
  const isCopy = (entry: Entry): boolean =>
    entry.kind === 'value'
      ? !entry.sv && !entry.targ && entry.from === b.op
      : entry.kind !== 'items' || entry.use === 'copy' || entry.use === 'own';
  const entries = b.state.stack.slice(base, end);
  demand(
    entries.every((entry) => isScalar(entry) || ['items', 'range', 'repeat'].includes(entry.kind)),
    'perlOp',
  );
  if (entries.every((entry) => !(entry.kind === 'lexical' || entry.kind === 'argument') && isCopy(entry))) return;
  const copies = (): Entry[] =>
    entries.map((entry, position) => {
      if (isScalar(entry)) return { kind: 'value', val: valueOf(b, entry, hint(position)), from: b.op };
      if (entry.kind !== 'items' || entry.use === 'own') return entry;
      b.emit('plainItems', entry.array.v, entry.first, entry.count);
      return { ...entry, use: 'copy' };
    });
  copies(); // So that it declines now, if it must.
  throw new Retry(() => b.update({ stack: b.state.stack.toSpliced(base, entries.length, ...copies()) }));
}

/** A result that is one of the dying temporaries moves to the scope that survives. */
export function rescueResults(b: Builder, base: number, leaving: number): void {
  for (const [position, entry] of b.state.stack.entries()) {
    const val =
      entry.kind === 'items' ? entry.array : entry.kind === 'value' && isPointer(entry.val) ? entry.val : undefined;
    if (position < base || !val) continue;
    const index = b.state.scopes.findLastIndex((scope) => scope.temps.includes(val.v));
    if (index < leaving || leaving === 0 || b.state.scopes[leaving].real) continue;
    throw new Retry(() => {
      const { temps } = b.state.scopes[index];
      b.updateScope({ temps: temps.toSpliced(temps.indexOf(val.v), 1) }, index);
      addTemporary(b, val.v, leaving - 1);
      const moved = {
        ...entry,
        [entry.kind === 'items' ? 'array' : 'val']: { ...val, origin: temporary(leaving - 1) },
      };
      b.update({ stack: b.state.stack.with(position, moved) });
    });
  }
}

/** Leaves the scopes from `leaving` up, keeping as their result what `context` takes of the entries from `base` up. */
export function leaveWith(b: Builder, leaving: number, base: number, context: number, hint: (n: number) => Hint): void {
  const { height, kind } = b.state.scopes[leaving];
  const endsEval = kind === 'eval';
  const top = b.state.stack.length;
  if (context === SCALAR && top > base) peekScalars(b, 1);
  const first = context === LIST ? base : context === SCALAR ? Math.max(top - 1, base) : top;
  copyEntries(b, first, top, (position) => hint(position + first - base));
  rescueResults(b, first, leaving);
  const cleanUp = prepareCleanup(b, { leaving, freesTemps: context !== VOID || endsEval, endsEval });
  const nothing = context === SCALAR && first === top ? [undefEntry(b)] : [];
  cleanUp();
  const results = b.state.stack.slice(first);
  b.truncate(height);
  b.push(...results, ...nothing);
}

/** What nextstate and unstack share. */
export function endStatement(b: Builder, clearsTop: boolean): void {
  b.truncate(b.scope.height);
  const cleanUp = prepareCleanup(b, { freesTop: true, clearsTop });
  if (b.scope.junk) b.emit('resetStack');
  b.updateScope({ junk: false });
  cleanUp();
}

export function openScope(b: Builder, kind: Scope['kind'], extra: Partial<Scope> = {}): void {
  const body = kind === 'call' ? extra.frame!.code.ops[0] : b.op.parent;
  const oldMatch = body && mayMatch(body) ? b.emit('lastMatch') : undefined;
  b.update({ scopes: [...b.state.scopes, { ...newScope(b, kind, false), oldMatch, ...extra }] });
}

function leave(b: Builder, op: Op): void {
  const { real, height, op: enter } = b.scope;
  demand(!real && enter && !op.has(PRIVATE.lvalueBlock), 'perlOp');
  leaveWith(b, b.depth, height, contextOf(b, enter), () => 0);
}

export const SCOPES: Lowerings = {
  nextstate(b, op) {
    demand(!(op.number(0) & HINT.off));
    endStatement(b, false);
    b.update({ cop: b.int(b.linkIndex('op', op)) });
  },
  enter: (b) => openScope(b, 'block'),
  enterloop: (b) => openScope(b, 'loop'),
  leave,
  leaveloop: leave,
  null: () => undefined,
  scope: () => undefined,
  lineseq: () => undefined,
  scalar: () => undefined,
};
