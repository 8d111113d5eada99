/** The op tree and the IR as text, for dumps. */
import type { Code, Op } from '../request/tree.js';
import { snapshotsOf } from './graph.js';
import type { End, Func, Snapshot, Unit, Value } from './ir.js';

const name = (value: Value): string => (value.op === 'const' ? String(value.literal) : `v${value.id}`);
const names = (values: readonly Value[]): string => values.map(name).join(', ');

function printFunc(func: Func): string {
  const snapshots = [...snapshotsOf(func.blocks)];
  const exit = (snapshot: Snapshot): string => `exit${snapshots.indexOf(snapshot)}`;

  const printValue = (value: Value): string => {
    const result = value.type === 'void' ? '' : `${name(value)}: ${value.type} = `;
    const detail = value.callee ? ` f${value.callee.index}` : value.literal === undefined ? '' : ` ${value.literal}`;
    const check = value.snapshot ? ` else ${exit(value.snapshot)} (${value.blame?.reason ?? 'callee left'})` : '';
    return `  ${result}${value.op}${detail}(${names(value.args)})${check}`;
  };

  const printEnd = (end: End | undefined): string => {
    switch (end?.kind) {
      case 'jump':
        return `jump b${end.to.id}`;
      case 'branch':
        return `if ${name(end.test)} b${end.yes.id} else b${end.no.id}`;
      case 'exit':
        return `${exit(end.snapshot)} (${end.blame?.reason ?? 'planned'})`;
      case 'return':
        return `return ${names(end.values)}`;
      case undefined:
        return 'unfinished';
    }
  };

  const blocks = func.blocks.flatMap((block) => [
    `b${block.id}:${block.loop ? ' loop' : ''} <- ${block.preds.map((pred) => `b${pred.id}`).join(' ')}`,
    ...[...block.phis, ...block.body].map(printValue),
    `  ${printEnd(block.end)}`,
  ]);
  const exits = snapshots.map((snapshot) => {
    const steps = snapshot.steps.map((step) => `${step.name}(${names(step.args)}) `).join('');
    return `${exit(snapshot)}: ${steps}resume L[${snapshot.resume}]`;
  });
  return [`function f${func.index}(${names(func.params)})`, ...blocks, ...exits].join('\n');
}

export const printUnit = (unit: Unit): string => `${unit.funcs.map(printFunc).join('\n\n')}\n`;

export function printTree(code: Code): string {
  const depth = (op: Op): number => (op.parent ? depth(op.parent) + 1 : 0);
  const lines = code.ops.map((op) => {
    const links = `${op.next ? ` -> ${op.next.index}` : ''}${op.other ? ` | ${op.other.index}` : ''}`;
    const seen = op.profile.ran ? `  seen ${op.profile.words.map((word) => word.toString(16)).join(' ')}` : '';
    const label = `${op.name}${op.targ ? `[${op.targ}]` : ''} ${op.extra.join(' ')}`.trimEnd();
    return `${String(op.index).padStart(4)} ${' '.repeat(depth(op))}${label}${links}${seen}`;
  });
  return `code ${code.index} ${code.hash}\n${lines.join('\n')}\n`;
}
