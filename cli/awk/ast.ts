import type { Position } from './source.js';

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%' | '^';
export type ComparisonOperator = '<' | '<=' | '==' | '!=' | '>' | '>=';

/** The least and the most arguments of each built-in function. */
export const BUILTINS = {
  atan2: [2, 2],
  close: [1, 1],
  cos: [1, 1],
  exp: [1, 1],
  fflush: [0, 1],
  gsub: [2, 3],
  index: [2, 2],
  int: [1, 1],
  length: [0, 1],
  log: [1, 1],
  match: [2, 2],
  rand: [0, 0],
  sin: [1, 1],
  split: [2, 3],
  sprintf: [1, Infinity],
  sqrt: [1, 1],
  srand: [0, 1],
  sub: [2, 3],
  substr: [2, 3],
  system: [1, 1],
  tolower: [1, 1],
  toupper: [1, 1],
} as const;

export type BuiltinName = keyof typeof BUILTINS;

export interface Name {
  kind: 'name';
  name: string;
  at: Position;
}

export type Target =
  Name | { kind: 'element'; array: Name; subscripts: Expression[] } | { kind: 'field'; index: Expression };

export type Expression =
  | Target
  | { kind: 'number'; value: number }
  | { kind: 'string'; value: string }
  | { kind: 'regex'; pattern: string; at: Position }
  | { kind: 'group'; inner: Expression }
  | { kind: 'unary'; operator: '-' | '+' | '!'; operand: Expression }
  | { kind: 'arithmetic'; operator: ArithmeticOperator; left: Expression; right: Expression }
  | { kind: 'concatenation'; parts: Expression[] }
  | { kind: 'comparison'; operator: ComparisonOperator; left: Expression; right: Expression }
  | { kind: 'match'; negated: boolean; text: Expression; regex: Expression }
  | { kind: 'logical'; operator: '&&' | '||'; left: Expression; right: Expression }
  | { kind: 'conditional'; test: Expression; then: Expression; otherwise: Expression }
  | { kind: 'in'; subscripts: Expression[]; array: Name }
  | { kind: 'assignment'; target: Target; value: Expression }
  /** `x += 2`, `++x`, and with `postfix`, `x++`. */
  | { kind: 'update'; operator: ArithmeticOperator; target: Target; value: Expression; postfix: boolean }
  | { kind: 'call'; name: string; args: Expression[]; at: Position }
  | { kind: 'builtin'; name: BuiltinName; args: Expression[]; at: Position }
  | { kind: 'getline'; target?: Target; from?: { mode: '<' | '|'; name: Expression } };

export type ExpressionOf<Kind extends Expression['kind']> = Extract<Expression, { kind: Kind }>;

export type Statement = { at: Position } & (
  | { kind: 'expression'; expression: Expression }
  | { kind: 'print' | 'printf'; args: Expression[]; to?: { mode: '>' | '>>' | '|'; name: Expression } }
  | { kind: 'block'; body: Statement[] }
  | { kind: 'if'; test: Expression; then: Statement; otherwise?: Statement }
  /** `while` is a `for` with only a test. */
  | { kind: 'for'; start?: Statement; test?: Expression; step?: Statement; body: Statement }
  | { kind: 'do'; body: Statement; test: Expression }
  | { kind: 'forIn'; key: Name; array: Name; body: Statement }
  | { kind: 'delete'; array: Name; subscripts?: Expression[] }
  | { kind: 'exit' | 'return'; value?: Expression }
  | { kind: 'break' | 'continue' | 'next' | 'nextfile' }
);

export interface Rule {
  at: Position;
  pattern?: Expression;
  /** The second pattern of a range. */
  until?: Expression;
  action: Statement;
}

export interface FunctionDefinition {
  name: string;
  at: Position;
  parameters: Name[];
  body: Statement;
}

export interface Program {
  begin: Statement[];
  rules: Rule[];
  end: Statement[];
  functions: FunctionDefinition[];
}

export const WHOLE_RECORD: Target = { kind: 'field', index: { kind: 'number', value: 0 } };

export function isTarget(expression: Expression): expression is Target {
  return expression.kind === 'name' || expression.kind === 'element' || expression.kind === 'field';
}

export function ungrouped(expression: Expression): Expression {
  return expression.kind === 'group' ? ungrouped(expression.inner) : expression;
}
