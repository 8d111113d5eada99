/** Decides which item or sub of one version of a file is which in another. */
import { diffArrays } from 'diff';
import { sameCode, type Item, type Sub } from './outline.js';

/** Maps a thing of the newer version to the same thing in the older. */
export type Pairs<T> = Map<T, T>;

/** Past this many differences the files have nothing to do with each other, and an exact answer is slow. */
const MAX_DIFFERENCES = 1000;

const isStatement = (item: Item): boolean => item.kind !== 'sub';

function exactKey(item: Item): string {
  return item.kind === 'block' ? [item.frame, ...item.items.filter(isStatement).map(exactKey)].join('\n') : item.frame;
}

const KEYS: readonly ((item: Item) => string)[] = [exactKey, (item) => `${item.kind} ${item.subject}`];

function align(older: Item[], newer: Item[], level: number, pairs: Pairs<Item>): void {
  const key = KEYS[level];
  if (!key || older.length === 0 || newer.length === 0) return;
  const runs = diffArrays(older.map(key), newer.map(key), { maxEditLength: MAX_DIFFERENCES }) ?? [];
  let [from, to, gapFrom, gapTo] = [0, 0, 0, 0];
  for (const { added, removed, count } of runs) {
    if (removed) from += count;
    else if (added) to += count;
    else {
      align(older.slice(gapFrom, from), newer.slice(gapTo, to), level + 1, pairs);
      for (let i = 0; i < count; i++, from++, to++) {
        pairs.set(newer[to], older[from]);
        align(older[from].items.filter(isStatement), newer[to].items.filter(isStatement), 0, pairs);
      }
      [gapFrom, gapTo] = [from, to];
    }
  }
  align(older.slice(gapFrom), newer.slice(gapTo), level + 1, pairs);
}

/** Pairs all but named subs, in order: first equal items, then edited ones with the same subject. */
export function matchItems(older: readonly Item[], newer: readonly Item[]): Pairs<Item> {
  const pairs: Pairs<Item> = new Map();
  align(older.filter(isStatement), newer.filter(isStatement), 0, pairs);
  return pairs;
}

export function qualifiedName({ name, package: inPackage }: Sub): string {
  return name.includes('::') || !inPackage ? name : `${inPackage}::${name}`;
}

function groups(subs: readonly Sub[], key: (sub: Sub) => string): Map<string, Sub[]> {
  const found = new Map<string, Sub[]>();
  for (const sub of subs) {
    const group = found.get(key(sub));
    if (group) group.push(sub);
    else found.set(key(sub), [sub]);
  }
  return found;
}

/**
 * Pairs subs by name. Giving a live closure the wrong body is worse than leaving it the old one, so anonymous subs
 * pair only when their code is equal, or when as many as before have their label.
 */
export function matchSubs(allOlder: readonly Sub[], allNewer: readonly Sub[], pairs: Pairs<Sub>): void {
  // Most saves leave the same names in the same order.
  let common = 0;
  for (; common < Math.min(allOlder.length, allNewer.length); common++) {
    const [before, after] = [allOlder[allOlder.length - 1 - common], allNewer[allNewer.length - 1 - common]];
    if (!after.name || after.name !== before.name || after.package !== before.package) break;
    pairs.set(after, before);
  }
  const [older, newer] = [allOlder, allNewer].map((subs) => subs.slice(0, subs.length - common));
  const key = (sub: Sub): string => (sub.name ? qualifiedName(sub) : ` ${sub.label}`);
  const candidates = groups(older, key);
  for (const [name, group] of groups(newer, key)) {
    const before = candidates.get(name) ?? [];
    if (group[0].name || before.length === group.length) {
      // Of two subs with one name, the last is the one that counts.
      for (let i = 1; i <= Math.min(before.length, group.length); i++) {
        pairs.set(group[group.length - i], before[before.length - i]);
      }
      continue;
    }
    for (const sub of group) {
      const same = before.findIndex((candidate) => sameCode(candidate, sub));
      if (same >= 0) pairs.set(sub, before.splice(same, 1)[0]);
    }
  }
}

/** Pairs what is nested in two versions of one sub. */
export function matchNested(older: Sub, newer: Sub, pairs: Pairs<Sub>): void {
  if (older.frame === newer.frame) newer.subs.forEach((sub, i) => pairs.set(sub, older.subs[i]));
  else matchSubs(older.subs, newer.subs, pairs);
  for (const sub of newer.subs) {
    const before = pairs.get(sub);
    if (before) matchNested(before, sub, pairs);
  }
}
