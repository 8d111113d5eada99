/** One function of the IR as C: a variable for each value, a label for each block, and a stub for each exit. */
import { valuesOf } from '../ir/edit.js';
import { endOperands, isRecomputable, snapshotOperands, snapshotsOf } from '../ir/graph.js';
import type { Blame, Block, End, Func, Snapshot, Value } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';
import { C_TYPES, declaration, expand, nameOf, wordOf } from './values.js';
import { vectorBody } from './vector.js';

export interface Context {
  nameOf(func: Func): string;
  /** The index of the note for a failed check. */
  noteOf(blame: Blame): number;
  assertions: boolean;
}

/** In values, of all the copies of a recursive function together. */
const MOST_UNFOLDED = 160;
const MOST_LEVELS = 3;

function localsOf({ role, packs }: Func): string[] {
  const unused = '__attribute__((unused))';
  const own = packs ? '&(FxPacks){.balance = &balance}' : 'NULL';
  const common = [
    `FxPacks *const packs ${unused} = ${role === 'kernel' ? 'part->packs' : own};`,
    `IV accesses ${unused} = 0;`,
  ];
  if (role !== 'kernel') return packs ? ['static IV balance;', ...common] : common;
  return [
    ...common,
    'const int *const failed = part->failed;',
    `IV fuel ${unused} = FX_FUEL;`,
    'FxSpan spans[FX_MOST_SPLIT];',
    'memcpy(spans, part->spans, sizeof spans);',
  ];
}

/** What must come before the functions that use it. */
export function declarationsOf(func: Func, context: Context): string {
  const [name, prototype] = [context.nameOf(func), `${signatureOf(func, context)};\n`];
  if (!func.plan) return prototype;
  const { carried, recordSize, stores, spans } = func.plan;
  const fields = [name, `"${carried}"`, recordSize, stores, spans].join(', ');
  return `${prototype}static const FxPlan ${name}_plan = {${fields}};\nstatic FxLoop ${name}_loop;\n`;
}

function signatureOf(func: Func, context: Context): string {
  if (func.role === 'vector')
    return `static __attribute__((noinline)) SV *${context.nameOf(func)}(IV end, FxWord *words)`;
  if (func.role === 'kernel') return `static bool ${context.nameOf(func)}(pTHX_ SV **L, FxPart *part)`;
  const params = ['pTHX_ SV **L', ...func.params.map(declaration)].join(', ');
  return `static ${func.role === 'entry' ? 'OP *' : 'FxResult '}${context.nameOf(func)}(${params})`;
}

class Writer {
  private readonly lines: string[] = [];
  private readonly exits: Map<Snapshot, number>;
  /** The values that the main line needs. The others are computed by the exits that use them. */
  private readonly eager = new Set<Value>();

  constructor(
    private readonly func: Func,
    private readonly context: Context,
  ) {
    this.exits = new Map([...snapshotsOf(func.blocks)].map((snapshot, index) => [snapshot, index]));
    const leaves = new Set([...this.exits.keys()].flatMap(snapshotOperands));
    for (const value of leaves) {
      if (isRecomputable(value)) value.args.forEach((arg) => leaves.add(arg));
      else this.eager.add(value);
    }
    for (const block of func.blocks) {
      for (const value of [...block.phis, ...block.body]) if (!isRecomputable(value)) this.eager.add(value);
      endOperands(block.end).forEach((value) => this.eager.add(value));
    }
    for (const value of this.eager) value.args.forEach((arg) => this.eager.add(arg));
  }

  write(signature: string): string {
    const { func, lines } = this;
    lines.push(signature, '{', '    int why __attribute__((unused)) = FX_PLANNED;');
    for (const value of func.blocks.flatMap((block) => [...block.phis, ...block.body])) {
      if (value.type !== 'void' && this.eager.has(value))
        lines.push(`    ${declaration(value)} __attribute__((unused));`);
      if (value.op === 'newFieldCache') lines.push(`    FxFieldCache cache${nameOf(value)};`);
      if (value.op === 'call') lines.push(`    FxResult r${value.id};`);
    }
    for (const local of localsOf(func)) this.say(local);
    lines.push('    PERL_UNUSED_CONTEXT;', '    PERL_UNUSED_ARG(L);');
    for (const block of func.blocks) {
      if (block.preds.length > 0) lines.push(`b${block.id}:;`);
      for (const value of block.body) if (this.eager.has(value)) this.value(value);
      this.end(block, block.end!);
    }
    if (func.role !== 'kernel') for (const [snapshot, index] of this.exits) this.exit(snapshot, index);
    return `${lines.join('\n')}\n}\n`;
  }

  private say(text: string): void {
    this.lines.push(`    ${text}`);
  }

  private leave(snapshot: Snapshot, why: string | number): string {
    if (this.func.role === 'kernel') return 'return false;';
    return `{ why = ${why}; goto x${this.exits.get(snapshot)}; }`;
  }

