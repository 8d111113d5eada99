/**
 * The header of a loop is built before its back edges are known. Each back edge is compared with it, and whatever the
 * header did not allow for becomes a lesson for the next build.
 */
import { Value, type Block } from '../ir/ir.js';
import { only, SEEN } from '../request/profile.js';
import { slotHint } from '../request/questions.js';
import { HINT, statementOf, type Op } from '../request/tree.js';
import type { Builder } from './builder.js';
import { secureAll } from './hazards.js';
import { markCounted } from './homes.js';
import { addPhi, alignPaths, zip } from './merge.js';
import type { LoopLesson } from './lessons.js';
import { VARIABLE, Origin } from './origin.js';
import { makeReal } from './real.js';
import { HOME, isData, isPointer, keyOf, type Path, type State } from './state.js';
import { lexical } from './stores.js';
import { loadPure, variableBox } from './values.js';

const MAX_WIDENINGS = 20;

export interface Header {
  op: Op;
  block: Block;
  state: State;
  lesson: LoopLesson;
  phis: Map<string, Value>;
}

/** Everything about a state but its values. */
function shapeOf(node: unknown): string {
  if (node instanceof Value) return node.type;
  if (node instanceof Origin) return node.toString();
  if (Array.isArray(node)) return `[${node.map(shapeOf).join()}]`;
  if (!isData(node)) return typeof node === 'object' ? '' : String(node);
  const keys = Object.keys(node).filter((key) => node[key] !== undefined && key !== 'from' && key !== 'epoch');
  return `{${keys.sort().map((key) => `${key}:${shapeOf(node[key])}`)}}`;
}

/** A path that exists only to be merged with: the code that converts it goes nowhere. */
const ghost = (b: Builder, state: State): Path => ({ block: b.unit.block(), state });

/** Makes its checks, and gives what is left to do after those of all variables. */
function promote(b: Builder, slot: number): (() => void) | undefined {
  const { frame, state } = b;
  const entry = lexical(b, slot);
  // What is on the stack, or is a delayed copy, may be this very variable.
  const others = [
    ...state.stack.slice(state.scopes[frame.base].height),
    ...Object.values(state.vars).filter((variable) => !variable.loop),
  ];
  const shared = others.some(
    (item) => 'val' in item && isPointer(item.val) && item.val.kind === 'box' && item.val.origin.meets(VARIABLE),
  );
  if (shared || entry.key !== keyOf(frame, slot) || entry.key in state.vars) return undefined;
  const [box, hint] = [variableBox(b, entry), slotHint(frame.code, slot)];
  const first = b.block.body.length;
  const isReference = only(hint, SEEN.ref);
  const v = b.emitWith({ reads: VARIABLE.memory() }, isReference ? 'privateRef' : 'privateTarget', box.v);
  const val = isReference ? undefined : loadPure(b, { ...box, v }, hint);
  for (const { blame } of b.block.body.slice(first)) if (blame) blame.slot = slot;
  const common = { frame, slot, home: HOME.plain, promoted: true };
  if (val) b.setVariable(entry.key, { ...common, val, dirty: false });
  if (!isReference) return undefined;
  return () => {
    b.emitWith({ writes: VARIABLE.memory() }, 'takeCount', box.v);
    b.setVariable(entry.key, { ...common, val: { ...box, kind: 'ref', v }, dirty: true });
    markCounted(b, entry.key);
  };
}

/** `declared`: the slots that the loop itself declares. */
export function openLoop(b: Builder, entry: Path, op: Op, declared: ReadonlySet<number>): [Header, Path] {
  const lesson = b.lessons.loop(`${b.frame.name}@${op.index}`);
  b.at(entry, op);
  if (lesson.secures && !lesson.real) secureAll(b);
  if (lesson.real) makeReal(b);
  b.at(b.path, op);
  const promoted = lesson.real ? [] : [...lesson.promote].filter((slot) => !declared.has(slot));
  promoted.map((slot) => promote(b, slot)).forEach((finish) => finish?.());
  const paths = lesson.shape ? alignPaths(b, [b.path, ghost(b, { ...lesson.shape, epoch: 0 })], op) : [b.path];

  b.at({ ...paths[0], checkpoint: undefined }, op);
  const block = b.newBlock(b.block);
  const reassociate = b.frame.code.ops.some(
    (other) =>
      other.name === 'nextstate' && other.within(op.parent ?? op) && (other.number(0) & HINT.reassociate) !== 0,
  );
  block.loop = {
    place: { binding: b.frame.binding, op },
    entry: b.snapshot(),
    reassociate: reassociate || ((statementOf(op)?.number(0) ?? 0) & HINT.reassociate) !== 0,
  };
  b.end({ kind: 'jump', to: block });

  const phis = new Map<string, Value>();
  const state = zip(
    paths.map((path) => path.state),
    ([value], place) => {
      if (lesson.varying.has(place)) phis.set(place, addPhi(b, block, [value]));
      return phis.get(place) ?? value;
    },
  );
  b.at({ block, state }, op);
  b.emit('noSignal');
  return [{ op, block, state, lesson, phis }, b.path];
}

export function closeLoop(b: Builder, header: Header, back: Path): void {
  const { op, lesson, phis } = header;
  b.at(back, op);
  if (lesson.real) makeReal(b);
  const [wanted, path] = alignPaths(b, [ghost(b, header.state), b.path], op);
  if (!lesson.real && path.state.epoch > header.state.epoch) {
    lesson.real = true;
    return b.lessons.startOver();
  }

  const outerTemps = ({ scopes }: State): number => scopes.slice(0, -1).flatMap(({ temps }) => temps).length;
  const grows = outerTemps(path.state) > outerTemps(header.state);
  if (!lesson.real && (grows || (lesson.widenings ?? 0) > MAX_WIDENINGS)) {
    if (grows && !lesson.secures) lesson.secures = true;
    else lesson.real = true;
    return b.lessons.abandon();
  }

  const values = new Map<string, Value>();
  const joined = zip([wanted.state, path.state], ([before, after], place) => {
    values.set(place, after);
    if (before !== after && !lesson.varying.has(place)) {
      lesson.varying.add(place);
      b.lessons.changed = true;
    }
    return before;
  });
  if (shapeOf(joined) !== shapeOf(header.state) || wanted.block.body.some((value) => value.writes.length > 0)) {
    lesson.shape = header.state = joined;
    lesson.widenings = (lesson.widenings ?? 0) + 1;
    b.lessons.changed = true;
  }
  if (b.lessons.changed) return;
  for (const [place, phi] of phis) phi.args.push(values.get(place)!);
  header.block.preds.push(path.block);
  path.block.end = { kind: 'jump', to: header.block };
}
