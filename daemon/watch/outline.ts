/** The structure of a Perl file as watch mode needs it: top-level statements, and the subs in and between them. */
import { SourceError, tokenize, type Stretch, type Token } from './tokens.js';

/** Line and byte column in one number, as the runtime computes it too. */
export type Position = number;

export const END_OF_FILE: Position = Number.MAX_SAFE_INTEGER;

export const positionOf = (line: number, column: number): Position => line * 0x10000 + Math.min(column, 0xffff);

export interface Span {
  position: Position;
  line: number;
  start: number;
  end: number;
  /** Bodies of here-documents that start in the span and lie after its last line. */
  trailer: string;
  /** The tokens without layout and comments, each sub inside reduced to its keyword and name. */
  frame: string;
  /** The line of each token of the frame, counted from `line`. */
  lines: number[];
  /** The subs directly inside. */
  subs: Sub[];
}

export interface Sub extends Span {
  /** As written; empty for an anonymous sub. */
  name: string;
  /** Empty where the file has not named a package. */
  package: string;
  /** What leads up to an anonymous sub, such as `get '/' =>`. */
  label: string;
  /** Attributes that run a handler, with their offsets. */
  attributes: { text: string; start: number; end: number }[];
  /** Its place in `Outline.subs`. */
  index: number;
}

export type ItemKind = 'sub' | 'use' | 'package' | 'declaration' | 'directive' | 'block' | 'statement';

/** A top-level statement. A block, bare or of a package, spans only its head and holds further items. */
export interface Item extends Span {
  kind: ItemKind;
  /** What stays the same when the item is edited: its variables, its module or its first tokens. */
  subject: string;
  package: string;
  items: Item[];
  /** Of a block: its closing brace. */
  close: Position;
}

export interface Outline {
  source: string;
  items: Item[];
  /** All subs at any depth, in the order of their keywords. */
  subs: Sub[];
  data: { text: string; line: number } | undefined;
}

/** Joins the tokens of a frame. */
export const SEPARATOR = '\0';

const SPECIAL_BLOCK = /^(?:BEGIN|END|INIT|CHECK|UNITCHECK)$/;
const COMPOUND = /^(?:if|unless|while|until|for|foreach|given|when|try|defer|method|fun|func|class|AUTOLOAD|DESTROY)$/;
const CONTINUES = /^(?:elsif|else|continue|catch|finally)$/;
/** After these, `sub` makes something other than a package sub or a closure. */
const SUB_PREFIX = /^(?:my|our|state|async)$/;
const BUILTIN_ATTRIBUTE = /^(?:lvalue|method|const|prototype\(.*\))$/s;
const OPENERS: Record<string, string> = { ')': '(', ']': '[', '}': '{' };
const LABEL_TOKENS = 12;

// A large file has many of these, and V8 handles them much faster if all are made by one literal.
export function newSub(
  span: Span,
  name: string,
  inPackage: string,
  label: string,
  attributes: Sub['attributes'],
  index: number,
): Sub {
  const { position, line, start, end, trailer, frame, lines, subs } = span;
  return {
    position,
    line,
    start,
    end,
    trailer,
    frame,
    lines,
    subs,
    name,
    package: inPackage,
    label,
    attributes,
    index,
  };
}

export function newItem(
  span: Span,
  kind: ItemKind,
  subject: string,
  inPackage: string,
  items: Item[],
  close: Position,
): Item {
  const { position, line, start, end, trailer, frame, lines, subs } = span;
  return { position, line, start, end, trailer, frame, lines, subs, kind, subject, package: inPackage, items, close };
}

class Reader {
  readonly subs: Sub[] = [];
  /** For the index of each opening bracket, that of its closing one. */
  private readonly partner: Int32Array;

  constructor(
    private readonly source: string,
    private readonly tokens: Token[],
    private readonly firstIndex = 0,
  ) {
    this.partner = new Int32Array(tokens.length);
    const open: number[] = [];
    tokens.forEach(({ kind, text, line }, index) => {
      if (kind !== 'symbol') return;
      if (text === '(' || text === '[' || text === '{') open.push(index);
      else if (text === ')' || text === ']' || text === '}') {
        const opener = open.pop();
        if (opener === undefined) throw new SourceError(`unmatched ${text}`, line);
        if (tokens[opener].text !== OPENERS[text]) throw this.unclosed(opener);
        this.partner[opener] = index;
      }
    });
    if (open.length > 0) throw this.unclosed(open[open.length - 1]);
  }

  private unclosed(index: number): SourceError {
    return new SourceError(`${this.tokens[index].text} is not closed`, this.tokens[index].line);
  }

  private text(index: number): string {
    return this.tokens[index]?.text ?? '';
  }

