/** Outlines an edited text by reading only the part between the named subs on either side of the edit. */
import {
  newItem,
  newSub,
  outlineStretch,
  positionOf,
  sourceOf,
  type Item,
  type Outline,
  type Span,
  type Sub,
} from './outline.js';
import { SourceError } from './tokens.js';

/** Strings that a revision takes over can keep the text that they were cut from in memory. */
const MAX_RETAINED_BYTES = 32 << 20;
const retained = new WeakMap<Outline, number>();

/** The greatest length up to `limit` for which each stretch `(from, to)` is the same. */
function commonLength(limit: number, same: (from: number, to: number) => boolean): number {
  let length = 0;
  for (let step = 1 << 14; step >= 1; step >>= 2) {
    while (length + step <= limit && same(length, length + step)) length += step;
  }
  return length;
}

/** Items `first` to `last` of a list enclose the edit. At the top level either may be missing. */
interface Window {
  list: readonly Item[];
  first: Item | undefined;
  last: Item | undefined;
}

/** Before and after a sub that starts a line and leaves no here-document open, the scanner's state is known. */
function isBoundary(source: string, item: Item): boolean {
  const lineStart = source.lastIndexOf('\n', item.start) + 1;
  return item.kind === 'sub' && item.trailer === '' && /^[ \t]*$/.test(source.slice(lineStart, item.start));
}

function findWindow(source: string, list: readonly Item[], from: number, to: number): Window {
  const first = list.findLast((item) => item.end < from && isBoundary(source, item));
  const last = list.find((item) => item.start - (item.position % 0x10000) > to && isBoundary(source, item));
  const around = list.findLast((item) => item.start < from);
  const inner = around?.kind === 'block' ? findWindow(source, around.items, from, to) : undefined;
  return inner?.first && inner.last ? inner : { list, first, last };
}

/** Moves what follows the window, and puts the window's new items in place. */
class Splice {
  constructor(
    private readonly window: Window,
    private readonly fresh: readonly Item[],
    private readonly distance: { bytes: number; lines: number; subs: number },
    /** Receives the moved subs, by index. */
    private readonly subs: Sub[],
  ) {}

  items(list: readonly Item[]): Item[] {
    const { first, last } = this.window;
    const move = (item: Item): Item => (last && item.start > last.start ? this.item(item) : this.around(item));
    if (list !== this.window.list) return list.map(move);
    const before = list.slice(0, first ? list.indexOf(first) : 0);
    return before.concat(this.fresh, last ? list.slice(list.indexOf(last) + 1).map(move) : []);
  }

  private around(item: Item): Item {
    if (item.close < (this.window.last?.position ?? Infinity)) return item;
    return { ...item, items: this.items(item.items), close: item.close + positionOf(this.distance.lines, 0) };
  }

  private span({ position, line, start, end, trailer, frame, lines, subs }: Span): Span {
    const { distance } = this;
    return {
      position: position + positionOf(distance.lines, 0),
      line: line + distance.lines,
      start: start + distance.bytes,
      end: end + distance.bytes,
      trailer,
      frame,
      lines,
      subs: subs.length === 0 ? subs : subs.map((sub) => this.sub(sub)),
    };
  }

  private item(item: Item): Item {
    const inner = item.close ? item.items.map((child) => this.item(child)) : item.items;
    const close = item.close && item.close + positionOf(this.distance.lines, 0);
    return newItem(this.span(item), item.kind, item.subject, item.package, inner, close);
  }

  private sub(sub: Sub): Sub {
    const { bytes, subs } = this.distance;
    const attributes = sub.attributes.map(({ text, start, end }) => ({ text, start: start + bytes, end: end + bytes }));
    const index = sub.index + subs;
    return (this.subs[index] = newSub(this.span(sub), sub.name, sub.package, sub.label, attributes, index));
  }
}

function revise(earlier: Outline, source: string): Outline | undefined {
  const old = earlier.source;
  const shorter = Math.min(old.length, source.length);
  const head = commonLength(shorter, (from, to) => old.slice(from, to) === source.slice(from, to));
  const ending = (text: string, from: number, to: number): string => text.slice(text.length - to, text.length - from);
  const tail = commonLength(shorter - head, (from, to) => ending(old, from, to) === ending(source, from, to));
  const window = findWindow(old, earlier.items, head, old.length - tail);
  const { first, last } = window;
  const bytes = source.length - old.length;
  const stretch = { start: first?.start ?? 0, end: (last?.end ?? old.length) + bytes, line: first?.line ?? 1 };
  // Whether DATA is read, and whether `<<NAME` starts a here-document, is decided by text that may be anywhere.
  const texts = [source.slice(stretch.start, stretch.end), old.slice(stretch.start, stretch.end - bytes)];
  if (texts.some((text) => /^[ \t]*\w+$/m.test(text)) && source.lastIndexOf('<<', stretch.start) >= 0) return undefined;
  if ((last ? texts : [source, old]).some((text) => text.includes('DATA'))) return undefined;

  const firstIndex = first?.subs[0].index ?? 0;
  const part = outlineStretch(source, stretch, first?.package ?? '', firstIndex);
  if (first && (part.items[0]?.kind !== 'sub' || part.items[0].trailer)) return undefined;
  const end = part.items.at(-1);
  if (last && (end?.kind !== 'sub' || end.start !== last.start + bytes || end.package !== last.package))
    return undefined;
  const lines = last && end ? end.line - last.line : 0;
  const distance = { bytes, lines, subs: last && end ? end.subs[0].index - last.subs[0].index : 0 };
  const subs = earlier.subs.slice(0, firstIndex).concat(part.subs);
  subs.length = last ? earlier.subs.length + distance.subs : subs.length;
  const items = new Splice(window, part.items, distance, subs).items(earlier.items);
  return { source, items, subs, data: earlier.data && { ...earlier.data, line: earlier.data.line + lines } };
}

/** What `outline(bytes)` gives, or undefined where only that can tell. */
export function reviseOutline(earlier: Outline, bytes: string): Outline | undefined {
  const held = (retained.get(earlier) ?? 0) + bytes.length;
  try {
    const revised = held > MAX_RETAINED_BYTES ? undefined : revise(earlier, sourceOf(bytes));
    if (revised) retained.set(revised, held);
    return revised;
  } catch (error) {
    if (error instanceof SourceError) return undefined;
    throw error;
  }
}
