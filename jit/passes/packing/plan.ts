/** Decides which accesses to elements go to packed arrays, and what has to be unpacked for all other ops. */
import { isOutside, loopsAround, readsAtEnd, usersOf, valuesOf } from '../../ir/edit.js';
import { findLoops, snapshotOperands, type Loop } from '../../ir/graph.js';
import type { Block, Func, Value } from '../../ir/ir.js';
import { ALL_MEMORY, type OpName } from '../../ir/ops.js';
import { FORM } from '../../ir/packed-ops.js';
import { Families } from './families.js';
import { arrayOf, ignoresPacking, ON_OTHER_VALUES, ownerOf, sourceOf, type Owner } from './owners.js';

/** An element that is only read or written as a number. `item` is an `item` or a `makeItem`. */
export interface Access {
  item: Value;
  array: Value;
  loads: Value[];
  targets: Value[];
  stores: Value[];
  family: string;
}

/** Before `user`, the array that holds its operand at `position` is unpacked. */
export interface Settling {
  user: Value;
  position: number;
  owner: Owner;
}

export interface Plan {
  accesses: Access[];
  forms: Map<string, number>;
  /** Ops that build or copy arrays, and are to do it on packed ones. */
  bulk: Set<Value>;
  familyOf: (array: Value) => string;
  /** Elements that are popped. */
  taken: Set<Value>;
  settlings: Settling[];
}

const LOADS = new Set<OpName>(['loadInt', 'loadNumber', 'loadWitness', 'truth']);
const STORES = new Set<OpName>(['setInt', 'setNumber']);
const NEW_NUMBERS = new Set<OpName>(['newInt', 'newNumber']);
const CHECKS_SPANS = new Set<OpName>(['plainItems', 'numberSpan']);
const COPIES = new Set<OpName>(['appendItems', 'adopt', 'copyArray', 'copySpan']);

export const runsPerl = (value: Value): boolean => value.writes.includes(ALL_MEMORY) || value.op === 'call';

/** How many subscripts that change in the loop lead to an element. */
function dimensionsOf(item: Value, loop: Loop): number {
  const array = arrayOf(item);
  if (!array || isOutside(loop, item)) return 0;
  const source = sourceOf(array);
  const outer = source.op === 'loadRef' ? dimensionsOf(sourceOf(source.args[0]), loop) : 0;
  return outer + Number(item.args[1].args[0]?.op !== 'const');
}

class Planner {
  private readonly users: (value: Value) => readonly Value[];
  private readonly loops: Loop[];
  private readonly values: Value[];
  private readonly families: Families;
  /** The families whose slices a nest of loops assigns to. */
  private readonly shuffled: Set<string>;
  private readonly taken = new Set<Value>();
  /** Where each value is needed, also by exits: at a value, or at the end of a block. */
  private readonly exitsOf = new Map<Value, (Value | Block)[]>();

  constructor(private readonly func: Func) {
    this.users = usersOf(func.blocks);
    this.loops = findLoops(func);
    this.values = valuesOf(func.blocks);
    this.families = new Families(func);
    const spans = this.values.filter(
      ({ op, block }) => op === 'copySpan' && loopsAround(this.loops, block!).length > 1,
    );
    this.shuffled = new Set(spans.map(({ args }) => this.families.of(args[0])));
    const need = (values: Value[], place: Value | Block): void => {
      for (const value of values) {
        if (!this.exitsOf.has(value)) this.exitsOf.set(value, []);
        this.exitsOf.get(value)!.push(place);
      }
    };
    for (const block of func.blocks) {
      need(readsAtEnd(block), block);
      if (block.loop) need(snapshotOperands(block.loop.entry), block.preds[0]);
      block.body.forEach((value, at) => {
        if (value.snapshot) need(snapshotOperands(value.snapshot), value);
        const last = block.body[at - 1];
        if (value.op === 'dropLast' && last && this.isLastOf(last, value.args[0])) this.taken.add(last);
      });
    }
  }

