/** Translates expressions. Side effects become statements, so that what is left is a term without any. */
import { ungrouped, WHOLE_RECORD, type Expression, type ExpressionOf, type Target } from '../ast.js';
import { ANY_STRING, asNumber, BOOLEAN, COUNT, INPUT, join, negated, resultOf, STATUS } from '../types.js';
import { arithmetic, comparison, exceedsDouble, needsRounding, rounded } from './arithmetic.js';
import { elementOf } from './arrays.js';
import { builtin } from './builtins.js';
import { call } from './calls.js';
import { quote } from './perl.js';
import { fieldPlace, variablePlace, type Place } from './scalars.js';
import { condition, constant, isNumeric, numeric, pureNumber, stringValue, text, textArgument } from './values.js';
import { trueString, truth, type Value } from './values.js';
import type { Writer } from './writer.js';

export function evaluateAll(writer: Writer, nodes: readonly Expression[]): Value[] {
  return writer.inOrder(nodes.map((node) => () => evaluate(writer, node)));
}

/** With `repeated`, the place is both read and written. */
export function placeOf(writer: Writer, target: Target, repeated: boolean): Place {
  const { symbols } = writer.analysis;
  if (target.kind === 'name') return variablePlace(writer, symbols.of(target));
  if (target.kind === 'element') {
    return elementOf(writer, symbols.of(target.array), evaluateAll(writer, target.subscripts), repeated);
  }
  const index = numeric(evaluate(writer, target.index));
  return fieldPlace(writer, repeated ? writer.cheap(index) : index);
}

/** What the runtime takes as a regular expression: the index of a literal, or a string. */
export function regexOf(writer: Writer, operand: Expression): Value {
  const node = ungrouped(operand);
  if (node.kind !== 'regex') return stringValue(trueString(evaluate(writer, node)));
  const { regexes } = writer.analysis;
  if (!regexes.has(node.pattern)) regexes.set(node.pattern, { index: regexes.size, at: node.at });
  return { code: String(regexes.get(node.pattern)!.index), type: COUNT, cost: 'fixed' };
}

function stringLiteral(writer: Writer, bytes: string): Value {
  if (!/[\x80-\xff]/.test(bytes)) return { code: quote(bytes), type: ANY_STRING, cost: 'fixed' };
  // Which characters these bytes are depends on the locale, so they are decoded when the program is loaded.
  const { strings } = writer.analysis;
  if (!strings.has(bytes)) strings.set(bytes, `$s${strings.size}`);
  return { code: strings.get(bytes)!, type: ANY_STRING, cost: 'fixed' };
}

function match(writer: Writer, subject: Expression, regex: Expression): string {
  const [value, pattern] = writer.inOrder([() => evaluate(writer, subject), () => regexOf(writer, regex)]);
  return value.field
    ? `field_matches(${value.field}, ${pattern.code})`
    : `matches(${textArgument(value)}, ${pattern.code})`;
}

export function test(writer: Writer, node: Expression): string {
  return condition(evaluate(writer, node));
}

function unary(operator: '-' | '+' | '!', operand: Value): Value {
  if (operator === '!') return truth(`(!${condition(operand)})`);
  if (operator === '+') return pureNumber(operand);
  if (operand.constant !== undefined) return constant(0 - operand.constant);
  return { code: `(0 - ${numeric(operand).code})`, type: negated(operand.type) };
}

function logical(writer: Writer, { operator, left, right }: ExpressionOf<'logical'>): Value {
  const first = test(writer, left);
  const [lines, second] = writer.optionally(() => test(writer, right));
  if (lines.length === 0) return truth(`(${first} ${operator} ${second})`);
  const result = writer.temporary(operator === '&&' ? '0' : '1', BOOLEAN);
  const decide = { text: `${result.code} = ${truth(second).code};`, at: writer.at };
  writer.block(`if (${operator === '&&' ? '' : '!'}${first})`, [...lines, decide]);
  return result;
}

function conditional(writer: Writer, node: ExpressionOf<'conditional'>): Value {
  const holds = test(writer, node.test);
  const [[thenLines, then], [elseLines, otherwise]] = writer.either(
    () => evaluate(writer, node.then),
    () => evaluate(writer, node.otherwise),
  );
  const type = join(then.type, otherwise.type);
  if (thenLines.length + elseLines.length === 0) return { code: `(${holds} ? ${then.code} : ${otherwise.code})`, type };
  const result = writer.temporary('0', type);
  writer.block(`if (${holds})`, [...thenLines, { text: `${result.code} = ${then.code};`, at: writer.at }]);
  writer.block('else', [...elseLines, { text: `${result.code} = ${otherwise.code};`, at: writer.at }]);
  return result;
}

