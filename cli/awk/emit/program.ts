/** Puts a whole program together as the Perl source that runtime/lib/Faster/Awk.pm loads. */
import type { Rule, Statement } from '../ast.js';
import { Flow } from '../flow.js';
import { describePosition } from '../source.js';
import type { FunctionSymbol, Variable } from '../symbols.js';
import { ANY_NUMBER, ANY_SCALAR, isOnly, join, NUMBER, UNSET_TYPE } from '../types.js';
import { Routine, type Analysis } from './analysis.js';
import { declareArray } from './arrays.js';
import { enter } from './calls.js';
import { test } from './expressions.js';
import { declaredType, indented, quote, render, type Line } from './perl.js';
import { declareScalar, variablePlace } from './scalars.js';
import { returnFrom, statement } from './statements.js';
import { Writer } from './writer.js';

function plain(...texts: string[]): Line[] {
  return texts.map((text) => ({ text }));
}

function declare(analysis: Analysis, routine: Routine | undefined, variables: readonly Variable[]): Line[] {
  const declaration = (variable: Variable): string =>
    variable.kind === 'array' ? declareArray(analysis, variable) : declareScalar(analysis, routine, variable);
  return plain(...variables.map(declaration));
}

function userGlobals({ symbols }: Analysis): Variable[] {
  return [...symbols.globals.values()].filter(({ scope }) => scope === 'global');
}

/** The globals before anything has run, or for an embedded program, whenever Perl calls it. */
function outside(analysis: Analysis): Flow {
  const flow = new Flow(true);
  for (const variable of userGlobals(analysis)) {
    const start = analysis.preset.get(variable) ?? UNSET_TYPE;
    flow.set(variable, analysis.options.embedded ? join(start, analysis.scalar(variable).type) : start);
  }
  return flow;
}

function actions(analysis: Analysis, routine: Routine, statements: readonly Statement[]): Writer {
  const writer = new Writer(analysis, routine);
  for (const node of statements) statement(writer, node);
  return writer;
}

function rule(writer: Writer, { at, pattern, until, action }: Rule, range: string): void {
  writer.at = at;
  if (!pattern) return statement(writer, action);
  if (!until) return statement(writer, { kind: 'if', test: pattern, then: action, at });
  writer.block(
    `if (!${range})`,
    writer.optionally(() => writer.effect(`${range} = 1 if ${test(writer, pattern)};`))[0],
  );
  const [inside] = writer.optionally(() => {
    writer.effect(`${range} = 0 if ${test(writer, until)};`);
    statement(writer, action);
  });
  writer.block(`if (${range})`, inside);
}

function recordLoop(analysis: Analysis): Writer {
  const { program, rules, end } = analysis;
  const writer = new Writer(analysis, rules);
  writer.meetOperands();
  analysis.reach(end.entry, writer.flow);
  const [body] = writer.capture(() => program.rules.forEach((node, index) => rule(writer, node, `$range${index}`)));
  analysis.reach(rules.entry, writer.flow);
  writer.at = (program.rules[0] ?? program.end[0])?.at;
  writer.block('RECORD: while (next_record())', body);
  return writer;
}

function functionBody(analysis: Analysis, routine: Routine): Writer {
  const writer = actions(analysis, routine, [routine.symbol!.definition.body]);
  if (writer.flow.reachable) returnFrom(writer);
  return writer;
}

function subroutine({ analysis, routine, lines }: Writer): Line[] {
  const parameters = routine.symbol?.parameters ?? [];
  const given = parameters.slice(0, routine.argumentCount).map((parameter) => {
    const type = join(routine.entry.get(parameter), analysis.scalar(parameter, routine).type);
    return `my ${declaredType(type)}$v_${parameter.name}`;
  });
  const homed = userGlobals(analysis).filter((variable) => analysis.homeOf(variable) === routine);
  const opening = [
    ...(given.length > 0 ? plain(`(${given.join(', ')}) = @_;`) : []),
    ...declare(analysis, routine, [...parameters.slice(routine.argumentCount), ...homed]),
  ];
  const closing = routine.symbol ? [] : plain('return;');
  const at = routine.symbol?.definition.at ?? lines[0]?.at;
  return [{ text: `sub ${routine.name} {`, at }, ...indented([...opening, ...lines, ...closing]), ...plain('}')];
}

