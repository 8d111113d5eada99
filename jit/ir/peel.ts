/** Copies the first iteration of an innermost loop to before it. */
import { sideExitsOf } from './edit.js';
import { orderBlocks, type Loop } from './graph.js';
import type { Block, End, Func, Snapshot, Unit, Value } from './ir.js';

const mapSnapshot = ({ steps, resume }: Snapshot, map: (value: Value) => Value): Snapshot => ({
  steps: steps.map(({ name, args }) => ({ name, args: args.map(map) })),
  resume,
});

/**
 * The header must have no effect, since it runs twice if there is no iteration, and must begin with its poll for
 * signals. The side exits must end in exits, and be reached only from the loop. Gives the new preheader.
 */
export function peel(func: Func, unit: Unit, loop: Loop, after: Block): Block {
  const { header, preheader, latches } = loop;
  const values = new Map<Value, Value>(header.phis.map((phi) => [phi, phi.args[0]]));
  const blocks = new Map([...loop.blocks, ...sideExitsOf(loop, after)].map((block) => [block, unit.block()]));
  const snapshots = new Map<Snapshot, Snapshot>();
  const [skipped, joined] = [unit.block(), unit.block()];
  const valueOf = (value: Value): Value => values.get(value) ?? value;
  const targetOf = (block: Block): Block =>
    block === header ? joined : block === after ? skipped : blocks.get(block)!;
  const snapshotOf = (snapshot: Snapshot): Snapshot => {
    if (!snapshots.has(snapshot)) snapshots.set(snapshot, mapSnapshot(snapshot, valueOf));
    return snapshots.get(snapshot)!;
  };
  const endOf = (end: End): End => {
    if (end.kind === 'jump') return { ...end, to: targetOf(end.to) };
    if (end.kind === 'branch') return { ...end, test: valueOf(end.test), yes: targetOf(end.yes), no: targetOf(end.no) };
    return end.kind === 'exit' ? { ...end, snapshot: snapshotOf(end.snapshot) } : end;
  };

  for (const [block, copy] of blocks) {
    const copyValue = (value: Value): Value => {
      const { op, args, type, literal, callee, reads, writes, range, blame, snapshot } = value;
      const made = Object.assign(unit.value(op, args.map(valueOf), type), {
        literal,
        callee,
        reads,
        writes,
        range,
        blame,
      });
      values.set(value, Object.assign(made, { block: copy, snapshot: snapshot && snapshotOf(snapshot) }));
      return made;
    };
    copy.preds = block === header ? [preheader] : block.preds.map((pred) => blocks.get(pred)!);
    copy.phis = block === header ? [] : block.phis.map(copyValue);
    copy.body = block.body.map(copyValue);
    copy.end = endOf(block.end!);
  }
  preheader.end = { kind: 'jump', to: blocks.get(header)! };
  skipped.preds = [blocks.get(header)!];
  skipped.end = { kind: 'jump', to: joined };
  joined.preds = [skipped, ...latches.map((latch) => blocks.get(latch)!)];
  joined.end = { kind: 'jump', to: header };
  joined.phis = header.phis.map(({ args, type }) =>
    Object.assign(unit.value('phi', args.map(valueOf), type), { block: joined }),
  );

  const starts = new Map(header.phis.map((phi, n) => [phi, joined.phis[n]]));
  for (const [phi, start] of starts) phi.args[0] = start;
  header.preds[0] = joined;
  header.loop!.entry = mapSnapshot(header.body[0].snapshot!, (value) => starts.get(value) ?? value);
  orderBlocks(func);
  return joined;
}
