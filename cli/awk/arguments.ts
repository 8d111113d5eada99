/** awk's command line. Words are bytes, one character each. */
import { readFileSync } from 'node:fs';
import { CliError } from '../error.js';
import { describeAssignment } from './options.js';
import { bytesOf, fromBytes, type Source } from './source.js';

export const USAGE = "[-F fs] [-v var=value] [-f progfile | 'program'] [file ...]";

export interface Invocation {
  sources: Source[];
  /** From `-v` and `-F`, as `name=value`. */
  assignments: string[];
  operands: string[];
}

function usageError(problem: string): CliError {
  return new CliError(`${problem}\nusage: faster awk ${USAGE}`, 2);
}

/** The last words of our command line, as bytes. Node replaces those that are not UTF-8; the kernel still has them. */
export function rawWords(words: readonly string[]): string[] {
  if (!words.some((word) => word.includes('\ufffd'))) return words.map(bytesOf);
  return readFileSync('/proc/self/cmdline', 'latin1')
    .split('\0')
    .slice(-words.length - 1, -1);
}

function readProgram(path: string): Source {
  const name = fromBytes(path);
  try {
    return { name, text: readFileSync(path === '-' ? 0 : Buffer.from(path, 'latin1'), 'latin1') };
  } catch (error) {
    const reason = (error as Error).message.replace(/^\w+: |, \w+( '.*')?$/gs, '');
    throw new CliError(`cannot read the awk program ${name}: ${reason}`, 2);
  }
}

export function parseArguments(words: readonly string[]): Invocation {
  const rest = [...words];
  const sources: Source[] = [];
  const assignments: string[] = [];
  while (/^-./s.test(rest[0] ?? '')) {
    const word = rest.shift()!;
    if (word === '--') break;
    if (!/^-[Ffv]/.test(word)) throw usageError(`unknown option ${fromBytes(word)}`);
    const value = word.length > 2 ? word.slice(2) : rest.shift();
    if (value === undefined) throw usageError(`${word} needs a value`);
    if (word[1] === 'f') sources.push(readProgram(value));
    else if (word[1] === 'F') assignments.push(`FS=${value}`);
    else if (describeAssignment(value)) assignments.push(value);
    else throw usageError(`-v needs var=value, and was given ${fromBytes(value)}`);
  }
  if (sources.length === 0) {
    if (rest.length === 0) throw usageError('no awk program was given');
    sources.push({ name: 'command line', text: rest.shift()! });
  }
  return { sources, assignments, operands: rest };
}