/** An entry for each variable that `-v` or an operand may assign. The sub is given the value as input. */
function setters(analysis: Analysis): Line[] {
  const writer = new Writer(analysis, new Routine('setters'));
  for (const variable of new Set([...analysis.preset.keys(), ...analysis.byOperands.keys()])) {
    const type = [analysis.preset, analysis.byOperands].flatMap((types) => types.get(variable) ?? []).reduce(join);
    const code = isOnly(type, NUMBER) ? 'to_number($_[0])' : '$_[0]';
    writer.flow.set(variable, UNSET_TYPE);
    writer.block(
      `${quote(variable.name)} => sub`,
      writer.capture(() => variablePlace(writer, variable).write({ code, type }))[0],
    );
    writer.line(',');
  }
  return writer.lines;
}

/** What Perl calls: a version for numbers and one for anything, which take the parameters before the first array. */
function exported(analysis: Analysis, symbol: FunctionSymbol): string {
  const firstArray = symbol.parameters.findIndex(({ kind }) => kind === 'array');
  const count = firstArray < 0 ? symbol.parameters.length : firstArray;
  const [numbers, anything] = [join(ANY_NUMBER, UNSET_TYPE), ANY_SCALAR].map(
    (type) => enter(analysis, symbol, Array(count).fill(type), outside(analysis)).name,
  );
  return `${quote(symbol.definition.name)} => { scalars => ${count}, numbers => \\&${numbers}, anything => \\&${anything} },`;
}

function pass(analysis: Analysis): Line[] {
  const { program, symbols, options } = analysis;
  const assignable = setters(analysis);
  const exports = options.embedded ? [...symbols.functions.values()].map((symbol) => exported(analysis, symbol)) : [];

  analysis.reach(analysis.begin.entry, outside(analysis));
  const begin = actions(analysis, analysis.begin, program.begin);
  analysis.reach(analysis.rules.entry, begin.flow);
  const writers = [begin, recordLoop(analysis), actions(analysis, analysis.end, program.end)];
  // The set grows as these are translated.
  for (const routine of analysis.called) writers.push(functionBody(analysis, routine));

  const ranges = program.rules.flatMap(({ until }, index) => (until ? [`$range${index}`] : []));
  const specials = [...symbols.globals.values()].filter(({ scope }) => scope === 'special');
  const arrays = [...symbols.globals.values()].filter(({ kind }) => kind === 'array');
  return [
    ...plain(
      'use strict;',
      'no warnings;',
      `our ($Awk, ${specials.map(({ name, kind }) => (kind === 'array' ? `%v_${name}` : `$${name}`)).join(', ')});`,
      ...[...analysis.strings].map(([bytes, name]) => `my ${name} = decoded(${quote(bytes)});`),
      ...[...analysis.regexes].map(
        ([pattern, { at }]) => `$Awk->add_literal(${quote(pattern)}, ${quote(describePosition(at))});`,
      ),
      ...ranges.map((range) => `my integer ${range} = 0;`),
    ),
    ...declare(
      analysis,
      undefined,
      userGlobals(analysis).filter((variable) => !analysis.homeOf(variable)),
    ),
    ...writers.flatMap(subroutine),
    ...plain('+{', `  begin => \\&begin, rules => ${analysis.loopsOverInput ? '\\&rules' : 'undef'}, end => \\&end,`),
    ...plain(`  reset => sub { ${ranges.map((range) => `${range} = 0; `).join('')}},`),
    ...plain(`  arrays => { ${arrays.map(({ name }) => `${quote(name)} => 1`).join(', ')} },`),
    ...indented([...plain('functions => {'), ...indented(plain(...exports)), ...plain('},')]),
    ...indented([...plain('setters => {'), ...indented(assignable), ...plain('},')]),
    ...plain('};'),
  ];
}

export function emitProgram(analysis: Analysis): string {
  for (;;) {
    analysis.startPass();
    const lines = pass(analysis);
    analysis.finishPass();
    if (!analysis.changed) return render(lines);
  }
}
