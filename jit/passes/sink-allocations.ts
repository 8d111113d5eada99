/**
 * A hash, an array or a scalar that is made, only read, and freed within native code is never allocated. Its readers get
 * what went into it, and an exit during its life builds it after all.
 *
 * Containers go first. Their elements are then scalars of their own, and what those refer to has lost an owner.
 */
import { ahead, usersOf, valuesOf } from '../ir/edit.js';
import { Dominators, endOperands, replaceValues } from '../ir/graph.js';
import type { Block, Func, Snapshot, Step, Unit, Value } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';

const CONTAINERS = new Set<OpName>(['newHash', 'newArray']);
const SCALARS = new Set<OpName>(['newInt', 'newNumber', 'newRef']);
const MAX_PARTS = 16;
const MAX_ROUNDS = 4;

/** Checks that hold of anything new, if its class is plain, and give their operand. */
const HOLDS_OF: Partial<Record<OpName, readonly OpName[]>> = {
  newHash: ['hash', 'derefHash', 'plainKeys', 'notOverloaded'],
  newArray: ['array', 'derefArray', 'ownsElements', 'notOverloaded', 'items', 'plainItems'],
  newInt: ['copyable'],
  newNumber: ['copyable'],
  newRef: ['copyable'],
};

interface Life {
  owners: number;
  stash?: Value;
  parts: readonly Value[];
}

/** Carries out what has been found possible. */
type Edit = () => void;

class Sinker {
  private readonly aliases: Set<Value>;
  private readonly replacements = new Map<Value, Value>();
  private readonly edits: Edit[] = [];
  private readonly lives = new Map<Snapshot, Life>();
  private readonly keys: Value[] = [];

  constructor(
    private readonly func: Func,
    private readonly unit: Unit,
    private readonly made: Value,
  ) {
    this.aliases = new Set([made]);
  }

  /** False if it escapes. */
  follow(dominators: Dominators, users: (value: Value) => readonly Value[]): boolean {
    const { made, aliases } = this;
    for (const alias of aliases) {
      for (const user of users(alias)) {
        if (user.op === 'phi' || user.op === 'step') return false;
        if (user.args[0] === alias && (user.op === 'present' || HOLDS_OF[made.op]!.includes(user.op)))
          aliases.add(user);
      }
    }
    const atEnd = new Map<Block, Life>();
    const blocks = this.func.blocks.filter((block) => dominators.dominates(made.block!, block));
    for (const block of blocks) {
      const life =
        block === made.block ? this.through(block, undefined) : this.through(block, atEnd.get(block.preds[0]));
      if (!life) return false;
      atEnd.set(block, life);
    }
    const agree = (block: Block): boolean =>
      block.preds.every((pred) => {
        const [first, other] = [atEnd.get(block.preds[0])!, atEnd.get(pred)!];
        return first.owners === other.owners && first.stash === other.stash && first.parts === other.parts;
      });
    return blocks.every((block) => block === made.block || agree(block));
  }

  private through(block: Block, start: Life | undefined): Life | undefined {
    let life = start;
    if (life && block.loop && !this.notes(block.loop.entry, life)) return undefined;
    for (const value of block.body) {
      if (value === this.made) life = { owners: 1, parts: [] };
      if (!life || value === this.made) continue;
      if (value.snapshot && !this.notes(value.snapshot, life)) return undefined;
      if (!value.args.some((arg) => this.aliases.has(arg))) continue;
      if (value.args.slice(1).some((arg) => this.aliases.has(arg)) || !(life = this.use(value, life))) return undefined;
    }
    if (block.end?.kind === 'exit' && !this.notes(block.end.snapshot, life!)) return undefined;
    return endOperands(block.end).some((value) => this.aliases.has(value)) ? undefined : life;
  }

  /** An exit must rebuild it in one way, from whichever check it is reached. */
  private notes(snapshot: Snapshot, life: Life): boolean {
    const mentions = snapshot.steps.some(({ args }) => args.some((arg) => this.aliases.has(arg)));
    if (!mentions) return true;
    const known = this.lives.get(snapshot) ?? life;
    this.lives.set(snapshot, life);
    return life.owners > 0 && known.owners === life.owners && known.stash === life.stash && known.parts === life.parts;
  }

  private use(value: Value, life: Life): Life | undefined {
    const becomes = (replacement: Value | undefined, next: Life = life): Life | undefined => {
      if (replacement) this.replacements.set(value, replacement);
      return replacement && next;
    };
    const { made } = this;
    if (this.aliases.has(value)) return becomes(made);
    switch (value.op) {
      case 'retain':
        return becomes(made, { ...life, owners: life.owners + 1 });
      case 'release':
        if (life.owners === 1) this.edits.push(() => this.releaseParts(value, life));
        return becomes(made, { ...life, owners: life.owners - 1 });
      case 'goesQuietly':
        return becomes(made);
      case 'addKey':
      case 'append':
        return this.takesPart(value, life)
          ? becomes(made, { ...life, parts: [...life.parts, value.args.at(-1)!] })
          : undefined;
      case 'bless':
        return value.args[1].op === 'plainClass' && !life.stash
          ? becomes(made, { ...life, stash: value.args[1] })
          : undefined;
      case 'stashOf':
        return becomes(life.stash);
      default:
        return becomes(CONTAINERS.has(made.op) ? this.partRead(value, life) : this.valueRead(value));
    }
  }