  private position(index: number): Position {
    const { line, start } = this.tokens[index];
    return positionOf(line, start === 0 ? 0 : start - this.source.lastIndexOf('\n', start - 1) - 1);
  }

  /** The index of the brace that opens the body, if the token at `index` starts a sub that can be swapped. */
  private body(index: number): number | undefined {
    if (this.text(index) !== 'sub' || this.tokens[index].kind !== 'word') return undefined;
    if (this.text(index - 1) === '->' || SUB_PREFIX.test(this.text(index - 1))) return undefined;
    if (SPECIAL_BLOCK.test(this.text(index + 1))) return undefined;
    for (let at = index + 1; at < this.tokens.length; at++) {
      const { kind, text } = this.tokens[at];
      if (text === '{') return at;
      if (text === '(') at = this.partner[at];
      else if (kind === 'symbol' && text !== ':') break;
    }
    return undefined;
  }

  /** Reads the tokens from `first` to `last`. Subs are looked for from `inner` on. */
  private span(first: number, last: number, inner: number, startPackage: string): Span {
    const { line, start } = this.tokens[first];
    const texts: string[] = [];
    const lines: number[] = [];
    const subs: Sub[] = [];
    const scopes: { until: number; outer: string }[] = [];
    let current = startPackage;
    let block = last;
    const blocks: number[] = [];
    for (let at = first; at <= last; at++) {
      const token = this.tokens[at];
      texts.push(token.text);
      lines.push(token.line - line);
      if (token.text === '{') {
        blocks.push(block);
        block = this.partner[at];
      } else if (token.text === '}') {
        block = blocks.pop() ?? last;
        while (scopes.at(-1)?.until === at) current = scopes.pop()?.outer ?? current;
      } else if (token.kind !== 'word' || at < inner) continue;
      else if (token.text === 'package' && this.tokens[at + 1]?.kind === 'word' && /^[;{}]$/.test(this.text(at - 1))) {
        scopes.push({ until: this.text(at + 2) === '{' ? this.partner[at + 2] : block, outer: current });
        current = this.text(at + 1);
      } else {
        const body = this.body(at);
        if (body === undefined) continue;
        const sub = this.sub(at, body, current);
        subs.push(sub);
        texts[texts.length - 1] += ` ${sub.name}`;
        at = this.partner[body];
      }
    }
    const end = this.tokens[last].start + this.text(last).length;
    return {
      position: this.position(first),
      line,
      start,
      end,
      trailer: this.trailer(first, last, end),
      frame: texts.join(SEPARATOR),
      lines,
      subs,
    };
  }

  private trailer(first: number, last: number, end: number): string {
    let bodies = '';
    for (let at = last; at >= first && this.tokens[at].line === this.tokens[last].line; at--) {
      const token = this.tokens[at];
      if (token.end > end) bodies = token.text.slice(token.text.indexOf('\n') + 1) + bodies;
    }
    return bodies && `\n${bodies}`;
  }

  private label(keyword: number): string {
    let first = keyword;
    while (first > 0 && keyword - first < LABEL_TOKENS && !/^[;{}]$/.test(this.text(first - 1))) first--;
    const texts = this.tokens.slice(first, keyword).map((token) => token.text);
    // In a list of pairs only the nearest key names the sub.
    return texts.slice(texts.lastIndexOf(',', -2) + 1).join(' ');
  }

  private sub(keyword: number, body: number, inPackage: string): Sub {
    const slot = this.subs.length++;
    const index = this.firstIndex + slot;
    const name = this.tokens[keyword + 1].kind === 'word' ? this.text(keyword + 1) : '';
    const head = this.tokens.slice(keyword, body);
    const attributes = head.flatMap(({ kind, text, start, end }, at) => {
      if (kind !== 'attribute' || BUILTIN_ATTRIBUTE.test(text)) return [];
      const colonIsOwn = head[at - 1].text === ':' && head[at + 1]?.kind !== 'attribute';
      return [{ text, start: colonIsOwn ? head[at - 1].start : start, end }];
    });
    const span = this.span(keyword, this.partner[body], keyword + 1, inPackage);
    const label = name ? '' : this.label(keyword);
    return (this.subs[slot] = newSub(span, name, inPackage, label, attributes, index));
  }

  /** The index of the last token of the statement that starts at `first`. */
  private statementEnd(first: number, limit: number): number {
    const labelled = this.tokens[first].kind === 'word' && this.text(first + 1) === ':';
    const head = this.text(labelled ? first + 2 : first);
    const isSub = head === 'sub' || (SUB_PREFIX.test(head) && this.text(first + 1) === 'sub');
    const endsAtBrace = isSub || head === '{' || COMPOUND.test(head) || SPECIAL_BLOCK.test(head);
    if (/^format\s/.test(head)) return first;
    for (let at = first; at < limit; at++) {
      if (this.text(at) === ';') return at - 1;
      if (this.partner[at] === 0) continue;
      at = this.partner[at];
      if (endsAtBrace && this.text(at) === '}' && !CONTINUES.test(this.text(at + 1))) return at;
    }
    return limit - 1;
  }

