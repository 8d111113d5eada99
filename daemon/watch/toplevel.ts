/** Compares a file's top-level statements with those that the program ran, and finds the scope of each. */
import { matchItems, type Pairs } from './match.js';
import { END_OF_FILE, flatten, mentions, SEPARATOR, type Item, type Outline, type Position } from './outline.js';

/** Why an edit needs a restart. */
export interface Note {
  line: number;
  reason: string;
}

export interface Scope {
  /** The place in the loaded text whose lexical variables and pragmas apply. */
  anchor: Position;
  /** Source that brings the pragmas up to date, to go before the code. */
  prelude: string;
}

export interface TopLevel {
  /** From each item to the one that the program ran. */
  pairs: Pairs<Item>;
  scopes: Map<Item, Scope>;
  /** New `use` lines to run once. */
  imports: Item[];
  /** New declarations, which are run once a sub needs them. */
  declarations: Item[];
  /** Statements that are new or edited and cannot be run. */
  edited: Item[];
  notes: Note[];
  /** The file's last statement is gone, and nothing took its place. */
  cutShort: boolean;
}

/** Their effect is on the package or the process, and cannot be taken back. */
const LASTING = /^use (?:constant|parent|base|lib|vars|subs|fields|overload|mro|sigtrap|if|autouse|namespace::\w+)$/;
const PRAGMA_MODULES = /^use (?:Faster|Perl::Types|RPerl|Modern::Perl|Feature::Compat::\w+|Syntax::Keyword::\w+)$/;

/** A pragma changes how the code after it compiles, so it is repeated before each sub in its scope. */
function isPragma(item: Item): boolean {
  if (item.kind !== 'use' || LASTING.test(item.subject)) return false;
  return /^(?:no |use [a-z\d])/.test(item.subject) || PRAGMA_MODULES.test(item.subject);
}

const oneLine = (item: Item): string => `${item.frame.split(SEPARATOR).join(' ')};`;

function describe(item: Item, change: string): string {
  if (item.subject === 'use constant') return `an inlined constant ${change}`;
  if (item.kind === 'use') return `\`${item.subject}\` ${change}`;
  return `a top-level statement ${change}`;
}

class Comparison implements TopLevel {
  readonly pairs: Pairs<Item>;
  readonly scopes = new Map<Item, Scope>();
  readonly imports: Item[] = [];
  readonly declarations: Item[] = [];
  readonly edited: Item[] = [];
  readonly notes: Note[] = [];
  cutShort = false;

  constructor(
    private readonly loaded: Outline,
    private readonly saved: Outline,
    items: readonly Item[],
  ) {
    this.pairs = matchItems(loaded.items, items);
    this.visit(items, END_OF_FILE, [], '');
    this.findRemoved(flatten(items));
    if (loaded.data?.text !== saved.data?.text) {
      this.notes.push({ line: (saved.data ?? loaded.data)?.line ?? 1, reason: 'the DATA section changed' });
    }
  }

  private visit(items: readonly Item[], end: Position, outerPragmas: readonly string[], outerDirective: string): void {
    const anchors: Position[] = [];
    for (let i = items.length - 1; i >= 0; i--)
      anchors[i] = this.pairs.get(items[i])?.position ?? anchors[i + 1] ?? end;
    const pragmas = [...outerPragmas];
    let directive = outerDirective;
    items.forEach((item, i) => {
      const ran = this.pairs.get(item);
      const changed = ran?.frame !== item.frame;
      this.scopes.set(item, { anchor: anchors[i], prelude: pragmas.join('') + directive });
      if (item.kind === 'sub') return;
      if (item.kind === 'block') this.visit(item.items, ran?.close ?? anchors[i], pragmas, directive);
      else if (item.kind === 'directive') directive = `\n${item.frame}\n`;
      // An old pragma after a new one may undo a part of it.
      else if (isPragma(item) && (changed || pragmas.length > 0)) pragmas.push(oneLine(item));
      if (changed) this.classify(item, ran);
    });
  }

  private classify(item: Item, ran: Item | undefined): void {
    const { kind } = item;
    if (!ran && (kind === 'block' || kind === 'package')) return;
    if (kind === 'declaration' && !ran) this.declarations.push(item);
    else if (kind === 'use' && !(ran && LASTING.test(item.subject))) {
      if (!isPragma(item)) this.imports.push(item);
    } else {
      this.edited.push(item);
      this.notes.push({ line: item.line, reason: describe(item, ran ? 'changed' : 'was added') });
    }
  }

  private findRemoved(items: readonly Item[]): void {
    const survivors = new Map([...this.pairs].map(([item, ran]) => [ran, item]));
    const isUsed = (variable: string): boolean => flatten(this.saved.items).some((item) => mentions(item, variable));
    let previous: Item | undefined;
    for (const ran of flatten(this.loaded.items)) {
      if (ran.kind === 'sub' || ran.kind === 'block') continue;
      const survivor = survivors.get(ran);
      previous = survivor ?? previous;
      this.cutShort = false;
      if (survivor || (ran.kind === 'use' && !isPragma(ran) && !LASTING.test(ran.subject))) continue;
      if (ran.kind === 'declaration' && !ran.subject.split(' ').some(isUsed)) continue;
      // A statement that was rewritten from its first word on has been reported as new.
      const next = items.slice(previous ? items.indexOf(previous) + 1 : 0).find((item) => item.kind !== 'sub');
      if (next && this.edited.includes(next) && !this.pairs.has(next)) continue;
      this.cutShort = !next;
      const line = Math.min(ran.line, next?.line ?? this.saved.source.trimEnd().split('\n').length);
      const reason = describe(ran, 'was removed');
      if (!this.notes.some((note) => note.line === line && note.reason === reason)) this.notes.push({ line, reason });
    }
  }
}

/** `items` are those of `saved`, less any subs whose scope is not wanted. */
export function compareTopLevel(loaded: Outline, saved: Outline, items: readonly Item[]): TopLevel {
  return new Comparison(loaded, saved, items);
}
