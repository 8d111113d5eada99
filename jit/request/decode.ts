/** Turns a payload into op trees. It comes from another process, so every field is checked. */
import { InvalidRequest } from '../api.js';
import { PROFILE_WORDS, readProfile, SEEN_CONTEXT } from './profile.js';
import { Code, LIST, Op, SCALAR, VOID, type Context, type Request, type Target } from './tree.js';

export const PAYLOAD_VERSION = 1;
export const MAX_OPS = 60_000;
export const MAX_NESTING = 2_000;
const MAX_CODES = 250;
const OWNERS = ['perl', 'types', 'foreign'] as const;
const KINDS = ['sub', 'loop', 'block'] as const;

function need(condition: boolean, what: string): asserts condition {
  if (!condition) throw new InvalidRequest(`malformed request: ${what}`);
}

function list(value: unknown, what: string, most: number = MAX_OPS): unknown[] {
  need(Array.isArray(value), `${what} is not a list`);
  need(value.length <= most, `more than ${most} ${what}`);
  return value;
}

function integer(value: unknown, what: string, least: number, most: number): number {
  need(typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most, what);
  return value;
}

function text(value: unknown, what: string, pattern: RegExp): string {
  need(typeof value === 'string' && pattern.test(value), what);
  return value;
}

function record(value: unknown, what: string): Record<string, unknown> {
  need(typeof value === 'object' && value !== null && !Array.isArray(value), `${what} is not an object`);
  return value as Record<string, unknown>;
}

const word = (value: unknown, what: string): number => integer(value, what, 0, 2 ** 32 - 1);
const opAt = (code: Code, index: unknown): Op => code.ops[integer(index, 'op index', 0, code.ops.length - 1)];

function extraField(value: unknown): number | string {
  if (typeof value === 'string') return text(value, 'op field', /^[\w[{-]*$/);
  return integer(value, 'op field', -(2 ** 31), 2 ** 32);
}

function readOps(code: Code, value: unknown): void {
  const rows = list(value, 'ops').map((row) => list(row, 'op fields', 4096));
  for (const [index, [name, flags, bits, targ, , , , owner, ...extra]] of rows.entries()) {
    const op = new Op(
      code,
      index,
      text(name, 'op name', /^\w{1,40}$/),
      word(flags, 'op flags'),
      word(bits, 'op flags'),
      word(targ, 'pad slot'),
      OWNERS[integer(owner, 'op owner', 0, 2)],
      extra.map(extraField),
    );
    code.ops.push(op);
    if (op.name === 'nextstate') code.hints |= op.number(0);
  }
  const depths: number[] = [];
  for (const [index, row] of rows.entries()) {
    const op = code.ops[index];
    const next = integer(row[4], 'op link', -2, rows.length - 1);
    const parent = integer(row[6], 'op parent', -1, index - 1);
    op.next = code.ops[next];
    op.last = next === -1;
    op.other = code.ops[integer(row[5], 'op link', -2, rows.length - 1)];
    op.parent = code.ops[parent];
    op.parent?.kids.push(op);
    depths[index] = (depths[parent] ?? 0) + 1;
    need(depths[index] <= MAX_NESTING, `ops nested more than ${MAX_NESTING} deep`);
  }
}

function readCode(value: unknown, index: number): Code {
  const fields = record(value, 'code');
  const tree = record(fields.tree, 'tree');
  const code = new Code(index, text(fields.hash, 'hash', /^[0-9a-f]{32}$/));
  readOps(code, tree.ops);
  code.start = code.ops[integer(tree.start, 'start', -2, code.ops.length - 1)];
  const boxed = new Set(list(fields.boxed, 'boxed slots'));
  for (const row of list(tree.pad, 'pad names')) {
    const [slot, outer, shape] = list(row, 'pad fields', 3);
    const name = { outer: outer === 1, shape: text(shape, 'type', /^[[{]*[a-z]*$/), boxed: boxed.has(slot) };
    code.pad.set(word(slot, 'pad slot'), name);
  }
  for (const row of list(fields.profile, 'profiles')) {
    const [op, ...words] = list(row, 'profile words', PROFILE_WORDS + 1);
    need(words.length === PROFILE_WORDS, 'profile length');
    opAt(code, op).profile = readProfile(words.map((item) => word(item, 'profile word')));
  }
  return code;
}

function readTargets(code: Code, value: unknown, codes: readonly Code[]): void {
  const target = (item: unknown): Target =>
    typeof item === 'string' ? text(item, 'XSUB', /^[\w:]+$/) : codes[integer(item, 'callee', 0, codes.length - 1)];
  for (const row of list(record(value, 'code').targets, 'calls')) {
    const [op, ...targets] = list(row, 'call targets', 17);
    opAt(code, op).targets = targets.map(target);
  }
}

function parse(payload: string): unknown {
  try {
    return JSON.parse(payload);
  } catch (cause) {
    throw new InvalidRequest('malformed request: not JSON', { cause });
  }
}

export function decodeRequest(payload: string): Request {
  const fields = record(parse(payload), 'payload');
  need(fields.v === PAYLOAD_VERSION, `version is not ${PAYLOAD_VERSION}`);
  const sources = list(fields.codes, 'subs', MAX_CODES);
  need(sources.length > 0, 'no code');
  const codes = sources.map(readCode);
  codes.forEach((code, index) => readTargets(code, sources[index], codes));
  return {
    name: text(fields.name, 'name', /^\w{0,200}$/),
    blind: fields.blind === 1,
    kind: KINDS[integer(fields.kind, 'kind', 0, 2)],
    entry: opAt(codes[0], fields.entry),
    context: integer(fields.context, 'context', 0, 3) as Context,
    contexts: ([VOID, SCALAR, LIST] as const).filter(
      (context) => codes[0].ops[0].profile.path & (SEEN_CONTEXT << context),
    ),
    multicall: fields.multicall === 1,
    codes,
  };
}
