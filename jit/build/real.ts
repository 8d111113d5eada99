/** Making the virtual state real: the steps of a snapshot, and the same steps run in line before one of perl's ops. */
import type { Step, Value } from '../ir/ir.js';
import type { Builder, Operand } from './builder.js';
import { referentOf } from './homes.js';
import { CONSTANT } from './origin.js';
import {
  COP,
  loopKey,
  ROUTINE_BASE,
  undoingsOf,
  type Assignable,
  type Entry,
  type Frame,
  type Iterator,
  type Scope,
  type State,
  type Val,
} from './state.js';

/** Where a step puts a value, beside the slots of the current pad. */
const WHERE = { stack: 0, loop: -1, default: -2 } as const;
const FOREACH = { range: 0, array: 1, reversedRange: 2 } as const;
const KEY = { shared: 0, scalar: 1, char: 2, int: 3 } as const;
const USE = { read: 0, alias: 1, copy: 2, own: 3 } as const;

class Steps {
  readonly list: Step[] = [];

  constructor(
    private readonly b: Builder,
    private readonly state: State,
  ) {}

  add(name: Step['name'], ...args: Operand[]): void {
    this.list.push({ name, args: args.map((arg) => (typeof arg === 'object' ? arg : this.b.int(arg))) });
  }

  cop(cop: Value): void {
    if (cop.literal !== BigInt(COP.real)) this.add('cop', cop);
  }

  value(where: number, val: Val): void {
    switch (val.kind) {
      case 'undef':
        return this.add('copy', where, this.b.emit('undef'));
      case 'bool':
        return this.add('copy', where, this.b.emit('immortal', val.v));
      case 'box':
        return this.add('copy', where, val.v);
      case 'num':
        return this.add('number', where, val.exact, val.left, val.right);
      default:
        return this.add(val.kind, where, val.v);
    }
  }

  assignable(place: Assignable): void {
    if (place.form !== 'result') return this.add('push_missing', place.hash, place.key, KEY[place.form]);
    this.add('push', place.subject);
    for (const number of place.numbers) this.add('int', WHERE.stack, number);
    this.add('lvalue', place.op);
  }

  entry(entry: Entry): void {
    switch (entry.kind) {
      case 'mark':
        return this.add('mark');
      case 'value':
        if (entry.sv) this.add('push', entry.sv);
        if (entry.standsFor) return this.assignable(entry.standsFor);
        if (entry.sv) return undefined;
        this.value(entry.targ ?? WHERE.stack, entry.val);
        return entry.targ ? this.add('push_variable', entry.targ) : undefined;
      case 'lexical':
        return entry.slot === 0 ? this.add('push_default') : this.add('push_variable', entry.slot);
      case 'argument':
        return this.add('push_argument', entry.index);
      case 'arguments':
        return this.add('push_variable', 0);
      case 'range':
        return this.add('push_range', entry.first, entry.last);
      case 'items':
        return this.add('push_items', entry.array.v, entry.first, entry.count, Number(entry.reversed), USE[entry.use]);
      case 'repeat':
        this.entry(entry.item);
        return this.add('push_repeat', entry.count);
      case 'pairs':
        return this.add('push_pairs', entry.hash.v);
      default:
        return this.add('push', entry.v);
    }
  }

  variables(frame: Frame): void {
    for (const variable of Object.values(this.state.vars)) {
      if (variable.frame !== frame || !variable.dirty || variable.loop) continue;
      if (variable.isHash) this.add('install', variable.slot, referentOf(variable));
      else this.value(variable.slot, variable.val);
      if (variable.counted && !variable.isHash) this.add('disown', referentOf(variable));
    }
  }

  open(scope: Scope, match: Value | undefined): void {
    const { frame, iterator } = scope;
    this.cop(scope.oldCop);
    if (match) this.add('match', match);
    if (scope.kind === 'call') {
      const { op, caller, cv } = frame.call!;
      this.add('mark');
      scope.args!.forEach((arg) => this.entry(arg));
      return this.add('call', this.b.linkIndex('op', op, 0, caller), cv);
    }
    const op = this.b.linkIndex('op', scope.op!, 0, frame);
    if (!iterator) return this.add(scope.kind === 'loop' || scope.kind === 'eval' ? scope.kind : 'block', op);
    const { over, reversed } = iterator;
    if (scope.results) {
      const [first, last] = over.kind === 'range' ? [over.first, over.last] : [this.b.emit('address', over.v), 0];
      return this.add(
        'mapping',
        op,
        over.kind === 'range' ? FOREACH.range : FOREACH.array,
        first,
        last,
        iterator.at,
        scope.results,
      );
    }
    if (over.kind !== 'range') return this.add('foreach', op, FOREACH.array, this.b.emit('address', over.v), 0);
    this.add('foreach', op, reversed ? FOREACH.reversedRange : FOREACH.range, over.first, over.last);
  }

