/**
 * A nest of loops that comes back to the same hashes, and reads several constant keys of each, remembers where their
 * values are. The nest changes the entries of no hash and makes none, so a hash's address stands for its entries.
 *
 * Fields that the nest only reads and writes as floats are checked once, when the hash is first met.
 */
import { ahead, Inserter, isOutside, loopsAround, usersOf, valuesOf } from '../ir/edit.js';
import { rawOf } from '../ir/floats.js';
import { findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { ALL_MEMORY } from '../ir/ops.js';
import { arrayOf, sourceOf } from './packing/owners.js';

const LEAST_KEYS = 4;
const MOST_KEYS = 15;

type Users = (value: Value) => readonly Value[];

const changesHashes = ({ op, writes }: Value): boolean =>
  ['newHash', 'vivify', 'call'].includes(op) || writes.includes('hash') || writes.includes(ALL_MEMORY);

const keyOf = (lookUp: Value): unknown => lookUp.args[1].literal;

/** All that depends on a look-up, if that treats the value as a float and nothing else. */
function floatUsesOf(lookUp: Value, users: Users): Value[] | undefined {
  const checks = users(lookUp);
  const accesses = checks.flatMap(users);
  const targets = accesses.filter(({ op }) => op === 'numberTarget');
  const stores = targets.flatMap(users);
  const isFloat =
    checks.every(({ op }) => op === 'present') &&
    accesses.every(({ op }) => ['loadNumber', 'loadWitness', 'numberTarget'].includes(op)) &&
    targets.every(({ args }) => args[1].literal === 1n) &&
    stores.every(({ op }) => op === 'setNumber');
  return isFloat && accesses.length > 0 ? [...checks, ...accesses, ...stores] : undefined;
}

/** The look-ups whose values nothing in the nest can change but the stores that depend on such a look-up. */
function numberFields(nest: Loop, lookUps: readonly Value[], users: Users): Set<Value> {
  if (nest.header.loop!.place.op.profile.hoistLevel > 0) return new Set();
  const floats = lookUps.filter((lookUp) => keyOf(lookUp) !== undefined && floatUsesOf(lookUp, users));
  const spoilt = new Set<unknown>();
  for (const { op, args, writes } of valuesOf(nest.blocks)) {
    if (!writes.some((memory) => memory.startsWith('element.'))) continue;
    const target = op.startsWith('set') ? sourceOf(args[0]) : undefined;
    if (target?.op === 'findKey' && keyOf(target) !== undefined) {
      if (!floats.includes(target)) spoilt.add(keyOf(target));
      continue;
    }
    // A pad or an array that owns a scalar holds a count on it, so that it is no number field.
    const isOwned = target?.op === 'padSlot' || (target && arrayOf(target) && !writes.includes('variable.number'));
    if (!isOwned) return new Set();
  }
  return new Set(floats.filter((lookUp) => !spoilt.has(keyOf(lookUp))));
}

/** The check that stands for all those of a hash's number fields takes the place of the first. */
function firstCheck(fields: readonly Value[], users: Users): Value | undefined {
  const checks = new Set(fields.flatMap(users));
  return fields[0].block!.body.find((value) => checks.has(value));
}

/** The checks of a hash that filling its row repeats, if the row's check can stand for them. */
function checksOfHash(nest: Loop, fields: readonly Value[], first: Value, users: Users): Value[] {
  const [hash] = fields[0].args;
  const { body } = first.block!;
  const early = body.slice(0, body.indexOf(first)).filter(({ args }) => args.includes(hash));
  const isCovered = early.every(
    (user) =>
      user.op === 'cachedFields' ||
      fields.includes(user) ||
      (user.op === 'plainKeys' && user.snapshot === first.snapshot),
  );
  if (hash.op !== 'derefHash' || hash.snapshot !== first.snapshot || !isCovered) return [];
  if (valuesOf(nest.blocks).some(({ op, writes }) => op === 'bless' || writes.includes('blessing'))) return [];
  const keyChecks = users(hash).filter(({ op, block }) => op === 'plainKeys' && nest.blocks.has(block!));
  return [hash, ...keyChecks.filter((check) => users(check).length === 0)];
}

function dropChecks(unit: Unit, uses: readonly Value[], field: Value, replacements: Map<Value, Value>): void {
  for (const use of uses) {
    const { op, args, reads, writes } = use;
    const at = ahead(unit, use);
    if (op === 'present' || op === 'numberTarget') replacements.set(use, field);
    if (op === 'loadNumber') replacements.set(use, Object.assign(at.add('fieldNumber', [field]), { reads }));
    if (op === 'setNumber') replacements.set(use, at.add('putField', [...args, rawOf(args[1])], { writes }));
  }
}

/** For each hash that is worth a cache, its look-ups. */
function hashesIn(nest: Loop, loops: readonly Loop[], users: Users): Value[][] {
  const lookUps = valuesOf(nest.blocks).filter(({ op }) => op === 'findKey');
  return [...new Set(lookUps.map(({ args }) => args[0]))].flatMap((hash) => {
    const around = hash.block ? loopsAround(loops, hash.block) : [];
    // Loops that threads may run are left without state of their own.
    if (around.length < 2 || around.some(({ header }) => header.loop!.verdict?.parallel)) return [];
    const fields = lookUps.filter(
      ({ args, block }) => args[0] === hash && block === hash.block && isOutside(nest, args[1]),
    );
    return fields.length >= LEAST_KEYS && fields.length <= MOST_KEYS && firstCheck(fields, users) ? [fields] : [];
  });
}

function cacheIn(nest: Loop, unit: Unit, hashes: Value[][], users: Users, replacements: Map<Value, Value>): void {
  const checkable = hashes.filter((fields) => firstCheck(fields, users)!.op === 'present');
  const numbers = numberFields(nest, checkable.flat(), users);
  for (const fields of hashes) {
    const cache = new Inserter(unit, nest.preheader).add('newFieldCache', []);
    const mask = fields.reduce((bits, field, n) => bits | (Number(numbers.has(field)) << n), 0);
    const keys = fields.map(({ args }) => args[1]);
    const row = ahead(unit, fields[0]).add('cachedFields', [cache, fields[0].args[0], mask, ...keys]);
    if (mask !== 0) {
      const first = firstCheck(fields, users)!;
      const at = ahead(unit, first);
      const blame = { ...nest.header.loop!.place, reason: 'hoisted' } as const;
      at.add('present', [at.add('cachedField', [row, fields.length])], { snapshot: first.snapshot, blame });
      for (const check of checksOfHash(nest, fields, first, users)) replacements.set(check, check.args[0]);
    }
    fields.forEach((lookUp, n) => {
      const field = ahead(unit, lookUp).add('cachedField', [row, n]);
      replacements.set(lookUp, field);
      if (numbers.has(lookUp)) dropChecks(unit, floatUsesOf(lookUp, users)!, field, replacements);
    });
  }
}

export function cacheFields(func: Func, unit: Unit): void {
  if (func.role !== 'entry') return;
  const calm = findLoops(func).filter(({ blocks }) => !valuesOf(blocks).some(changesHashes));
  const users = usersOf(func.blocks);
  const replacements = new Map<Value, Value>();
  for (const nest of calm.filter((loop) => loopsAround(calm, loop.header)[0] === loop)) {
    cacheIn(nest, unit, hashesIn(nest, calm, users), users, replacements);
  }
  replaceValues(func, replacements);
}
