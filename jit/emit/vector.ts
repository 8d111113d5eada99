/**
 * A vector loop as C (runtime/include/vector.h). It runs in strips. What rises with the counter is checked at both ends
 * of a strip; other checks only set a flag; and stores go to buffers, which are copied out if no check has failed.
 */
import type { Value, VectorLoop } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';
import { isPackedAccess, isPut } from '../ir/packed-ops.js';
import { VECTOR_CHECKS, VECTOR_OPS } from '../ir/vector-ops.js';
import { C_TYPES, declaration, expand, nameOf, WORD_FIELDS } from './values.js';

const UNUSED = '__attribute__((unused))';
const indent = (lines: readonly string[]): string[] => lines.map((line) => `    ${line}`);
const laneType = (access: Value): string => (access.op === 'packedInt' || access.op === 'putInt' ? 'IV' : 'NV');
const word = (position: number, { type }: Value): string => `words[${position}].${WORD_FIELDS[type]}`;

/** The rising values in the iteration at `position`, checked. */
function risingAt({ counter, values, rising }: VectorLoop, position: string): string[] {
  const lines = values
    .filter((value) => rising.has(value))
    .flatMap((value) => {
      const { c, check } = specOf(value.op);
      return [
        `${declaration(value)} ${UNUSED};`,
        ...(check ? [`if (!(${expand(check, value)})) break;`] : []),
        ...(c ? [`${nameOf(value)} = ${expand(c, value)};`] : []),
      ];
    });
  return [`${declaration(counter)} = ${position};`, ...lines];
}

/** Stops at arrays that overlap so that an iteration would use, or overwrite, what another has stored. */
function overlapChecks(accesses: readonly Value[]): string[] {
  return accesses.flatMap((put, at) =>
    accesses.flatMap((other, position) => {
      if (!isPut(put) || other === put || laneType(other) !== laneType(put)) return [];
      return [`if (fx_lies_behind(p${other.id}, p${put.id}, count, ${!isPut(other) && position > at})) break;`];
    }),
  );
}

/** `lean`: stores take their numbers for fractions, and only note whether one is not. */
function laneCode(loop: VectorLoop, value: Value, lean: boolean): string[] {
  const { id, op, args } = value;
  const [, , , ...stored] = args.map(nameOf);
  if (op === 'putInt') return [`out${id}[n] = ${stored[0]};`];
  if (op === 'putNumber') {
    const noted = `wholes |= ${stored[4]} == __builtin_trunc(${stored[4]});`;
    if (lean) return [`out${id}[n] = ${stored[4]};`, noted];
    const whole = stored.slice(1, 4).map((number) => `fx_lane_whole(${number})`);
    return [`out${id}[n] = ${stored[1]};`, `any${id} |= whole${id}[n] = ${whole.join(' & ')};`, noted];
  }
  if (isPackedAccess(value)) return [`${declaration(value)} = p${id}[n];`];
  if (loop.rising.has(value)) return [`${declaration(value)} ${UNUSED} = first${id} + n;`];
  const sum = loop.carried.find(({ additions }) => additions?.includes(value))?.phi;
  if (sum) {
    const term = nameOf(args[args[0] === sum ? 1 : 0]);
    return [
      `failed |= !fx_is_${value.type}_term(${term});`,
      `sum${sum.id} ${op.includes('sub') ? '-' : '+'}= ${term};`,
    ];
  }
  if (op === 'small') {
    const results = args.filter((arg) => !loop.carried.some(({ additions }) => additions?.includes(arg)));
    const squares = results.map(nameOf).reduce((rest, result) => `fx_add_square(${result}, ${rest})`, '0');
    return [`failed |= !(${squares} < FX_SMALL_SQUARED);`];
  }
  const [c, check] = [VECTOR_OPS[op] === true ? specOf(op).c : VECTOR_OPS[op], VECTOR_CHECKS[op]];
  return [
    ...(c ? [`${declaration(value)} ${UNUSED} = ${expand(c, value)};`] : []),
    ...(check ? [`failed |= !(${expand(check, value)});`] : []),
  ];
}

