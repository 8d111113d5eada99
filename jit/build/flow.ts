/** The control flow of an op tree, as the interpreter follows it. */
import { reversePostorder } from '../ir/graph.js';
import { FLAG, jumpTarget, LIST, PRIVATE, type Op } from '../request/tree.js';

const BRANCHING = new Set([
  'and',
  'or',
  'dor',
  'cond_expr',
  'andassign',
  'orassign',
  'dorassign',
  'argdefelem',
  'once',
  'mapwhile',
  'grepwhile',
  'cmpchain_and',
]);

/** After these the interpreter goes on, wherever they lead. */
export const LEAVING = new Set([
  'goto',
  'redo',
  'dump',
  'entergiven',
  'leavegiven',
  'enterwhen',
  'leavewhen',
  'break',
  'continue',
  'leavesublv',
  'leaveeval',
  'leavewrite',
  'substcont',
  'die',
  'exit',
  'dbstate',
]);

/** Where the op's own function may send the interpreter, as far as the tree tells. */
export function successorsOf(op: Op): Op[] {
  const list = (...ops: (Op | undefined)[]): Op[] => ops.filter((other) => other !== undefined);
  if (LEAVING.has(op.name)) return [];
  switch (op.name) {
    case 'iter':
    case 'mapstart':
    case 'grepstart':
      return list(op.next?.other, op.next?.next);
    case 'next':
    case 'last':
      return list(jumpTarget(op));
    case 'return':
    case 'leavesub':
      return [];
    case 'range':
      return (op.flags & FLAG.want) === LIST ? list(op.next) : list(op.next, op.other);
    case 'flip':
      return (op.flags & FLAG.want) === LIST ? list(op.kids[0]?.other) : list(op.next, op.kids[0]?.other);
    default:
      return BRANCHING.has(op.name) ? list(op.other, op.next) : list(op.next);
  }
}

export class Flow {
  readonly order: Op[];
  private readonly position: Map<Op, number>;
  /** The ops of each loop, by its header. */
  readonly loops = new Map<Op, Set<Op>>();

  constructor(start: Op, inside: (op: Op) => boolean) {
    const next = (op: Op): Op[] => successorsOf(op).filter(inside);
    this.order = reversePostorder(start, next);
    this.position = new Map(this.order.map((op, index) => [op, index]));
    const preds = new Map(this.order.map((op): [Op, Op[]] => [op, []]));
    for (const op of this.order) for (const to of next(op)) preds.get(to)!.push(op);
    for (const header of this.order) {
      const latches = preds.get(header)!.filter((op) => this.goesBack(op, header));
      if (latches.length === 0) continue;
      const body = new Set([header, ...latches]);
      for (const op of body) if (op !== header) preds.get(op)!.forEach((pred) => body.add(pred));
      this.loops.set(header, body);
    }
  }

  has(op: Op): boolean {
    return this.position.has(op);
  }

  goesBack(from: Op, to: Op): boolean {
    return this.position.get(to)! <= this.position.get(from)!;
  }

  declaredIn(header: Op): Set<number> {
    const slots = new Set<number>();
    for (const op of this.loops.get(header)!) {
      if (!op.has(PRIVATE.intro) || !/^(padsv|padrange|multiconcat|enteriter)$/.test(op.name)) continue;
      const count = op.name === 'padrange' ? op.bits & PRIVATE.rangeCount : 1;
      for (let n = 0; n < count; n++) slots.add(op.targ + n);
    }
    return slots;
  }
}
