/** Parses awk programs: rules, functions and statements. */
import type { Expression, FunctionDefinition, Name, Program, Rule, Statement } from './ast.js';
import { Lexer } from './lexer.js';
import { ExpressionParser } from './parse-expression.js';
import { AwkSyntaxError, type Source } from './source.js';

class Parser extends ExpressionParser {
  private section: 'BEGIN' | 'END' | 'rule' | 'function' = 'rule';
  private loops = 0;

  addItemsTo(program: Program): void {
    const { lexer } = this;
    for (this.skipTerminators(); lexer.token.kind !== 'end'; this.skipTerminators()) {
      if (lexer.is('BEGIN', 'END')) {
        this.section = lexer.advance().text as 'BEGIN' | 'END';
        (this.section === 'BEGIN' ? program.begin : program.end).push(this.block());
      } else if (lexer.accept('function') || lexer.accept('func')) {
        this.section = 'function';
        program.functions.push(this.definition());
      } else {
        this.section = 'rule';
        program.rules.push(this.rule());
      }
    }
  }

  private skipTerminators(): void {
    while (this.lexer.accept('\n') || this.lexer.accept(';'));
  }

  private definition(): FunctionDefinition {
    const { lexer } = this;
    if (lexer.token.kind !== 'name' && lexer.token.kind !== 'call') lexer.unexpected('the name of a function');
    const { text: name, at } = lexer.advance();
    const parameters: Name[] = [];
    lexer.expect('(');
    for (lexer.skipNewlines(); !lexer.accept(')'); lexer.skipNewlines()) {
      if (parameters.length > 0) lexer.expect(',');
      lexer.skipNewlines();
      parameters.push(this.name());
    }
    lexer.skipNewlines();
    return { name, at, parameters, body: this.block() };
  }

  private rule(): Rule {
    const { lexer } = this;
    const { at } = lexer.token;
    const pattern = lexer.is('{') ? undefined : this.expression();
    let until: Expression | undefined;
    if (lexer.accept(',')) {
      lexer.skipNewlines();
      until = this.expression();
    }
    if (lexer.is('{')) return { at, pattern, until, action: this.block() };
    if (lexer.token.kind !== 'end' && !lexer.is('\n', ';')) lexer.unexpected("'{' or the end of the rule");
    return { at, pattern, until, action: { kind: 'print', args: [], at } };
  }

  private block(): Statement {
    const { lexer } = this;
    const { at } = lexer.token;
    const body: Statement[] = [];
    lexer.expect('{');
    for (this.skipTerminators(); !lexer.accept('}'); this.skipTerminators()) {
      if (lexer.token.kind === 'end') lexer.unexpected("'}'");
      body.push(this.statement());
    }
    return { kind: 'block', body, at };
  }

  private statement(): Statement {
    return this.nested(() => this.compoundStatement() ?? this.terminated(this.jump() ?? this.simpleStatement()));
  }

  private atEndOfStatement(): boolean {
    return this.lexer.token.kind === 'end' || this.lexer.is(';', '\n', '}');
  }

  private terminated(statement: Statement): Statement {
    if (!this.atEndOfStatement()) this.lexer.unexpected('the end of the statement');
    this.lexer.accept(';');
    return statement;
  }

  private parenthesised(): Expression {
    this.lexer.expect('(');
    const test = this.expression();
    this.lexer.expect(')');
    return test;
  }

  private body(): Statement {
    this.lexer.skipNewlines();
    return this.statement();
  }

  private loopBody(): Statement {
    this.loops++;
    const body = this.body();
    this.loops--;
    return body;
  }

  private compoundStatement(): Statement | undefined {
    const { lexer } = this;
    const { at } = lexer.token;
    if (lexer.is('{')) return this.block();
    if (lexer.accept(';')) return { kind: 'block', body: [], at };
    if (lexer.accept('while')) return { kind: 'for', test: this.parenthesised(), body: this.loopBody(), at };
    if (lexer.is('for')) return this.forLoop();
    if (lexer.accept('do')) {
      const body = this.loopBody();
      this.skipTerminators();
      lexer.expect('while');
      return this.terminated({ kind: 'do', body, test: this.parenthesised(), at });
    }
    if (!lexer.accept('if')) return undefined;
    const test = this.parenthesised();
    const then = this.body();
    this.skipTerminators();
    return { kind: 'if', test, then, otherwise: lexer.accept('else') ? this.body() : undefined, at };
  }

  private forLoop(): Statement {
    const { lexer } = this;
    const { at } = lexer.advance();
    lexer.expect('(');
    const start = lexer.is(';') ? undefined : this.simpleStatement();
    if (start?.kind === 'expression' && start.expression.kind === 'in' && lexer.is(')')) {
      const { subscripts, array } = start.expression;
      if (subscripts.length === 1 && subscripts[0].kind === 'name') {
        lexer.advance();
        return { kind: 'forIn', key: subscripts[0], array, body: this.loopBody(), at };
      }
    }
    lexer.expect(';');
    lexer.skipNewlines();
    const test = lexer.is(';') ? undefined : this.expression();
    lexer.expect(';');
    lexer.skipNewlines();
    const step = lexer.is(')') ? undefined : this.simpleStatement();
    lexer.expect(')');
    return { kind: 'for', start, test, step, body: this.loopBody(), at };
  }

  private jump(): Statement | undefined {
    const { lexer, section } = this;
    const { text: kind, at } = lexer.token;
    if (lexer.token.kind !== 'symbol') return undefined;
    switch (kind) {
      case 'break':
      case 'continue':
        if (this.loops === 0) throw new AwkSyntaxError(`${kind} is outside a loop`, at);
        lexer.advance();
        return { kind, at };
      case 'next':
      case 'nextfile':
        if (section === 'BEGIN' || section === 'END') throw new AwkSyntaxError(`${kind} is used in ${section}`, at);
        lexer.advance();
        return { kind, at };
      case 'return':
      case 'exit':
        if (kind === 'return' && section !== 'function') throw new AwkSyntaxError('return is outside a function', at);
        lexer.advance();
        return { kind, value: this.atEndOfStatement() ? undefined : this.expression(), at };
      default:
        return undefined;
    }
  }

  private simpleStatement(): Statement {
    const { lexer } = this;
    const { at } = lexer.token;
    if (lexer.accept('delete')) {
      return { kind: 'delete', array: this.name(), subscripts: lexer.accept('[') ? this.listUpTo(']') : undefined, at };
    }
    if (!lexer.is('print', 'printf')) return { kind: 'expression', expression: this.expression(), at };
    const kind = lexer.advance().text as 'print' | 'printf';
    const args = this.printArguments();
    if (kind === 'printf' && args.length === 0) lexer.unexpected('a format');
    if (!lexer.is('>', '>>', '|')) return { kind, args, at };
    return { kind, args, to: { mode: lexer.advance().text as '>' | '>>' | '|', name: this.redirectionTarget() }, at };
  }
}

export function parse(sources: readonly Source[]): Program {
  const program: Program = { begin: [], rules: [], end: [], functions: [] };
  for (const source of sources) new Parser(new Lexer(source)).addItemsTo(program);
  return program;
}