  position({ iterator, real, results }: Scope, index: number): void {
    if (!iterator) return;
    const variable = this.state.vars[loopKey(index)];
    if (results) return variable?.loop === 'value' ? this.value(WHERE.default, variable.val) : undefined;
    const { at, over, reversed } = iterator;
    // A reversed range becomes an array.
    if (iterator.dirty || !real)
      this.add('advance', over.kind === 'range' && reversed ? this.b.emit('sub', at, over.first) : at);
    if (variable?.loop === 'alias' && variable.val.kind === 'box') this.add('bind', variable.val.v);
    else if (variable) this.value(WHERE.loop, variable.val);
  }
}

export function stepsOf(b: Builder, state: State): Step[] {
  const steps = new Steps(b, state);
  const lastReal = state.scopes.findLastIndex((scope) => scope.real);
  const current = state.scopes.some((scope) => scope.oldMatch) ? b.emit('lastMatch') : undefined;
  // No match can run in a scope that has none of its own, but for those in the scopes above it.
  const matchBefore = (index: number): Value | undefined =>
    state.scopes.slice(index).find((scope) => scope.oldMatch)?.oldMatch ?? current;
  let pushed = 0;
  const pushUpTo = (height: number): void => {
    while (pushed < height) steps.entry(state.stack[pushed++]);
  };
  if (lastReal >= 0) steps.variables(state.scopes[lastReal].frame);
  for (const [index, scope] of state.scopes.entries()) {
    if (index < lastReal) continue;
    if (!scope.real) {
      pushUpTo(scope.height);
      // The frame of a routine is opened by its caller.
      if (!b.routine || index > ROUTINE_BASE) steps.open(scope, matchBefore(index));
      if (scope.shifted) steps.add('shift', scope.shifted);
      if (scope.kind === 'call') steps.variables(scope.frame);
    }
    steps.position(scope, index);
    for (const undoing of undoingsOf(scope)) {
      if ('glob' in undoing) steps.add('local', undoing.glob, undoing.old);
      else steps.add('save', undoing.slot);
    }
    for (const temp of scope.temps) steps.add('temp', temp);
  }
  pushUpTo(state.stack.length);
  steps.cop(state.cop);
  if (current) steps.add('match', current);
  if (state.deferred) steps.add('deferred');
  return steps.list;
}

/** After this, Perl code may run. It may change any variable, so none stays tracked. */
export function makeReal(b: Builder): void {
  if (b.routine) {
    b.lessons.notRoutines.add(b.state.scopes[0].frame.code.index);
    b.lessons.abandon();
  }
  const { state } = b;
  for (const { kind, frame, op } of state.scopes) {
    if (kind !== 'mapping') continue;
    b.lessons.realMappings.add(`${frame.name}@${op!.index}`);
  }
  if (state.scopes.some(({ kind }) => kind === 'mapping')) b.lessons.abandon();
  const steps = stepsOf(b, state);
  for (const { name, args } of steps) b.emit('step', ...args).literal = name;
  const lastReal = state.scopes.findLastIndex((scope) => scope.real);
  const pushes = state.stack.length > 0 || lastReal < b.depth;
  const scopes = state.scopes.map((scope, index): Scope => ({
    kind: scope.kind,
    op: scope.op,
    frame: scope.frame,
    real: true,
    height: 0,
    oldCop: b.int(COP.real),
    saves: [],
    locals: [],
    temps: [],
    realSaves: scope.realSaves || scope.saves.length + scope.locals.length > 0,
    realTemps:
      scope.realTemps || scope.temps.length > 0 || loopKey(index) in state.vars || (pushes && index >= lastReal),
    junk: scope.junk || (pushes && index >= lastReal),
    iterator: scope.iterator && { ...scope.iterator, over: anchored(scope.iterator.over), dirty: false },
  }));
  b.state = {
    context: state.context,
    stack: [],
    scopes,
    vars: {},
    cop: b.int(COP.real),
    deferred: false,
    epoch: state.epoch + 1,
  };
  b.checkpoint = undefined;
}

/** A real foreach holds a count on its array. */
const anchored = (over: Iterator['over']): Iterator['over'] =>
  over.kind === 'range' ? over : { ...over, origin: CONSTANT };
