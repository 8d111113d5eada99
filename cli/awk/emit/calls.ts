/** Calls of the program's own functions. */
import type { Expression, ExpressionOf } from '../ast.js';
import type { Flow } from '../flow.js';
import type { FunctionSymbol, Variable } from '../symbols.js';
import { ANY_NUMBER, ARRAY, NOTHING, UNSET_TYPE, type Type } from '../types.js';
import type { Analysis, Routine } from './analysis.js';
import { arrayReference, listedArray } from './arrays.js';
import { evaluate } from './expressions.js';
import type { Value } from './values.js';
import type { Writer } from './writer.js';

/** Notes a call from `flow`, and returns the version of the function that takes it. */
export function enter(analysis: Analysis, symbol: FunctionSymbol, types: readonly Type[], flow: Flow): Routine {
  const routine = analysis.version(symbol, types);
  const entry = flow.globals();
  symbol.parameters.forEach((parameter, index) => entry.set(parameter, types[index] ?? UNSET_TYPE));
  analysis.reach(routine.entry, entry);
  return routine;
}

function argument(writer: Writer, node: Expression, parameter: Variable): Value {
  const variable = node.kind === 'name' ? writer.analysis.symbols.of(node) : undefined;
  if (variable?.kind !== 'array') return evaluate(writer, node);
  if (parameter.kind === 'array') return { code: arrayReference(writer, variable), type: NOTHING, cost: 'fixed' };
  return { code: listedArray(writer, variable), type: { ...ANY_NUMBER, kinds: ARRAY }, cost: 'fixed' };
}

export function call(writer: Writer, node: ExpressionOf<'call'>): Value {
  const { analysis } = writer;
  const symbol = analysis.symbols.functions.get(node.name)!;
  const args = writer.inOrder(node.args.map((arg, index) => () => argument(writer, arg, symbol.parameters[index])));
  const types = args.map(({ type }) => type);
  const routine = enter(analysis, symbol, types, writer.flow);
  const result = writer.perform(`${routine.name}(${args.map(({ code }) => code).join(', ')})`, routine.result.type);
  for (const variable of symbol.assigns) writer.flow.set(variable, routine.exit.get(variable));
  if (symbol.readsOperands) writer.meetOperands();
  return result;
}
