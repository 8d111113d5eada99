/** Binds names to variables, tells arrays from scalars, and finds what each function may assign. */
import { isTarget } from './ast.js';
import type { Expression, ExpressionOf, FunctionDefinition, Name, Program, Statement, Target } from './ast.js';
import { AwkSyntaxError } from './source.js';

export const NUMERIC_SPECIALS = ['NR', 'FNR', 'NF', 'RSTART', 'RLENGTH', 'ARGC'];
export const STRING_SPECIALS = ['FS', 'OFS', 'RS', 'ORS', 'SUBSEP', 'CONVFMT', 'OFMT'];
const SPECIAL_SCALARS = [...NUMERIC_SPECIALS, ...STRING_SPECIALS, 'FILENAME'];
const SPECIAL_ARRAYS = ['ARGV', 'ENVIRON'];

export interface Variable {
  name: string;
  scope: 'special' | 'global' | 'local';
  /** Unset for one that is only measured or passed on. Such a parameter may be given a scalar or an array. */
  kind?: 'scalar' | 'array';
  /** Leads towards the one variable that stands for all arrays which may be passed for each other. */
  alias?: Variable;
}

export interface FunctionSymbol {
  definition: FunctionDefinition;
  parameters: Variable[];
  /** The globals that a call may assign. */
  assigns: Set<Variable>;
  /** A call may read the main input, and so meet `name=value` operands. */
  readsOperands: boolean;
  callees: Set<FunctionSymbol>;
}

export function representative(array: Variable): Variable {
  return array.alias ? representative(array.alias) : array;
}

export class Symbols {
  readonly globals = new Map<string, Variable>();
  readonly functions = new Map<string, FunctionSymbol>();
  /** Every variable that is assigned, or that has an element assigned, somewhere. */
  readonly assigned = new Set<Variable>();
  /** Some function has `next` or `nextfile`. */
  leavesRuleFromFunction = false;
  /** Some `getline` reads the main input. */
  hasPlainGetline = false;

  private readonly bindings = new Map<Name, Variable>();
  private readonly passed: { argument: Expression; parameter: Variable; call: ExpressionOf<'call'> }[] = [];
  private current: FunctionSymbol | undefined;

  constructor(program: Program) {
    for (const name of SPECIAL_SCALARS) this.globals.set(name, { name, scope: 'special', kind: 'scalar' });
    for (const name of SPECIAL_ARRAYS) this.globals.set(name, { name, scope: 'special', kind: 'array' });
    program.functions.forEach((definition) => this.define(definition));
    for (const { pattern, until, action } of program.rules) {
      this.expressions(pattern, until);
      this.statements(action);
    }
    this.statements(...program.begin, ...program.end);
    for (this.current of this.functions.values()) this.statements(this.current.definition.body);
    this.findPassedArrays();
    this.closeOverCalls();
  }

  of(name: Name): Variable {
    return this.bindings.get(name)!;
  }

  special(name: string): Variable {
    return this.globals.get(name)!;
  }

  /** The program may put operands of its own into ARGV. */
  get changesOperands(): boolean {
    const operands = representative(this.special('ARGV'));
    return [...this.assigned].some((variable) => representative(variable) === operands);
  }

  private define(definition: FunctionDefinition): void {
    const { name, at } = definition;
    if (this.functions.has(name)) throw new AwkSyntaxError(`function ${name} is defined twice`, at);
    if (this.globals.has(name)) throw new AwkSyntaxError(`${name} is a special variable`, at);
    const parameters: Variable[] = [];
    for (const { name: parameter, at } of definition.parameters) {
      if (parameter === name || this.globals.has(parameter) || parameters.some((other) => other.name === parameter)) {
        throw new AwkSyntaxError(`${parameter} cannot be a parameter here: the name is taken`, at);
      }
      parameters.push({ name: parameter, scope: 'local' });
    }
    this.functions.set(name, { definition, parameters, assigns: new Set(), readsOperands: false, callees: new Set() });
  }

  private use(node: Name, kind?: Variable['kind']): Variable {
    const { name, at } = node;
    let variable = this.bindings.get(node) ?? this.current?.parameters.find((parameter) => parameter.name === name);
    if (!variable) {
      if (this.functions.has(name)) throw new AwkSyntaxError(`function ${name} is used as a variable`, at);
      variable = this.globals.get(name) ?? { name, scope: 'global' };
      this.globals.set(name, variable);
    }
    if (kind && variable.kind && variable.kind !== kind) {
      throw new AwkSyntaxError(`${name} is used both as an array and as a scalar`, at);
    }
    variable.kind ??= kind;
    this.bindings.set(node, variable);
    return variable;
  }

