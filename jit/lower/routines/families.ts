/** Which subs a call may reach, and which of them could run with no real state. */
import type { Builder } from '../../build/builder.js';
import { contains, isInlinable, leadsToDeath, remembered } from '../../request/questions.js';
import { HINT, loopOf, type Code, type Op, type Request } from '../../request/tree.js';

/** As many as the runtime keeps for one call. */
const MAX_MEMBERS = 16;

const codesOf = (call: Op): Code[] => call.targets.filter((target) => typeof target !== 'string');

export const isCompilable = (code: Code): boolean =>
  isInlinable(code) && !(code.hints & (HINT.off | HINT.bytes | HINT.locale));

const isCalledByName = (call: Op): boolean => {
  let last = call.kids.at(-1);
  while (last?.name === 'null') last = last.kids.at(-1);
  return last?.name === 'gv';
};

/** Subs that were met at one call are likely to turn up at each other's. */
const groupsOf = remembered((request: Request): Map<Code, Code[]> => {
  const groups = new Map(request.codes.map((code) => [code, [code]]));
  for (const call of request.codes.flatMap(({ ops }) => ops)) {
    const joined = [...new Set(codesOf(call).flatMap((code) => groups.get(code)!))].sort((x, y) => x.index - y.index);
    if (joined.length <= MAX_MEMBERS) joined.forEach((code) => groups.set(code, joined));
  }
  return groups;
});

/** The call's own targets, and those that it can be expected to meet. */
export function familyOf(request: Request, call: Op): Code[] {
  const own = codesOf(call);
  const group = groupsOf(request).get(own[0])!;
  return !isCalledByName(call) && own.every((code) => group.includes(code)) ? group : own;
}

/** Such a sub is better off in a unit of its own, where its arrays can be packed and its loops run on threads. */
export const hasLoopNest = remembered(({ ops }: Code): boolean => {
  const loops = ops.filter(({ name, profile }) => name === 'unstack' && profile.ran).flatMap((op) => loopOf(op) ?? []);
  const isNumeric = (loop: Op): boolean => !contains(loop, ({ name }) => name === 'entersub');
  return loops.some((outer) => loops.some((inner) => inner !== outer && inner.within(outer) && isNumeric(inner)));
});

/** A first look, which spares builds. The build itself finds the rest. */
export function mayStayVirtual(b: Builder, code: Code, seen = new Set<Code>()): boolean {
  if (seen.has(code)) return true;
  seen.add(code);
  const isFit = (callee: Code): boolean =>
    seen.has(callee) || (!hasLoopNest(callee) && mayStayVirtual(b, callee, seen));
  const isNative = (op: Op): boolean =>
    b.lowerings.has(op.name) &&
    op.profile.level < 2 &&
    (op.name !== 'entersub' || (op.targets.length > 0 && codesOf(op).every(isFit)));
  return (
    isCompilable(code) &&
    !b.lessons.notRoutines.has(code.index) &&
    code.ops.every((op) => !op.profile.ran || op.name === 'null' || leadsToDeath(op) || isNative(op))
  );
}
