/**
 * Groups the pointers that are probably the same array, or rows of the same array, so that all their accesses agree on
 * one form. A wrong guess only costs time.
 */
import { valuesOf } from '../../ir/edit.js';
import type { Func, Value } from '../../ir/ir.js';
import { arrayOf, sourceOf } from './owners.js';

const LOOK_UPS = new Set(['loadRef', 'padSlot', 'padArray', 'globArray', 'globScalar', 'link', 'findKey', 'framePad']);

const COPIES = new Set(['adopt', 'copyArray', 'appendItems']);

export class Families {
  private readonly parents = new Map<string, string>();

  constructor(func: Func) {
    // The second round sees the rows of arrays that the first has joined.
    for (let round = 0; round < 2; round++) {
      for (const phi of func.blocks.flatMap((block) => block.phis)) {
        const arrays = phi.type === 'ptr' ? phi.args.filter((arg) => arg.op !== 'const') : [];
        for (const arg of arrays) this.join(this.of(phi), this.of(arg));
      }
      for (const { op, args } of valuesOf(func.blocks)) {
        if (op === 'setRef') this.join(this.find(`loadRef(${this.of(args[0])})`), this.of(args[1]));
        if (COPIES.has(op)) this.join(this.of(args[0]), this.of(args[1]));
      }
    }
  }

  of(pointer: Value): string {
    const value = sourceOf(pointer);
    const array = arrayOf(value);
    if (array) return this.find(`item(${this.of(array)})`);
    const op = value.op === 'privateRef' ? 'loadRef' : value.op;
    if (!LOOK_UPS.has(op)) return this.find(`v${value.id}`);
    return this.find(`${op}(${value.args.map((arg) => this.of(arg)).join()})`);
  }

  private find(name: string): string {
    for (let parent = this.parents.get(name); parent; parent = this.parents.get(name)) name = parent;
    return name;
  }

  private join(a: string, b: string): void {
    if (a !== b) this.parents.set(...((a.length < b.length ? [b, a] : [a, b]) as [string, string]));
  }
}