  private assign(target: Target): void {
    this.expressions(target);
    if (target.kind === 'field') return;
    const variable = this.of(target.kind === 'name' ? target : target.array);
    this.assigned.add(variable);
    if (variable.scope === 'global' && target.kind === 'name') this.current?.assigns.add(variable);
  }

  private statements(...statements: (Statement | undefined)[]): void {
    for (const statement of statements) if (statement) this.statement(statement);
  }

  private expressions(...expressions: (Expression | undefined)[]): void {
    for (const expression of expressions) if (expression) this.expression(expression);
  }

  private statement(node: Statement): void {
    switch (node.kind) {
      case 'expression':
        return this.expressions(node.expression);
      case 'print':
      case 'printf':
        return this.expressions(...node.args, node.to?.name);
      case 'block':
        return node.body.forEach((statement) => this.statement(statement));
      case 'if':
        this.expressions(node.test);
        return this.statements(node.then, node.otherwise);
      case 'for':
        this.statements(node.start);
        this.expressions(node.test);
        return this.statements(node.step, node.body);
      case 'do':
        this.statements(node.body);
        return this.expressions(node.test);
      case 'forIn':
        this.assign(node.key);
        this.use(node.array, 'array');
        return this.statements(node.body);
      case 'delete':
        this.use(node.array, 'array');
        return this.expressions(...(node.subscripts ?? []));
      case 'exit':
      case 'return':
        return this.expressions(node.value);
      case 'next':
      case 'nextfile':
        if (this.current) this.leavesRuleFromFunction = true;
    }
  }

  private expression(node: Expression): void {
    switch (node.kind) {
      case 'name':
        return void this.use(node, 'scalar');
      case 'element':
      case 'in':
        this.use(node.array, 'array');
        return this.expressions(...node.subscripts);
      case 'field':
        return this.expression(node.index);
      case 'group':
        return this.expression(node.inner);
      case 'unary':
        return this.expression(node.operand);
      case 'arithmetic':
      case 'comparison':
      case 'logical':
        return this.expressions(node.left, node.right);
      case 'concatenation':
        return this.expressions(...node.parts);
      case 'match':
        return this.expressions(node.text, node.regex);
      case 'conditional':
        return this.expressions(node.test, node.then, node.otherwise);
      case 'assignment':
      case 'update':
        this.assign(node.target);
        return this.expression(node.value);
      case 'call':
        return this.call(node);
      case 'builtin':
        return this.builtin(node);
      case 'getline':
        if (node.target) this.assign(node.target);
        if (node.from) return this.expression(node.from.name);
        this.hasPlainGetline = true;
        if (this.current) this.current.readsOperands = true;
    }
  }

  private call(call: ExpressionOf<'call'>): void {
    const callee = this.functions.get(call.name);
    if (!callee) throw new AwkSyntaxError(`function ${call.name} is not defined`, call.at);
    if (call.args.length > callee.parameters.length) {
      throw new AwkSyntaxError(`too many arguments for ${call.name}`, call.at);
    }
    this.current?.callees.add(callee);
    call.args.forEach((argument, index) => {
      if (argument.kind === 'name') this.use(argument);
      else this.expression(argument);
      this.passed.push({ argument, parameter: callee.parameters[index], call });
    });
  }

  private builtin({ name, args, at }: ExpressionOf<'builtin'>): void {
    args.forEach((argument, index) => {
      if (name === 'split' && index === 1) {
        if (argument.kind !== 'name') throw new AwkSyntaxError('the second argument of split must be an array', at);
        this.assigned.add(this.use(argument, 'array'));
      } else if (name === 'length' && argument.kind === 'name') {
        this.use(argument);
      } else if ((name === 'sub' || name === 'gsub') && index === 2 && isTarget(argument)) {
        this.assign(argument);
      } else {
        this.expression(argument);
      }
    });
  }

  /** An argument is of the kind that the callee uses its parameter as. */
  private findPassedArrays(): void {
    for (let settled = false; !settled;) {
      settled = true;
      for (const { argument, parameter, call } of this.passed) {
        if (argument.kind === 'name') {
          if (parameter.kind && !this.of(argument).kind) settled = false;
          const [ours, theirs] = [this.use(argument, parameter.kind), parameter].map(representative);
          if (parameter.kind === 'array' && ours !== theirs) theirs.alias = ours;
        } else if (parameter.kind === 'array') {
          throw new AwkSyntaxError(`${call.name} needs an array for ${parameter.name}`, call.at);
        }
      }
    }
  }

  private closeOverCalls(): void {
    for (const caller of this.functions.values()) {
      // A set's iterator also visits what is added on the way.
      for (const callee of caller.callees) {
        callee.callees.forEach((indirect) => caller.callees.add(indirect));
        callee.assigns.forEach((variable) => caller.assigns.add(variable));
        caller.readsOperands ||= callee.readsOperands;
      }
    }
  }
}
