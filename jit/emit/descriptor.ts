/** The tables through which the runtime links a unit and learns from its exits (runtime/include/descriptor.h). */
import { LINK_KINDS, type Blame, type Unit } from '../ir/ir.js';
import { EXPECTED_EXITS, REASONS } from '../reasons.js';
import type { Code } from '../request/tree.js';

export type NoteKind = 'GUARD' | 'EXPECTED' | 'HOISTED' | 'VARIABLE' | 'PACKING' | 'FALLBACK' | 'LOOP';

export class Notes {
  private readonly rows = new Map<string, number>();

  add(kind: NoteKind, { binding, op, reason, slot = 0 }: Blame): number {
    const texts = [reason, REASONS[reason].message].map((text) => JSON.stringify(text));
    const row = `{FX_NOTE_${kind}, ${binding.index}, ${op.index}, ${slot}, ${texts.join(', ')}}`;
    if (!this.rows.has(row)) this.rows.set(row, this.rows.size);
    return this.rows.get(row)!;
  }

  ofCheck(blame: Blame): number {
    if (blame.reason === 'hoisted') return this.add('HOISTED', blame);
    if (blame.reason === 'packing') return this.add('PACKING', blame);
    if (blame.slot !== undefined) return this.add('VARIABLE', blame);
    return this.add(EXPECTED_EXITS.has(blame.reason) ? 'EXPECTED' : 'GUARD', blame);
  }

  get all(): string[] {
    return [...this.rows.keys()];
  }
}

function codeRow(code: Code): string {
  const profiled = code.ops.filter((op) => op.profile.words.some(Boolean));
  const boxed = [...code.pad].filter(([, name]) => name.boxed).map(([slot]) => slot);
  const list = (words: number[]): string => (words.length > 0 ? `(const uint32_t[]){${words.join(',')}}` : 'NULL');
  const profile = list(profiled.flatMap((op) => [op.index, ...op.profile.words]));
  return `{"${code.hash}", ${profile}, ${profiled.length}, ${list(boxed)}, ${boxed.length}}`;
}

export function emitDescriptor(unit: Unit, notes: Notes, key: string, entry: string): string {
  const { codes } = unit;
  const bindings = [...unit.bindings, ...unit.furtherCalls].map(({ target, caller, cell, index }) => {
    const callee = typeof target === 'string' ? `-1, "${target}"` : `${codes.indexOf(target)}, NULL`;
    return `{${callee}, ${caller?.binding.index ?? 0}, ${caller?.op.index ?? 0}, ${cell}, ${index}}`;
  });
  const links = unit.links.map(
    ({ kind, binding, op, item }) => `{${LINK_KINDS.indexOf(kind)},${binding},${op},${item}}`,
  );
  const tables: [string, string[]][] = [
    ['FxCode', codes.map(codeRow)],
    ['FxBinding', bindings],
    ['FxLink', links],
    ['FxNote', notes.all],
  ];
  const pointers = tables.map(([type, rows]) =>
    rows.length > 0 ? `(const ${type}[]){\n        ${rows.join(',\n        ')}}` : 'NULL',
  );
  const fields = [entry, ...pointers, tables.map(([, rows]) => rows.length).join(', ')];
  return `FX_EXPORT const FxUnit fx_unit_${key} = {\n    ${fields.join(',\n    ')}\n};\n`;
}
