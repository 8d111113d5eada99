/** How the values that a loop carries from one iteration to the next can be put together from those of its parts. */
import { usersOf } from '../../ir/edit.js';
import { endOperands, snapshotsOf, type Loop } from '../../ir/graph.js';
import type { Block, Carried, Value } from '../../ir/ir.js';
import { specOf } from '../../ir/ops.js';
import type { ReasonCode } from '../../reasons.js';

const SUMS = new Set(['add', 'addChecked', 'sub', 'subChecked', 'fadd', 'fsub']);
const isNormalising = ({ op, args }: Value): boolean => op === 'fadd' && Object.is(args[1].literal, 0);

/** All that the loop computes for more than its exits. */
export function neededIn(blocks: ReadonlySet<Block>, roots: readonly Value[]): Set<Value> {
  const needed = new Set(roots);
  for (const block of blocks) {
    for (const value of block.body) if (value.snapshot || specOf(value.op).effect) needed.add(value);
    endOperands(block.end).forEach((value) => needed.add(value));
  }
  for (const value of needed) if (value.block && blocks.has(value.block)) value.args.forEach((arg) => needed.add(arg));
  return needed;
}

class Analysis {
  private readonly users: (value: Value) => readonly Value[];
  /** What decides the loop's course, or is checked or stored. */
  private readonly vital: Set<Value>;
  readonly found = new Map<Value, Carried>();

  constructor(private readonly loop: Loop) {
    const needed = neededIn(loop.blocks, loop.header.phis);
    const users = usersOf(loop.blocks);
    this.users = (value) => users(value).filter((user) => needed.has(user));
    this.vital = neededIn(loop.blocks, []);
  }

  /** The values that a carried one becomes within an iteration, through phis and the ops that `extend` it. */
  private web(phi: Value, extend: (user: Value) => boolean = () => false): Set<Value> {
    const web = new Set([phi]);
    for (const member of web) {
      for (const user of this.users(member)) {
        if (user.op === 'phi' ? user.block !== this.loop.header : extend(user)) web.add(user);
      }
    }
    return web;
  }

  private readers(web: ReadonlySet<Value>): Value[] {
    return [...new Set([...web].flatMap((member) => this.users(member)))].filter((user) => !web.has(user));
  }

  /** The operands of its phis that come from elsewhere, apart from the first value. */
  private sources(web: ReadonlySet<Value>): { phi: Value; edge: number }[] {
    return [...web].flatMap((phi) => {
      const edges = phi.op === 'phi' ? [...phi.args.keys()].slice(phi.block === this.loop.header ? 1 : 0) : [];
      return edges.filter((edge) => !web.has(phi.args[edge])).map((edge) => ({ phi, edge }));
    });
  }

  private add(...group: Carried[]): true {
    for (const carried of group) this.found.set(carried.phi, carried);
    return true;
  }

  sum(phi: Value, reassociate: boolean): boolean | ReasonCode {
    const web = this.web(phi, (user) => SUMS.has(user.op) && !isNormalising(user));
    const additions = [...web].filter(({ op }) => op !== 'phi');
    const isLinear = ({ op, args }: Value): boolean => !web.has(args[1]) || (!web.has(args[0]) && op.includes('add'));
    if (additions.length === 0 || !additions.every(isLinear) || this.sources(web).length > 0) return false;
    const readers = this.readers(web);
    if (phi.type === 'int') return readers.length === 0 && this.add({ phi, kind: 's', additions });
    if (readers.some((user) => user.op !== 'small' && this.vital.has(user))) return false;
    if (!reassociate) return 'loopFloatSum';
    // The other three parts of the variable's number are those that exits box along with the sum.
    const steps = [...snapshotsOf(this.loop.blocks)].flatMap(({ steps }) =>
      steps.filter(({ name }) => name === 'number'),
    );
    const isTotal = (value: Value): boolean => web.has(value) || (isNormalising(value) && web.has(value.args[0]));
    const isExact = (value: Value): boolean => value === phi || this.leaves(value).every(isTotal);
    const parts = steps.find(({ args }) => args[1].block === this.loop.header && isExact(args[1]))?.args.slice(1) ?? [];
    const group = parts.map((part, n) => ({ phi: part, kind: n < 2 ? 't' : '0' }));
    const others = group.filter((part) => part.phi !== phi && this.loop.header.phis.includes(part.phi));
    const derived = new Set(web);
    for (const value of derived) this.users(value).forEach((user) => derived.add(user));
    const isAccounted = (other: Value): boolean => other === phi || !derived.has(other) || parts.includes(other);
    const closed = this.loop.header.phis.every(isAccounted) && others.every((part) => !this.vital.has(part.phi));
    return closed && this.add({ phi, kind: 'f', additions }, ...others);
  }