  plan(): Plan | undefined {
    const items = this.values.filter(({ op }) => op === 'item' || op === 'makeItem');
    let accesses = items.flatMap((item) => this.accessTo(item) ?? []);
    for (;;) {
      const wanted = new Set(accesses.filter((access) => this.isDeep(access)).map(({ family }) => family));
      if (wanted.size === 0) return undefined;
      accesses = accesses.filter(({ family }) => wanted.has(family));
      const bulk = new Set(this.values.filter((value) => this.isBulk(value, wanted)));
      const settlings = this.settlingsFor(accesses, bulk);
      const movers = new Set([...settlings.map(({ user }) => user), ...this.values.filter(runsPerl)]);
      const disturbed = this.disturbedFamilies(accesses, settlings);
      for (const value of [...bulk, ...this.taken]) if (!CHECKS_SPANS.has(value.op)) movers.add(value);
      for (const { item, stores } of accesses) if (item.op === 'makeItem') movers.add(stores[0]);
      const kept = accesses.filter((access) => !disturbed.has(access.family) && this.staysPut(access, movers));
      if (kept.length === accesses.length) {
        const familyOf = (array: Value): string => this.families.of(array);
        return { accesses, forms: formsOf(accesses), familyOf, bulk, taken: this.taken, settlings };
      }
      accesses = kept;
    }
  }

  private isLastOf(item: Value, array: Value): boolean {
    const index = item.op === 'item' ? item.args[1].args[0] : item.op === 'itemOrNull' ? item.args[1] : undefined;
    const same = (other: Value | undefined): boolean => other !== undefined && sourceOf(other) === sourceOf(array);
    return index?.op === 'fill' && same(index.args[0]) && same(arrayOf(item));
  }

  private accessTo(item: Value): Access | undefined {
    const array = arrayOf(item);
    const users = this.users(item);
    const loads = users.filter(({ op }) => LOADS.has(op));
    const targets = users.filter(({ op, args }) => op === 'numberTarget' && args[1].literal === 1n);
    const stores = targets.flatMap((target) => this.users(target));
    const numeric = loads.length + targets.length === users.length && stores.every(({ op }) => STORES.has(op));
    if (!array || users.length === 0 || !numeric || this.taken.has(item)) return undefined;
    // Elements of `@_` are read with the classes of variables.
    const borrowed = [...loads, ...targets].some(({ reads }) => reads.some((memory) => memory.startsWith('variable')));
    if (borrowed || targets.some((target) => this.exitsOf.has(target))) return undefined;
    const isChecked = (store: Value): boolean => store.op !== 'setInt' || this.precedes(store.args[1], store.args[0]);
    if (!stores.every(isChecked)) return undefined;
    if (item.op === 'makeItem') {
      const simple = loads.length === 0 && stores.length === 1 && stores[0].block === item.block;
      if (!simple || this.exitsOf.has(item)) return undefined;
    }
    return { item, array, loads, targets, stores, family: this.families.of(array) };
  }

  /** For a value that reaches a use of `later`. */
  private precedes(value: Value, later: Value): boolean {
    const { blocks } = this.func;
    if (value.block !== later.block) return !value.block || blocks.indexOf(value.block) < blocks.indexOf(later.block!);
    return value.block!.body.indexOf(value) < later.block!.body.indexOf(later);
  }

  /** Only with more loops around it than subscripts is an element used often enough to pay for its packing. */
  private isDeep({ item, loads, stores, family }: Access): boolean {
    const around = loopsAround(this.loops, item.block!);
    if (this.shuffled.has(family) && around.length > 1) return !valuesOf(around.at(-2)!.blocks).some(runsPerl);
    const isNumeric = stores.length > 0 || loads.some(({ op }) => op !== 'truth');
    if (!isNumeric || around.length < 2 || item.args[1].args[0]?.op === 'const') return false;
    return around.length > dimensionsOf(item, around[0]) && !valuesOf(around.at(-2)!.blocks).some(runsPerl);
  }

