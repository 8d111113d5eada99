/** Parses awk expressions by precedence climbing. */
import { BUILTINS, isTarget } from './ast.js';
import type { ArithmeticOperator, BuiltinName, ComparisonOperator, Expression, Name, Target } from './ast.js';
import type { Lexer } from './lexer.js';
import { AwkSyntaxError } from './source.js';

const [CONDITIONAL, OR, AND, IN, MATCH, COMPARISON, PIPE, CONCATENATION, SUM, PRODUCT, UNARY, POWER] = Array(12).keys();

const LEVELS = new Map<string, number>([
  ['?', CONDITIONAL],
  ['||', OR],
  ['&&', AND],
  ['in', IN],
  ...['~', '!~'].map((symbol) => [symbol, MATCH] as const),
  ...['<', '<=', '==', '!=', '>', '>='].map((symbol) => [symbol, COMPARISON] as const),
  ['|', PIPE],
  ...['$', '(', '!', '++', '--'].map((symbol) => [symbol, CONCATENATION] as const),
  ...['+', '-'].map((symbol) => [symbol, SUM] as const),
  ...['*', '/', '%'].map((symbol) => [symbol, PRODUCT] as const),
  ['^', POWER],
]);
const MAX_DEPTH = 500;
const ONE: Expression = { kind: 'number', value: 1 };

export class ExpressionParser {
  /** In the arguments of print, outside any brackets, `>` and `|` redirect. */
  private printing = false;
  private depth = 0;

  constructor(protected readonly lexer: Lexer) {}

  protected expression(): Expression {
    return this.binary(CONDITIONAL);
  }

  /** Keeps absurd nesting from overflowing the stack here or in a later stage. */
  protected nested<Result>(parse: () => Result): Result {
    if (++this.depth > MAX_DEPTH) throw new AwkSyntaxError('the program is nested too deeply', this.lexer.token.at);
    const result = parse();
    this.depth--;
    return result;
  }

  protected name(): Name {
    if (this.lexer.token.kind !== 'name') this.lexer.unexpected('a name');
    const { text, at } = this.lexer.advance();
    return { kind: 'name', name: text, at };
  }

  /** The rest of a list in brackets, after the opening one. */
  protected listUpTo(close: string): Expression[] {
    const list = this.withPrinting(false, () => this.list());
    this.lexer.skipNewlines();
    this.lexer.expect(close);
    return list;
  }

  protected printArguments(): Expression[] {
    const { lexer } = this;
    const atEnd = (): boolean => lexer.token.kind === 'end' || lexer.is(';', '\n', '}', ')', '>', '>>', '|');
    if (atEnd()) return [];
    // In `print (a)(b)` and `print (a, b) in c` the parenthesis holds only a part of the first argument.
    const start = lexer.token;
    if (lexer.accept('(')) {
      const list = this.listUpTo(')');
      if (atEnd()) return list;
      lexer.token = start;
    }
    return this.withPrinting(true, () => this.list());
  }

  protected redirectionTarget(): Expression {
    return this.withPrinting(true, () => this.expression());
  }

  private withPrinting<Result>(printing: boolean, parse: () => Result): Result {
    const outer = this.printing;
    this.printing = printing;
    const result = parse();
    this.printing = outer;
    return result;
  }

  private list(): Expression[] {
    const list = [this.expression()];
    while (this.lexer.accept(',')) {
      this.lexer.skipNewlines();
      list.push(this.expression());
    }
    return list;
  }

  private levelOfNext(): number | undefined {
    const { kind, text } = this.lexer.token;
    if (kind === 'end') return undefined;
    if (kind !== 'symbol') return CONCATENATION;
    return this.printing && (text === '>' || text === '|') ? undefined : LEVELS.get(text);
  }

  private binary(least: number): Expression {
    return this.nested(() => {
      let left = this.unary();
      for (let level; (level = this.levelOfNext()) !== undefined && level >= least;) left = this.infix(left, level);
      return left;
    });
  }

