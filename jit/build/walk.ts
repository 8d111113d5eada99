/** Builds one frame: its ops in reverse postorder, each on the merge of the paths that reach it. */
import { fallBack } from '../lower/generic.js';
import type { ReasonCode } from '../reasons.js';
import { leadsToDeath } from '../request/questions.js';
import { FLAG, HINT, VOID, type Op } from '../request/tree.js';
import { Decline, demand, ForkOnContext, Retry, type Builder, type Edge } from './builder.js';
import { Flow } from './flow.js';
import { closeLoop, openLoop, type Header } from './headers.js';
import { mergePaths } from './merge.js';
import { makeReal, stepsOf } from './real.js';
import type { Frame, Path } from './state.js';

/** The unit stays interpreted. */
export class GiveUp extends Error {
  constructor(readonly reason: ReasonCode) {
    super(reason);
  }
}

const MAX_RETRIES = 200;
const MAX_VALUES = 40_000;
/** These are built once for each path, so that a value which only decides a branch is never merged. */
const THREADED = new Set(['null', 'and', 'or', 'dor', 'cond_expr', 'not', 'defined', 'return', 'leavesub']);
const MAX_THREADS = 6;
/** These need no profile, so they are built even if they have not run. */
const STRUCTURAL = new Set(['null', 'nextstate', 'unstack', 'leave', 'leaveloop', 'next', 'last', 'scope', 'lineseq']);
/** Before one of perl's ops, these cost what they cost in the interpreter. */
const PUSHING = new Set(['pushmark', 'const', 'gv', 'gvsv', 'padsv', 'padav', 'padhv', 'padrange', 'enter']);
/** The type checker's ops whose lowerings make its checks. */
const TYPE_CHECKED = new Set(['aassign', 'return', 'leavesub']);

export const isCold = (b: Builder, op: Op): boolean => !op.profile.ran && !b.request.blind;

export function exitCold(b: Builder): Edge[] {
  b.end({ kind: 'exit', snapshot: b.snapshot(), blame: b.blame('cold') });
  return [];
}

export function lower(b: Builder, path: Path, op: Op): Edge[] {
  for (let tries = 0; tries < MAX_RETRIES; tries++) {
    b.at(path, op);
    if (isCold(b, op) && !STRUCTURAL.has(op.name)) return exitCold(b);
    if (b.routine && leadsToDeath(op)) {
      b.end({ kind: 'exit', snapshot: b.snapshot() });
      return [];
    }
    const length = path.block.body.length;
    try {
      const lowering = b.lowerings.get(op.name);
      demand(lowering, 'perlOp');
      demand(op.owner === 'perl' || (op.owner === 'types' && TYPE_CHECKED.has(op.name)), 'perlOp');
      demand(op.profile.level < 2, 'unstable');
      const edges = lowering(b, op) ?? [{ path: b.path, to: op.next }];
      if (!STRUCTURAL.has(op.name) && !PUSHING.has(op.name)) b.unit.gainedOps++;
      return edges;
    } catch (signal) {
      if (!(signal instanceof Decline || signal instanceof Retry || signal instanceof ForkOnContext)) throw signal;
      path.block.body.length = length;
      b.at(path, op);
      if (signal instanceof ForkOnContext) return lowerInEachContext(b, op);
      if (signal instanceof Decline)
        return isCold(b, op) || signal.reason === 'cold' ? exitCold(b) : fallBack(b, op, signal.reason);
      signal.prepare();
      path = b.path;
    }
  }
  throw new Error(`${op.name} never settles`);
}

function lowerInEachContext(b: Builder, op: Op): Edge[] {
  const { contexts } = b.request;
  return contexts.flatMap((context) => {
    const test = b.emit('eq', b.entered!.context, context);
    const [yes, no] = context === contexts.at(-1) ? (b.guard(test, 'count'), [b.path]) : b.branch(test);
    const edges = lower(b, { ...yes!, state: { ...yes!.state, context } }, op);
    if (no) b.at(no, op);
    return edges;
  });
}

/** The interpreter goes on at `to`, or at whatever follows `from`. */
function leave(b: Builder, path: Path, from: Op, to: Op | undefined): void {
  b.at(path, from);
  const resume = to ? b.linkIndex('op', to) : b.linkIndex('op', from, 1);
  if (b.request.kind !== 'block' || b.frame.call)
    return b.end({ kind: 'exit', snapshot: { steps: stepsOf(b, b.state), resume } });
  // The end of a sort block is reached on every run.
  makeReal(b);
  b.end({ kind: 'return', values: [b.emit('link', resume)] });
}

/** What could not be freed quietly is freed by an exit, before the next op. */
export function checkDeferred(b: Builder, path: Path, from: Op, to: Op): Path {
  if (!path.state.deferred) return path;
  b.at({ ...path, checkpoint: undefined }, to);
  const check = b.emit('nothingDeferred');
  check.blame = { ...check.blame!, op: from };
  b.update({ deferred: false });
  return b.path;
}

const discardsStack = (op: Op): boolean =>
  op.name === 'nextstate' ||
  op.name === 'unstack' ||
  (/^leave(loop)?$/.test(op.name) && (op.flags & FLAG.want) === VOID);

export const isSwitchedOff = (op: Op): boolean => op.name === 'nextstate' && (op.number(0) & HINT.off) !== 0;

export function walk(b: Builder, frame: Frame, start: Op, entry: Path, inside: (op: Op) => boolean = () => true): void {
  const outer = { frame: b.frame, openLoops: b.openLoops };
  const flow = new Flow(start, inside);
  const pending = new Map<Op, Path[]>([[start, [entry]]]);
  const headers = new Map<Op, Header>();

  const follow = (from: Op, { path, to }: Edge): void => {
    if (to === 'return') return void frame.returns.push(path);
    if (!to || !flow.has(to) || isSwitchedOff(to)) {
      if (to && isSwitchedOff(to)) b.unit.fallbacks.push({ binding: frame.binding, op: to, reason: 'noFaster' });
      return leave(b, path, from, to);
    }
    b.at(checkDeferred(b, path, from, to), to);
    if (discardsStack(to)) b.truncate(b.scope.height);
    if (flow.goesBack(from, to)) closeLoop(b, headers.get(to)!, b.path);
    else pending.set(to, [...(pending.get(to) ?? []), b.path]);
  };

  for (const op of flow.order) {
    let paths = pending.get(op);
    if (!paths) continue;
    if (b.unit.size > MAX_VALUES) throw new GiveUp('tooLarge');
    b.frame = frame;
    // After `next`, fewer variables may have been declared than at the end of the body.
    const uneven =
      op.name === 'unstack' && new Set(paths.map(({ state }) => state.scopes.at(-1)!.saves.length)).size > 1;
    const threaded = (THREADED.has(op.name) || uneven) && paths.length <= MAX_THREADS && !flow.loops.has(op);
    if (!threaded) paths = [mergePaths(b, paths, op)];
    if (flow.loops.has(op)) {
      const [header, path] = openLoop(b, paths[0], op, flow.declaredIn(op));
      headers.set(op, header);
      paths = [path];
    }
    for (const path of paths) {
      b.openLoops = [...headers.values()].filter((header) => flow.loops.get(header.op)!.has(op));
      for (const edge of lower(b, path, op)) follow(op, edge);
    }
  }
  Object.assign(b, outer);
}