  private value(value: Value): void {
    const { check } = specOf(value.op);
    const c = specOf(value.op).c?.replaceAll('$F', () => this.context.nameOf(value.callee!));
    const args = value.args.map(nameOf);
    if (value.op === 'step') return this.say(`fx_step_${value.literal}(${['aTHX_ L', ...args].join(', ')});`);
    if (value.op === 'callStatus') return this.say(`${nameOf(value)} = r${value.args[0].id}.flag;`);
    if (value.op === 'returned')
      return this.say(`if (FX_LEAVES(r${value.args[0].id}.flag < 0)) ${this.leave(value.snapshot!, 'FX_UNWINDING')}`);
    if (value.op === 'call') {
      this.say(`r${value.id} = ${this.context.nameOf(value.callee!)}(${['aTHX_ L', ...args].join(', ')});`);
      return this.say(`${nameOf(value)} = r${value.id}.word;`);
    }
    if (check) {
      const fails = `${this.context.assertions ? 'fx_guard_fails() || ' : ''}!(${expand(check, value)})`;
      this.say(`if (FX_LEAVES(${fails})) ${this.leave(value.snapshot!, this.context.noteOf(value.blame!))}`);
    }
    if (c) this.say(`${value.type === 'void' ? '' : `${nameOf(value)} = `}${expand(c, value)};`);
    if (this.context.assertions && value.range && value.range[0] <= value.range[1]) {
      const [low, high] = value.range.map((bound) => (bound === -(2n ** 63n) ? 'IV_MIN' : bound));
      this.say(`fx_assert_range(${nameOf(value)}, ${low}, ${high});`);
    }
  }

  private jump(from: Block, to: Block): string {
    const edge = to.preds.indexOf(from);
    const copies = to.phis.map((phi, n) => `${C_TYPES[phi.type]} t${n} = ${nameOf(phi.args[edge])}; `);
    const moves = to.phis.map((phi, n) => `${nameOf(phi)} = t${n}; `);
    return `{ ${[...copies, ...moves].join('')}goto b${to.id}; }`;
  }

  private end(block: Block, end: End): void {
    switch (end.kind) {
      case 'jump':
        return this.say(this.jump(block, end.to));
      case 'branch':
        return this.say(`if (${nameOf(end.test)}) ${this.jump(block, end.yes)} else ${this.jump(block, end.no)}`);
      case 'exit':
        return this.say(this.leave(end.snapshot, end.blame ? this.context.noteOf(end.blame) : 'FX_PLANNED'));
      case 'return': {
        if (this.func.role === 'kernel') return this.say('return fx_end_part(part, spans, accesses);');
        const values = end.values.map(nameOf).join(', ');
        return this.say(this.func.role === 'entry' ? `return (OP *)${values};` : `return (FxResult){${values}};`);
      }
    }
  }

  /** Constants go into the table of steps, and all other operands into an array of words. */
  private exit({ steps, resume }: Snapshot, index: number): void {
    this.lines.push(`x${index}: {`);
    if (this.func.packs) this.say('fx_unpack_all(aTHX_ packs, accesses);');
    const done = new Set<Value>();
    const compute = (value: Value): void => {
      if (value.op === 'const' || this.eager.has(value) || done.has(value)) return;
      done.add(value);
      value.args.forEach(compute);
      this.say(`${declaration(value)} __attribute__((unused)) = ${expand(specOf(value.op).c!, value)};`);
    };
    const words: Value[] = [];
    const operand = (value: Value): string => {
      const small =
        value.op === 'const' && value.type === 'int' && BigInt.asIntN(30, BigInt(value.literal!)) === value.literal;
      if (small) return String(Number(value.literal) * 2 + 1);
      compute(value);
      return String(2 * (words.includes(value) ? words.indexOf(value) : words.push(value) - 1));
    };
    const table = steps.flatMap(({ name, args }) => [`FX_STEP_${name}`, ...args.map(operand)]);
    this.say(`static const int32_t steps[] = {${[...table, 'FX_STEP_end', resume].join(', ')}};`);
    const fields = words.map(wordOf);
    const values = words.length > 0 ? `(FxWord[]){${fields.join(', ')}}` : 'NULL';
    if (this.func.role === 'entry') this.say(`return fx_exit(aTHX_ L, steps, ${values}, why);`);
    else this.say(`return fx_put_aside(steps, ${values}, ${words.length}, why);`);
    this.lines.push('}');
  }
}

/** How many levels of a recursive function make one frame. */
function levelsOf({ role, blocks }: Func): number {
  const values = valuesOf(blocks);
  const calls = values.filter(({ op }) => op === 'call').length;
  let levels = 1;
  for (let copies = 1 + calls; role === 'recursive' && copies * values.length <= MOST_UNFOLDED; levels++) {
    if (levels === MOST_LEVELS) break;
    copies = 1 + calls * copies;
  }
  return levels;
}

/** A short recursive function has copies of itself in place of its calls. */
export function emitFunction(func: Func, context: Context): string {
  if (func.vector) return `${signatureOf(func, context)}\n${vectorBody(func.vector)}`;
  const levels = levelsOf(func);
  const named = (level: number): Context => ({
    ...context,
    nameOf: (other) => `${context.nameOf(other)}${other === func && level % levels > 0 ? `_level${level}` : ''}`,
  });
  const copies = Array.from({ length: levels }, (_, level) => {
    const signature = signatureOf(func, named(level));
    return new Writer(func, named(level + 1)).write(level > 0 ? signature.replace('static', 'FX_INLINE') : signature);
  });
  return copies.reverse().join('\n');
}
