/** The line that tells the user what a save did. */
import { isAbsolute, relative } from 'node:path';
import type { Answer, Outcome, Save } from './save.js';

export type Tone = 'good' | 'neutral' | 'restart' | 'error';

export interface Line {
  tone: Tone;
  text: string;
}

const NAMES_SHOWN = 4;
const PROBLEMS_SHOWN = 3;
const ERROR_LENGTH = 300;

/** Names and messages come from the program, and must not steer the terminal. */
export const printable = (text: string): string => text.replace(/\s*\p{Cc}[\p{Cc}\s]*/gu, ' ').trim();

const count = (number: number, one: string, many = `${one}s`): string => `${number} ${number === 1 ? one : many}`;

function shortPath(path: string, directory: string): string {
  const inside = relative(directory, path);
  return inside.startsWith('../') || !isAbsolute(directory) ? path : inside;
}

function some(items: readonly string[], limit: number, separator: string): string {
  const more = items.length > limit ? ` and ${items.length - limit} more` : '';
  return items.slice(0, limit).join(separator) + more;
}

function filesOf(paths: readonly string[], directory: string): string {
  const files = [...new Set(paths.map((path) => shortPath(path, directory)))];
  return files.length === 1 ? files[0] : count(files.length, 'file');
}

function changesOf(outcomes: readonly Outcome[]): string[] {
  const names = (pick: (outcome: Outcome) => string[]): string[] => [...new Set(outcomes.flatMap(pick))];
  const lists = {
    swapped: names(({ subs, added }) => subs.filter((name) => !added.includes(name))),
    added: names(({ added }) => added),
    removed: names(({ removed }) => removed),
  };
  return Object.entries(lists)
    .filter(([, list]) => list.length > 0)
    .map(([verb, list]) => `${verb} ${some(list, NAMES_SHOWN, ', ')}`);
}

/** `answers` may be a part of the save's. Paths are shown relative to `directory`. */
export function describeSave<Process>(
  { paths, milliseconds, waiting }: Pick<Save<Process>, 'paths' | 'milliseconds' | 'waiting'>,
  answers: readonly Answer<Process>[],
  directory: string,
): Line {
  const outcomes = answers.map(({ outcome }) => outcome);
  const unique = (texts: string[]): string[] => [...new Set(texts)];
  const errors = unique(
    outcomes.flatMap(({ file, error }) => {
      const where = paths.length > 1 ? `${shortPath(file, directory)}: ` : '';
      return error === null ? [] : [where + printable(error).slice(0, ERROR_LENGTH)];
    }),
  );
  const restarts = unique(
    outcomes.flatMap(({ file, restart }) =>
      restart.map(({ line, reason }) => `${reason} at ${shortPath(file, directory)} line ${line}`),
    ),
  );
  const changes = changesOf(outcomes);
  const processes = new Set(answers.map(({ process }) => process)).size;
  const details = [
    `${Math.round(milliseconds)} ms`,
    ...(processes > 1 ? [count(processes, 'process', 'processes')] : []),
    ...(waiting.size > 0 ? [`${waiting.size} more to follow`] : []),
  ];
  const parts = [
    ...(changes.length > 0 ? [`${changes.join('; ')} (${details.join(', ')})`] : []),
    ...(errors.length > 0 ? [`the old code keeps running: ${some(errors, PROBLEMS_SHOWN, '; ')}`] : []),
    ...(restarts.length > 0 ? [`restart needed: ${some(restarts, PROBLEMS_SHOWN, '; ')}`] : []),
  ];
  const text = parts.length > 0 ? parts.join('; ') : `no sub changed (${details.join(', ')})`;
  const tone = errors.length > 0 ? 'error' : restarts.length > 0 ? 'restart' : changes.length > 0 ? 'good' : 'neutral';
  return { tone, text: printable(`${filesOf(paths, directory)}: ${text}`) };
}

export function describeBlocked(paths: readonly string[], directory: string): Line {
  const text = `${filesOf(paths, directory)}: the program is blocked, and takes the edit when it goes on`;
  return { tone: 'neutral', text: printable(text) };
}