  /** What a phi of the header may have been given in the loop, looking through other phis. */
  private leaves(phi: Value): Value[] {
    if (phi.op !== 'phi') return [phi];
    const seen = new Set(phi.args.slice(1));
    const isInner = (value: Value): boolean =>
      value.op === 'phi' && this.loop.blocks.has(value.block!) && value.block !== this.loop.header;
    for (const value of seen) if (isInner(value)) value.args.forEach((arg) => seen.add(arg));
    return [...seen].filter((value) => value !== phi && !isInner(value));
  }

  /** With List::Util's min or max. */
  bound(phi: Value): boolean {
    return (['min', 'max'] as const).some((op) => {
      const web = this.web(phi, (user) => user.op === op);
      const plain =
        [...web].some((member) => member.op === op) && this.readers(web).length + this.sources(web).length === 0;
      return plain && this.add({ phi, kind: op === 'min' ? 'i' : 'I' });
    });
  }

  /** `if ($x > $best) { ($best, $where) = ($x, $i) }`. */
  extreme(phi: Value): boolean {
    const web = this.web(phi);
    const [[test, ...others], [source, ...more]] = [this.readers(web), this.sources(web)];
    if (test?.op !== 'lt' || others.length + more.length > 0 || !source || this.users(test).length > 0) return false;
    const merge = source.phi.block!;
    const taken = merge.preds[source.edge];
    const end = taken.preds[0]?.end;
    const branches = [...this.loop.blocks].filter((block) => endOperands(block.end).includes(test));
    if (merge.loop || merge.preds.length !== 2 || branches.length !== 1 || end !== branches[0].end) return false;
    if (end?.kind !== 'branch' || end.yes !== taken || !merge.preds.includes(end.no)) return false;
    const isIdle = (block: Block): boolean => block.body.every((value) => !specOf(value.op).effect && !value.snapshot);
    const [candidate, best] = [source.phi.args[source.edge], source.phi.args[1 - source.edge]];
    if (!isIdle(taken) || !isIdle(end.no) || !test.args.includes(candidate) || !test.args.includes(best)) return false;

    const followers = this.loop.header.phis.filter((other) => {
      const own = this.web(other);
      const [first, ...rest] = this.sources(own);
      const follows = first?.phi.block === merge && first.edge === source.edge && rest.length === 0;
      return other !== phi && follows && this.readers(own).length === 0;
    });
    const webs = [web, ...followers.map((follower) => this.web(follower))];
    const escapes = (value: Value): boolean => this.users(value).length > 0 && !webs.some((own) => own.has(value));
    if (merge.phis.some(escapes)) return false;
    const kind = (phi.type === 'int' ? 'iI' : 'nN')[Number(test.args[0] === best)];
    return this.add({ phi, kind }, ...followers.map((follower) => ({ phi: follower, kind: '=' })));
  }

  /** Every iteration overwrites it, and none reads it. */
  last(phi: Value): boolean {
    return this.users(phi).length === 0 && this.add({ phi, kind: 'l' });
  }
}

export function carriedBy(loop: Loop, counter: Value): Carried[] | ReasonCode {
  const analysis = new Analysis(loop);
  const phis = loop.header.phis.filter((phi) => phi !== counter);
  for (const phi of phis) {
    if (analysis.found.has(phi) || phi.type === 'ptr') continue;
    const sum = analysis.sum(phi, loop.header.loop!.reassociate);
    if (typeof sum === 'string') return sum;
    if (!sum && !analysis.bound(phi)) analysis.extreme(phi);
  }
  return phis.every((phi) => analysis.found.has(phi) || analysis.last(phi))
    ? [...analysis.found.values()]
    : 'loopCarriesValue';
}
