/** From a request to the IR of its unit. */
import { orderBlocks } from '../ir/graph.js';
import { Unit } from '../ir/ir.js';
import { newScope } from '../lower/generic.js';
import { adoptIterator } from '../lower/loops.js';
import { LOWERINGS } from '../lower/table.js';
import { loopOf, statementOf, type Op, type Request } from '../request/tree.js';
import { Builder } from './builder.js';
import { Abandoned, Lessons } from './lessons.js';
import { Frame, startState, type Scope } from './state.js';
import { GiveUp, isSwitchedOff, walk } from './walk.js';

const PATIENT_BUILDS = 30;
const MAX_BUILDS = 70;

function startOf({ kind, entry }: Request): Op | undefined {
  if (kind === 'block') return entry;
  return entry.name === 'mapwhile' || entry.name === 'grepwhile' ? entry.other : entry.next;
}

/** A routine is built before its caller knows that it can use it. */
function removeUncalled({ funcs }: Unit): void {
  const called = new Set([funcs[0]]);
  for (const func of called) {
    for (const { callee } of func.blocks.flatMap(({ body }) => body)) if (callee) called.add(callee);
  }
  funcs.splice(0, funcs.length, ...funcs.filter((func) => called.has(func)));
}

function buildOnce(request: Request, lessons: Lessons): Unit {
  const { kind, entry } = request;
  const unit = new Unit();
  const func = unit.func();
  const b = new Builder(request, unit, func, lessons, LOWERINGS);
  const frame = (b.frame = new Frame(entry.code, unit.bind(entry.code), 0, ''));
  const [start, loop] = [startOf(request), kind === 'loop' ? loopOf(entry) : undefined];
  if (entry.code.ops[0].name === 'leavesublv') throw new GiveUp('lvalueSub');
  if (!start || (kind === 'loop' && !loop)) throw new GiveUp('control');
  if (isSwitchedOff(statementOf(entry) ?? start)) throw new GiveUp('noFaster');

  b.at({ block: b.newBlock(), state: startState(unit) }, start);
  const enter = entry.name === 'unstack' ? loop!.kids[0] : undefined;
  const scopeKind: Scope['kind'] =
    kind === 'sub' ? 'call' : loop?.name === 'leaveloop' ? 'loop' : enter ? 'block' : 'opaque';
  // A nextstate or unstack has just tidied up.
  const untidy = kind === 'block' || (kind === 'loop' && !enter);
  b.update({
    scopes: [{ ...newScope(b, scopeKind, true), op: enter, realSaves: untidy, realTemps: untidy, junk: untidy }],
  });
  b.at(b.path, start);
  b.entered = { pad: b.emit('currentPad'), context: b.emit('context') };
  if (enter) adoptIterator(b, enter);
  walk(b, frame, start, b.path, (op) => !loop || (op.within(loop) && (op !== loop || !enter)));
  if (!lessons.changed) orderBlocks(func);
  removeUncalled(unit);
  return unit;
}

export function buildUnit(request: Request): Unit {
  const lessons = new Lessons();
  for (let builds = 0; builds < MAX_BUILDS; builds++) {
    if (builds === PATIENT_BUILDS) {
      lessons.isPatient = false;
      lessons.startOver();
    }
    lessons.beginBuild();
    try {
      const unit = buildOnce(request, lessons);
      if (!lessons.changed) return unit;
    } catch (signal) {
      if (!(signal instanceof Abandoned)) throw signal;
    }
  }
  throw new GiveUp('unstable');
}
