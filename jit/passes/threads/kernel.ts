/** Copies a counted loop, or some of it, into a function of its own that runs the iterations of one part. */
import { Inserter, isOutside } from '../../ir/edit.js';
import { orderBlocks, type Loop } from '../../ir/graph.js';
import type { Block, End, Func, Snapshot, Unit, Value } from '../../ir/ir.js';
import type { OpName } from '../../ir/ops.js';
import type { Counted } from '../counted-loop.js';

export interface Changes {
  /** May add to an edge between two blocks of the loop. */
  onEdge?: (from: Block, to: Block, at: Inserter) => void;
  /** The iteration ends with this block. */
  stopsAfter?: (block: Block) => boolean;
}

export class Kernel {
  readonly func: Func;
  /** The values of the ordinary loop that it is given. The first stands for the counter. */
  readonly inputs: Value[];
  readonly entry: Inserter;
  /** Runs after the part's last iteration. */
  readonly finish: Inserter;
  private readonly failure: Snapshot = { steps: [], resume: 0 };
  private readonly values = new Map<Value, Value>();
  private readonly blocks = new Map<Block, Block>();
  private readonly start: Block;
  private readonly done: Block;
  private readonly first: Value;
  /** Fills in the operands of phis once all values have their copies. */
  private readonly edges: { from: Block; source: Block; target: Block }[] = [];

  constructor(
    private readonly unit: Unit,
    parent: Func,
    private readonly loop: Loop,
    private readonly counted: Counted,
    carried: readonly Value[] = [],
  ) {
    this.func = Object.assign(unit.func(), { role: 'kernel', packs: parent.packs });
    this.inputs = [counted.counter, ...carried].map((phi) => phi.args[0]);
    [this.start, this.done] = [unit.block(), unit.block()];
    this.done.end = { kind: 'return', values: [] };
    this.entry = new Inserter(unit, this.start);
    this.finish = new Inserter(unit, this.done);
    this.first = this.entry.add('partFirst', []);
  }

  input(position: number): Value {
    return this.entry.add('input', [position], { type: this.inputs[position].type });
  }

  copyOf(value: Value): Value {
    if (value.op === 'const') return value;
    if (!this.values.has(value) && isOutside(this.loop, value))
      this.values.set(value, this.input(this.inputs.push(value) - 1));
    return this.values.get(value)!;
  }

  /** How many iterations of the part have come before this one. */
  position(at: Inserter): Value {
    return at.add('sub', [this.copyOf(this.counted.counter), this.first]);
  }

  check(at: Inserter, op: OpName, operands: readonly (Value | number | bigint)[]): Value {
    return at.add(op, operands, {
      snapshot: this.failure,
      blame: { ...this.loop.header.loop!.place, reason: 'shared' },
    });
  }

  /**
   * Copies these blocks, with the values for which `keeps` holds. An edge to another block of the loop ends the
   * iteration, and an edge out of it fails.
   */
  copy(blocks: readonly Block[], keeps: (value: Value) => boolean, { onEdge, stopsAfter }: Changes = {}): void {
    const { unit, loop, counted } = this;
    for (const block of blocks) this.copyBlock(block, keeps);
    const header = this.blocks.get(loop.header)!;
    const counter = this.copyOf(counted.counter);
    const test = new Inserter(unit, header).add('lt', [counter, this.entry.add('partEnd', [])]);
    this.start.end = { kind: 'jump', to: header };
    header.preds.push(this.start);
    counter.args.push(this.first);

    const follow = (from: Block, to: Block, pred: Block): Block => {
      const step = unit.block();
      step.preds = [pred];
      step.end = { kind: 'exit', snapshot: this.failure };
      if (!loop.blocks.has(to)) return step;
      const at = new Inserter(unit, step);
      onEdge?.(from, to, at);
      const target = this.blocks.has(to) ? to : loop.header;
      step.end = { kind: 'jump', to: this.blocks.get(target)! };
      if (target === loop.header) counter.args.push(at.add('add', [counter, 1]));
      this.edges.push({ from: step, source: from, target });
      return step;
    };
    for (const block of blocks) {
      const [copy, end] = [this.blocks.get(block)!, block.end as End & { kind: 'jump' | 'branch' }];
      if (stopsAfter?.(block)) copy.end = { kind: 'jump', to: follow(block, loop.header, copy) };
      else if (end.kind === 'jump') copy.end = { kind: 'jump', to: follow(block, end.to, copy) };
      else if (block === loop.header)
        copy.end = { kind: 'branch', test, yes: follow(block, end.yes, copy), no: this.done };
      else {
        const [yes, no] = [end.yes, end.no].map((to) => follow(block, to, copy));
        copy.end = { kind: 'branch', test: this.copyOf(end.test), yes, no };
      }
    }
    this.done.preds = [header];
    this.connect();
  }

  /** The value with which a carried phi begins each part. */
  begin(phi: Value, value: Value): void {
    this.copyOf(phi).args.unshift(value);
  }

  private connect(): void {
    // Blocks are in reverse postorder, so the edge into a loop comes before its back edges.
    for (const { from, source, target } of this.edges) {
      this.blocks.get(target)!.preds.push(from);
      for (const phi of target.phis) {
        if (phi !== this.counted.counter)
          this.values.get(phi)?.args.push(this.copyOf(phi.args[target.preds.indexOf(source)]));
      }
    }
    this.func.blocks = [this.start];
    orderBlocks(this.func);
  }

  private copyBlock(block: Block, keeps: (value: Value) => boolean): void {
    const copy = this.unit.block();
    this.blocks.set(block, copy);
    if (block.loop) copy.loop = { ...block.loop, entry: this.failure, verdict: undefined };
    const copyValue = (value: Value): Value => {
      const args = value.op === 'phi' ? [] : value.args.map((arg) => this.copyOf(arg));
      const made = this.unit.value(value.op === 'noSignal' ? 'carryOn' : value.op, args, value.type);
      const { literal, reads, writes, range, blame } = value;
      Object.assign(made, {
        literal,
        reads,
        writes,
        range,
        blame,
        block: copy,
        snapshot: value.snapshot && this.failure,
      });
      this.values.set(value, made);
      return made;
    };
    copy.phis = block.phis.filter((phi) => phi === this.counted.counter || keeps(phi)).map(copyValue);
    copy.body = block.body.filter(keeps).map(copyValue);
  }
}