/** The right side first, as in gawk. */
function valueThenPlace(writer: Writer, value: Expression, target: Target, repeated: boolean): [Value, Place] {
  const values = [evaluate(writer, value)];
  const place = writer.after(values, () => placeOf(writer, target, repeated));
  return [values[0], place];
}

function assign(writer: Writer, node: ExpressionOf<'assignment'>, wanted: boolean): Value {
  const [value, place] = valueThenPlace(writer, node.value, node.target, false);
  const kept = wanted ? writer.fixed(value) : value;
  place.write(kept);
  return kept;
}

function update(writer: Writer, node: ExpressionOf<'update'>, wanted: boolean): Value {
  const { operator } = node;
  const [value, place] = valueThenPlace(writer, node.value, node.target, true);
  const old = place.read();
  if (!wanted && place.direct && isNumeric(old) && (operator === '+' || operator === '-' || operator === '*')) {
    const [left, right] = [{ code: place.direct.code, type: asNumber(old.type) }, numeric(value)];
    const change = `${left.code} ${operator}= ${right.code}`;
    const rounding = `${left.code} = ${rounded(left.code)} if ${exceedsDouble(change)}`;
    writer.effect(`${needsRounding(operator, left, right) ? rounding : change};`);
    place.direct.updated(resultOf(operator, left.type, right.type));
    return old;
  }
  const before = wanted && node.postfix ? writer.fixed(pureNumber(old)) : old;
  const result = arithmetic(writer, operator, before, value);
  const after = wanted && !node.postfix ? writer.fixed(result) : result;
  place.write(after);
  return node.postfix ? before : after;
}

function getline(writer: Writer, { target, from }: ExpressionOf<'getline'>): Value {
  const aside = target ? '1' : '0';
  const names = from ? [evaluate(writer, from.name)] : [];
  const place = target && writer.after(names, () => placeOf(writer, target, true));
  const reader = from && `$Awk->streams->input("${from.mode}", ${trueString(names[0])})`;
  const status = writer.perform(reader ? `read_record(${reader}, ${aside})` : `next_record(${aside})`, STATUS);
  if (!from) writer.meetOperands();
  if (place) {
    writer.block(
      `if (${status.code} > 0)`,
      writer.optionally(() => place.write({ code: 'text_read()', type: INPUT }))[0],
    );
  }
  return status;
}

export function evaluate(writer: Writer, node: Expression): Value {
  switch (node.kind) {
    case 'number':
      return constant(node.value);
    case 'string':
      return stringLiteral(writer, node.value);
    case 'regex':
      return truth(match(writer, WHOLE_RECORD, node));
    case 'name':
    case 'element':
    case 'field':
      return placeOf(writer, node, false).read();
    case 'group':
      return evaluate(writer, node.inner);
    case 'unary':
      return unary(node.operator, evaluate(writer, node.operand));
    case 'arithmetic': {
      const [left, right] = writer.inOrder(
        [node.left, node.right].map((side) => () => numeric(evaluate(writer, side))),
      );
      return arithmetic(writer, node.operator, left, right);
    }
    case 'concatenation': {
      const parts = evaluateAll(writer, node.parts).map(text);
      return { code: `(${parts.join(' . ')})`, type: ANY_STRING, parts };
    }
    case 'comparison': {
      const [left, right] = evaluateAll(writer, [node.left, node.right]);
      return comparison(node.operator, left, right);
    }
    case 'match': {
      const matches = match(writer, node.text, node.regex);
      return truth(node.negated ? `(!${matches})` : matches);
    }
    case 'logical':
      return logical(writer, node);
    case 'conditional':
      return conditional(writer, node);
    case 'in': {
      const array = writer.analysis.symbols.of(node.array);
      writer.analysis.raise(writer.analysis.array(array), 'tested');
      const found = truth(elementOf(writer, array, evaluateAll(writer, node.subscripts), false).exists());
      // Reads that create elements must stay on their side of this.
      return writer.perform(found.code, found.type);
    }
    case 'assignment':
      return assign(writer, node, true);
    case 'update':
      return update(writer, node, true);
    case 'call':
      return call(writer, node);
    case 'builtin':
      return builtin(writer, node);
    case 'getline':
      return getline(writer, node);
  }
}

/** Evaluates for the side effects alone. */
export function execute(writer: Writer, node: Expression): void {
  if (node.kind === 'assignment') return void assign(writer, node, false);
  if (node.kind === 'update') return void update(writer, node, false);
  const value = evaluate(writer, node);
  if (!value.cost) writer.fixed(value); // It may create an element, or divide by zero.
}
