/** Questions about how an op tree uses its values. */
import { hintOfShape, type Hint } from './profile.js';
import { FLAG, isAliased, PRIVATE, VOID, type Code, type Op } from './tree.js';

export function remembered<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const answers = new WeakMap<K, V>();
  return (key) => {
    if (!answers.has(key)) answers.set(key, compute(key));
    return answers.get(key)!;
  };
}

export const contains = (op: Op, test: (op: Op) => boolean): boolean =>
  test(op) || op.kids.some((kid) => contains(kid, test));

/** A die, or an op that computes its message. */
export const leadsToDeath = (op: Op): boolean =>
  op.name === 'die' || (op.parent !== undefined && leadsToDeath(op.parent));

const LOGICAL = new Set(['and', 'or', 'dor', 'cond_expr', 'andassign', 'orassign', 'dorassign']);
const SEQUENCES = new Set(['lineseq', 'leave', 'leavetry', 'scope', 'poptry']);

/** `my $x if $test`: when the declaration is skipped, the variable is not cleared and keeps its value. */
export function isDeclaredConditionally(op: Op): boolean {
  for (let kid = op, at = op.parent; at && !SEQUENCES.has(at.name); kid = at, at = at.parent) {
    if (LOGICAL.has(at.name) && kid !== at.kids[0]) return !(kid.name === 'null' && kid.kids[0]?.name === 'nextstate');
  }
  return false;
}

const slotHints = remembered((code: Code) => {
  const hints = new Map<number, Hint>();
  for (const op of code.ops) {
    const reads = op.name === 'padsv' && !op.has(PRIVATE.intro);
    const writes = op.has(PRIVATE.targetMy) && code.pad.has(op.targ) && !op.name.startsWith('pad');
    if (reads || writes)
      hints.set(op.targ, (hints.get(op.targ) ?? 0) | op.profile.result | (writes ? op.profile.path : 0));
  }
  return hints;
});

/** All that a variable was seen to hold, or else what its type allows. */
export const slotHint = (code: Code, slot: number): Hint =>
  slotHints(code).get(slot) || hintOfShape(code.pad.get(slot)?.shape);

/** The pad slots in the subscripts of an op, with 0 for `$_` and `@_`. */
function subscriptSlots(op: Op): number[] {
  const places = op.name === 'multideref' ? op.extra.flatMap((field, n) => (typeof field === 'string' ? [n] : [])) : [];
  return places.flatMap((n) =>
    op.text(n).startsWith('pad') ? [op.number(n + 1)] : op.text(n).startsWith('default') ? [0] : [],
  );
}

/** The variables that the subscripts under `op` name. */
export const slotsUsedBy = (op: Op): number[] => [...subscriptSlots(op), ...op.kids.flatMap(slotsUsedBy)];

/** A hash that is only ever subscripted, after the assignment that declares it. */
export const isOnlySubscripted = (code: Code, slot: number): boolean =>
  code.ops.filter(({ name, targ }) => /^(padhv|argelem)$/.test(name) && targ === slot).length === 1 &&
  !code.ops.some(({ name }) => name === 'anoncode' || name === 'entereval');

/** Nothing under `root` can change the scalar in this slot, or give it another name. */
export const isOnlyRead = (root: Op, slot: number): boolean =>
  !contains(root, (op) => {
    if (/^(anoncode|entereval|regcomp|enterwrite|padcv)$/.test(op.name)) return true;
    return op.targ === slot && op.name !== 'enteriter' && (op.name !== 'padsv' || isAliased(op));
  });

const QUIET = new Set([
  'null',
  'const',
  'padsv',
  'padav',
  'padhv',
  'gv',
  'gvsv',
  'pushmark',
  'padrange',
  'multideref',
  'aelem',
  'helem',
  'aelemfast',
  'aelemfast_lex',
  'rv2av',
  'rv2hv',
  'av2arylen',
  'cond_expr',
  'and',
  'or',
  'dor',
  'not',
  'defined',
  'lt',
  'gt',
  'le',
  'ge',
  'eq',
  'ne',
  'seq',
  'sne',
  'list',
]);
const ARITHMETIC =
  /^(i_)?(add|subtract|multiply|divide|modulo|negate|int|abs|length|ord|concat|bit_and|(left|right)_shift)$/;

const writes = (op: Op): boolean =>
  !QUIET.has(op.name) && (!ARITHMETIC.test(op.name) || op.flag(FLAG.stacked) || op.has(PRIVATE.targetMy));

