/** What a process runs of a file, and the offer that brings it to a saved text. */
import { LRUCache } from 'lru-cache';
import { outline, type Outline } from './outline.js';
import { freshHistory, looksUnfinished, planEdit, type History } from './plan.js';
import { reviseOutline } from './revise.js';
import { SourceError } from './tokens.js';
import type { Note } from './toplevel.js';
import { planFields, WireError, type Field } from './wire.js';

/** An outline takes some twenty times the memory of its source. */
const CACHED_SOURCE_BYTES = 4 << 20;
const MAX_CACHED_OUTLINES = 64;

export interface Version {
  /** The text that perl loaded. */
  loaded: string;
  /** Empty, or a line with the History and then the last save that the process took. */
  state: string;
  text: string;
}

export interface Offer {
  /** STATE, MOVES and the steps. With an empty state, it only withdraws an earlier plan. */
  fields: Field[];
  notes: Note[];
  error?: string;
}

const outlines = new LRUCache<string, Outline | SourceError>({
  max: MAX_CACHED_OUTLINES,
  maxSize: CACHED_SOURCE_BYTES,
  sizeCalculation: (_, text) => text.length + 1,
});

/** `earlier` is the outline of a similar text. */
function outlineOf(text: string, earlier?: Outline | SourceError): Outline | SourceError {
  let result = outlines.get(text);
  if (result) return result;
  try {
    result = (earlier && !(earlier instanceof SourceError) && reviseOutline(earlier, text)) || outline(text);
  } catch (error) {
    if (!(error instanceof SourceError || error instanceof RangeError)) throw error;
    result = error instanceof SourceError ? error : new SourceError('the code is nested too deeply', 1);
  }
  outlines.set(text, result);
  return result;
}

export function versionOf(loaded: string, state: string): Version {
  return { loaded, state, text: state ? state.slice(state.indexOf('\n') + 1) : loaded };
}

function historyOf({ state }: Version, loaded: Outline): History {
  if (!state) return freshHistory(loaded);
  try {
    return JSON.parse(state.slice(0, state.indexOf('\n'))) as History;
  } catch {
    throw new WireError('the state of a file is not valid');
  }
}

const refusal = (notes: Note[], error?: string): Offer => ({ fields: ['', ''], notes, error });

export function makeOffer(version: Version, text: string): Offer {
  const loaded = outlineOf(version.loaded);
  const current = outlineOf(version.text, loaded);
  const saved = outlineOf(text, current);
  if (loaded instanceof SourceError || current instanceof SourceError) {
    const { line, message } = (loaded instanceof SourceError ? loaded : current) as SourceError;
    return refusal(
      text === version.text ? [] : [{ line, reason: `the subs of this file cannot be found: ${message}` }],
    );
  }
  if (saved instanceof SourceError) return refusal([], `syntax error at line ${saved.line}: ${saved.message}`);
  const plan = planEdit(loaded, current, saved, historyOf(version, loaded));
  if (!plan.history) return refusal(plan.notes);
  return { fields: [`${JSON.stringify(plan.history)}\n${text}`, ...planFields(plan)], notes: plan.notes };
}

/** Whether `text` may be the first part of a file that is still being written over `previous`. */
export function mayBeUnfinished(previous: string, text: string): boolean {
  if (previous.startsWith(text)) return true;
  const before = outlineOf(previous);
  const after = outlineOf(text, before);
  if (before instanceof SourceError) return after instanceof SourceError;
  return after instanceof SourceError || looksUnfinished(before, after);
}
