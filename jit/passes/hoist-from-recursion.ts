/**
 * A recursive function that writes nothing cannot change which sub a name stands for. Its caller checks that once.
 * It also looks for signals only where it goes on to call itself.
 */
import { ahead, valuesOf } from '../ir/edit.js';
import { replaceValues } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';

/** The values with which a call finds its sub by name, and compares that with the running one. */
function calleeCheck(guard: Value, cv: Value): Value[] {
  const [test] = guard.args;
  const sub = guard.op === 'guard' && test.op === 'eq' && test.args[1] === cv ? test.args[0] : undefined;
  const isNamed = sub?.op === 'globSub' && sub.args[0].op === 'link' && sub.args[0].args[1] === cv;
  return isNamed && guard.blame!.op.profile.level === 0 ? [sub, guard] : [];
}

function hoistCalleeChecks(func: Func, unit: Unit, outerCalls: readonly Value[]): void {
  const [cv] = func.params;
  const checks = valuesOf(func.blocks)
    .filter(({ op }) => op === 'guard')
    .map((guard) => calleeCheck(guard, cv))
    .filter((check) => check.length > 0);
  for (const call of outerCalls) {
    const [at, [callee]] = [ahead(unit, call), call.args];
    const { snapshot } = call
      .block!.body.slice(0, call.block!.body.indexOf(call))
      .findLast(({ op }) => op === 'mayRecurse')!;
    for (const [sub, { blame }] of checks) {
      const found = at.add('globSub', [at.add('link', [sub.args[0].args[0], callee])], { snapshot, blame });
      at.add('guard', [at.add('eq', [found, callee])], { snapshot, blame });
    }
  }
  replaceValues(func, new Map(checks.flat().map((value) => [value, cv])));
}

function pollAtCalls(func: Func, unit: Unit): void {
  const [start] = func.blocks;
  const poll = start.body.find(({ op }) => op === 'noSignal')!;
  start.body = start.body.filter((value) => value !== poll);
  for (const { body } of func.blocks) {
    const check = body.find(({ op }) => op === 'mayRecurse');
    if (check) ahead(unit, check).add('noSignal', [], { snapshot: check.snapshot, blame: poll.blame });
  }
}

export function hoistFromRecursion(func: Func, unit: Unit): void {
  if (func.role !== 'recursive' || valuesOf(func.blocks).some(({ writes }) => writes.length > 0)) return;
  const callers = unit.funcs.filter((other) => other !== func).flatMap(({ blocks }) => valuesOf(blocks));
  const outerCalls = callers.filter(({ callee }) => callee === func);
  hoistCalleeChecks(func, unit, outerCalls);
  pollAtCalls(func, unit);
}
