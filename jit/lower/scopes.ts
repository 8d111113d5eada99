/** Statements and blocks: opening virtual scopes, and leaving them with their results. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { addTemporary } from '../build/homes.js';
import { temporary } from '../build/origin.js';
import { contextOf, peekScalars } from '../build/stack.js';
import { isPointer, isScalar, type Entry, type Scope } from '../build/state.js';
import { valueOf } from '../build/values.js';
import type { Hint } from '../request/profile.js';
import { mayMatch } from '../request/questions.js';
import { HINT, LIST, PRIVATE, SCALAR, VOID, type Op } from '../request/tree.js';
import { prepareCleanup } from './cleanup.js';
import { newScope } from './generic.js';
import { undefEntry, type Lowerings } from './lowering.js';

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
