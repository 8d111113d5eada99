/** Translates statements. */
import type { Expression, Statement } from '../ast.js';
import { Flow } from '../flow.js';
import { ANY_STRING, isOnly, NUMBER, UNSET_TYPE } from '../types.js';
import { arrayReference, elementOf, listedArray } from './arrays.js';
import { evaluate, evaluateAll, execute, test } from './expressions.js';
import type { Line } from './perl.js';
import { variablePlace } from './scalars.js';
import { pureNumber, trueString, type Value } from './values.js';
import type { Loop, Writer } from './writer.js';

type StatementOf<Kind extends Statement['kind']> = Statement & { kind: Kind };

/** A field is printed as its text, unless a number has been assigned to one, which needs OFMT. */
function printed(value: Value): string {
  return value.text && isOnly(value.type, ~NUMBER) ? value.text : value.code;
}

function print(writer: Writer, { kind, args, to }: StatementOf<'print' | 'printf'>): void {
  const values = evaluateAll(writer, to ? [...args, to.name] : args);
  const handle = to ? `$Awk->streams->output("${to.mode}", ${trueString(values.pop()!)})` : 'undef';
  const terms = values.map((value) => (kind === 'print' ? printed(value) : value.code));
  writer.effect(`${kind === 'print' ? 'print_values' : 'print_formatted'}(${[handle, ...terms].join(', ')});`);
}

/** Translates what `emit` writes as the turns of a loop, whose start is reached from before it and from its end. */
function inLoop<Result>(writer: Writer, node: Statement, emit: (loop: Loop) => Result): [string, Result] {
  const { analysis } = writer;
  const head = analysis.loopHead(writer.routine, node);
  const loop = {
    label: writer.fresh('LOOP'),
    breaks: new Flow(),
    continues: new Flow(),
    labelled: false,
    continued: false,
  };
  writer.flow.merge(head);
  writer.loops.push(loop);
  const result = emit(loop);
  writer.loops.pop();
  analysis.reach(head, writer.flow);
  writer.flow = loop.breaks;
  return [loop.labelled ? `${loop.label}: ` : '', result];
}

function loopBody(writer: Writer, loop: Loop, body: Statement): Line[] {
  const [lines] = writer.capture(() => statement(writer, body));
  writer.flow.merge(loop.continues);
  return lines;
}

/** The condition if it needs no statements, or else `1` and statements that leave the loop. */
function loopTest(writer: Writer, loop: Loop, node: Expression | undefined): [string, Line[]] {
  if (!node || (node.kind === 'number' && node.value !== 0)) return ['1', []];
  const [lines, holds] = writer.capture(() => test(writer, node));
  loop.breaks.merge(writer.flow);
  return lines.length === 0 ? [holds, []] : ['1', [...lines, { text: `last if !${holds};`, at: writer.at }]];
}

function whileLoop(writer: Writer, node: StatementOf<'for' | 'do'>): void {
  if (node.kind === 'for' && node.start) statement(writer, node.start);
  const [label, { holds, body, closing }] = inLoop(writer, node, (loop) => {
    const [holds, opening] = loopTest(writer, loop, node.kind === 'for' ? node.test : undefined);
    const body = [...opening, ...loopBody(writer, loop, node.body)];
    const [closing] = writer.capture(() => {
      if (node.kind === 'for') return node.step && statement(writer, node.step);
      const [again, lines] = loopTest(writer, loop, node.test);
      if (again === '1') writer.append(lines);
      else writer.line(`last if !${again};`);
    });
    return loop.continued ? { holds, body, closing } : { holds, body: [...body, ...closing], closing: [] };
  });
  writer.block(`${label}while (${holds})`, body);
  if (closing.length > 0) writer.block('continue', closing);
}

function forIn(writer: Writer, node: StatementOf<'forIn'>): void {
  const { symbols } = writer.analysis;
  const key = writer.fresh('$key');
  const [label, body] = inLoop(writer, node, (loop) => {
    loop.breaks.merge(writer.flow);
    const [lines] = writer.capture(() =>
      variablePlace(writer, symbols.of(node.key)).write({ code: key, type: ANY_STRING }),
    );
    return [...lines, ...loopBody(writer, loop, node.body)];
  });
  writer.block(`${label}for my ${key} (@{ subscripts(${listedArray(writer, symbols.of(node.array))}) })`, body);
}

function leaveLoop(writer: Writer, kind: 'break' | 'continue'): void {
  const loop = writer.loops.at(-1)!;
  loop.labelled = true;
  loop.continued ||= kind === 'continue';
  writer.effect(`${kind === 'break' ? 'last' : 'next'} ${loop.label};`);
  (kind === 'break' ? loop.breaks : loop.continues).merge(writer.leave());
}

export function returnFrom(writer: Writer, value: Value = { code: 'undef', type: UNSET_TYPE }): void {
  const { analysis, routine } = writer;
  if (writer.flow.reachable) analysis.admit(routine.result, value.type);
  writer.effect(`return ${value.code};`);
  analysis.reach(routine.exit, writer.leave().globals());
}

export function statement(writer: Writer, node: Statement): void {
  const { analysis } = writer;
  writer.at = node.at;
  switch (node.kind) {
    case 'expression':
      return execute(writer, node.expression);
    case 'print':
    case 'printf':
      return print(writer, node);
    case 'block':
      return node.body.forEach((inner) => statement(writer, inner));
    case 'if': {
      const holds = test(writer, node.test);
      const [[then], [otherwise]] = writer.either(
        () => statement(writer, node.then),
        () => node.otherwise && statement(writer, node.otherwise),
      );
      writer.block(`if (${holds})`, then);
      if (otherwise.length > 0) writer.block('else', otherwise);
      return;
    }
    case 'for':
    case 'do':
      return whileLoop(writer, node);
    case 'forIn':
      return forIn(writer, node);
    case 'delete': {
      const array = analysis.symbols.of(node.array);
      if (!node.subscripts) return writer.effect(`clear(${arrayReference(writer, array)});`);
      return elementOf(writer, array, evaluateAll(writer, node.subscripts), false).delete();
    }
    case 'break':
    case 'continue':
      return leaveLoop(writer, node.kind);
    case 'next':
    case 'nextfile':
      if (node.kind === 'nextfile') writer.effect('skip_operand();');
      writer.effect(writer.routine === analysis.rules ? 'next RECORD;' : '$Awk->leave_rule;');
      return analysis.reach(analysis.rules.entry, writer.leave().globals());
    case 'exit':
      writer.effect(`$Awk->leave_program(${node.value ? pureNumber(evaluate(writer, node.value)).code : ''});`);
      return analysis.reach(analysis.end.entry, writer.leave().globals());
    case 'return':
      return returnFrom(writer, node.value && evaluate(writer, node.value));
  }
}
