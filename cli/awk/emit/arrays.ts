/** Arrays and their elements, in each of the three layouts. */
import type { Variable } from '../symbols.js';
import { ANY_STRING, isOnly, join, NOTHING, NUMBER, STRING, UNSET, UNSET_TYPE } from '../types.js';
import type { Analysis, ArrayFacts } from './analysis.js';
import { guarded, wholeAtLeast } from './arithmetic.js';
import { variablePlace, type Place } from './scalars.js';
import { numeric, text, textArgument, type Value } from './values.js';
import type { Writer } from './writer.js';

/** How Perl code names an array: a reference to it, the whole of it, and what goes before a subscript. */
interface Container {
  reference: string;
  whole: string;
  prefix: string;
}

export interface Element extends Place {
  exists(): string;
  delete(): void;
}

function throughReference(reference: string, sigil: string): Container {
  return { reference, whole: `${sigil}${reference}`, prefix: `${reference}->` };
}

function containerOf(analysis: Analysis, variable: Variable): Container {
  const sigil = analysis.array(variable).layout === 'hash' ? '%' : '@';
  const name = `v_${variable.name}`;
  if (variable.scope === 'local') return throughReference(`$${name}`, sigil);
  return { reference: `\\${sigil}${name}`, whole: `${sigil}${name}`, prefix: `$${name}` };
}

export function declareArray(analysis: Analysis, variable: Variable): string {
  const { whole, reference } = containerOf(analysis, variable);
  return variable.scope === 'local' ? `my ${reference} = ${whole.startsWith('%') ? '{}' : '[]'};` : `my ${whole};`;
}

export function arrayReference(writer: Writer, variable: Variable): string {
  writer.analysis.noteUse(variable, writer.routine);
  return containerOf(writer.analysis, variable).reference;
}

/** For code that lists or counts the subscripts. */
export function listedArray(writer: Writer, variable: Variable): string {
  writer.analysis.raise(writer.analysis.array(variable), 'listed');
  return arrayReference(writer, variable);
}

/** Reading an element creates it, which is only worth doing if the program could notice. */
function readingCreates(facts: ArrayFacts): boolean {
  return facts.listed || facts.tested;
}

/**
 * `read` gives the code for the element, with what stands in for an unset one. Even `// undef` has a use: as the
 * argument of a sub, a bare element would be passed as a magical lvalue.
 */
function elementValue({ type }: ArrayFacts, read: (unset: string) => string): Value {
  return {
    code: read('undef'),
    type: join(type, UNSET_TYPE),
    number: isOnly(type, NUMBER | UNSET) ? read('0') : undefined,
    text: isOnly(type, STRING | UNSET) ? read('""') : undefined,
  };
}

function hashElement(writer: Writer, facts: ArrayFacts, { prefix }: Container, key: string): Element {
  const code = `${prefix}{${key}}`;
  return {
    direct: { code, updated: (type) => writer.analysis.admit(facts, type) },
    read: () =>
      elementValue(facts, (unset) =>
        readingCreates(facts) ? `((${code} //= undef) // ${unset})` : `(${code} // ${unset})`,
      ),
    write(value) {
      writer.analysis.admit(facts, value.type);
      writer.effect(`${code} = ${value.code};`);
    },
    exists: () => `exists(${code})`,
    delete: () => writer.effect(`delete ${code};`),
  };
}

function isNumberKey({ type }: Value): boolean {
  return isOnly(type, NUMBER | UNSET);
}

interface Slot {
  /** When the element is one of the Perl array's own; undefined if that is not worth asking. */
  tests: string[] | undefined;
  own: string;
  /** The arguments for the runtime otherwise. */
  args: string;
}

function slotOf(writer: Writer, { reference, whole, prefix }: Container, subscript: Value): Slot {
  if (!isNumberKey(subscript)) return { tests: undefined, own: '', args: `${reference}, ${textArgument(subscript)}` };
  const key = writer.cheap(subscript);
  const index = writer.cheap(numeric(key));
  // An unset subscript is "" and not 0, so then 0 is left to the runtime.
  const tests = [...wholeAtLeast(index, key.type.kinds & UNSET ? 1 : 0), `${index.code} < ${whole}`];
  return { tests, own: `${prefix}[${index.code}]`, args: `${reference}, ${key.code}` };
}

function tableElement(writer: Writer, facts: ArrayFacts, { tests, own, args }: Slot): Element {
  const choose = (fast: string, slow: string): string => (tests ? guarded(tests, fast, slow) : slow);
  return {
    read() {
      const [fast, slow] = readingCreates(facts)
        ? [`(${own} // element(${args}))`, `element(${args})`]
        : [own, `peek(${args})`];
      return elementValue(facts, (unset) => choose(`(${fast} // ${unset})`, `(${slow} // ${unset})`));
    },
    write(value) {
      writer.analysis.admit(facts, value.type);
      if (!tests) return writer.effect(`store(${args}, ${value.code});`);
      const { code } = writer.cheap(value);
      writer.effect(`if (${tests.join(' && ')}) { ${own} = ${code} } else { store(${args}, ${code}) }`);
    },
    exists: () => choose(`exists(${own})`, `contains(${args})`),
    delete: () => writer.effect(`remove(${args});`),
  };
}

function noteSubscripts(facts: ArrayFacts, subscripts: readonly Value[]): void {
  const numbers = subscripts.every(isNumberKey);
  if (subscripts.length === 1) facts.uses[numbers ? 'number' : 'other']++;
  else facts.uses[numbers && subscripts.length === 2 ? 'pair' : 'list']++;
}

/** With `repeated`, the element may be named several times, and still is the same after it is written. */
export function elementOf(
  writer: Writer,
  variable: Variable,
  subscripts: readonly Value[],
  repeated: boolean,
): Element {
  const { analysis } = writer;
  const facts = analysis.array(variable);
  const container = containerOf(analysis, variable);
  analysis.noteUse(variable, writer.routine);
  noteSubscripts(facts, subscripts);

  if (facts.layout === 'hash') {
    const subsep = text(variablePlace(writer, analysis.symbols.special('SUBSEP')).read());
    const key = subscripts.map(text).join(` . ${subsep} . `);
    const steady = subscripts.every(({ cost, field }) => cost || /^\$?\w+$/.test(field ?? ''));
    return hashElement(writer, facts, container, repeated && !steady ? writer.temporary(key, ANY_STRING).code : key);
  }
  const [first, second] = subscripts.map((subscript) => (repeated ? writer.cheap(subscript) : subscript));
  const slot = slotOf(writer, container, first);
  if (facts.layout === 'table' || !second) return tableElement(writer, facts, slot);
  const made = `row(${slot.args})`;
  const row = writer.temporary(slot.tests ? guarded(slot.tests, `(${slot.own} // ${made})`, made) : made, NOTHING);
  return tableElement(writer, facts, slotOf(writer, throughReference(row.code, '@'), second));
}
