/** The built-in functions. */
import { isTarget, WHOLE_RECORD, type Expression, type ExpressionOf } from '../ast.js';
import { ANY_NUMBER, ARRAY, COUNT, INPUT, numberType, STATUS } from '../types.js';
import { guarded, wholeAtLeast } from './arithmetic.js';
import { listedArray, arrayReference } from './arrays.js';
import { evaluate, evaluateAll, placeOf, regexOf } from './expressions.js';
import { INFINITY } from './perl.js';
import { variablePlace } from './scalars.js';
import { numeric, pureNumber, stringValue, text, textArgument, trueString, type Value } from './values.js';
import type { Writer } from './writer.js';

const NAN = `(${INFINITY} - ${INFINITY})`;

function length(writer: Writer, node: Expression): Value {
  const variable = node.kind === 'name' ? writer.analysis.symbols.of(node) : undefined;
  if (variable?.kind === 'array') return writer.perform(`length_of(${listedArray(writer, variable)})`, COUNT);
  const value = evaluate(writer, node);
  return { code: value.type.kinds & ARRAY ? `length_of(${value.code})` : `length(${text(value)})`, type: COUNT };
}

/** Perl's substr agrees with awk's when the start lies within a string and the length is not negative. */
function substring(writer: Writer, [string, ...numbers]: Value[]): Value {
  const general = (...args: string[]): string => `substring(${args.join(', ')})`;
  const whole = string.cost && text(string);
  if (!whole || !/^(\$\w+|\(\$\w+ \/\/ ""\)|"[^"]*")$/.test(whole)) {
    return stringValue(general(textArgument(string), ...numbers.map((value) => numeric(value).code)));
  }
  const [start, ...count] = numbers.map((value) => writer.cheap(numeric(value)));
  const tests = [
    ...wholeAtLeast(start, 1),
    `${start.code} <= length(${whole})`,
    ...count.flatMap((value) => wholeAtLeast(value, 0)),
  ];
  if (count.length > 0 && count[0].type.max > 2 ** 53) tests.push(`${count[0].code} < ${2 ** 53}.0`);
  const rest = count.map(({ code }) => code);
  // As the argument of a sub, a bare substr would be passed as a magical lvalue.
  const own = `(substr(${[whole, `${start.code} - 1`, ...rest].join(', ')}) // "")`;
  return stringValue(guarded(tests, own, general(whole, start.code, ...rest)));
}

function substitute(writer: Writer, [regex, replacement, target = WHOLE_RECORD]: Expression[], global: boolean): Value {
  const operands = writer.inOrder([() => regexOf(writer, regex), () => evaluate(writer, replacement)]);
  const place = isTarget(target) ? writer.after(operands, () => placeOf(writer, target, true)) : undefined;
  const subject = place?.read() ?? writer.after(operands, () => evaluate(writer, target));
  const args = [textArgument(subject), operands[0].code, textArgument(operands[1]), Number(global)];
  const count = writer.perform(`substitute(${args.join(', ')})`, COUNT);
  if (place) writer.block(`if (${count.code})`, writer.optionally(() => place.write(stringValue('substituted()')))[0]);
  return count;
}

function split(writer: Writer, [string, array, separator]: Expression[]): Value {
  const { analysis } = writer;
  const variable = analysis.symbols.of(array as ExpressionOf<'name'>);
  const fieldSeparator = (): Value =>
    stringValue(trueString(variablePlace(writer, analysis.symbols.special('FS')).read()));
  const [subject, by] = writer.inOrder([
    () => evaluate(writer, string),
    separator ? () => regexOf(writer, separator) : fieldSeparator,
  ]);
  const facts = analysis.array(variable);
  facts.uses.number += 2;
  analysis.admit(facts, INPUT);
  return writer.perform(`split_text(${textArgument(subject)}, ${arrayReference(writer, variable)}, ${by.code})`, COUNT);
}

function truncated(value: Value): Value {
  const { code, type } = numeric(value);
  if (type.whole) return pureNumber(value);
  return { code: `int(${code})`, type: numberType(Math.trunc(type.min), Math.trunc(type.max)) };
}

export function builtin(writer: Writer, { name, args }: ExpressionOf<'builtin'>): Value {
  switch (name) {
    case 'length':
      return length(writer, args[0] ?? WHOLE_RECORD);
    case 'sub':
    case 'gsub':
      return substitute(writer, args, name === 'gsub');
    case 'split':
      return split(writer, args);
    case 'match': {
      const [subject, regex] = writer.inOrder([() => evaluate(writer, args[0]), () => regexOf(writer, args[1])]);
      return writer.perform(`locate(${textArgument(subject)}, ${regex.code})`, COUNT);
    }
  }
  const values = evaluateAll(writer, args);
  const [first, second] = values;
  switch (name) {
    case 'substr':
      return substring(writer, values);
    case 'index':
      return { code: `(index(${text(first)}, ${text(second)}) + 1)`, type: COUNT };
    case 'sprintf':
      return stringValue(`format_text(${values.map(({ code }) => code).join(', ')})`);
    case 'tolower':
    case 'toupper':
      return stringValue(`change_case(${textArgument(first)}, ${Number(name === 'toupper')})`);
    case 'int':
      return truncated(first);
    case 'sin':
    case 'cos':
    case 'exp':
      return { code: `${name}(${numeric(first).code})`, type: ANY_NUMBER };
    case 'atan2':
      return { code: `atan2(${numeric(first).code}, ${numeric(second).code})`, type: ANY_NUMBER };
    // Perl dies of the arguments for which these two have no finite result.
    case 'sqrt': {
      const { code } = writer.cheap(numeric(first));
      return { code: `(${code} < 0 ? ${NAN} : sqrt(${code}))`, type: numberType(0, Infinity, false) };
    }
    case 'log': {
      const { code } = writer.cheap(numeric(first));
      return { code: `(${code} > 0 ? log(${code}) : ${code} == 0 ? -${INFINITY} : ${NAN})`, type: ANY_NUMBER };
    }
    case 'rand':
      return writer.perform('rand()', numberType(0, 1, false));
    case 'srand':
      return writer.perform(`$Awk->seed(${first ? pureNumber(first).code : 'time'})`, ANY_NUMBER);
    case 'system':
    case 'close':
    case 'fflush': {
      const method = { system: 'run_command', close: 'close_stream', fflush: 'flush_stream' }[name];
      return writer.perform(`$Awk->streams->${method}(${first ? trueString(first) : '""'})`, STATUS);
    }
  }
}
