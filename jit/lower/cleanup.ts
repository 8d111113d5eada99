/** What the end of a statement or a scope undoes: temporaries, variables and `local`. */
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
import { HOME, loopKey, mapOrigins, undoingsOf, type Scope, type Undoing } from '../build/state.js';
import { checkDeferred } from '../build/walk.js';
import { FLAG } from '../request/tree.js';

const isOwned = ({ op }: { op: string }): boolean => op !== 'const';

export interface Cleanup {
  /** The scopes from this index up are left. */
  leaving?: number;
  /** Their temporaries are freed, or else pass to the scope below. */
  freesTemps?: boolean;
  /** What happens to the scope that is on top afterwards. */
  clearsTop?: boolean;
  freesTop?: boolean;
  /** How many of its first saves and locals `clearsTop` spares. */
  spares?: number;
  /** The first of them is an eval that has come to its end. */
  endsEval?: boolean;
}

const holdsTemporaries = ({ temps, realTemps }: Scope): boolean => realTemps || temps.some(isOwned);

function undoneBy(b: Builder, { leaving = b.depth + 1, clearsTop, spares }: Cleanup): Undoing[] {
  const { scopes } = b.state;
  const ofTop = clearsTop ? undoingsOf(scopes[leaving - 1]).slice(spares) : [];
  return [...ofTop, ...scopes.slice(leaving).flatMap(undoingsOf)];
}

const mayFree = (b: Builder, undoing: Undoing): boolean =>
  'glob' in undoing || !(undoing.key in b.state.vars) || ownsReferent(b.state.vars[undoing.key]);

function freesTemporariesOf(
  b: Builder,
  index: number,
  { leaving = b.depth + 1, freesTemps, freesTop }: Cleanup,
): boolean {
  const frees = index >= leaving ? freesTemps || freesTop : index === leaving - 1 && freesTop;
  return frees === true && holdsTemporaries(b.state.scopes[index]);
}

function threatOf(b: Builder, cleanup: Cleanup): Threat {
  let [changed, freed] = [CONSTANT, CONSTANT];
  const dying: string[] = [];
  for (const undoing of undoneBy(b, cleanup)) {
    if ('glob' in undoing) {
      [changed, freed] = [changed.union(ANYWHERE), freed.union(ANYWHERE)];
      continue;
    }
    const { key, container } = undoing;
    dying.push(key);
    changed = changed.union(ownedBy(key)).union(key in b.state.vars ? CONSTANT : container ? LAYOUT : ANYWHERE);
    if (mayFree(b, undoing)) freed = freed.union(freeing(ownedBy(key)));
  }
  for (const index of b.state.scopes.keys())
    if (freesTemporariesOf(b, index, cleanup)) freed = freed.union(freeing(temporary(index)));
  return { changed, freed, leaving: cleanup.leaving ?? b.depth + 1, dying };
}

function freeTemporaries(b: Builder): void {
  const { temps, realTemps } = b.scope;
  for (const temp of temps.filter(isOwned).reverse()) b.emit('release', temp);
  if (realTemps) b.emit('freeTemps');
  b.updateScope({ temps: [], realTemps: false });
}

function clearVariable(b: Builder, { key, slot, container }: Scope['saves'][number]): void {
  const [variable, { frame }] = [b.state.vars[key], b.scope];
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

function undo(b: Builder, spares = 0): void {
  const { saves, locals } = b.scope;
  const undone = undoingsOf(b.scope).slice(spares);
  for (const undoing of undone.toReversed()) {
    if (!('glob' in undoing)) clearVariable(b, undoing);
    else b.emitWith({ writes: ['globals', ...VARIABLE.memory()] }, 'restoreGlobal', undoing.glob, undoing.old);
  }
  const stays = (undoing: Undoing): boolean => !undone.includes(undoing);
  b.updateScope({ saves: saves.filter(stays), locals: locals.filter(stays) });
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

/** The part of `cleanup` that may free something before a `local` is undone or `$@` is emptied. */
function firstStage(b: Builder, cleanup: Cleanup): Cleanup | undefined {
  const { leaving = b.depth + 1, freesTemps, clearsTop, endsEval } = cleanup;
  let frees = false;
  for (let index = b.depth; index >= (clearsTop ? leaving - 1 : leaving); index--) {
    const freesTop = freesTemporariesOf(b, index, cleanup);
    const stage = { leaving: index + 1, freesTemps, freesTop, clearsTop: true };
    const undoings = undoingsOf(b.state.scopes[index]);
    frees ||= freesTop;
    for (let n = undoings.length - 1; n >= (index < leaving ? (cleanup.spares ?? 0) : 0); n--) {
      if (frees && 'glob' in undoings[n]) return { ...stage, spares: n + 1 };
      frees ||= mayFree(b, undoings[n]);
    }
    if (frees && endsEval && index === leaving) return stage;
  }
  return undefined;
}

/** A destructor that had to wait would run too late, so the op starts again after each stage, where it can exit. */
function unwindInStages(b: Builder, cleanup: Cleanup): void {
  const stage = firstStage(b, cleanup);
  if (!stage) return;
  b.restart();
  prepareCleanup(b, stage); // So that it declines or retries now, if it must.
  throw new Retry(() => {
    const { cop } = b.state;
    prepareCleanup(b, stage)();
    b.update({ cop });
    checkDeferred(b, b.path, b.op, b.op);
  });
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
  unwindInStages(b, cleanup);
  // A destructor must still see, through caller(), the scope that is being left.
  for (const { key } of b.state.scopes.slice(leaving).flatMap((scope) => scope.saves)) {
    if (key in b.state.vars) checkLetsGo(b, b.state.vars[key]);
  }
  for (const undoing of undoneBy(b, cleanup))
    if ('glob' in undoing) b.emit('letsGoQuietly', b.emit('plainScalar', b.emit('globScalar', undoing.glob)));
  return () => {
    while (b.depth >= leaving) {
      if (freesTemps || b.depth === 0) freeTemporaries(b);
      undo(b);
      if (!keepsMatch) restoreMatch(b);
      const [{ temps, oldCop }, index] = [b.scope, b.depth];
      b.setVariable(loopKey(index), undefined);
      b.update({ scopes: b.state.scopes.slice(0, -1), cop: oldCop });
      temps.filter(isOwned).forEach((temp) => addTemporary(b, temp));
      if (temps.length > 0)
        b.state = mapOrigins(b.state, (origin) => origin.replace(temporary(index), temporary(index - 1)));
    }
    if (freesTop) freeTemporaries(b);
    if (clearsTop) undo(b, cleanup.spares);
    if (frees) b.update({ deferred: true });
  };
}
