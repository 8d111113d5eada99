/** Spares the planner the subs that a save has left alone, so that its work follows the edit and not the file. */
import { family, flatten, type Item, type Outline } from './outline.js';

type Lists = [older: Item[], newer: Item[]];

/** By how many lines a sub has moved whose tokens a revised outline took over; undefined for any other item. */
function distanceOf(older: Item | undefined, newer: Item | undefined): number | undefined {
  if (older?.kind !== 'sub' || !newer) return undefined;
  const [before, after] = [older.subs[0], newer.subs[0]];
  if (before.lines !== after.lines || before.index !== after.index) return undefined;
  const distance = after.line - before.line;
  return distance !== 0 && family(after).some(({ frame }) => frame.includes('__LINE__')) ? undefined : distance;
}

/** Of a run of subs that moved together, the first and the last stand for all. */
function narrowLists(older: readonly Item[], newer: readonly Item[]): Lists | undefined {
  if (older.length !== newer.length) return undefined;
  const kept: Lists = [[], []];
  let [previous, distance] = [undefined as number | undefined, distanceOf(older[0], newer[0])];
  for (let i = 0; i < newer.length; i++) {
    const [before, after] = [older[i], newer[i]];
    if (before.kind !== after.kind || before.frame !== after.frame) return undefined;
    const next = distanceOf(older[i + 1], newer[i + 1]);
    if (after.kind === 'block') {
      const inner = narrowLists(before.items, after.items);
      if (!inner) return undefined;
      [before, after].forEach((block, side) => kept[side].push({ ...block, items: inner[side] }));
    } else if (distance === undefined || distance !== previous || distance !== next) {
      kept[0].push(before);
      kept[1].push(after);
    }
    [previous, distance] = [distance, next];
  }
  return kept;
}

function withItems(whole: Outline, items: Item[]): Outline {
  return { ...whole, items, subs: flatten(items).flatMap((item) => item.subs.flatMap(family)) };
}

/**
 * Both outlines without most of the subs that they share, which keep their indexes. That holds only for a save that
 * changed nothing but the bodies of subs: after any other, the outlines are returned whole.
 */
export function narrow(current: Outline, saved: Outline): [current: Outline, saved: Outline] {
  const lists = current.subs.length === saved.subs.length ? narrowLists(current.items, saved.items) : undefined;
  return lists ? [withItems(current, lists[0]), withItems(saved, lists[1])] : [current, saved];
}
