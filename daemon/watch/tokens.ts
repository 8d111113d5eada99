/**
 * Cuts Perl source into tokens, well enough to find where statements and subs end. Perl compiles whatever is swapped,
 * and confirms each `sub` found here by its position. Source is a string of bytes, one character each.
 */

export type TokenKind = 'word' | 'variable' | 'literal' | 'symbol' | 'prototype' | 'attribute' | 'directive';

export interface Token {
  kind: TokenKind;
  /** A here-document's text includes its body. */
  text: string;
  start: number;
  end: number;
  line: number;
}

export interface Tokens {
  tokens: Token[];
  /** What the program can read from DATA, and where that starts. */
  data: { text: string; line: number } | undefined;
}

/** A part of the source that starts between two statements, on `line`. */
export interface Stretch {
  start: number;
  end: number;
  line: number;
}

export class SourceError extends Error {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

const words = (list: string): Set<string> => new Set(list.split(/\s+/));

const QUOTE_PARTS = new Map(Object.entries({ q: 1, qq: 1, qw: 1, qx: 1, qr: 1, m: 1, s: 2, y: 2, tr: 2 }));
const BEFORE_TERM = words(`and cmp defined die else elsif eq for foreach ge grep gt if join le lt map ne not or print
  printf push return say scalar split unless unshift until warn when while x xor`);
const BEFORE_OPERATOR = words('shift pop time times wait wantarray __LINE__ __FILE__ __PACKAGE__');
const CLOSERS: Record<string, string> = { '(': ')', '[': ']', '{': '}', '<': '>' };

const WORD = /(?:::)?[A-Za-z_\x80-\xff][\w\x80-\xff]*(?:::[\w\x80-\xff]*|(?<=n)'t\b)*/y;
const NUMBER = /\d\w*(?:\.(?!\.)\w*)?/y;
const NAME = String.raw`(?:::)?[\w\x80-\xff]+(?:::[\w\x80-\xff]*)*`;
const SCALAR = new RegExp(String.raw`\$(?:#?\$*${NAME}|#\*|#?\$*(?=\{)|\^[A-Z]|::|[^\s}])`, 'y');
const OTHER_VARIABLE = new RegExp(String.raw`[@%&*](?:\$*${NAME}|\$*(?=\{)|::)`, 'y');
const PUNCTUATION_VARIABLE = /[@%][-+!*]|%\^H|\*[[\]/"'`#;,|\\]/y;
const OPERATOR = /<=>|\.\.\.?|->|=>|\+\+|--|[=!]~|(?:\*\*|&&|\|\||\/\/|<<|>>|[-+*/.%&|^<>=!])=?|[^]/y;
const HEREDOC = /<<(~?)(?:\\?([A-Za-z_]\w*)|[ \t]*(["'`])(.*?)\3)/y;
const ANGLES = /<<>>|<[^\n<>]*>/y;
const PROTOTYPE = /\([\s$@%&*;\\[\]+_]*\)/y;
const FORMAT = /format(?:[ \t]+[\w:]+)?\s*=[ \t]*\n(?:.*\n)*?\.[ \t]*(?=\n|$)/y;
const FAT_COMMA = /\s*=>/y;
const CLOSING_BRACE = /\s*\}/y;
const MODIFIERS = /[a-z]*/y;
const POD_END = /^=cut\b.*/gm;
const LINE_DIRECTIVE = /^#[ \t]*line[ \t]+\d+(?:[ \t]+(?:"[^"]*"|\S+))?[ \t]*$/;
const TYPES_DIRECTIVE = /^#\s*<<<\s*TYPE_CHECKING\b/;

interface Heredoc {
  token: Token;
  terminator: string;
  indented: boolean;
}

class Scanner {
  readonly tokens: Token[] = [];
  data: Tokens['data'];
  private at = 0;
  private line = 1;
  /** Whether a `/` here would start a pattern. After an unknown word only the spacing can tell. */
  private expect: 'term' | 'operator' | 'either' = 'term';
  /** For each open brace, whether its closing brace ends a term. */
  private readonly braces: boolean[] = [];
  private heredocs: Heredoc[] = [];
  /** Between `sub` and its body: how many brackets of the signature are open. Otherwise -1. */
  private header = -1;

  constructor(private readonly source: string) {}

  run({ start, end, line }: Stretch): void {
    this.at = start === 0 && this.source.startsWith('\xef\xbb\xbf') ? 3 : start;
    this.line = line;
    while (this.skipSpace() && this.at < end) this.token();
    const [unfinished] = this.heredocs;
    if (unfinished) throw new SourceError('a here-document does not end', unfinished.token.line);
  }

  private match(pattern: RegExp, from = this.at): string | undefined {
    pattern.lastIndex = from;
    return pattern.test(this.source) ? this.source.slice(from, pattern.lastIndex) : undefined;
  }

  private lineEnd(from: number): number {
    const end = this.source.indexOf('\n', from);
    return end < 0 ? this.source.length : end;
  }

  private advance(to: number): void {
    for (; this.at < to; this.at++) if (this.source.charCodeAt(this.at) === 10) this.line++;
  }

  private emit(kind: TokenKind, end: number, expect: Scanner['expect']): Token {
    const token = { kind, text: this.source.slice(this.at, end), start: this.at, end, line: this.line };
    this.tokens.push(token);
    this.advance(end);
    this.expect = expect;
    return token;
  }

  /** Skips space, comments, POD and the bodies of here-documents. False at the end of the code. */
  private skipSpace(): boolean {
    const { source } = this;
    while (this.at < source.length) {
      const code = source.charCodeAt(this.at);
      if (code === 10) {
        this.at++;
        this.line++;
        if (this.heredocs.length > 0) this.readHeredocs();
      } else if (code === 32 || (code >= 9 && code <= 13)) this.at++;
      else if (code === 35) this.comment();
      else if (code === 61 && this.atLineStart() && /[A-Za-z]/.test(source[this.at + 1] ?? '')) {
        POD_END.lastIndex = this.at;
        this.advance(POD_END.test(source) ? POD_END.lastIndex : source.length);
      } else return code !== 4 && code !== 26;
    }
    return false;
  }

  private atLineStart(): boolean {
    return this.at === 0 || this.source[this.at - 1] === '\n' || (this.at === 3 && this.tokens.length === 0);
  }

  private comment(): void {
    const end = this.lineEnd(this.at);
    const text = this.source.slice(this.at, end);
    if (this.atLineStart() && LINE_DIRECTIVE.test(text)) {
      throw new SourceError('a #line directive hides where the code is', this.line);
    }
    if (TYPES_DIRECTIVE.test(text)) this.emit('directive', end, this.expect);
    this.at = end;
  }

  private readHeredocs(): void {
    for (const { token, terminator, indented } of this.heredocs) {
      const start = this.at;
      for (;;) {
        if (this.at >= this.source.length) throw new SourceError('a here-document does not end', token.line);
        const end = this.lineEnd(this.at);
        const text = this.source.slice(this.at, end);
        this.at = end + 1;
        this.line++;
        if ((indented ? text.trimStart() : text) === terminator) break;
      }
      token.text += `\n${this.source.slice(start, this.at)}`;
      token.end = this.at;
    }
    this.heredocs = [];
  }

  /** The offset after the delimiter that closes the one at `open`. */
  private delimited(open: number): number {
    const opener = this.source[open];
    const closer = CLOSERS[opener] ?? opener;
    let depth = 1;
    for (let at = open + 1; at < this.source.length; at++) {
      const char = this.source[at];
      if (char === closer && --depth === 0) return at + 1;
      if (char === '\\') at++;
      else if (char === opener) depth++;
    }
    throw new SourceError('a string or pattern does not end', this.line);
  }

  /** After space, `#` starts a comment; straight after the operator it is a delimiter. */
  private delimiterAfter(from: number): number {
    return from + (this.match(/(?:\s+(?:#.*)?)*/y, from) ?? '').length;
  }

  private quote(operator: string, parts: number): void {
    const open = this.delimiterAfter(this.at + operator.length);
    let end = this.delimited(open);
    if (parts === 2) end = this.delimited(this.source[open] in CLOSERS ? this.delimiterAfter(end) : end - 1);
    if (!/^q[qwx]?$/.test(operator)) end += (this.match(MODIFIERS, end) ?? '').length;
    this.emit('literal', end, 'operator');
  }

  private word(word: string, previous: Token | undefined): unknown {
    const end = this.at + word.length;
    const before = previous?.text;
    if (before === '->' || (before === 'sub' && this.header === 0)) return this.emit('word', end, 'operator');
    if (this.header === 0) return this.emit('attribute', this.source[end] === '(' ? this.delimited(end) : end, 'term');
    const isKey = before === '{' || (before === '-' && this.tokens.at(-2)?.text === '{');
    if (this.match(FAT_COMMA, end) || (isKey && this.match(CLOSING_BRACE, end))) {
      return this.emit('literal', end, 'operator');
    }
    const parts = QUOTE_PARTS.get(word);
    const isFileTest = word === 's' && before === '-' && previous?.end === this.at;
    if (parts && !isFileTest) return this.quote(word, parts);
    if (word === '__END__' || word === '__DATA__') {
      const readable = word === '__DATA__' || this.tokens.some((token) => /^\W*(\w+::)*DATA\b/.test(token.text));
      if (readable) this.data = { text: this.source.slice(end), line: this.line };
      return (this.at = this.source.length);
    }
    const format = word === 'format' && this.match(FORMAT);
    if (format) return this.emit('literal', this.at + format.length, 'term');
    if (word === 'sub' && this.header < 0) this.header = 0;
    return this.emit('word', end, BEFORE_TERM.has(word) ? 'term' : BEFORE_OPERATOR.has(word) ? 'operator' : 'either');
  }

  private termExpected(): boolean {
    if (this.expect !== 'either') return this.expect === 'term';
    return /\s/.test(this.source[this.at - 1]) && !/[\s=/]/.test(this.source[this.at + 1] ?? ' ');
  }

  private heredoc(previous: Token | undefined): boolean {
    HEREDOC.lastIndex = this.at;
    const found = HEREDOC.exec(this.source);
    if (!found) return false;
    const terminator = found[2] ?? found[4];
    // `print $out <<END` and `$bits <<SHIFT` look alike: a line that ends the document decides.
    if (this.expect !== 'term') {
      if (previous?.kind === 'literal') return false;
      if (found[2] && !new RegExp(`\\n[ \\t]*${terminator}(\\n|$)`).test(this.source.slice(this.at))) return false;
    }
    const token = this.emit('literal', HEREDOC.lastIndex, 'operator');
    this.heredocs.push({ token, terminator, indented: found[1] === '~' });
    return true;
  }

  private variable(char: string, previous: Token | undefined): string | undefined {
    if (this.header > 0 && '$@%'.includes(char) && /[,)=]/.test(this.source[this.at + 1] ?? '')) return char;
    if (char === '$') return this.match(SCALAR);
    if (char !== '@' && char !== '%' && char !== '&' && char !== '*') return undefined;
    if (char !== '@' && this.expect === 'operator' && previous?.text !== '}') return undefined;
    return this.match(OTHER_VARIABLE) ?? (this.expect === 'term' ? this.match(PUNCTUATION_VARIABLE) : undefined);
  }

  private bracket(char: string, previous: Token | undefined): unknown {
    const opens = char in CLOSERS;
    const isBody = char === '{' && this.header === 0;
    if (isBody || (!opens && this.header === 0)) this.header = -1;
    else if (this.header >= 0) this.header += opens ? 1 : -1;
    if (char === '{') {
      const before = previous?.text ?? '';
      const subscript = this.expect === 'operator' && before !== ')';
      this.braces.push(!isBody && (subscript || before === '->' || before === 'do' || before === 'eval'));
    }
    const endsTerm = char === '}' ? this.braces.pop() : !opens;
    return this.emit('symbol', this.at + 1, endsTerm ? 'operator' : 'term');
  }

  private token(): unknown {
    const char = this.source[this.at];
    const previous = this.tokens.at(-1);
    const prototype = char === '(' && this.header === 0 && this.match(PROTOTYPE);
    if (prototype) return this.emit('prototype', this.at + prototype.length, 'term');
    if ('()[]{}'.includes(char)) return this.bracket(char, previous);
    if (char === ';' || char === ',') {
      if (this.header === 0) this.header = -1;
      return this.emit('symbol', this.at + 1, 'term');
    }
    const variable = this.variable(char, previous);
    if (variable) return this.emit('variable', this.at + variable.length, 'operator');
    const word = this.match(WORD);
    if (word) return this.word(word, previous);
    const number = this.match(NUMBER);
    if (number) return this.emit('literal', this.at + number.length, 'operator');
    if (char === '"' || char === "'" || char === '`') return this.emit('literal', this.delimited(this.at), 'operator');
    if (char === '/' && this.termExpected()) return this.quote('', 1);
    if (char === '<') {
      if (this.heredoc(previous)) return undefined;
      const angles = this.expect === 'term' && this.match(ANGLES);
      if (angles) return this.emit('literal', this.at + angles.length, 'operator');
    }
    const operator = this.match(OPERATOR) ?? char;
    return this.emit(
      'symbol',
      this.at + operator.length,
      operator === '++' || operator === '--' ? this.expect : 'term',
    );
  }
}

/** Throws SourceError where the source cannot be whole. */
export function tokenize(source: string, stretch: Stretch = { start: 0, end: source.length, line: 1 }): Tokens {
  const scanner = new Scanner(source);
  scanner.run(stretch);
  return { tokens: scanner.tokens, data: scanner.data };
}
