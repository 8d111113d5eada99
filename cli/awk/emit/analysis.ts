/**
 * What the translator has learnt of a program. Emitting code is also how types are inferred: each pass emits the whole
 * program from the facts so far and adds to them, and the code of the first pass that adds nothing is the result.
 */
import type { Program } from '../ast.js';
import { Flow } from '../flow.js';
import type { Assignment, Options } from '../options.js';
import type { Position } from '../source.js';
import { NUMERIC_SPECIALS, representative, STRING_SPECIALS } from '../symbols.js';
import type { FunctionSymbol, Symbols, Variable } from '../symbols.js';
import { ANY_NUMBER, ANY_STRING, COUNT, COUNTER_LIMIT, INPUT, isOnly, join, NOTHING, numberType } from '../types.js';
import { NUMBER, NUMERIC_INPUT, STRING, UNSET, widen, type Type } from '../types.js';

/** A place whose type does not depend on the point in the program. */
export interface Cell {
  type: Type;
}

export interface ScalarFacts extends Cell {
  /** Somewhere it matters whether the variable is still unset. */
  needsFlag: boolean;
}

/** A Perl hash; a table (runtime/src/awk/table.c); or a table of tables, for pairs of numbers. */
export type Layout = 'hash' | 'table' | 'grid';

export interface ArrayFacts extends Cell {
  layout: Layout;
  /** How many places in this pass subscript it by one number, by two, by one other value, and by other lists. */
  uses: { number: number; pair: number; other: number; list: number };
  /** Its subscripts are listed or counted. */
  listed: boolean;
  /** `in` is asked of it. */
  tested: boolean;
}

/** One Perl sub: BEGIN, the rules, END, or a function for arguments of certain kinds. */
export class Routine {
  readonly entry = new Flow();
  readonly exit = new Flow();
  readonly result: Cell = { type: NOTHING };
  readonly loopHeads = new Map<object, Flow>();
  readonly locals = new Map<Variable, ScalarFacts>();

  constructor(
    readonly name: string,
    readonly symbol?: FunctionSymbol,
    readonly argumentCount = 0,
  ) {}
}

const MAX_VERSIONS = 24;

const ASSIGNED_TYPES: Record<Assignment, Type> = {
  natural: COUNT,
  integer: numberType(-COUNTER_LIMIT, COUNTER_LIMIT),
  numeric: { ...ANY_NUMBER, kinds: NUMERIC_INPUT },
  text: INPUT,
};

function obtain<Key, Item>(map: Map<Key, Item>, key: Key, make: () => Item): Item {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}

function noUses(): ArrayFacts['uses'] {
  return { number: 0, pair: 0, other: 0, list: 0 };
}

export class Analysis {
  changed = false;
  readonly begin = new Routine('begin');
  readonly rules = new Routine('rules');
  readonly end = new Routine('end');
  readonly fields: Cell = { type: INPUT };
  /** The types that `-v` gives, and that operands may give. */
  readonly preset = new Map<Variable, Type>();
  readonly byOperands = new Map<Variable, Type>();
  readonly regexes = new Map<string, { index: number; at: Position }>();
  readonly strings = new Map<string, string>();
  /** The versions of functions that this pass has met a call of, and the routines that name each global. */
  called = new Set<Routine>();
  private users = new Map<Variable, Set<Routine>>();

  private readonly versions = new Map<FunctionSymbol, Map<string, Routine>>();
  private readonly globals = new Map<Variable, ScalarFacts>();
  private readonly arrays = new Map<Variable, ArrayFacts>();

  constructor(
    readonly program: Program,
    readonly symbols: Symbols,
    readonly options: Options,
  ) {
    for (const name of NUMERIC_SPECIALS) this.scalar(symbols.special(name)).type = COUNT;
    for (const name of STRING_SPECIALS) this.scalar(symbols.special(name)).type = ANY_STRING;
    this.scalar(symbols.special('RLENGTH')).type = numberType(-1, COUNTER_LIMIT);
    this.scalar(symbols.special('FILENAME')).type = INPUT;
    for (const name of ['ARGV', 'ENVIRON']) this.array(symbols.special(name)).type = INPUT;

    const anyOperand =
      (options.embedded || symbols.changesOperands) && (this.loopsOverInput || symbols.hasPlainGetline);
    for (const variable of symbols.globals.values()) {
      if (variable.kind === 'array') continue;
      const [preset, operands] = [options.preset, options.operands].map((assignments) =>
        assignments.filter(([name]) => name === variable.name).map(([, kind]) => ASSIGNED_TYPES[kind]),
      );
      if (anyOperand) operands.push(INPUT);
      // One sub does all of these assignments. It stores plain numbers only if every value is one.
      const all = [...preset, ...operands].reduce(join, NOTHING);
      const type = isOnly(all, NUMBER) ? all : { ...all, kinds: (all.kinds & ~NUMBER) | NUMERIC_INPUT };
      if (preset.length > 0) this.preset.set(variable, type);
      if (operands.length > 0) this.byOperands.set(variable, type);
    }
  }

