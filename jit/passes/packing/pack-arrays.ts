/**
 * Turns the accesses to elements in nests of loops into accesses to packed arrays. An array is packed when such an
 * access first meets it, and unpacked before any other op uses its elements, and at every exit. Since that is decided
 * by the array itself while the code runs, no two pointers need be known to differ.
 *
 * If an array cannot be packed, or packing costs more than it saves, the unit is compiled again without this pass.
 */
import { ahead, Inserter } from '../../ir/edit.js';
import { rawOf } from '../../ir/floats.js';
import { replaceValues } from '../../ir/graph.js';
import type { Blame, Func, Unit, Value } from '../../ir/ir.js';
import type { OpName } from '../../ir/ops.js';
import { FORM } from '../../ir/packed-ops.js';
import { countAccesses } from './count-accesses.js';
import { planPacking, runsPerl, type Access, type Plan } from './plan.js';

const EXACT_LIMIT = 2n ** 53n;

const PACKED_FORMS: Partial<Record<OpName, OpName>> = {
  appendItems: 'packedAppendItems',
  adopt: 'packedAdopt',
  copyArray: 'packedCopyArray',
  copySpan: 'packedCopySpan',
  plainItems: 'packedPlainItems',
  numberSpan: 'packedNumberSpan',
};

class Packer {
  readonly replacements = new Map<Value, Value>();

  constructor(
    private readonly unit: Unit,
    private readonly blame: Blame,
  ) {}

  access({ item, array, loads, targets, stores }: Access, form: number): void {
    const { unit, replacements } = this;
    const grows = item.op === 'makeItem';
    const first = grows ? targets[0] : item;
    const traits = { snapshot: first.snapshot, blame: this.blame };
    const here = ahead(unit, first);
    let values = here.add('pack', [array, form], traits);
    const index = grows ? here.add('adjoining', [item.args[1], here.add('fill', [array])], traits) : item.args[1];
    replacements.set(item, grows ? array : here.add('element', [array, index]));
    for (const load of loads) replacements.set(load, this.load(load, [values, index, array], form));
    for (const target of targets) replacements.set(target, array);
    for (const store of stores) {
      const [target, ...number] = store.args;
      const at = ahead(unit, store);
      if (grows) values = at.add('lengthen', [array, values, index]);
      if (form === FORM.numbers && store.op === 'setInt') {
        const exact = ahead(unit, target).add('within', [number[0], EXACT_LIMIT], {
          ...traits,
          snapshot: target.snapshot,
        });
        number.splice(0, 1, at.add('toFloat', [exact]), unit.constant('float', 0), unit.constant('float', 0));
      }
      const operands = form === FORM.ints ? number : [at.add('integerFlags', [values]), ...number, rawOf(number[0])];
      replacements.set(store, at.add(form === FORM.ints ? 'putInt' : 'putNumber', [values, index, array, ...operands]));
    }
  }

  private load(load: Value, place: [Value, Value, Value], form: number): Value {
    const at = ahead(this.unit, load);
    if (load.op === 'truth') {
      const value = at.add(form === FORM.ints ? 'packedInt' : 'packedNumber', place);
      return at.add('not', [at.add('eq', [value, this.unit.constant(value.type, form === FORM.ints ? 0n : 0)])]);
    }
    if (load.op === 'loadNumber') return at.add('packedNumber', place);
    if (form === FORM.ints) return at.add('packedInt', place);
    const flags = at.add('integerFlags', [place[0]]);
    if (load.op === 'loadWitness') {
      const witnesses = [0, 0.5].map((witness) => this.unit.constant('float', witness));
      return at.add('fselect', [at.add('packedIsInteger', [flags, ...place.slice(1)]), ...witnesses]);
    }
    return at.add('packedWhole', [...place, flags], { snapshot: load.snapshot, blame: load.blame });
  }

  /** A new array that is filled at once may take over the memory of one that was about as long. */
  reuse({ op, args, block }: Value, form: number | undefined): void {
    const [array] = args;
    const length = op === 'appendItems' ? args[3] : op === 'appendRepeat' ? args[2] : undefined;
    if (!form || !length || array.op !== 'newArray' || array.block !== block || this.replacements.has(array)) return;
    if (block!.body.indexOf(length) > block!.body.indexOf(array)) return;
    this.replacements.set(array, ahead(this.unit, array).add('packedNewArray', [form, length]));
  }

  bulk(value: Value): void {
    const { op, args, snapshot, blame } = value;
    const at = ahead(this.unit, value);
    const replace = (packed: OpName, operands: (Value | number)[]): void => {
      const added = at.add(packed, operands, { snapshot, blame });
      added.writes = [...added.writes, ...value.writes];
      added.reads = [...added.reads, ...value.reads];
      this.replacements.set(value, added);
    };
    const packed = PACKED_FORMS[op];
    if (packed) return replace(packed, args);
    const [array, item, count = 1] = args as [Value, Value, Value?];
    if (op === 'appendRange') {
      return replace('packedAppendInts', [array, item, 1, at.add('add', [at.add('sub', [count, item]), 1])]);
    }
    this.replacements.set(item, array);
    if (item.op === 'newNumber') replace('packedAppendNumbers', [array, ...item.args, count]);
    else if (op === 'append') replace('packedAppendInt', [array, item.args[0]]);
    else replace('packedAppendInts', [array, item.args[0], 0, count]);
  }
}

function settle(func: Func, unit: Unit, { settlings, taken }: Plan): void {
  const nothing = unit.constant('ptr', 0);
  for (const { user, position, owner } of settlings) {
    const pointer = user.args[position];
    const operands = owner === 'all' ? [pointer] : [pointer, typeof owner === 'string' ? pointer : owner];
    user.args[position] = ahead(unit, user).add(owner === 'all' ? 'settleAll' : 'settle', operands);
  }
  for (const item of taken) {
    const [pointer] = item.args;
    item.args[0] = ahead(unit, item).add('settleLast', [pointer, item.op === 'item' ? pointer.args[0] : pointer]);
  }
  for (const block of func.blocks) {
    const ran = (at: number): boolean => at >= 0 && runsPerl(block.body[at]);
    const firsts = block.body.filter((_, at) => ran(at) && !ran(at - 1));
    for (const value of firsts) ahead(unit, value).add('settleAll', [nothing]);
    if (block.end?.kind === 'return' && !ran(block.body.length - 1))
      new Inserter(unit, block).add('settleAll', [nothing]);
  }
}

export function packArrays(func: Func, unit: Unit): void {
  const entry = unit.entry!;
  const plan = func.role === 'entry' && !entry.profile.unpacked ? planPacking(func) : undefined;
  if (!plan) return;
  func.packs = true;
  countAccesses(func, unit, plan.accesses);
  settle(func, unit, plan);
  const packer = new Packer(unit, { binding: unit.bindings[0], op: entry, reason: 'packing' });
  for (const access of plan.accesses) packer.access(access, plan.forms.get(access.family)!);
  for (const value of plan.bulk) {
    packer.reuse(value, plan.forms.get(plan.familyOf(value.args[0])));
    packer.bulk(value);
  }
  replaceValues(func, packer.replacements);
}
