/**
 * The messages between a watched perl (runtime/src/watch/link.c) and its hub. A message is its length and then its
 * fields, a field is its length and then its bytes, and lengths are 32-bit little-endian. Numbers are decimal text.
 *
 *   perl: hello VERSION PID
 *         file ID GENERATION PATH LOADED-TEXT STATE
 *         result ID SERIAL {swapped|added|removed|restart|error|stale LINE TEXT} [taken GENERATION STATE]
 *         native NAME BUILT
 *   hub:  plan ID SERIAL GENERATION STATE MOVES {STEP}
 *         outcome VERBOSITY LINE JSON
 *
 * STATE is the hub's own record of what the process took, which the process hands to any later hub.
 */
import type { Plan, Step } from './plan.js';

export const WIRE_VERSION = 1;
export const MAX_MESSAGE_BYTES = 64 << 20;

/** Strings are bytes, one character each. */
export type Field = string | number;

export class WireError extends Error {}

export function encode(fields: readonly Field[]): Buffer {
  const texts = fields.map(String);
  const buffer = Buffer.allocUnsafe(texts.reduce((size, text) => size + 4 + text.length, 4));
  let at = buffer.writeUInt32LE(buffer.length - 4);
  for (const text of texts) {
    at = buffer.writeUInt32LE(text.length, at);
    at += buffer.write(text, at, 'latin1');
  }
  return buffer;
}

function fieldsOf(body: Buffer): string[] {
  const fields: string[] = [];
  for (let at = 0; at < body.length;) {
    const end = at + 4 > body.length ? Infinity : at + 4 + body.readUInt32LE(at);
    if (end > body.length) throw new WireError('a field is longer than its message');
    fields.push(body.toString('latin1', at + 4, end));
    at = end;
  }
  return fields;
}

export class Decoder {
  private chunks: Buffer[] = [];
  private size = 0;
  private needed = 4;

  /** The messages that `chunk` completes. Throws WireError. */
  push(chunk: Buffer): string[][] {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.needed) return [];
    const messages: string[][] = [];
    let rest = Buffer.concat(this.chunks);
    for (;;) {
      this.needed = rest.length < 4 ? 4 : 4 + rest.readUInt32LE(0);
      if (this.needed > MAX_MESSAGE_BYTES) throw new WireError('a message is too long');
      if (rest.length < this.needed) break;
      messages.push(fieldsOf(rest.subarray(4, this.needed)));
      rest = rest.subarray(this.needed);
    }
    this.chunks = [rest];
    this.size = rest.length;
    return messages;
  }
}

export function wholeNumber(field: string | undefined): number {
  if (!/^\d{1,15}$/.test(field ?? '')) throw new WireError('a field is not a number');
  return Number(field);
}

export const fromUtf8 = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();
export const toUtf8 = (text: string): string => Buffer.from(text).toString('latin1');

function stepFields(step: Step): Field[] {
  if (step.kind === 'remove') return [step.kind, step.id, step.name];
  if (step.kind !== 'sub') return [step.kind, step.anchor, step.code];
  const members = step.members.flatMap(({ position, id, name, changed, original }) => [
    position,
    id,
    name,
    Number(changed),
    Number(original),
  ]);
  return [step.kind, step.anchor, step.code, step.members.length, ...members];
}

/** MOVES and the steps. */
export function planFields({ moves, steps }: Plan): Field[] {
  return [Buffer.from(Int32Array.from(moves.flat()).buffer).toString('latin1'), ...steps.flatMap(stepFields)];
}
