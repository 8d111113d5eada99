/** Scalar variables and fields as places to read and write. */
import type { Variable } from '../symbols.js';
import { COUNT, isOnly, NUMBER, STRING, UNSET, type Type } from '../types.js';
import type { Analysis, Routine } from './analysis.js';
import { declaredType } from './perl.js';
import { numeric, textArgument, type Value } from './values.js';
import type { Writer } from './writer.js';

export interface Place {
  read(): Value;
  write(value: Value): void;
  /** A Perl lvalue that can be updated where it is, and what to tell of the type that it then has. */
  direct?: { code: string; updated(type: Type): void };
}

function nameOf({ name, scope }: Variable): string {
  return scope === 'special' ? `$${name}` : `$v_${name}`;
}

/**
 * A variable that is only ever given numbers starts as 0, and one only given strings as "", so that it has one Perl
 * type throughout. Where being unset matters, a second variable tells.
 */
function startingValue(analysis: Analysis, routine: Routine | undefined, variable: Variable): string | undefined {
  if (variable.scope === 'special') return undefined;
  if (variable.scope === 'local' && routine!.symbol!.parameters.indexOf(variable) < routine!.argumentCount)
    return undefined;
  const { type } = analysis.scalar(variable, routine);
  return isOnly(type, NUMBER) ? '0' : isOnly(type, STRING) ? '""' : undefined;
}

export function declareScalar(analysis: Analysis, routine: Routine | undefined, variable: Variable): string {
  const start = startingValue(analysis, routine, variable);
  if (start === undefined) return `my ${nameOf(variable)};`;
  const { type, needsFlag } = analysis.scalar(variable, routine);
  const flag = needsFlag ? ` my integer $set_${variable.name} = 0;` : '';
  return `my ${declaredType(type)}${nameOf(variable)} = ${start};${flag}`;
}

const FIELD_COUNT = (writer: Writer): Place => ({
  read: () => ({ code: 'field_count()', type: COUNT }),
  write: (value) => writer.effect(`set_field_count(${value.code});`),
});

export function variablePlace(writer: Writer, variable: Variable): Place {
  const { analysis, routine } = writer;
  const special = variable.scope === 'special';
  if (special && variable.name === 'NF') return FIELD_COUNT(writer);
  const code = nameOf(variable);
  const flag = `$set_${variable.name}`;
  const facts = analysis.scalar(variable, routine);
  const start = startingValue(analysis, routine, variable);
  analysis.noteUse(variable, routine);

  const updated = (type: Type): void => {
    analysis.admit(facts, type);
    if (special) return;
    if (start && facts.needsFlag && writer.flow.get(variable).kinds & UNSET) writer.line(`${flag} = 1;`);
    writer.flow.set(variable, type);
  };
  return {
    direct: { code, updated },
    read() {
      const type = special ? facts.type : writer.flow.get(variable);
      if (!start || !(type.kinds & UNSET)) return { code, type, cost: 'variable' };
      if (type.kinds === UNSET) return { code: 'undef()', type, cost: 'fixed', number: '0', text: '""' };
      return {
        get code() {
          analysis.raise(facts, 'needsFlag');
          return `(${flag} ? ${code} : undef)`;
        },
        type,
        cost: 'variable',
        ...(start === '0' ? { number: code } : { text: code }),
      };
    },
    write(value) {
      const [first, ...rest] = value.parts ?? [];
      writer.effect(first === code ? `${code} .= ${rest.join(' . ')};` : `${code} = ${value.code};`);
      updated(value.type);
    },
  };
}

export function fieldPlace(writer: Writer, indexValue: Value): Place {
  const { analysis } = writer;
  const index = numeric(indexValue).code;
  return {
    read: () => ({
      code: `field(${index})`,
      type: analysis.fields.type,
      number: `field_number(${index})`,
      text: `field_string(${index})`,
      field: index,
    }),
    write(value) {
      if (indexValue.constant === 0) return writer.effect(`set_field(0, ${textArgument(value)});`);
      analysis.admit(analysis.fields, value.type);
      writer.effect(`set_field(${index}, ${value.code});`);
    },
  };
}