/** Whether the scalar that `op` yields is only read, and before anything could change it. */
export const isReadAtOnce = remembered((op: Op): boolean => {
  if (isAliased(op)) return false;
  for (let kid = op, at = op.parent; at; kid = at, at = at.parent) {
    if (LOGICAL.has(at.name)) continue;
    if (at.kids.slice(at.kids.indexOf(kid) + 1).some((later) => contains(later, writes))) return false;
    if (!['null', 'list', 'scope', 'lineseq'].includes(at.name)) break;
  }
  return true;
});

/** Whether the operand that a logical op leaves on the stack on its way to op_next is never looked at. */
export const leavesJunk = remembered((op: Op): boolean => {
  let next = op.next;
  while (next?.name === 'null') next = next.next;
  if (next && /^(leave|return)/.test(next.name) && (next.flags & FLAG.want) !== VOID) return false;
  if ((op.flags & FLAG.want) === VOID) return true;
  // The optimiser sends op_next past the logical ops whose outcome is known.
  for (let kid = op, at = op.parent; at && (at.name === 'null' || LOGICAL.has(at.name)); kid = at, at = at.parent) {
    const tested = LOGICAL.has(at.name) && kid === at.kids[0];
    if (tested && (at.flags & FLAG.want) === VOID) return next !== at && !next?.within(kid);
  }
  return false;
});

const NUMERIC_USE =
  /^(i_)?(not|lt|gt|le|ge|eq|ne|ncmp|add|subtract|multiply|divide|modulo|pow|int|sqrt|rand|(left|right)_shift|aelem|concat|multiconcat|range)$/;

/** Perl's count of an empty list may be a zero that is also a string. Whether nothing could tell, as a copy can. */
export function isOnlyCounted(op: Op): boolean {
  const user = op.parent;
  if (!user) return false;
  if (op.name === 'padav' && op.has(PRIVATE.trueBool)) return true;
  if (user.name === 'null' || user.name === 'scalar') return isOnlyCounted(user);
  if (user.name === 'and' || user.name === 'or') return (user.flags & FLAG.want) === VOID || isOnlyCounted(user);
  if (user.name === 'cond_expr') return user.kids[0] === op || isOnlyCounted(user);
  return NUMERIC_USE.test(user.name) || (user.name === 'enteriter' && user.flag(FLAG.stacked));
}

/** Whether the last successful match may change while `op` runs. */
export const mayMatch = remembered((op: Op): boolean =>
  contains(op, ({ name }) => ['match', 'subst', 'split', 'smartmatch'].includes(name)),
);

const namesArguments = (op: Op): boolean =>
  (op.name === 'padrange' || op.name === 'shift' || op.name === 'pop' ? op.flag(FLAG.special) : false) ||
  (/^(gv|aelemfast)$/.test(op.name) && op.text(0) === 'default') ||
  (op.name === 'multideref' && op.extra.includes('default')) ||
  (op.name === 'entersub' && !op.flag(FLAG.stacked)) ||
  /^(entereval|goto|caller)$/.test(op.name);

/** Whether it begins by copying its arguments to `my` variables, and has no other use for them. */
export const onlyCopiesArguments = remembered((code: Code): boolean => {
  const COPYING = /^(null|nextstate|pushmark|padrange|pad[sah]v|gv|rv2av|shift|[as]assign|argcheck|argelem|lineseq)$/;
  const declares = (op: Op): boolean => !/^pad[sah]v$/.test(op.name) || op.has(PRIVATE.intro);
  const statements = code.ops[0].kids[0]?.kids ?? [];
  const isCopy = (statement: Op): boolean =>
    !contains(statement, (op) => !COPYING.test(op.name) || !declares(op)) &&
    (!contains(statement, namesArguments) || /^[as]assign$/.test(statement.name));
  const rest = statements.findIndex((statement) => !isCopy(statement));
  return rest >= 0 && !statements.slice(rest).some((statement) => contains(statement, namesArguments));
});

/** Whether the op is an argument of a call whose targets so far would not assign to it. Known XSUBs never do. */
export function isCopiedArgument(op: Op): boolean {
  const call = op.parent?.name === 'null' ? op.parent.parent : op.parent;
  if (call?.name !== 'entersub' || call.targets.length === 0 || op.profile.level + call.profile.level > 0) return false;
  return call.targets.every((target) => typeof target === 'string' || onlyCopiesArguments(target));
}

/** Whether the code can be part of a caller's unit without making it leave. */
export const isInlinable = remembered(
  (code: Code): boolean =>
    code.ops[0].name === 'leavesub' &&
    code.start !== undefined &&
    !code.ops.some(
      (op) => op.owner === 'foreign' || /^(goto|redo|dump|entergiven|enterwhen|dbstate|pushdefer)$/.test(op.name),
    ),
);