function commit({ carried }: VectorLoop, puts: readonly Value[]): string[] {
  const stores = puts.flatMap(({ id, op, args }) => [
    `memcpy(p${id}, out${id}, count * sizeof(FxWord));`,
    ...(op === 'putNumber'
      ? [`fx_put_flags((U8 *)${nameOf(args[3])} + first${args[1].id}, whole${id}, any${id}, count);`]
      : []),
  ]);
  const values = carried.map(({ phi, kind }, n) => {
    const results: Record<string, string> = { t: `words[${n}].nv + 0.0`, 0: '0', l: nameOf(phi.args[1]) };
    return `${word(n + 1, phi)} ${kind in results ? `= ${results[kind]}` : `+= sum${phi.id}`};`;
  });
  return [...stores, ...values, 'words[0].iv += count;'];
}

function stripOf(loop: VectorLoop): string[] {
  const { counter, values, rising, carried } = loop;
  const accesses = values.filter(isPackedAccess);
  const puts = accesses.filter(isPut);
  const numbers = puts.filter(({ op }) => op === 'putNumber');
  const sums = carried.flatMap(({ phi, additions }, n) => (additions ? [{ phi, total: word(n + 1, phi) }] : []));
  const flags = ['failed', ...numbers.map(({ id }) => `any${id}`), ...(numbers.length > 0 ? ['wholes'] : [])];
  const reductions = [`reduction(|:${flags.join()})`, ...sums.map(({ phi }) => `reduction(+:sum${phi.id})`)];
  const lanes = (lean: boolean): string[] => [
    `_Pragma("omp simd ${reductions.join(' ')}")`,
    'for (IV n = 0; n < count; n++) {',
    ...indent([counter, ...values].flatMap((value) => laneCode(loop, value, lean))),
    '}',
    'if (failed) break;',
  ];
  // A strip that meets a whole number is run again, and the next one expects another.
  const leanOrFull = (): string[] => [
    'if (expects_wholes) {',
    ...indent([...lanes(false), 'expects_wholes = wholes;']),
    '} else {',
    ...indent([...lanes(true), 'if ((expects_wholes = wholes)) continue;']),
    '}',
  ];
  return [
    'const IV count = end - words[0].iv < FX_STRIP ? end - words[0].iv : FX_STRIP;',
    `{ ${risingAt(loop, 'words[0].iv + count - 1').join(' ')} }`,
    ...risingAt(loop, 'words[0].iv'),
    ...[...rising].map((value) => `const IV first${value.id} = ${nameOf(value)};`),
    ...accesses.map((access) => {
      const [type, [pointer, index]] = [laneType(access), access.args.map(nameOf)];
      return `${type} *const p${access.id} = (${type} *)${pointer} + ${index};`;
    }),
    ...overlapChecks(accesses),
    ...sums.map(({ phi, total }) => `if (!fx_is_${phi.type}_total(${total})) break;`),
    ...sums.map(({ phi }) => `${C_TYPES[phi.type]} sum${phi.id} = 0;`),
    ...puts.map((put) => `${laneType(put)} out${put.id}[FX_STRIP];`),
    ...numbers.map(({ id }) => `IV whole${id}[FX_STRIP];`),
    `IV ${flags.map((flag) => `${flag} = 0`).join(', ')};`,
    ...(numbers.length > 0 ? leanOrFull() : lanes(false)),
    ...commit(loop, puts),
  ];
}

export function vectorBody(loop: VectorLoop): string {
  const first = loop.carried.length + 1;
  const inputs = loop.inputs.map((input, n) => `${declaration(input)} ${UNUSED} = ${word(first + n, input)};`);
  const lines = [
    ...inputs,
    'static bool had_wholes;',
    'bool expects_wholes = fx_recall_hint(&had_wholes);',
    'while (words[0].iv < end) {',
    ...indent(stripOf(loop)),
    '}',
    'fx_keep_hint(&had_wholes, expects_wholes);',
    'return (SV *)words;',
  ];
  return `{\n${indent(lines).join('\n')}\n}\n`;
}
