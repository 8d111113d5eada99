/** A whole unit as C. */
import type { CompileOptions } from '../api.js';
import { Unit, type Func } from '../ir/ir.js';
import type { ReasonCode } from '../reasons.js';
import type { Request } from '../request/tree.js';
import { emitDescriptor, Notes } from './descriptor.js';
import { declarationsOf, emitFunction, type Context } from './function.js';

export function emitUnit(unit: Unit, request: Request, { key, debug = 0 }: CompileOptions): string {
  const notes = new Notes();
  for (const fallback of unit.fallbacks) notes.add('FALLBACK', fallback);
  for (const { loop } of unit.funcs.flatMap((func) => func.blocks)) {
    if (!loop?.verdict) continue;
    const { packed, vectorised, parallel, reason } = loop.verdict;
    notes.add('LOOP', { ...loop.place, reason, slot: Number(packed) + 2 * Number(vectorised) + 4 * Number(parallel) });
  }
  const context: Context = {
    // The Perl name is for perf and gdb.
    nameOf: (func: Func) => `perl_${request.name}_${key.slice(0, 16)}${func.index > 0 ? `_${func.index}` : ''}`,
    noteOf: (blame) => notes.ofCheck(blame),
    assertions: debug > 1,
  };
  const prototypes = unit.funcs.slice(1).map((func) => declarationsOf(func, context));
  const functions = unit.funcs.map((func) => emitFunction(func, context));
  return [...prototypes, ...functions, emitDescriptor(unit, notes, key, context.nameOf(unit.funcs[0]))].join('\n');
}

/** A unit with no code, so that the next run does not ask again. */
export function emitRefusal(request: Request, reason: ReasonCode, { key }: CompileOptions, built?: Unit): string {
  const unit = new Unit();
  const binding = unit.bind(request.entry.code);
  const notes = new Notes();
  const cause = built?.fallbacks.find((fallback) => fallback.binding.index === 0 && fallback.reason !== 'perlOp');
  notes.add('FALLBACK', cause ? { ...cause, binding } : { binding, op: request.entry, reason });
  return emitDescriptor(unit, notes, key, 'NULL');
}