  private classify(first: number, last: number): [ItemKind, string] {
    const head = this.text(first);
    if (head === 'use' || head === 'no') return ['use', `${head} ${this.text(first + 1)}`];
    if (head === 'package') return ['package', this.text(first + 1)];
    const tokens = this.tokens.slice(first, last + 1);
    if (/^(?:my|our)$/.test(head) && this.text(first + 1) !== 'sub') {
      const assignment = tokens.findIndex((token) => token.text === '=');
      const declared = tokens.slice(0, assignment < 0 ? undefined : assignment);
      return ['declaration', declared.flatMap(({ kind, text }) => (kind === 'variable' ? [text] : [])).join(' ')];
    }
    return ['statement', `${head} ${first < last ? this.text(first + 1) : ''}`];
  }

  items(first: number, limit: number, outerPackage: string): Item[] {
    const items: Item[] = [];
    let current = outerPackage;
    const add = (kind: ItemKind, subject: string, span: Span, inner: Item[] = [], close = 0): void => {
      items.push(newItem(span, kind, subject, current, inner, close));
    };
    for (let at = first; at < limit; at++) {
      const head = this.text(at);
      if (head === ';') continue;
      const body = this.body(at);
      const brace = [at, at + 2, at + 3].find((i) => this.text(i) === '{' && (i === at || head === 'package'));
      if (this.tokens[at].kind === 'directive') add('directive', head, this.span(at, at, at, current));
      else if (body !== undefined && this.tokens[at + 1].kind === 'word') {
        const sub = this.sub(at, body, current);
        const { position, line, start, end, trailer } = sub;
        add('sub', sub.name, { position, line, start, end, trailer, frame: `sub ${sub.name}`, lines: [], subs: [sub] });
        at = this.partner[body];
      } else if (brace !== undefined && this.text(brace - 1 < at ? at : brace - 1) !== ';') {
        const close = this.partner[brace];
        const name = brace === at ? '' : this.text(at + 1);
        const inner = this.items(brace + 1, close, name || current);
        add('block', name, this.span(at, brace, brace + 1, current), inner, this.position(close));
        at = close;
      } else {
        const last = this.statementEnd(at, limit);
        const [kind, subject] = this.classify(at, last);
        if (kind === 'package') current = subject;
        add(kind, subject, this.span(at, last, at + (kind === 'package' ? 2 : 0), current));
        at = last;
      }
    }
    return items;
  }
}

/** Perl drops the carriage returns of a file as it reads it, but not those of an eval string. */
export const sourceOf = (bytes: string): string => bytes.replaceAll('\r\n', '\n');

/** Outlines a part of the source, whose first sub has the index `firstIndex`. Throws SourceError. */
export function outlineStretch(source: string, stretch: Stretch, inPackage: string, firstIndex: number): Outline {
  const { tokens, data } = tokenize(source, stretch);
  const reader = new Reader(source, tokens, firstIndex);
  const items = reader.items(0, tokens.length, inPackage);
  return { source, items, subs: reader.subs, data };
}

/** Throws SourceError where the source cannot be whole. */
export function outline(bytes: string): Outline {
  const source = sourceOf(bytes);
  return outlineStretch(source, { start: 0, end: source.length, line: 1 }, '', 0);
}

/** The items of a list and of the blocks in it, in order. */
export function flatten(items: readonly Item[]): readonly Item[] {
  if (!items.some((item) => item.kind === 'block')) return items;
  return items.flatMap((item) => (item.kind === 'block' ? [item, ...flatten(item.items)] : item));
}

/** A sub and those nested in it, in order. */
export function family(sub: Sub): Sub[] {
  return sub.subs.length === 0 ? [sub] : [sub, ...sub.subs.flatMap(family)];
}

export function sameCode(a: Span, b: Span): boolean {
  return a.frame === b.frame && a.subs.length === b.subs.length && a.subs.every((sub, i) => sameCode(sub, b.subs[i]));
}

/** Whether the code names this word or variable, in strings too. */
export function mentions(span: Span, name: string): boolean {
  const bare = name.replace(/^[$@%]/, '').replace(/[^\w\x80-\xff]/g, '\\$&');
  const pattern = new RegExp(`${/^[$@%]/.test(name) ? '[$@%]#?\\{?' : '\\b'}${bare}(?!\\w)`);
  const search = (within: Span): boolean => pattern.test(within.frame) || within.subs.some(search);
  return search(span);
}