  private takesPart({ op, args, block }: Value, { parts }: Life): boolean {
    if (block !== this.made.block || parts.length === MAX_PARTS) return false;
    if (op === 'append') return true;
    const isNew = this.keys.every(({ literal }) => literal !== args[1].literal);
    this.keys.push(args[1]);
    return isNew;
  }

  private partRead({ op, args }: Value, { parts }: Life): Value | undefined {
    if (op === 'fill') return this.unit.constant('int', BigInt(parts.length - 1));
    const position =
      op === 'findKey' ? this.keys.findIndex(({ literal }) => literal === args[1].literal) : positionIn(args[1]);
    if (position === undefined || !['findKey', 'item', 'itemOrNull'].includes(op)) return undefined;
    return parts[position] ?? (op === 'item' ? undefined : this.unit.constant('ptr', 0));
  }

  private valueRead(value: Value): Value | undefined {
    const { unit, made } = this;
    const [content] = made.args;
    const [zero, half] = [unit.constant('float', 0), unit.constant('float', 0.5)];
    const computed = (compute: (at: ReturnType<typeof ahead>) => Value): Value => {
      this.edits.push(() => this.replacements.set(value, compute(ahead(unit, value))));
      return made;
    };
    switch (`${made.op} ${value.op}`) {
      case 'newRef loadRef':
      case 'newRef referent':
      case 'newInt loadInt':
      case 'newNumber loadNumber':
        return content;
      case 'newInt loadWitness':
        return zero;
      case 'newInt loadNumber': {
        const { snapshot, blame } = value;
        return computed((at) => at.add('toFloat', [at.add('within', [content, 2n ** 53n], { snapshot, blame })]));
      }
      case 'newNumber loadWitness':
        return computed((at) => at.add('fselect', [at.add('isInteger', made.args), zero, half]));
      default:
        return undefined;
    }
  }

  private releaseParts(release: Value, { parts }: Life): void {
    const owned = this.made.op === 'newRef' ? this.made.args : parts.toReversed();
    for (const part of owned) ahead(this.unit, release).add('release', [part]);
  }

  private rebuild(snapshot: Snapshot, { owners, stash, parts }: Life): void {
    const { unit, made } = this;
    const [built, count] = [unit.placeholder(), unit.constant('int', BigInt(owners))];
    const kind = ({ newHash: 'hash', newArray: 'array', newInt: 'int', newNumber: 'number', newRef: 'ref' } as const)[
      made.op as 'newHash'
    ];
    const contents = CONTAINERS.has(made.op) ? [stash ?? unit.constant('ptr', 0)] : made.args;
    const filling = parts.map((part, n): Step =>
      made.op === 'newHash'
        ? { name: 'put_key', args: [built, this.keys[n], part] }
        : { name: 'put_item', args: [built, part] },
    );
    for (const step of snapshot.steps) step.args = step.args.map((arg) => (this.aliases.has(arg) ? built : arg));
    snapshot.steps.unshift({ name: `new_${kind}`, args: [built, count, ...contents] }, ...filling);
  }

  sink(): void {
    const { made, unit } = this;
    for (const [snapshot, life] of this.lives) this.rebuild(snapshot, life);
    for (const edit of this.edits) edit();
    if (made.op === 'newRef') ahead(unit, made).add('retain', made.args);
    replaceValues(this.func, this.replacements);
    made.block!.body = made.block!.body.filter((value) => value !== made);
  }
}

/** The constant behind the checks of an index. */
function positionIn(index: Value | undefined): number | undefined {
  if (index?.op === 'index' || index?.op === 'natural') return positionIn(index.args[0]);
  return index?.op === 'const' && BigInt(index.literal!) >= 0n ? Number(index.literal) : undefined;
}

/** What is new is there. */
function removePresenceChecks(func: Func): void {
  const isSettled = ({ op, args }: Value): boolean =>
    (op === 'present' || op === 'orUndef') && args[0].op.startsWith('new');
  replaceValues(
    func,
    new Map(
      valuesOf(func.blocks)
        .filter(isSettled)
        .map((value) => [value, value.args[0]]),
    ),
  );
}

export function sinkAllocations(func: Func, unit: Unit): void {
  const dominators = new Dominators(func);
  const sinkAll = (kinds: ReadonlySet<OpName>): boolean => {
    let users = usersOf(func.blocks);
    const sunk = valuesOf(func.blocks).filter((made) => {
      const sinker = kinds.has(made.op) && new Sinker(func, unit, made);
      if (!sinker || !sinker.follow(dominators, users)) return false;
      sinker.sink();
      users = usersOf(func.blocks);
      return true;
    });
    return sunk.length > 0;
  };
  for (let round = 0; round < MAX_ROUNDS && sinkAll(CONTAINERS); round++) {
    removePresenceChecks(func);
    sinkAll(SCALARS);
  }
  const needless = valuesOf(func.blocks)
    .filter(({ op }) => op === 'bless')
    .flatMap(({ args }) => (args[1].op === 'plainClass' ? [args[1]] : []));
  replaceValues(func, new Map(needless.map((check) => [check, check.args[0]])));
}