  get loopsOverInput(): boolean {
    return this.program.rules.length + this.program.end.length > 0;
  }

  startPass(): void {
    this.changed = false;
    this.called = new Set();
    this.users = new Map();
    for (const facts of this.arrays.values()) facts.uses = noUses();
  }

  finishPass(): void {
    for (const [variable, facts] of this.arrays) {
      const layout = this.bestLayout(variable, facts);
      if (layout !== facts.layout) this.changed = true;
      facts.layout = layout;
    }
  }

  admit(cell: Cell, type: Type): void {
    const widened = widen(cell.type, type);
    if (widened !== cell.type) this.changed = true;
    cell.type = widened;
  }

  reach(point: Flow, from: Flow): void {
    if (point.widen(from)) this.changed = true;
  }

  raise<Flag extends string>(facts: Record<Flag, boolean>, flag: Flag): void {
    if (!facts[flag]) this.changed = true;
    facts[flag] = true;
  }

  noteUse(variable: Variable, routine: Routine): void {
    obtain(this.users, variable, () => new Set()).add(routine);
  }

  /** A global that only one routine names, and that routine runs once, can be its local, which is faster. */
  homeOf(variable: Variable): Routine | undefined {
    const [only, ...others] = this.users.get(variable) ?? [];
    const reentered = this.options.embedded || (only === this.rules && this.symbols.leavesRuleFromFunction);
    const fromOutside = this.preset.has(variable) || this.byOperands.has(variable);
    return others.length > 0 || reentered || fromOutside || only?.symbol ? undefined : only;
  }

  /** Its `type` covers all that is ever assigned. */
  scalar(variable: Variable, routine?: Routine): ScalarFacts {
    const facts = variable.scope === 'local' ? routine!.locals : this.globals;
    return obtain(facts, variable, () => ({ type: NOTHING, needsFlag: false }));
  }

  array(variable: Variable): ArrayFacts {
    const make = (): ArrayFacts => ({ type: NOTHING, layout: 'hash', uses: noUses(), listed: false, tested: false });
    return obtain(this.arrays, representative(variable), make);
  }

  loopHead(routine: Routine, loop: object): Flow {
    return obtain(routine.loopHeads, loop, () => new Flow());
  }

  /** A function is translated once for numbers, once for strings and so on, so that one use does not slow another. */
  version(symbol: FunctionSymbol, argumentTypes: readonly Type[]): Routine {
    const versions = obtain(this.versions, symbol, () => new Map<string, Routine>());
    const letter = (type: Type): string =>
      isOnly(type, NUMBER | UNSET) ? 'n' : isOnly(type, STRING | UNSET) ? 's' : 'a';
    let key = argumentTypes.map(letter).join('');
    if (!versions.has(key) && versions.size >= MAX_VERSIONS) key = 'a'.repeat(key.length);
    const routine = obtain(versions, key, () => new Routine(`f_${symbol.definition.name}_${key}`, symbol, key.length));
    this.called.add(routine);
    return routine;
  }

  private bestLayout(variable: Variable, { uses, listed }: ArrayFacts): Layout {
    const { symbols } = this;
    if (['ARGV', 'ENVIRON'].some((name) => representative(symbols.special(name)) === variable)) return 'hash';
    // With no list of subscripts to show, and no string to imitate a pair, nothing can tell that pairs are not joined.
    const subsep = symbols.special('SUBSEP');
    const subsepChanges = symbols.assigned.has(subsep) || this.preset.has(subsep) || this.byOperands.has(subsep);
    if (uses.pair > 0 && uses.number + uses.other + uses.list === 0 && !listed && !subsepChanges) return 'grid';
    return uses.pair + uses.list === 0 && uses.number > 0 && 3 * uses.number >= uses.other ? 'table' : 'hash';
  }
}
