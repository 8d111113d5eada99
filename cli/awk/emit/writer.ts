/** Collects the statements of one routine, and tracks the types of variables at the point reached. */
import { Flow } from '../flow.js';
import type { Position } from '../source.js';
import { join, type Type } from '../types.js';
import type { Analysis, Routine } from './analysis.js';
import { declaredType, indented, type Line } from './perl.js';
import type { Value } from './values.js';

export interface Loop {
  label: string;
  breaks: Flow;
  continues: Flow;
  /** Some `break` or `continue` names the label. */
  labelled: boolean;
  continued: boolean;
}

export class Writer {
  lines: Line[] = [];
  flow: Flow;
  /** The statement being translated. */
  at: Position | undefined;
  readonly loops: Loop[] = [];
  private names = 0;
  private effects = 0;

  constructor(
    readonly analysis: Analysis,
    readonly routine: Routine,
  ) {
    this.flow = routine.entry.copy();
  }

  fresh(prefix: string): string {
    return `${prefix}${++this.names}`;
  }

  /** A statement that changes nothing which awk code can see. */
  line(text: string): void {
    this.lines.push({ text, at: this.at });
  }

  effect(text: string): void {
    this.effects++;
    this.line(text);
  }

  append(lines: readonly Line[]): void {
    for (const line of lines) this.lines.push(line);
  }

  /** `opening { body }` */
  block(opening: string, body: readonly Line[]): void {
    this.line(`${opening} {`);
    this.append(indented(body));
    this.lines.push({ text: '}' });
  }

  /** Runs `emit` and returns what it wrote, and did not add here, with its result. */
  capture<Result>(emit: () => Result): [Line[], Result] {
    const [outer, at] = [this.lines, this.at];
    const lines: Line[] = (this.lines = []);
    const result = emit();
    [this.lines, this.at] = [outer, at];
    return [lines, result];
  }

  /** The same for code that may or may not run. */
  optionally<Result>(emit: () => Result): [Line[], Result] {
    const skipped = this.flow.copy();
    const captured = this.capture(emit);
    this.flow.merge(skipped);
    return captured;
  }

  /** The same for two pieces of code of which one runs. */
  either<Result>(first: () => Result, second: () => Result): [[Line[], Result], [Line[], Result]] {
    const before = this.flow.copy();
    const one = this.capture(first);
    const afterFirst = this.flow;
    this.flow = before;
    const other = this.capture(second);
    this.flow.merge(afterFirst);
    return [one, other];
  }

  /** Control does not go on from here. Returns the flow that leaves. */
  leave(): Flow {
    const { flow } = this;
    this.flow = new Flow();
    return flow;
  }

  temporary(code: string, type: Type): Value {
    const name = this.fresh('$t');
    this.line(`my ${declaredType(type)}${name} = ${code};`);
    return { code: name, type, cost: 'fixed' };
  }

  /** The result of code with a side effect, which runs now. */
  perform(code: string, type: Type): Value {
    this.effects++;
    return this.temporary(code, type);
  }

  /** The value as it is now, whatever runs later. */
  fixed(value: Value): Value {
    return value.cost === 'fixed' ? value : this.temporary(value.code, value.type);
  }

  /** The value in a form that can be repeated. */
  cheap(value: Value): Value {
    return value.cost ? value : this.fixed(value);
  }

  /** Runs `next`. If that has side effects, the `earlier` values are first replaced with copies. */
  after<Result>(earlier: Value[], next: () => Result): Result {
    const effects = this.effects;
    const [lines, result] = this.capture(next);
    if (this.effects !== effects) earlier.forEach((value, index) => (earlier[index] = this.fixed(value)));
    this.append(lines);
    return result;
  }

  /** Evaluates from left to right. */
  inOrder(steps: readonly (() => Value)[]): Value[] {
    const values: Value[] = [];
    for (const step of steps) values.push(this.after(values, step));
    return values;
  }

  /** Reading the main input may pass `name=value` operands. */
  meetOperands(): void {
    for (const [variable, type] of this.analysis.byOperands)
      this.flow.set(variable, join(this.flow.get(variable), type));
  }
}