  private infix(left: Expression, level: number): Expression {
    const { lexer } = this;
    if (level === CONCATENATION) {
      const parts = left.kind === 'concatenation' ? left.parts : [left];
      return { kind: 'concatenation', parts: [...parts, this.binary(SUM)] };
    }
    const operator = lexer.advance().text;
    if (level <= AND) lexer.skipNewlines();
    switch (level) {
      case CONDITIONAL: {
        const then = this.expression();
        lexer.skipNewlines();
        lexer.expect(':');
        lexer.skipNewlines();
        return { kind: 'conditional', test: left, then, otherwise: this.expression() };
      }
      case OR:
      case AND:
        return { kind: 'logical', operator: operator as '&&' | '||', left, right: this.binary(level + 1) };
      case IN:
        return { kind: 'in', subscripts: [left], array: this.name() };
      case MATCH:
        return { kind: 'match', negated: operator === '!~', text: left, regex: this.binary(level + 1) };
      case COMPARISON:
        return { kind: 'comparison', operator: operator as ComparisonOperator, left, right: this.binary(level + 1) };
      case PIPE:
        lexer.expect('getline');
        return { kind: 'getline', target: this.getlineTarget(), from: { mode: '|', name: left } };
      default: {
        const right = this.binary(level === POWER ? POWER : level + 1);
        return { kind: 'arithmetic', operator: operator as ArithmeticOperator, left, right };
      }
    }
  }

  private unary(): Expression {
    const { lexer } = this;
    if (lexer.is('-', '+', '!')) {
      return { kind: 'unary', operator: lexer.advance().text as '-' | '+' | '!', operand: this.binary(UNARY) };
    }
    const target = this.primary();
    if (!isTarget(target)) return target;
    if (lexer.is('++', '--')) {
      return { kind: 'update', operator: lexer.advance().text[0] as '+' | '-', target, value: ONE, postfix: true };
    }
    // An assignment binds tightly on its left and loosely on its right, as in `a && b = c || d`.
    if (!lexer.is('=', '+=', '-=', '*=', '/=', '%=', '^=')) return target;
    const operator = lexer.advance().text[0];
    const value = this.expression();
    if (operator === '=') return { kind: 'assignment', target, value };
    return { kind: 'update', operator: operator as ArithmeticOperator, target, value, postfix: false };
  }

  private target(): Target {
    const { lexer } = this;
    if (lexer.accept('$')) return { kind: 'field', index: this.nested(() => this.fieldIndex()) };
    if (lexer.token.kind !== 'name') lexer.unexpected('a variable, an element or a field');
    const name = this.name();
    return lexer.accept('[') ? { kind: 'element', array: name, subscripts: this.listUpTo(']') } : name;
  }

  private fieldIndex(): Expression {
    if (!this.lexer.is('-', '+', '!')) return this.primary();
    const operator = this.lexer.advance().text as '-' | '+' | '!';
    return { kind: 'unary', operator, operand: this.nested(() => this.fieldIndex()) };
  }

  private getlineTarget(): Target | undefined {
    return this.lexer.token.kind === 'name' || this.lexer.is('$') ? this.target() : undefined;
  }

  private callArguments(): Expression[] {
    this.lexer.expect('(');
    this.lexer.skipNewlines();
    return this.lexer.accept(')') ? [] : this.listUpTo(')');
  }

  private builtin(): Expression {
    const { text, at } = this.lexer.advance();
    const name = text as BuiltinName;
    const args = name === 'length' && !this.lexer.is('(') ? [] : this.callArguments();
    const [least, most] = BUILTINS[name];
    if (args.length < least) throw new AwkSyntaxError(`too few arguments for ${name}`, at);
    if (args.length > most) throw new AwkSyntaxError(`too many arguments for ${name}`, at);
    return { kind: 'builtin', name, args, at };
  }

  private primary(): Expression {
    const { lexer } = this;
    const { kind, at } = lexer.token;
    if (kind === 'number') return { kind, value: Number(lexer.advance().text) };
    if (kind === 'string') return { kind, value: lexer.advance().text };
    if (kind === 'call') return { kind, name: lexer.advance().text, args: this.callArguments(), at };
    if (kind === 'builtin') return this.builtin();
    if (kind === 'name' || lexer.is('$')) return this.target();
    if (lexer.is('/', '/=')) return { kind: 'regex', pattern: lexer.regex(), at };
    if (lexer.is('++', '--')) {
      const operator = lexer.advance().text[0] as '+' | '-';
      return { kind: 'update', operator, target: this.target(), value: ONE, postfix: false };
    }
    if (lexer.accept('getline')) {
      const target = this.getlineTarget();
      return { kind: 'getline', target, from: lexer.accept('<') ? { mode: '<', name: this.binary(SUM) } : undefined };
    }
    if (!lexer.accept('(')) lexer.unexpected('an expression');
    const list = this.listUpTo(')');
    if (list.length === 1) return { kind: 'group', inner: list[0] };
    lexer.expect('in');
    return { kind: 'in', subscripts: list, array: this.name() };
  }
}