  private isBulk({ op, args }: Value, wanted: ReadonlySet<string>): boolean {
    const isWanted = (array: Value): boolean => array.type === 'ptr' && wanted.has(this.families.of(array));
    if (op === 'append' || op === 'appendRepeat') {
      const [array, item] = args;
      return isWanted(array) && NEW_NUMBERS.has(item.op) && this.users(item).length === 1 && !this.exitsOf.has(item);
    }
    return CHECKS_SPANS.has(op) || ((op === 'appendRange' || COPIES.has(op)) && args.some(isWanted));
  }

  private settlingsFor(accesses: Access[], bulk: ReadonlySet<Value>): Settling[] {
    const packed = new Set(
      accesses.flatMap(({ item, loads, targets, stores }) => [item, ...loads, ...targets, ...stores]),
    );
    return this.values.flatMap((user) => {
      if (packed.has(user) || bulk.has(user) || this.taken.has(user) || runsPerl(user)) return [];
      const inspected = user.op === 'item' ? this.users(user) : [user];
      if (inspected.every(({ op }) => ON_OTHER_VALUES.has(op))) return [];
      // The last element of an array is taken only once it has its scalar.
      const unannounced =
        user.op === 'dropLast' && !this.taken.has(user.block!.body[user.block!.body.indexOf(user) - 1]);
      return user.args.flatMap((arg, position) => {
        const owner = ownerOf(arg, this.taken);
        return ignoresPacking(user, owner) && !unannounced ? [] : [{ user, position, owner }];
      });
    });
  }

  /** Those that would be unpacked again in a loop that is to use them packed, or have no loop to themselves. */
  private disturbedFamilies(accesses: Access[], settlings: Settling[]): Set<string> {
    const [disturbed, calm] = [new Set<string>(), new Set<string>()];
    for (const { item, family } of accesses.filter((access) => this.isDeep(access))) {
      const { blocks } = loopsAround(this.loops, item.block!).at(-1)!;
      const near = settlings.filter(({ user }) => blocks.has(user.block!));
      if (near.length === 0) calm.add(family);
      for (const { user, position, owner } of near) {
        const array = typeof owner === 'string' ? user.args[position] : owner;
        if (owner === 'all' || this.families.of(array) === family) disturbed.add(family);
      }
    }
    return new Set(accesses.map(({ family }) => family).filter((family) => disturbed.has(family) || calm.size === 0));
  }

  /** No op that may move or drop a pack comes between finding the element and using it. */
  private staysPut({ item, loads, targets, stores }: Access, movers: ReadonlySet<Value>): boolean {
    const visited = new Set<Block>();
    const isClear = (block: Block, end: number): boolean => {
      const start = block === item.block ? block.body.indexOf(item) : -1;
      if (block.body.slice(start + 1, end).some((value) => movers.has(value))) return false;
      if (block === item.block) return true;
      return block.preds.every((pred) => visited.has(pred) || (visited.add(pred) && isClear(pred, pred.body.length)));
    };
    return [...loads, ...targets, ...stores, ...(this.exitsOf.get(item) ?? [])].every((place) =>
      'body' in place ? isClear(place, place.body.length) : isClear(place.block!, place.block!.body.indexOf(place)),
    );
  }
}

function formsOf(accesses: readonly Access[]): Map<string, number> {
  const forms = new Map<string, number>(accesses.map(({ family }) => [family, FORM.ints]));
  for (const { family, loads, stores } of accesses) {
    if ([...loads, ...stores].some(({ op }) => op === 'loadNumber' || op === 'loadWitness' || op === 'setNumber'))
      forms.set(family, FORM.numbers);
  }
  return forms;
}

export const planPacking = (func: Func): Plan | undefined => new Planner(func).plan();
