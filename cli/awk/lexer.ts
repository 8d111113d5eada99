/** Cuts awk source into tokens, one at a time: only the parser knows whether a slash starts a regular expression. */
import { BUILTINS } from './ast.js';
import { AwkSyntaxError, type Position, type Source } from './source.js';

export interface Token {
  /** A `call` is a name with a parenthesis straight after it. A `symbol` is a keyword, an operator or a newline. */
  kind: 'number' | 'string' | 'name' | 'call' | 'builtin' | 'symbol' | 'end';
  /** For a string, its value. */
  text: string;
  at: Position;
  end: number;
  endLine: number;
}

const KEYWORDS = new Set(
  `BEGIN END break continue delete do else exit for func function getline if in next nextfile print printf return
   while`.split(/\s+/),
);
const SKIPPED = /(?:[ \t\r\f\v]|\\\r?\n|#[^\n]*)*/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?/y;
const WORD = /[A-Za-z_]\w*/y;
const OPERATOR = /\*\*=?|[-+*/%^<>=!]=|&&|\|\||\+\+|--|>>|!~|[-+*/%^<>=!~?:;,|$(){}[\]\n]/y;
const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\n': '' };

export function isReserved(word: string): boolean {
  return KEYWORDS.has(word) || Object.hasOwn(BUILTINS, word);
}

function unescape(text: string): string {
  return text.replace(/\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|\r?(\n)|([^]))/g, (_, octal, hex, newline, other) => {
    if (octal ?? hex) return String.fromCharCode((octal ? parseInt(octal, 8) : parseInt(hex, 16)) & 0xff);
    return CONTROLS[newline ?? other] ?? other;
  });
}

function countLines(text: string): number {
  return text.includes('\n') ? text.split('\n').length - 1 : 0;
}

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0];
}

export class Lexer {
  token: Token;

  constructor(private readonly source: Source) {
    this.token = this.scan(0, 1);
  }

  /** Returns the current token and moves past it. */
  advance(): Token {
    const token = this.token;
    this.token = this.after(token);
    return token;
  }

  after(token: Token): Token {
    return this.scan(token.end, token.endLine);
  }

  is(...symbols: string[]): boolean {
    return this.token.kind === 'symbol' && symbols.includes(this.token.text);
  }

  accept(symbol: string): boolean {
    if (!this.is(symbol)) return false;
    this.advance();
    return true;
  }

  expect(symbol: string): void {
    if (!this.accept(symbol)) this.unexpected(`'${symbol}'`);
  }

  skipNewlines(): void {
    while (this.accept('\n'));
  }

  unexpected(wanted: string): never {
    const { kind, text, at, end } = this.token;
    const written = `'${this.source.text.slice(at.offset, end)}'`;
    const found =
      kind === 'end' ? 'the end of the program' : kind === 'symbol' && text === '\n' ? 'a new line' : written;
    throw new AwkSyntaxError(`expected ${wanted} but found ${found}`, at);
  }

  /** Reads the regular expression that starts at the current token, a slash. */
  regex(): string {
    const { at } = this.token;
    const { text } = this.source;
    const piece = /\\\r?\n|\\.|\[\^?\]?(?:\[:\w*:\]|\\.|[^\]\n\\])*\]|[^/\n]/sy;
    let pattern = '';
    let end = at.offset + 1;
    for (let next; (next = matchAt(piece, text, end)) !== undefined; end += next.length) {
      if (!next.endsWith('\n')) pattern += next;
    }
    if (text[end] !== '/') throw new AwkSyntaxError('the regular expression is not closed', at);
    this.token = this.scan(end + 1, at.line + countLines(text.slice(at.offset, end)));
    return pattern;
  }

  private scan(from: number, fromLine: number): Token {
    const { text } = this.source;
    const skipped = matchAt(SKIPPED, text, from) ?? '';
    const offset = from + skipped.length;
    const at = { source: this.source, offset, line: fromLine + countLines(skipped) };
    const token = (kind: Token['kind'], written: string, value = written): Token => {
      return { kind, text: value, at, end: offset + written.length, endLine: at.line + countLines(written) };
    };
    if (offset === text.length) return token('end', '');
    if (text[offset] === '"') {
      const written = matchAt(/"(?:[^"\\\n]+(?![^"\\\n])|\\\r?\n|\\[^\n])*"/y, text, offset);
      if (written === undefined) throw new AwkSyntaxError('the string is not closed', at);
      return token('string', written, unescape(written.slice(1, -1)));
    }
    const number = matchAt(NUMBER, text, offset);
    if (number !== undefined) return token('number', number);
    const word = matchAt(WORD, text, offset);
    if (word !== undefined) {
      if (isReserved(word)) return token(KEYWORDS.has(word) ? 'symbol' : 'builtin', word);
      return token(text[offset + word.length] === '(' ? 'call' : 'name', word);
    }
    const operator = matchAt(OPERATOR, text, offset);
    if (operator !== undefined) return token('symbol', operator, operator.replace('**', '^'));
    throw new AwkSyntaxError(`unexpected character '${matchAt(/[^][\x80-\xbf]*/y, text, offset)}'`, at);
  }
}
