/** Variables and assignment. A store is prepared, with all its checks, and carried out by the function that this gives. */
import type { Value } from '../ir/ir.js';
import { FLOATS, only, SEEN, type Hint } from '../request/profile.js';
import { isDeclaredConditionally, slotHint } from '../request/questions.js';
import { demand, Retry, type Builder } from './builder.js';
import { protect } from './hazards.js';
import { addTemporary, ownsReferent, padEntry, referentOf, setScalar } from './homes.js';
import { ANYWHERE, ELEMENT, ownedBy, type Origin } from './origin.js';
import { makeReal } from './real.js';
import { DEFAULT_KEY, HOME, isNumber, isPointer, keyOf, loopKey, mapOrigins, UNDEF } from './state.js';
import type { Lexical, Pointer, Scalar, Val } from './state.js';
import { hintFor, resolve, variableBox } from './values.js';

export type Store = () => void;

/** The variable in a pad slot, or `$_` for slot 0, as the loops that are running have bound it. */
export function lexical(b: Builder, slot: number): Lexical {
  const name = slot === 0 ? DEFAULT_KEY : keyOf(b.frame, slot);
  const loop = b.state.scopes.findLastIndex((scope) => scope.iterator?.name === name || (slot === 0 && scope.real));
  const bound = loop >= 0 && b.state.scopes[loop].iterator?.name === name;
  return { kind: 'lexical', key: bound ? loopKey(loop) : name, frame: b.frame, slot };
}

/** `my`. */
export function declare(b: Builder, slot: number, container: boolean): void {
  const { frame } = b;
  const key = keyOf(frame, slot);
  demand(!b.state.scopes.some((scope) => scope.saves.some((save) => save.key === key)));
  b.updateScope({ saves: [...b.scope.saves, { key, slot, container }] });
  if (container || frame.code.pad.get(slot)?.boxed || isDeclaredConditionally(b.op)) return;
  // The pad of a callee was checked when it was bound.
  if (!frame.call) b.emitWith({ slot }, 'unusedSlot', padEntry(b, frame, slot));
  b.setVariable(key, { frame, slot, val: UNDEF, dirty: false, home: HOME.empty });
}

function takeReference(b: Builder, target: Value, origin: Origin): void {
  addTemporary(b, b.emitWith({ writes: origin.memory() }, 'takeRef', target));
}

function storeTracked(b: Builder, key: string, val: Val): Store {
  const own = ownedBy(key);
  if (b.state.vars[key].loop && isPointer(val)) throw new Retry(() => makeReal(b));
  protect(b, { changed: own });
  if (val.kind === 'box' && val.origin.meets(own)) {
    demand(val.v === (b.state.vars[key].val as Pointer).v);
    return () => undefined;
  }
  return () => {
    const variable = b.state.vars[key];
    b.setVariable(key, {
      ...variable,
      val,
      dirty: true,
      counted: undefined,
      home: Math.min(variable.home, HOME.plain),
    });
    if (!ownsReferent(variable)) return;
    if (variable.counted) addTemporary(b, b.emit('letGo', referentOf(variable)));
    else takeReference(b, padEntry(b, variable.frame, variable.slot), own);
    b.state = mapOrigins(b.state, (origin) => origin.replace(own, ANYWHERE));
  };
}

/** Asks the loops around the current op to keep the variable unboxed from the next build on. */
function suggestPromotion(b: Builder, { frame, slot, key }: Lexical, val: Val): void {
  const name = frame.code.pad.get(slot);
  if (frame !== b.frame || key !== keyOf(frame, slot) || !name || name.outer || name.boxed) return;
  const hint = slotHint(frame.code, slot);
  if (!only(hint, val.kind === 'ref' ? SEEN.ref : SEEN.int | SEEN.uint | FLOATS) || hint & (SEEN.shared | SEEN.locked))
    return;
  for (const { lesson } of b.openLoops) {
    if (lesson.real || lesson.promote.has(slot)) continue;
    lesson.promote.add(slot);
    b.lessons.startOver();
  }
}

export interface Target {
  v: Value;
  /** Every scalar that it may be. */
  origin: Origin;
  holdsReference: boolean;
}

/** Checks that a real scalar can be written with no warning and no call. */
export function writable(b: Builder, box: Pointer, seen: Hint, number: boolean): Target {
  const { level } = b.op.profile;
  const hint = hintFor({ ...box, text: undefined }, seen);
  demand(!(hint & (SEEN.locked | SEEN.odd)) && box.origin.tokens.length > 0 && box.hint === undefined);
  // An element with one owner is no variable; and a variable can be an element only through another owner.
  const sole = box.origin.toString() === ELEMENT.toString() && !(hint & SEEN.shared) && level === 0;
  const origin = sole || !box.origin.meets(ANYWHERE) ? box.origin : box.origin.union(ANYWHERE);
  protect(b, { changed: origin });
  const holdsReference = (hint & SEEN.ref) !== 0 || level > 0;
  const check = holdsReference
    ? 'anyTarget'
    : number && !(hint & (SEEN.string | SEEN.bool))
      ? 'numberTarget'
      : 'plainTarget';
  const v = b.emitWith({ reads: origin.memory('reference') }, check, box.v, Number(sole));
  return { v, origin, holdsReference };
}

function storeReal(b: Builder, box: Pointer, val: Val, hint: Hint): Store {
  const { v, origin, holdsReference } = writable(b, box, hint, isNumber(val));
  return () => {
    if (!holdsReference) return setScalar(b, v, origin, val);
    // The source may be the target itself.
    if (val.kind === 'box') return addTemporary(b, b.emitWith({ writes: origin.memory() }, 'replace', v, val.v));
    takeReference(b, v, origin);
    setScalar(b, v, origin, val);
  };
}

/** The real scalar behind an entry; none for a tracked variable. */
export function realTarget(b: Builder, scalar: Scalar): Pointer | undefined {
  const entry = resolve(b, scalar);
  if (entry.kind === 'value') {
    demand(entry.val.kind === 'box' && entry.sv === entry.val.v);
    return entry.val;
  }
  const variable = b.state.vars[entry.key];
  if (!variable) return variableBox(b, entry);
  return variable.loop === 'alias' ? (variable.val as Pointer) : undefined;
}

/** `hint` says what the target held. */
export function prepareStore(b: Builder, target: Scalar, val: Val, hint: Hint): Store {
  const entry = resolve(b, target);
  const box = realTarget(b, entry);
  if (!box) return storeTracked(b, (entry as Lexical).key, val);
  if (entry.kind === 'lexical' && (isNumber(val) || val.kind === 'ref')) suggestPromotion(b, entry, val);
  return storeReal(b, box, val, hint);
}
